"""Assistance in 802.11ax and be, beyond what tests/conformance holds every format to."""

import time
from itertools import count

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.bindings import phy
from gnuradio.pacd.wlan.phy.constellations import constellation, expected_points
from gnuradio.pacd.wlan.phy.formats import FieldKind, layout_of
from gnuradio.pacd.wlan.phy.ofdm import AirBits, burst_of_bits
from gnuradio.pacd.wlan.phy.rebuild import DecodedUser, by_burst, rebuild, rebuild_users
from gnuradio.pacd.wlan.phy.scrambler import scrambler_of
from gnuradio.pacd.wlan.phy.transmitter import pack
from support.chips import Chip
from support.he_assistance import (
    STRONG_BURSTS,
    Unlabelled,
    clipped_air,
    collisions_heard,
    crowd,
    crowd_heard,
    heard_beneath_the_pad,
    share_heard,
    subtracted_in_vain,
)
from support.impairments import noise
from support.modern import Ether, data_frames
from support.ofdma import NINE_UNITS, THREE_UNITS, OfdmaEther, bursts_in, he, users_on
from support.retransmissions import Copy
from support.spoilt_air import Scene
from support.wlan_cases import OutsideFile

EHT = TxVector("eht", 4)


@pytest.mark.parametrize("seed", [1, 93, 128, 1366, 2047])
def test_the_long_scrambler_is_the_transmitters(seed):
    tx = EHT.replace(length=600)
    sent = phy.data_bits(tx, bytes(tx.psdu_length), seed)
    np.testing.assert_array_equal(scrambler_of(tx).sequence(seed, len(sent)), sent)


def test_a_rescued_frame_has_its_long_seed():
    ether = Ether()
    seeds = {}
    for frame, seed in zip(data_frames(24, 60), range(200, 2047, 77), strict=True):
        seeds[frame] = seed
        rows = np.atleast_2d(pacd.modulate(frame, scrambler_seed=seed, tx=EHT))
        ether.send_rows(rows, frame, EHT, 30 if len(seeds) < 4 else 7)
    rescued = [frame for frame in ether.frames() if frame.recovered_by != "viterbi"]
    assert len(rescued) >= 6
    assert all(frame.scrambler_seed == seeds[frame.psdu] for frame in rescued)


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        (Copy(he(4), 8), Copy(EHT, 8)),
        (Copy(EHT, 8), Copy(TxVector("ht", 4), 9)),
        (Copy(TxVector.legacy(36), 9), Copy(EHT.replace(coding="bcc"), 9)),
        (Copy(he(4, format="mu", ru=106, sta_id=5), 4.5), Copy(he(4, format="mu", ru=52, ru_index=4, sta_id=5), 1.5)),
    ],
    ids=["HE, EHT", "EHT, HT", "legacy, EHT", "two units"],
)
def test_a_retransmission_may_change_its_format_and_its_unit(earlier, later):
    assert share_heard([earlier], 4, 600) == share_heard([later], 4, 600) == 0
    assert share_heard([earlier, later], 4, 600) >= 0.75


def test_the_sta_id_helps_among_many_stations():
    assert crowd_heard(48, 7.2, 12) >= crowd_heard(48, 7.2, 12, Unlabelled) + 0.08


