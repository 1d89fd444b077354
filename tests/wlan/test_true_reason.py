"""A burst that fails is called too weak only if nothing else is the matter with it."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.pacd import TxVector
from support import impairments
from support.impairments import noise, phase_noise, receive, recording
from support.modern import Ether, data_frames
from support.moving import WALKS, Journey
from support.reasons import COUNT, alone, collided, reasons_with_assistance, with_wrong_fcs
from support.signal_words import with_bits_flipped
from support.spoilt_air import Scene, converted

MODES = {
    "11 Mb/s": TxVector.legacy(11),
    "6 Mb/s": TxVector.legacy(6),
    "24 Mb/s": TxVector.legacy(24),
    "54 Mb/s": TxVector.legacy(54),
    "HT, STBC": TxVector("ht", 7, stbc=True, short_gi=True),
    "VHT, LDPC": TxVector("vht", 8, coding="ldpc"),
    "HT, 40 MHz": TxVector("ht", 4, width_mhz=40),
}
EDGE_OF_RANGE_DB = dict(zip(MODES, (2, -1.5, 8, 17, 18, 20, 11), strict=True))


def reasons(ether):
    """Count the reasons of the bursts whose signal fields were read, and that failed."""
    bursts = receive(ether.samples(), bandwidth_hz=1e6 * ether.width_mhz)
    return Counter(burst.reason for burst in bursts if burst.reason and burst.tx)


@pytest.mark.parametrize("name", MODES)
@pytest.mark.parametrize("stronger_db", [3, 20])
def test_a_burst_that_another_interrupts_is_a_collision(name, stronger_db):
    found = reasons(collided(MODES[name], stronger_db, 0.5))
    assert found["collision"] >= 0.9 * found.total() > 0


@pytest.mark.parametrize("stronger_db", [-5, -2])
def test_so_is_one_whose_power_rises_only_a_little(stronger_db):
    found = reasons(collided(MODES["24 Mb/s"], stronger_db, 0.5))
    assert found["collision"] >= 0.9 * found.total() > COUNT / 2


@pytest.mark.parametrize("stronger_db", [3, 20])
def test_so_is_one_that_is_hit_from_its_training_fields_on(stronger_db):
    found = reasons(collided(MODES["VHT, LDPC"], stronger_db, 0.2))
    assert found["collision"] >= 0.9 * found.total() > COUNT / 2


@pytest.mark.parametrize("share_before", [-0.2, 0.01, 0.5, 0.8])
def test_a_weaker_burst_can_cause_a_collision_too(share_before):
    found = reasons(collided(MODES["54 Mb/s"], -10, share_before, other_bytes=400))
    assert found["collision"] >= 0.9 * found.total() > COUNT / 2


def test_a_burst_wholly_within_another_is_a_collision():
    ether = Ether()
    start = ether.send(data_frames(1, 1000)[0], TxVector.legacy(6), 20)
    ether.send(data_frames(1, 500)[0], TxVector.legacy(54), 30, start + 8000)
    assert reasons(ether) == {"collision": 2}


@pytest.mark.parametrize("name", MODES)
def test_a_clean_burst_with_a_wrong_fcs_is_a_bad_fcs(name):
    assert reasons(alone(MODES[name], EDGE_OF_RANGE_DB[name] + 16, with_wrong_fcs)) == {"bad FCS": COUNT}


@pytest.mark.parametrize("coding", ["bcc", "ldpc"])
def test_so_is_an_aggregate_with_one_such_frame(coding):
    ether = Ether()
    first, second, third = data_frames(3, 300)
    ether.send([first, with_wrong_fcs(second), third], TxVector("ht", 5, coding=coding), 26)
    receiver = ether.receiver()
    assert [frame.psdu for frame in receiver.push(ether.samples()) + receiver.flush()] == [first, third]
    assert receiver.counts.reasons == {"bad FCS": 1}


@pytest.mark.parametrize("name", MODES)
def test_a_weak_burst_is_too_weak(name):
    assert set(reasons(alone(MODES[name], EDGE_OF_RANGE_DB[name], count=20))) == {"too weak"}


def test_a_burst_whose_length_was_misread_has_not_collided_with_those_after_it():
    ether = Ether(1)
    for psdu in impairments.random_psdus(600, 14):
        ether.send(psdu, MODES["6 Mb/s"], -3)
    misread = [burst.reason for burst in receive(ether.samples()) if burst.tx and burst.length > 100]
    assert len(misread) >= 8
    assert misread.count("collision") <= 1


def test_nor_have_the_bursts_that_it_seems_to_span_when_strong_ones_are_subtracted_from_it():
    ether = Ether(1, gap_us=16)
    for number, psdu in enumerate(impairments.random_psdus(200, 14)):
        ether.send(psdu, MODES["6 Mb/s"], -4)
        if number % 2:
            ether.send(data_frames(1, 100, number)[0], MODES["24 Mb/s"], 20)
    receiver = ether.receiver()
    frames = receiver.push(ether.samples()) + receiver.flush()
    reasons = Counter(receiver.counts.reasons)
    assert reasons["too weak"] > 20
    assert reasons["collision"] <= 1
    assert [frame.recovered_by for frame in frames].count("cancellation") <= 1


def test_a_burst_that_stops_is_cut_off_although_the_next_follows_soon():
    ether = Ether()
    start = ether.send(data_frames(1, 1000)[0], TxVector.legacy(6), 30)
    samples = ether.samples()
    samples[start + 5000 :] = noise(np.zeros(len(samples) - start - 5000), 0)
    samples[start + 6000 : start + 12000] = ether.samples()[start : start + 6000]
    assert [burst.reason for burst in receive(samples)] == ["cut off", "cut off"]


@pytest.mark.parametrize("stronger_db", [-8, 0, 10])
@pytest.mark.parametrize("neighbour_is_first", [False, True])
def test_a_burst_that_only_abuts_another_has_not_collided(stronger_db, neighbour_is_first):
    ether = Ether(spread_ns=30)
    for frame in data_frames(COUNT, 500):
        pair = [(frame, MODES["54 Mb/s"], 14), (frame[:40], MODES["6 Mb/s"], 14 + stronger_db)]
        first, second = pair[::-1] if neighbour_is_first else pair
        ether.send(*first)
        ether.send(*second, start=ether.end)
    assert {burst.reason for burst in receive(ether.samples()) if burst.rate_mbps == 54} == {"too weak"}


@pytest.mark.parametrize(("rate_mbps", "spread_ns", "snr_db"), [(54, 0, 35), (48, 100, 30)])
def test_a_deep_fade_is_no_collision(rate_mbps, spread_ns, snr_db):
    journey = Journey(TxVector.legacy(rate_mbps), 1200, doppler_hz=600, spread_ns=spread_ns, snr_db=snr_db)
    samples, _ = journey.record(60, seed=3)
    found = Counter(burst.reason for burst in receive(samples, bandwidth_hz=journey.bandwidth_hz))
    assert found["collision"] <= 1
    assert found["too weak"] > 5


def test_a_burst_that_fades_out_and_in_is_neither_cut_off_nor_hit_by_the_one_before():
    journey = Journey(TxVector.legacy(24), 1200, doppler_hz=300, spread_ns=0)
    samples, _ = journey.record(60, seed=11)
    unassisted = Counter(burst.reason for burst in receive(samples, bandwidth_hz=journey.bandwidth_hz))
    assert unassisted["too weak"] > 5 * unassisted["cut off"]
    assert set(reasons_with_assistance(samples, journey.bandwidth_hz)) == {"too weak"}


@pytest.mark.parametrize("full_scale", [300, 400, 600])
def test_nor_are_the_steps_of_a_converter_with_too_little_gain(full_scale):
    samples = converted(alone(MODES["54 Mb/s"], 16, count=30).samples(), full_scale)
    assert {burst.reason for burst in receive(samples)} - {""} == {"too weak"}


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_a_long_burst_s_own_data_passes_for_no_further_bursts(is_interrupted):
    samples, sent = replace(WALKS["VHT MCS 6, LDPC, two streams"], doppler_hz=0).record(4)
    starts = {start for start, _ in sent}
    if is_interrupted:
        short = 100 * impairments.frame(data_frames(1, 40)[0], 24)
        start = max(starts) + 3000
        samples[:, start : start + len(short)] += short
        starts.add(start)
    assert [burst.sample for burst in receive(samples, antennas=2)] == pytest.approx(sorted(starts), abs=20)


@pytest.mark.parametrize("frequency_hz", [-7.4e6, 2.2e6])
def test_bluetooth_is_another_transmission_and_makes_no_bursts_of_its_own(frequency_hz):
    scene = Scene(TxVector("vht", 8), 35, spread_ns=20)
    samples = scene.beside_bluetooth(scene.ether(20, seed=4).samples(), -10, frequency_hz)
    found = Counter(burst.reason for burst in receive(samples))
    assert found.total() == 20
    assert found["collision"] >= 18  # On a pilot, it can make a burst seem cut off.


@pytest.mark.parametrize("linewidth_hz", [2e3, 10e3])
def test_phase_noise_is_no_collision(linewidth_hz):
    samples = phase_noise(alone(MODES["HT, STBC"], 35, count=120).samples(), linewidth_hz, seed=5)
    found = Counter(burst.reason for burst in receive(samples))
    assert found["collision"] <= 1
    assert found["too weak"] > 40


@pytest.mark.parametrize(
    ("name", "snr_db"),
    [
        ("recordings/ap_12mbps", 0.5),
        ("recordings/ap_24mbps", 6),
        ("recordings/ap_48mbps", 2),
        ("recordings/ap_48mbps", 13),
        ("recordings-11n/mcs7", 14),
    ],
)
def test_real_frames_in_noise_are_too_weak(shared, name, snr_db):
    samples, _ = recording(shared, f"{name}.cs16")
    bursts = [burst for seed in range(4) for burst in receive(noise(samples / samples.std(), snr_db, seed))]
    assert {burst.reason for burst in bursts if burst.tx} - {"", "cut off"} == {"too weak"}


@pytest.mark.parametrize("name", ["vht20_mcs9_header", "ht_mcs87_header"])
def test_recorded_rates_outside_the_standard_are_unsupported(shared, name):
    samples = np.fromfile(shared / "faults" / f"{name}.cf32", np.complex64)
    assert {burst.reason for burst in receive(samples)} == {"unsupported MCS"}


@pytest.mark.parametrize(
    ("mode", "flips"),
    [(TxVector("ht", 0), 77), (TxVector("ht", 0), 127), (TxVector("vht", 8), 1 << 28), (TxVector("vht", 8), 3 << 28)],
    ids=["HT 77", "HT 127", "VHT 9", "VHT 11"],
)
def test_rates_outside_the_standard_are_unsupported(mode, flips):
    rows = with_bits_flipped(data_frames(1, 300)[0], mode, flips)
    assert [burst.reason for burst in receive(noise(np.pad(rows[0], 1000), 50))] == ["unsupported MCS"]
