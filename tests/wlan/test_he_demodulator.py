"""The demodulator on 802.11ax and be, beside a receiver that is told the channel. All of it is synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.bindings import phy
from gnuradio.pacd.wlan.phy.formats import layout_of
from gnuradio.pacd.wlan.phy.ofdm import Payload, shared_burst
from gnuradio.pacd.wlan.phy.transmitter import MEAN_POWER, pack
from support.he_air import MODES, Case, Radio, Trial, bursts_in, good_frames, he, least_snr_db, needed_db
from support.impairments import amplitude, echo, noise, random_psdus
from support.moving import WALK, share_heard
from support.ofdma import THREE_UNITS, OfdmaEther, shared, users_on
from support.spoilt_air import Scene

UNITS = {
    20: {26: 9, 52: 4, 106: 2, 242: 1},
    40: {26: 18, 52: 8, 106: 4, 242: 2, 484: 1},
    80: {26: 37, 52: 16, 106: 8, 242: 4, 484: 2, 996: 1},
}


def all_heard(case, snr_db, bursts=3):
    return all(Trial(case, index).heard(snr_db) for index in range(bursts))


@pytest.mark.parametrize(("spread_ns", "most_loss_db"), [(0, 1), (50, 1.5)])
@pytest.mark.parametrize("name", ["MCS 0", "MCS 7, 1x LTF", "MCS 11", "MCS 4, STBC", "26 tones, MCS 7"])
def test_it_needs_little_more_than_a_receiver_that_is_told_the_channel(name, spread_ns, most_loss_db):
    told_db, own_db = needed_db(Case(*MODES[name], spread_ns), 4).mean(axis=0)
    assert abs(own_db - told_db) < most_loss_db


def test_smoothing_across_tiles_makes_up_for_the_shortest_ltf():
    told_db, own_db = needed_db(Case(*MODES["MCS 11, two streams, 1x LTF"], spread_ns=50), 5).T
    assert np.median(own_db - told_db) < 1.2


@pytest.mark.parametrize("index", [60, 68, 91])
def test_the_window_avoids_the_faint_echoes_of_two_streams(index):
    """The legacy preamble's cyclic shift passes for an early path, and alone would cost these bursts 5 dB or more."""
    trial = Trial(Case(*MODES["EHT MCS 13, two streams"], spread_ns=50), index)
    assert trial.heard(least_snr_db(trial.told, 40) + 1.5)


def test_the_code_helps_to_estimate_the_channel_of_4096_qam():
    told_db, own_db = needed_db(Case(TxVector("eht", 13, streams=2), 200, spread_ns=50), 6).T
    assert np.median(own_db - told_db) < 0.6


@pytest.mark.parametrize("width_mhz", UNITS)
def test_every_resource_unit_is_read_beside_its_neighbours(width_mhz):
    for tones, count in UNITS[width_mhz].items():
        modes = users_on([(tones, 1 + index) for index in range(count)], "mu", 9, width_mhz=width_mhz)
        frames = random_psdus(count, 60)
        samples = np.pad(echo(pacd.modulate(frames, tx=modes), 3, -6), 1000) / np.sqrt(MEAN_POWER)
        assert sorted(good_frames(noise(samples, 36), width_mhz)) == sorted(frames)


def on_every_smallest_unit(width_mhz, mcs):
    return users_on([(26, 1 + index) for index in range(UNITS[width_mhz][26])], "mu", mcs, width_mhz=width_mhz)


@pytest.mark.parametrize("width_mhz", UNITS)
def test_the_peaks_of_users_that_send_the_same_bits_are_not_taken_for_impulses(width_mhz):
    modes = on_every_smallest_unit(width_mhz, 11)
    frames = random_psdus(1, 200) * len(modes)
    users = [Payload(tx, pack(frames[0], tx)[1], 93) for tx in shared(frames, modes)]
    samples = np.pad(shared_burst(users, 1)[0], 1000) / np.sqrt(MEAN_POWER)
    assert good_frames(noise(samples, 45), width_mhz) == frames


def test_an_impulse_in_an_ofdma_burst_is_blanked():
    modes = on_every_smallest_unit(20, 3)
    frames = random_psdus(len(modes), 60)
    samples = np.pad(pacd.modulate(frames, tx=modes), 1000) / np.sqrt(MEAN_POWER)
    samples[-2500:-1500:300] = 20
    assert sorted(good_frames(noise(samples, 30))) == sorted(frames)


@pytest.mark.parametrize("ltf_symbols", [2, 4, 6, 8])
def test_two_streams_are_told_apart_by_any_number_of_ltf_symbols(ltf_symbols):
    assert all_heard(Case(he(7, format="mu", ru=106, streams=2, ltf_symbols=ltf_symbols), spread_ns=50), 36, 1)


def test_a_lone_small_unit_is_not_taken_for_spurs():
    tx = he(7, format="mu", ru=106, ru_index=8, width_mhz=80)
    trial = Trial(Case(tx, 4000, 50, Radio(40)), 1)
    (burst,) = bursts_in(trial.noisy(trial.spoilt, 30), 80)
    assert trial.frame in burst.psdu
    assert burst.clock_ppm == pytest.approx(40, abs=2)


