"""Clipping and narrowband interference are undone in bursts that failed. Signals are synthetic unless from shared."""

import json
import math

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd import TxVector
from support import impairments as air
from support.spoilt_air import (
    LDPC,
    LEGACY,
    QAM_256,
    RECORDINGS,
    RealFrames,
    Scene,
    bluetooth,
    clipped_at_another_rate,
    converted,
    rail_for,
)


def repaired(samples, most_attempts=100, seconds=math.inf, **options):
    front_end = pacd.FrontEnd(**options)
    front_end.allow_repairs(seconds, most_attempts)
    return front_end.push(samples) + front_end.flush()


def check_gain(ether, samples, mechanism, required):
    assert ether.heard(samples, assist=False).mean() <= 0.25
    received = ether.frames(samples)
    assert ether.among(received).mean() >= required
    assert {frame.recovered_by for frame in received} >= {mechanism}


@pytest.fixture(scope="module")
def overdriven():
    scene = Scene(LEGACY, length=500)
    ether = scene.ether(6)
    return ether, scene.overdriven(ether.samples(), 0.3)


@pytest.mark.parametrize("tx", [LEGACY, LDPC], ids=["bcc", "ldpc"])
@pytest.mark.parametrize(("spread_ns", "cfo_hz"), [(None, 0), (50, 230e3)])
@pytest.mark.parametrize("share", [0.17, 0.24])
def test_clipped_values_are_restored(tx, spread_ns, cfo_hz, share):
    scene = Scene(tx, spread_ns=spread_ns, cfo_hz=cfo_hz)
    ether = scene.ether(6)
    check_gain(ether, scene.overdriven(ether.samples(), share), "declipping", 0.9)


