"""The faults of real radios, each at several strengths and rates, alone and together."""

from functools import partial, reduce

import numpy as np
import pytest
from support import impairments as air
from support.impairments import decoded, frame, noise, random_psdus, train


def fault(function, *values):
    return lambda samples: function(samples, *values)


def chain(*faults):
    return partial(reduce, lambda samples, each: each(samples), faults)


def with_wobbling_dc(samples):
    return samples + 1 + 0.3 * np.sin(2 * np.pi * 2e3 / 20e6 * np.arange(len(samples)))


OFF_CARRIER = fault(air.carrier_offset, 170e3)

# Each with the highest rate that bears it.
FAULTS = {
    **{f"dc {db} dB": (chain(OFF_CARRIER, fault(air.dc, db)), 54) for db in (-20, 5, 40)},
    **{
        f"spur {db} dB at {hz:g} Hz": (fault(air.tone, db, hz), 54)
        for db, hz in [(-25, 3.3e6), (-15, -0.5e6), (-6, 2.1875e6), (-6, -1.25e6), (-6, 20e3), (20, 7.77e6)]
    },
    **{f"bluetooth {db} dB": (fault(air.frequency_shift_keying, db, 3e6), top) for db, top in [(-20, 54), (-8, 24)]},
    "dc that wobbles": (chain(OFF_CARRIER, with_wobbling_dc), 36),
    "three spurs": (chain(*(fault(air.tone, -3, hz) for hz in (1e6, 1.2e6, -6e6))), 54),
    **{f"carrier {hz:g} Hz": (fault(air.carrier_offset, hz), 54) for hz in (-240e3, 240e3, 550e3)},
    **{f"delay {delay}": (fault(air.clock, 0, delay), 54) for delay in (0.25, 0.5)},
    **{
        f"echo {db} dB after {delay}": (fault(air.echo, delay, db), 54)
        for delay, db in [(1, -2), (6, 3), (12, -3), (15, 6), (16, -6), (16, -14), (16, 10)]
    },
    **{f"amplifier clips at {db} dB": (fault(air.clip_magnitude, db), top) for db, top in [(6, 54), (2, 24), (0, 12)]},
    **{f"converter clips at {db} dB": (fault(air.clip_parts, db), top) for db, top in [(8, 54), (3, 24), (0, 12)]},
    **{
        f"{side} imbalance {db} dB": (chain(*order), 54)
        for db, degrees in [(0.5, -3), (2, 10)]
        for side, order in [
            ("receiver", (OFF_CARRIER, fault(air.iq_imbalance, db, degrees))),
            ("transmitter", (fault(air.iq_imbalance, db, degrees), OFF_CARRIER)),
            ("on-carrier", (fault(air.iq_imbalance, db, degrees),)),
        ]
    },
    **{f"line {hz} Hz wide": (fault(air.phase_noise, hz), top) for hz, top in [(100, 54), (1000, 48), (4000, 18)]},
    "all at once": (
        chain(
            fault(air.clip_magnitude, 8),
            fault(air.echo, 7, -4),
            fault(air.clock, 40, 0.3),
            fault(air.carrier_offset, -230e3),
            fault(air.phase_noise, 100),
            fault(air.iq_imbalance, 0.7, 4),
            fault(air.tone, -6, 4.1e6),
            fault(air.dc, 5),
        ),
        54,
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_every_frame_comes_out(name):
    impair, top_rate = FAULTS[name]
    psdus = random_psdus(6, 300)
    for rate_mbps, ideal_db in air.IDEAL_SNR_DB.items():
        if rate_mbps <= top_rate:
            assert decoded(noise(impair(train(psdus, rate_mbps)), ideal_db + 8)) == psdus, rate_mbps


@pytest.mark.parametrize("rate_mbps", [6, 24, 54])
@pytest.mark.parametrize(("ppm", "offset_hz"), [(40, 0), (-40, 0), (40, -232e3), (-100, 240e3)])
def test_the_longest_frame_outlasts_a_clock_error(rate_mbps, ppm, offset_hz):
    psdus = random_psdus(1, 4095)
    sent = air.carrier_offset(air.clock(air.echo(train(psdus, rate_mbps), 12, -10), ppm), offset_hz)
    assert decoded(noise(sent, air.IDEAL_SNR_DB[rate_mbps] + 3)) == psdus


@pytest.mark.parametrize("rate_mbps", [6, 24, 54])
@pytest.mark.parametrize("name", ["dc 5 dB", "spur -6 dB at 2.1875e+06 Hz", "spur 20 dB at 7.77e+06 Hz"])
def test_tones_need_no_silence_to_be_measured_in(rate_mbps, name):
    psdus = random_psdus(8, 300)
    assert decoded(noise(FAULTS[name][0](train(psdus, rate_mbps, gap=0)), 28)) == psdus


def test_tones_may_come_and_go():
    psdus = random_psdus(4, 300)
    quiet = np.pad(train(psdus, 36), 4096)
    parts = [quiet, air.tone(quiet, 0, 3e6), air.dc(quiet, 10), quiet, air.tone(quiet, -6, -5e6)]
    assert decoded(noise(np.concatenate(parts), 25)) == psdus * 5


@pytest.mark.parametrize("scale", [1e-25, 1e-9, 1e-4, 32768, 1e12, 1e30])
def test_any_scale_will_do(scale):
    psdus = random_psdus(4, 200)
    assert decoded(noise(air.dc(air.tone(train(psdus, 54), -6, 3e6), 5), 25) * scale) == psdus


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30, 3e38, 1e4])
def test_a_wild_sample_costs_no_frame_wherever_it_falls(value):
    psdus = random_psdus(10, 100)
    samples = noise(train(psdus, 18), 20)
    samples[::701] = value
    assert decoded(samples) == psdus


@pytest.mark.parametrize("count", [1, 100, 5000])
def test_huge_samples_in_silence_leave_no_trace(count):
    psdus = random_psdus(4, 100)
    assert decoded(np.r_[np.zeros(30), np.full(count, 1e30), train(psdus, 18, gap=4200)]) == psdus


@pytest.mark.parametrize("difference_db", [20, 50])
def test_a_weak_frame_may_touch_strong_ones(difference_db):
    psdus = random_psdus(7, 100)
    frames = [frame(psdu, 12) * air.amplitude(difference_db * (index % 2)) for index, psdu in enumerate(psdus)]
    assert decoded(noise(air.dc(np.concatenate(frames), 0), 10)) == psdus


@pytest.mark.parametrize("rate_mbps", [6, 54])
@pytest.mark.parametrize(("settled", "gain"), [(70, 10j), (60, -3), (110, -0.5), (110, 1j), (150, 0.05)])
def test_a_gain_control_may_settle_during_the_short_training_field(rate_mbps, settled, gain):
    psdus = random_psdus(6, 200)
    frames = [frame(psdu, rate_mbps) for psdu in psdus]
    for samples in frames:
        samples[:settled] = air.clip_parts(samples[:settled] * gain, 10)
    assert decoded(noise(np.concatenate(frames), 25)) == psdus


def test_noise_that_a_filter_has_shaped_costs_nothing():
    psdus = random_psdus(30, 500)
    shaped = np.convolve(noise(train(psdus, 18), air.IDEAL_SNR_DB[18] + 1), [0.25, 1, 0.25])
    assert decoded(shaped) == psdus