@pytest.mark.parametrize("index", [5, 19], ids=["spurs", "dc"])
def test_the_fades_of_a_lone_smallest_unit_are_not_taken_for_gaps_that_show_a_tone(index):
    ether = OfdmaEther(width_mhz=80)
    modes = users_on([(26, index)], "mu", 11, width_mhz=80)
    for _ in range(3):
        ether.downlink(modes, 35, ether.frames_for(modes, 3000))
    assert [frame.measurements.snr_db > 45 for frame in ether.frames(assist=False)] == [True] * 3


def test_uplink_users_have_their_own_gain_timing_and_carrier_offset():
    ether = OfdmaEther()
    for levels_db in ([30, 40, 45], [45, 25, 45]):
        ether.exchange(users_on(THREE_UNITS, "tb", 7), levels_db, length=400)
    assert ether.heard(assist=False).all()


@pytest.mark.parametrize("stbc", [False, True])
def test_a_midamble_gives_the_channel_anew(stbc):
    (frame,) = random_psdus(1, 1200)
    tx = he(3, midamble_period=10, stbc=stbc)
    sent = pacd.modulate(frame, tx=tx, antennas=1) / np.sqrt(MEAN_POWER)
    midamble = [field for field in layout_of(pack(frame, tx)[0]).fields if field.name == "HE-LTF"][1]
    before = echo(sent, 3, -3)
    after = echo(sent, 3, -3, radians=4)
    samples = np.concatenate([before[: midamble.start], after[midamble.start :]])
    assert good_frames(noise(np.pad(samples, 1000), 25)) == [frame]


@pytest.mark.parametrize("radio", [Radio(-20, locked_degrees=1.5), Radio(20, linewidth_hz=100)], ids=["locked", "free"])
def test_1024_qam_holds_with_phase_noise_and_20_ppm(radio):
    assert all_heard(Case(he(11), 3000, radio=radio), 31.5)


def test_4096_qam_holds_in_80_mhz_when_the_clock_makes_the_carriers_leak():
    assert all_heard(Case(TxVector("eht", 13, width_mhz=80), 8000, radio=Radio(40)), 37, 2)


@pytest.mark.parametrize("tx", [he(7), TxVector("vht", 7, coding="ldpc")], ids=["he", "vht"])
def test_an_echo_past_the_guard_interval_is_cancelled(tx):
    trial = Trial(Case(tx, 1500), 0)
    samples = echo(trial.spoilt[0], 21, -6, radians=0)[np.newaxis]
    assert good_frames(trial.noisy(samples, 42)) == [trial.frame]


def test_no_noise_at_all():
    frames = random_psdus(3, 300)
    modes = [he(0), he(11, ltf_size=1), TxVector("eht", 13)]
    bursts = [np.pad(pacd.modulate(frame, tx=tx), 400) for frame, tx in zip(frames, modes, strict=True)]
    assert good_frames(np.concatenate(bursts)) == frames


def test_a_strong_burst_that_starts_inside_a_weak_one():
    weak = pacd.modulate(random_psdus(1, 1000)[0], tx=he(1))
    (frame,) = random_psdus(1, 300)
    strong = pacd.modulate(frame, tx=he(4)) * amplitude(25)
    samples = np.pad(weak, 1000)
    samples[4000 : 4000 + len(strong)] += strong
    assert good_frames(noise(samples / np.sqrt(MEAN_POWER), 20)) == [frame]


@pytest.mark.parametrize(("spoil", "strength"), [(Scene.overdriven, 0.17), (Scene.beside_bluetooth, -8)])
def test_clipping_and_interference_are_repaired(spoil, strength):
    scene = Scene(he(7), length=1500)
    ether = scene.ether(2)
    samples = spoil(scene, ether.samples(), strength)
    assert not ether.heard(samples, assist=False).any()
    assert ether.heard(samples).all()


def test_a_moving_channel_is_tracked():
    walk = replace(WALK, tx=he(7), snr_db=32)
    samples, sent = walk.record(2)
    assert share_heard(walk.receive(samples, assist=False), sent) < 0.6
    assert share_heard(walk.receive(samples), sent) == 1


def test_ldpc_makes_use_of_the_weak_bits_of_a_faded_carrier_beside_strong_ones():
    tx, psdu = pack(random_psdus(1, 1500)[0], he(11))
    air_bits = phy.to_air(tx, phy.encode(tx, phy.data_bits(tx, phy.padded(tx, psdu), 93)))
    generator = np.random.default_rng(0)
    means = np.where(generator.random(air_bits.shape) < 0.2, 2.0, 30.0)
    llr = (means + np.sqrt(2 * means) * generator.standard_normal(means.shape)) * (1 - 2.0 * air_bits)
    decoded, _ = phy.decode(tx, phy.from_air(tx, llr.clip(-40, 40).astype(np.float32).ravel()))
    assert decoded[: len(psdu)] == psdu