LAYOUTS = {
    "short guard": Scene(TxVector("ht", 7, short_gi=True), spread_ns=25),
    "stbc": Scene(TxVector("vht", 7, stbc=True)),
    "two streams": Scene(TxVector("vht", 7, streams=2), snr_db=36, antennas=2),
    "80 MHz": Scene(TxVector("vht", 8, width_mhz=80, coding="ldpc")),
    "20 of 80 MHz": Scene(QAM_256, width_mhz=80, offset_mhz=-30),
    "40 of 80 MHz": Scene(TxVector("vht", 8, width_mhz=40, coding="ldpc"), width_mhz=80, offset_mhz=20),
    "aggregate": Scene(TxVector("ht", 7), each=4),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_is_declipped(name):
    scene = LAYOUTS[name]
    ether = scene.ether(4)
    check_gain(ether, scene.overdriven(ether.samples(), 0.2), "declipping", 1)


@pytest.mark.parametrize("scale", [1e-20, 32768, 1e20])
def test_rails_are_found_at_any_scale_and_under_dc_and_a_spur(scale):
    ether = Scene(LEGACY, snr_db=30).ether(6)
    offset = air.tone(air.dc(ether.samples(), 18), 15, 4.1e6)
    clipped = offset.real.clip(-28, 30) + 1j * offset.imag.clip(-26, 31)
    check_gain(ether, scale * clipped, "declipping", 1)


def test_the_overdriven_recording_gives_every_frame(shared, pacd_command):
    path = shared / "faults/overdriven.cs8"
    sent = [json.loads(line)["psdu"] for line in path.with_suffix(".frames").read_text().splitlines()]
    rows = [json.loads(line) for line in pacd_command("decode", path, "--json").stdout.splitlines()]
    assert [(row["psdu"], row["recovered_by"]) for row in rows] == [(psdu, "declipping") for psdu in sent]


@pytest.mark.parametrize("name", RECORDINGS)
def test_real_frames_are_repaired(shared, name):
    real = RealFrames(shared / name)
    for samples in (real.overdriven(0.24), real.beside_bluetooth(-5)):
        assert real.share_heard(samples) >= 0.8


@pytest.mark.parametrize("frequency_hz", [0.2e6, 3.1e6, -6.6e6])
def test_bluetooth_is_subtracted(frequency_hz):
    scene = Scene(QAM_256)
    ether = scene.ether(6)
    check_gain(ether, scene.beside_bluetooth(ether.samples(), -10, frequency_hz), "suppression", 0.9)


@pytest.mark.parametrize("name", LAYOUTS)
def test_bluetooth_is_subtracted_from_every_layout(name):
    scene = LAYOUTS[name]
    ether = scene.ether(4)
    samples = scene.beside_bluetooth(ether.samples(), -8, 1e6 * scene.offset_mhz - 4e6)
    check_gain(ether, samples, "suppression", 0.75)


def test_bluetooth_may_start_stop_and_hop_within_an_aggregate():
    scene = Scene(TxVector("vht", 8, coding="ldpc"), each=12)
    ether = scene.ether(1)
    samples = ether.samples()
    for start, frequency_hz in ((2500, -5e6), (15000, 2e6)):
        samples[start : start + 7320] += air.amplitude(scene.snr_db - 10) * bluetooth(7320, frequency_hz)
    check_gain(ether, samples, "suppression", 1)


def test_a_repair_stays_within_the_candidates_of_its_frame(overdriven):
    ether, samples = overdriven
    plain = max(burst.attempts for burst in air.receive(samples))
    assert all(burst.psdu for burst in repaired(samples))
    hopeless = converted(ether.samples(), rail_for(0.5, 1600))
    assert max(burst.attempts for burst in repaired(hopeless)) > plain + 1
    assert max(burst.attempts for burst in repaired(hopeless, most_attempts=plain + 1)) == plain + 1


def test_repairs_stop_with_their_allowance_and_their_mechanism(overdriven):
    ether, samples = overdriven
    assert not any(burst.psdu for burst in repaired(samples, seconds=0))
    assert not ether.heard(samples, mechanisms=frozenset({"priors", "list"})).any()


def test_repairs_do_not_depend_on_the_jobs(overdriven):
    _, samples = overdriven
    alone, together = ([(burst.psdu, burst.attempts) for burst in repaired(samples, jobs=jobs)] for jobs in (1, 3))
    assert alone == together


def test_bursts_that_decode_take_no_time_for_repairs():
    scene = Scene(TxVector.legacy(12), length=200)
    front_end = pacd.FrontEnd()
    front_end.allow_repairs(math.inf, 100)
    bursts = front_end.push(scene.overdriven(scene.ether(4).samples(), 0.2)) + front_end.flush()
    assert [bool(burst.psdu) for burst in bursts] == [True] * 4
    assert front_end.repair_s == 0


@pytest.mark.parametrize("rail", [30, 600], ids=["fine steps", "coarse steps"])
def test_a_burst_that_is_merely_weak_is_left_as_it_was(rail):
    samples = converted(Scene(LEGACY, snr_db=13).ether(20).samples(), rail)
    plain = air.receive(samples)
    assert [burst.reason for burst in plain] == ["too weak"] * 20
    for before, after in zip(plain, repaired(samples), strict=True):
        np.testing.assert_array_equal(after.soft_bits(after.tx), before.soft_bits(before.tx))


def reasons(samples, **options):
    return [burst.reason for burst in air.receive(samples, **options) if burst.tx and not burst.psdu]


@pytest.mark.parametrize(
    ("scene", "share"),
    [
        (Scene(TxVector("vht", 9, width_mhz=40), snr_db=36), 0.03),
        (Scene(LEGACY, length=100, spread_ns=50), 0.17),
        (Scene(LDPC, each=3), 0.24),
        (Scene(LEGACY, antennas=2, width_mhz=40, offset_mhz=10), 0.5),
        (Scene(TxVector.legacy(24)), 0.99),
    ],
)
def test_a_burst_that_clipping_spoilt_says_so(scene, share):
    ether = scene.ether(10)
    samples = scene.overdriven(ether.samples(), share)
    found = reasons(samples, antennas=ether.antennas, bandwidth_hz=1e6 * ether.width_mhz)
    assert len(found) >= 8
    assert set(found) == {"clipped"}


def test_what_clipping_puts_in_another_channel_is_not_called_weak():
    scene = Scene(LEGACY, width_mhz=40, offset_mhz=10, length=100)
    bursts = repaired(scene.overdriven(scene.ether(40).samples(), 0.3), bandwidth_hz=40e6)
    assert {burst.reason for burst in bursts if burst.offset_hz < 0} == {"clipped"}


def test_802_11b_may_be_clipped_too():
    scene = Scene(TxVector.legacy(11), snr_db=1)
    samples = scene.ether(4).samples()
    assert reasons(samples) == ["too weak"] * 4
    assert reasons(scene.overdriven(samples, 0.5)) == ["clipped"] * 4


def test_clipping_is_still_named_after_resampling():
    scene = Scene(LEGACY, spread_ns=50)
    assert reasons(clipped_at_another_rate(scene, scene.ether(10).samples(), 0.17)).count("clipped") >= 9


@pytest.mark.parametrize(
    "spoil", [lambda samples: air.clip_magnitude(samples, 32), lambda samples: air.iq_imbalance(samples, 9, 40)]
)
def test_other_distortion_is_not_called_clipping(spoil):
    found = reasons(spoil(Scene(LEGACY).ether(10).samples()))
    assert "clipped" not in found
    assert found


def test_a_few_clipped_peaks_do_not_explain_a_weak_burst():
    scene = Scene(LEGACY, snr_db=13)
    assert reasons(scene.overdriven(scene.ether(10).samples(), 0.01)) == ["too weak"] * 10


def test_a_long_clipped_burst_keeps_its_snr():
    """Doubtful points must not make the estimate of the channel diverge. The distortion is 12 dB down."""
    scene = Scene(TxVector("ht", 7), length=4000)
    bursts = air.receive(scene.overdriven(scene.ether(6).samples(), 0.2))
    assert min(burst.snr_db for burst in bursts) > 9.5
