"""The stream's side of the front end: what is found, when it comes out, and what is counted."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.codes.simd import simd_targets, use_simd_target
from gnuradio.pacd.wlan.phy import transmitter
from support import impairments as air
from support.impairments import decoded, frame, noise, random_psdus, receive, train


def facts(bursts):
    return [(b.sample, b.psdu, b.snr_db, b.cfo_hz, b.score, b.signal_llr.tobytes()) for b in bursts]


def counts_of(samples):
    front_end = pacd.FrontEnd()
    front_end.push(samples)
    front_end.flush()
    return front_end.counts


@pytest.mark.parametrize("target", simd_targets())
@pytest.mark.parametrize("rate_mbps", pacd.RATES)
def test_every_rate_and_length_decodes_near_the_ideal_receiver(rate_mbps, target):
    psdus = [random_psdus(1, length)[0] for length in (5, 14, 100, 1001, 4095)]
    with use_simd_target(target):
        bursts = receive(noise(train(psdus, rate_mbps), air.IDEAL_SNR_DB[rate_mbps] + 2))
    assert [burst.psdu for burst in bursts] == psdus
    assert [(burst.rate_mbps, burst.length) for burst in bursts] == [(rate_mbps, len(psdu)) for psdu in psdus]


@pytest.mark.parametrize("rate_mbps", pacd.RATES)
def test_a_strong_frame_takes_one_attempt(rate_mbps):
    bursts = receive(noise(air.echo(train(random_psdus(10, 1000), rate_mbps), 2, -6), air.IDEAL_SNR_DB[rate_mbps] + 9))
    assert [(bool(burst.psdu), burst.attempts) for burst in bursts] == [(True, 1)] * 10


def test_every_scrambler_seed_is_recovered():
    bursts = receive(train(random_psdus(127, 20), 24, gap=100))
    assert [burst.scrambler_seed for burst in bursts] == list(range(1, 128))


@pytest.mark.parametrize("snr_db", [0, 10, 30])
def test_a_burst_reports_what_was_sent(snr_db):
    sent = air.carrier_offset(air.echo(train(random_psdus(1, 500), 6, gap=777), 3, -6), -123e3)
    (burst,) = receive(noise(sent, snr_db) * 0.01)
    assert burst.sample == 777
    assert burst.cfo_hz == pytest.approx(-123e3, abs=300)
    assert burst.snr_db == pytest.approx(snr_db, abs=0.7)
    assert burst.signal_dbfs == pytest.approx(-40, abs=0.5)
    assert burst.noise_dbfs == pytest.approx(-40 - snr_db, abs=0.5)
    response = np.fft.fft(air.echo(np.ones(1), 3, -6), 64)[transmitter.CARRIERS]
    assert abs(np.vdot(response, burst.channel)) > 0.99 * np.linalg.norm(response) * np.linalg.norm(burst.channel)


def test_the_channel_is_one_for_the_transmitters_own_samples():
    (burst,) = receive(pacd.modulate(random_psdus(1, 50)[0]))
    np.testing.assert_allclose(burst.channel, 1, atol=0.01)
    np.testing.assert_allclose(abs(burst.points()), np.ones(48 * 18), atol=0.05)


def test_the_carrier_offset_is_in_hertz_of_the_bandwidth():
    (burst,) = receive(air.carrier_offset(train(random_psdus(1, 50), 6), 480e3), bandwidth_hz=10e6)
    assert burst.psdu
    assert burst.cfo_hz == pytest.approx(240e3, abs=200)


@pytest.mark.parametrize("deep", [False, True])
def test_the_cuts_between_calls_change_nothing(deep):
    samples = noise(air.dc(air.tone(train(random_psdus(40, 100), 6), -3, 2.2e6), 3), -1.2).astype(np.complex64)
    whole = receive(samples, deep=deep)
    assert {burst.psdu is None for burst in whole} == {True, False}
    cuts = np.sort([0, 1, 1, 4096, *np.random.default_rng(0).integers(len(samples), size=200)])
    front_end = pacd.FrontEnd(deep)
    bursts = [burst for piece in np.split(samples, cuts) for burst in front_end.push(piece)] + front_end.flush()
    assert facts(bursts) == facts(whole)


def test_front_ends_in_several_threads_agree():
    samples = noise(train(random_psdus(30, 100), 24), 7)
    with ThreadPoolExecutor(3) as pool:
        assert list(map(facts, pool.map(receive, [samples] * 3))) == [facts(receive(samples))] * 3


def test_a_good_frame_leaves_soon_and_a_failed_one_after_the_longest_frame():
    silence = np.zeros(5000, np.complex64)
    front_end = pacd.FrontEnd()
    assert len(front_end.push(np.r_[frame(random_psdus(1, 50)[0], 6), silence])) == 1
    assert not front_end.push(np.r_[frame(bytes(50), 6), np.tile(silence, 20)])
    assert [burst.psdu for burst in front_end.push(np.tile(silence, 3))] == [None]


def test_samples_are_numbered_on_after_a_flush():
    samples = train(random_psdus(1, 50), 12)
    front_end = pacd.FrontEnd()
    starts = [burst.sample for _ in range(2) for burst in front_end.push(samples) + front_end.flush()]
    assert starts == [500, len(samples) + 500]
    assert front_end.flush() == []


def test_counts_say_how_far_each_frame_got():
    (psdu,) = random_psdus(1, 200)
    no_signal = np.r_[frame(psdu, 6)[:320], np.zeros(80)]
    samples = np.r_[np.nan, train([psdu, bytes(50)], 6), no_signal, np.zeros(500), frame(psdu, 6)[:3000]]
    counts = counts_of(samples)
    assert (counts.samples, counts.not_finite, counts.preambles, counts.signal_fields) == (len(samples), 1, 4, 3)
    assert (counts.fcs_good, counts.fcs_failures, counts.unsupported, counts.cut_off) == (1, 1, 0, 1)


@pytest.mark.parametrize("rate_mbps", [6, 54])
def test_frames_may_abut_and_fill_the_file(rate_mbps):
    psdus = random_psdus(30, 14)
    assert decoded(noise(train(psdus, rate_mbps, gap=0), 25)) == psdus
    assert decoded(np.tile(frame(psdus[0], rate_mbps), 60)) == psdus[:1] * 60


@pytest.mark.parametrize("rate_mbps", [6, 24, 54])
@pytest.mark.parametrize(("first", "last"), [(1, 1), (20, 8), (60, 16)])
def test_a_frame_may_lack_its_first_and_last_samples(rate_mbps, first, last):
    (psdu,) = random_psdus(1, 105)
    (burst,) = receive(noise(frame(psdu, rate_mbps), 25)[first:-last])
    assert (burst.sample, burst.psdu) == (0, psdu)


@pytest.mark.parametrize("start", [40, 130, 200, 330, 410, 2000])
def test_a_strong_frame_inside_a_weak_one_is_decoded(start):
    weak, strong = random_psdus(2, 400)
    samples = train([weak], 6) / 10
    inner = air.carrier_offset(frame(strong, 18), 90e3)
    samples[500 + start :][: len(inner)] += inner
    assert strong in decoded(noise(samples, 35))


def test_a_false_length_hides_nothing():
    psdus = random_psdus(5, 60)
    assert decoded(noise(np.r_[frame(bytes(4095), 6)[:400], train(psdus, 24, gap=0)], 20)) == psdus


@pytest.mark.parametrize(("kept", "reason"), [(320, "no signal field"), (400, "cut off")])
def test_a_flood_of_preambles_leaves_nothing_to_rescue(kept, reason):
    starts = [frame(bytes(100 + 37 * place), 54)[:kept] * 1j**place for place in range(100)]
    bursts = receive(noise(np.concatenate([np.r_[start, np.zeros(200)] for start in starts]), 20))
    assert [(burst.reason, burst.rescuable, burst.attempts) for burst in bursts] == [(reason, False, 0)] * 100


def test_a_few_symbols_that_the_radio_dropped_do_not_end_a_burst():
    samples = noise(frame(random_psdus(1, 500)[0], 6), 25)
    samples[800:1120] = 0
    assert [(burst.reason, burst.rescuable) for burst in receive(samples)] == [("too weak", True)]


@pytest.mark.parametrize(("deep", "snr_db"), [(False, -2), (True, -5)])
def test_weak_preambles_are_found_on_time_and_not_taken_for_802_11n(deep, snr_db):
    bursts = receive(noise(air.carrier_offset(train(random_psdus(200, 14), 6, gap=120), 200e3), snr_db), deep=deep)
    assert 198 <= len(bursts) <= 200
    np.testing.assert_allclose([burst.sample % 1000 for burst in bursts], 120, atol=2)
    np.testing.assert_allclose([burst.cfo_hz for burst in bursts], 200e3, atol=12e3)


def test_deep_finds_all_that_the_default_does_and_more():
    levels = np.repeat(air.amplitude(np.linspace(-9, 0, 200)), 1000)
    samples = noise(train(random_psdus(200, 14), 6, gap=120)[:-120] * levels, 0)
    assert set(facts(receive(samples))) < set(facts(receive(samples, deep=True)))


@pytest.mark.parametrize(
    "make",
    [
        lambda silence: silence,
        lambda silence: noise(silence, 0),
        lambda silence: air.dc(silence, 0),
        lambda silence: air.tone(silence, 0, 1.25e6),
        lambda silence: noise(np.resize(frame(b"a", 6)[16:32], len(silence)), 20),
        lambda silence: silence + np.nan,
        lambda silence: noise(air.frequency_shift_keying(silence, 0, 3e6), 10),
    ],
    ids=["silence", "noise", "dc", "tone", "short training", "nan", "bluetooth"],
)
def test_no_preamble_gives_no_burst(make):
    assert receive(make(np.zeros(500_000, np.complex64))) == []


@pytest.mark.parametrize("seed", range(10))
def test_garbage_gives_finite_results_and_spares_later_frames(seed):
    generator = np.random.default_rng(seed)
    psdus = random_psdus(12, 60, seed)
    samples = noise(train(psdus, 12), 20).astype(np.complex64)
    for first in generator.integers(len(samples) // 2 - 500, size=12):
        count = generator.choice([1, 10, 200])
        samples[first:][:count] = np.frombuffer(generator.bytes(8 * count), np.complex64)
    bursts = receive(samples, deep=True)
    assert [burst.psdu for burst in bursts[-6:]] == psdus[-6:]
    for burst in bursts:
        values = [burst.snr_db, burst.cfo_hz, burst.signal_dbfs, *burst.signal_llr, *burst.demodulate(48, 300)]
        assert np.isfinite([*values, *burst.channel]).all()


@pytest.mark.parametrize("samples", [np.zeros(8), np.zeros((2, 4), complex), "samples", 1j])
def test_samples_must_be_a_row_of_complex_numbers(samples):
    with pytest.raises(pacd.InputError, match="complex"):
        pacd.FrontEnd().push(samples)


@pytest.mark.parametrize("bandwidth_hz", [0, -1, np.nan, np.inf])
def test_the_bandwidth_must_be_positive(bandwidth_hz):
    with pytest.raises(pacd.InputError, match="bandwidth"):
        pacd.FrontEnd(bandwidth_hz=bandwidth_hz)


def test_a_false_preamble_inside_a_good_frame_holds_no_later_frame_back(shared):
    samples, listed = air.recording(shared / "recordings", "ap_48mbps.cs16")
    bursts = pacd.FrontEnd().push(np.pad(samples, (0, 5000)))
    assert [burst.psdu.hex() for burst in bursts] == [frame["psdu"] for frame in listed]