def with_random_pads(frame, mode):
    """Return a burst whose transmitter has filled all that is left to it with random bits."""
    rng = np.random.default_rng(len(frame))
    tx, psdu = pack(frame, mode)
    bits = phy.data_bits(tx, phy.padded(tx, psdu), 93)
    end_of_delimiters = 16 + 32 * (tx.psdu_length // 4)
    for pad in (
        bits[16 + 8 * len(psdu) : 16 + 8 * min(len(psdu) + -len(psdu) % 4, tx.psdu_length)],
        bits[max(end_of_delimiters, 16 + 8 * len(psdu)) : layout_of(tx).user.bits_before_tail],
    ):
        pad[:] = rng.integers(2, size=len(pad))
    signs = phy.to_air(tx, 1 - 2 * phy.encode(tx, bits).astype(np.float32))
    air = np.where(signs == 0, rng.integers(2, size=signs.shape), signs < 0).astype(np.uint8)
    return burst_of_bits([AirBits(tx, air)], tx.space_time_streams)


@pytest.mark.parametrize("length", [101, 130])
@pytest.mark.parametrize(
    "mode",
    [he(4), he(7, coding="bcc"), he(3, dcm=True), he(2, stbc=True), he(1, streams=2), TxVector("eht", 9)],
    ids=str,
)
def test_a_burst_is_rebuilt_with_its_transmitters_pad_bits(mode, length):
    (frame,) = data_frames(1, length)
    rows = with_random_pads(frame, mode)
    assert abs(rows - pacd.modulate(frame, tx=mode)).max() > 0.01
    heard = np.pad(rows, ((0, 0), (1000, 1000)))
    heard = [noise(row, 50) for row in heard] if mode.streams == 2 else noise(heard.sum(axis=0), 50)
    (burst,) = bursts_in(np.array(heard), antennas=mode.streams)
    np.testing.assert_allclose(rebuild(burst, burst.tx, burst.psdu, burst.scrambler_seed), rows, atol=1e-6)


@pytest.mark.parametrize("name", ["lc_su_dcm", "lc_su_midamble", "lc_er_su", "lc_mu", "lc_eht20", "eht20"])
def test_another_transmitters_bursts_are_rebuilt(shared, name):
    """A symbol of the file is its rebuilt one through a short filter, and noise. The last has the pads."""
    samples = OutsideFile(f"outside/{name}").samples(shared)
    noise_power = np.var(samples[:350])
    decoded = [DecodedUser(each, each.tx, each.psdu, each.scrambler_seed) for each in bursts_in(samples)]
    for users in list(by_burst(decoded))[:6]:
        burst, tx, _, _ = users[0]
        rows = rebuild_users(users)
        fields = [field for field in layout_of(tx).fields if field.kind is not FieldKind.FILLER]
        heard = samples[burst.sample :][: fields[-1].start + fields[-1].samples]
        heard = heard * np.exp(-2j * np.pi * burst.cfo_hz / 20e6 * np.arange(len(heard)))
        for field in (each for each in fields if each.kind in (FieldKind.USER_SIGNAL, FieldKind.DATA)):
            last_symbol = (
                np.arange(field.start + field.samples - field.numerology.fft_size, field.start + field.samples) - 3
            )
            delayed = np.array([row[last_symbol - delay] for row in rows for delay in range(-3, 13)]).T
            fitted = delayed @ np.linalg.lstsq(delayed, heard[last_symbol], rcond=None)[0]
            assert np.var(heard[last_symbol] - fitted) < 1.6 * noise_power, (burst.sample, field.name)


@pytest.mark.parametrize("name", ["Downlink, nine users", "Uplink, three users", "HE MCS 1, 1x LTF, midambles, STBC"])
def test_the_weaker_of_a_collision_is_recovered(name):
    assert collisions_heard(STRONG_BURSTS[name], 15, 4) >= 0.75


@pytest.mark.parametrize(
    ("modes", "chip"),
    [
        (users_on(NINE_UNITS, "tb", 3), Chip()),
        (users_on(THREE_UNITS, "tb"), Chip(window_ns=100, second_chain_ns=(-150, -300), linewidth_hz=400)),
        (users_on([(106, index) for index in range(1, 5)], "tb", width_mhz=40), Chip()),
    ],
    ids=["nine users", "another window and cyclic shift", "40 MHz"],
)
def test_a_frame_is_recovered_20_db_beneath_an_uplink_burst(modes, chip):
    width_mhz = modes[0].width_mhz
    ether = OfdmaEther(1, spread_ns=30, width_mhz=width_mhz, ppm=20)
    weak_db = 12 - 10 * np.log10(width_mhz / 20)
    for number, weak in enumerate(data_frames(3, 200, 3000)):
        start = ether.exchange(modes, weak_db + 20 - 10 * np.log10(len(modes)), chip=chip)
        delay = (10 + 30 * number) * width_mhz
        ether.send(weak, TxVector.legacy(6), weak_db, start + delay, offset_mhz=10 - width_mhz // 2, cfo_hz=-40e3)
    assert ether.heard().all()


@pytest.mark.parametrize("units", [THREE_UNITS, NINE_UNITS], ids=len)
def test_the_distortion_of_an_uplinks_own_users_seldom_leads_to_a_subtraction(units):
    assert subtracted_in_vain(users_on(units, "tb"), 10) <= 0.1


def short_frame_beneath_an_uplink(delay_us):
    """The uplink burst lasts 468 µs, of which 48 are its preamble. The weaker frame lasts 36."""
    ether = OfdmaEther(2, spread_ns=30)
    start = ether.exchange(users_on(THREE_UNITS, "tb"), 25, chip=Chip())
    ether.send(data_frames(1, 40, 3000)[0], TxVector.legacy(24), 18, start + 20 * delay_us)
    return ether


@pytest.mark.parametrize("delay_us", [8, 200, 445], ids=["within the preamble", "within the data", "at the end"])
def test_a_short_frame_is_told_from_the_distortion_of_an_uplinks_users(delay_us):
    assert short_frame_beneath_an_uplink(delay_us).heard().all()


def test_a_subtraction_is_given_up_when_it_would_overrun_the_budget(monkeypatch):
    ether = short_frame_beneath_an_uplink(200)
    monkeypatch.setattr(time, "thread_time", count(step=0.1).__next__)
    assert ether.heard(budget_s=1000).all()
    assert ether.heard(budget_s=0.3).tolist() == [True] * 4 + [False]


def test_the_fit_of_a_subtraction_stops_when_its_time_is_up(monkeypatch):
    ether = short_frame_beneath_an_uplink(200)
    monkeypatch.setattr(time, "thread_time", lambda: 0.0)  # Only the clock of the fit runs.
    assert ether.heard(budget_s=1e-6).tolist() == [True] * 4 + [False]


@pytest.mark.parametrize("variant", ["mu", "tb"])
def test_a_frame_is_found_beneath_a_burst_of_one_narrow_unit(variant):
    ether = OfdmaEther()
    later, weak = data_frames(2, 100)
    start = ether.send_in_turn(later, users_on([(26, 3)], variant, 0)[0], 32)
    ether.send(weak, TxVector.legacy(6), 12, start + 3000, cfo_hz=-40e3)
    assert ether.heard().all()


def test_a_frame_is_recovered_beneath_a_pad_that_it_has_left_in_doubt():
    assert heard_beneath_the_pad(he(5), 20, 20) >= 0.8


@pytest.mark.parametrize("bits_per_carrier", [1, 2, 4, 6, 12])
def test_the_expected_points_are_the_mean_over_the_constellation(bits_per_carrier):
    llr = np.random.default_rng(0).normal(0, 3, (bits_per_carrier, 5)).astype(np.float32)
    bits = np.arange(2**bits_per_carrier)[:, np.newaxis] >> np.arange(bits_per_carrier) & 1
    weights = np.exp(-bits @ llr)
    means = constellation(bits_per_carrier) @ weights / weights.sum(axis=0)
    np.testing.assert_allclose(expected_points(llr), means, atol=1e-5)


@pytest.mark.parametrize("repeats_the_guard", [False, True])
def test_a_packet_extension_is_subtracted_if_it_repeats_the_last_symbol(repeats_the_guard):
    tx = he(1, extension_us=16)
    (frame,) = data_frames(1, 400)
    rows = np.atleast_2d(pacd.modulate(frame, tx=tx))
    *_, data, extension = layout_of(pack(frame, tx)[0]).fields
    if repeats_the_guard:
        last_symbol = rows[0, extension.start - data.symbol_samples : extension.start]
        rows[0, extension.start :] = np.resize(last_symbol, extension.samples + 1)
    ether = Ether(spread_ns=30)
    start = ether.send(data_frames(1, 500, 100)[0], TxVector.legacy(6), 12, 4000, cfo_hz=-40e3)
    ether.send_rows(rows, frame, tx, 27, start + 2000)
    assert ether.heard().all()


@pytest.mark.parametrize("delay", [-4000, 60], ids=["before the trigger", "with the preamble"])
def test_a_weaker_frame_is_recovered_from_beneath_an_uplink_exchange(delay):
    ether = OfdmaEther(gap_us=300)
    start = ether.exchange(users_on(THREE_UNITS, "tb"), 23)
    ether.send(data_frames(1, 500, 100)[0], TxVector.legacy(6), 12, start + delay, cfo_hz=-40e3)
    assert ether.heard(assist=False).tolist() == [True] * 4 + [False]
    assert ether.heard().all()


def test_a_user_that_failed_is_subtracted_with_the_others():
    ether = OfdmaEther()
    modes = users_on(THREE_UNITS, "mu")
    modes[0] = modes[0].replace(mcs=11)
    start = ether.send(data_frames(1, 600, 100)[0], TxVector.legacy(6), 15, 4000, cfo_hz=-40e3)
    ether.downlink(modes, 31, ether.frames_for(modes, 300)[:1] + ether.frames_for(modes)[1:], start=start + 2000)
    assert ether.heard().tolist() == [True, False, True, True]


@pytest.mark.parametrize("delay", [-1200, 1000, 3000])
def test_every_user_comes_out_once_from_beneath_a_legacy_burst(delay):
    ether = OfdmaEther()
    start = ether.downlink(users_on(NINE_UNITS, "mu"), 14, start=4000)
    ether.send(data_frames(1, 300, 100)[0], TxVector.legacy(6), 32, start + delay, cfo_hz=-40e3)
    assert not ether.heard(assist=False)[:9].any()
    assert ether.heard().all()


@pytest.mark.parametrize(
    "tx",
    [he(7), he(7, coding="bcc", ltf_size=1, midamble_period=10), he(7, stbc=True), TxVector("eht", 8)],
    ids=str,
)
def test_clipped_values_are_restored(tx):
    scene = Scene(tx, length=2000)
    ether = scene.ether(3)
    samples = scene.overdriven(ether.samples(), 0.2)
    assert not ether.heard(samples, assist=False).any()
    assert [frame.recovered_by for frame in ether.frames(samples)] == ["declipping"] * 3


@pytest.mark.parametrize("variant", ["mu", "tb"])
def test_every_user_of_a_clipped_burst_is_restored(variant):
    ether, samples = clipped_air(users_on(NINE_UNITS, variant, 7), 0.2, bursts=2)
    assert ether.heard(samples, assist=False).mean() < 0.2
    assert ether.heard(samples).all()


def test_the_short_frames_of_an_aggregate_help_each_other_with_their_addresses():
    ether = Ether()
    ether.send(data_frames(60, 40), he(7), 15.9)
    assert ether.heard(assist=False).mean() < 0.2
    assert ether.heard().mean() > 0.8


def test_the_long_padding_of_a_user_is_not_taken_for_a_frame():
    ether, _ = crowd(3, 7.2, 30)
    frames = ether.frames(keep_bad=True)
    assert len(frames) == len(ether.sent)
    assert {len(frame.psdu) for frame in frames if frame.tx.ru == 106} == {60}
    # A damaged delimiter is all that tells 57 bytes from 60, since either length leads to the same next one.
    assert {len(frame.psdu) for frame in frames} <= {57, 58, 59, 60}
