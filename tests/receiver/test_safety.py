"""Assistance never loses a frame that soft Viterbi decodes, and never invents one. `Air.heard` checks the second."""

from itertools import islice

import numpy as np
import pytest
from gnuradio import pacd
from support.air import Air, receive
from support.impairments import noise
from support.soft_frames import changed, data_frame

ACK = pacd.append_fcs(bytes.fromhex("d4000000020000000002"))
both_modes = pytest.mark.parametrize("deep", [False, True], ids=["default", "deep"])


def traffic(count, seed):
    return [frame.psdu for frame in islice(pacd.generate_traffic(pacd.TrafficSettings(payload_bytes=20), seed), count)]


def trained(psdus):
    knowledge = pacd.Knowledge()
    for psdu in psdus:
        knowledge.learn(psdu, pacd.FrameContext(len(psdu), 6))
    return knowledge


@both_modes
def test_noise_alone_gives_nothing(deep):
    assert receive(noise(np.zeros(2_000_000, np.complex64), 0), trained([ACK] * 100), deep=deep) == []


@both_modes
def test_a_preamble_and_signal_field_before_noise_give_nothing(deep):
    air = Air()
    for _ in range(40):
        air.send(ACK, 5)
    samples = air.samples()
    for start, _ in air.sent:
        samples[start + 400 : start + 880] = noise(np.zeros(480, np.complex64), -5, start)
    assert receive(samples, trained([ACK] * 100), deep=deep) == []


@both_modes
def test_strangers_after_long_training(deep):
    air = Air()
    for psdu in traffic(120, seed=1):
        air.send(psdu, air.rng.uniform(-4, 0))
    plain, assisted = air.heard(assist=False), air.heard(trained(traffic(3000, seed=2)), deep=deep)
    assert (assisted >= plain).all()
    assert assisted.sum() > plain.sum() + 15


@both_modes
def test_an_address_one_bit_from_a_known_one(deep):
    air = Air()
    for bit in range(48):
        air.send(ACK, 20)
        air.send(changed(ACK, 4 + bit // 8, 1 << bit % 8), -2.5)
    plain, assisted = air.heard(assist=False), air.heard(trained([ACK] * 2000), deep=deep)
    assert (assisted >= plain).all()
    assert assisted.mean() > 0.9


@both_modes
def test_a_station_that_reboots(deep):
    air = Air()
    for sequence in range(2000, 2050):
        air.send(data_frame(air.rng, 60, sequence), 20)
    for sequence in range(30):
        air.send(data_frame(air.rng, 60, sequence), -2.5)
    plain, assisted = air.heard(assist=False), air.heard(deep=deep)
    assert (assisted >= plain).all()
    assert assisted[50:].mean() >= 0.9 > plain[50:].mean()


@both_modes
def test_different_frames_of_one_length_are_not_combined_into_either(deep):
    air = Air()
    for sequence in range(0, 30, 2):
        first = data_frame(air.rng, 300, sequence)
        air.send(first, 0.5, 12)
        air.send(changed(first, 22, 0x10) if sequence % 4 else data_frame(air.rng, 300, sequence + 1), -0.5, 12)
    assert not air.heard(deep=deep).all()


@both_modes
def test_a_frame_that_was_sent_with_a_wrong_bit_is_not_repaired(deep):
    """Its valid neighbour is among the first 4,096 paths, and was never on the air."""
    air = Air()
    for bit in range(0, 112, 3):
        damaged = bytearray(ACK)
        damaged[bit // 8] ^= 1 << bit % 8
        air.send(bytes(damaged), 6, 12)
    assert receive(air.samples(), trained([ACK] * 100), deep=deep) == []
