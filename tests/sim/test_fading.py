import subprocess

import numpy as np
import pytest
from gnuradio import pacd
from scipy.special import j0
from support.flowgraphs import frame_stream, frames_in, run_through


@pytest.mark.parametrize(("spread_ns", "sample_rate_hz"), [(50, 20e6), (150, 20e6), (150, 10e6)])
def test_taps_have_unit_power_and_the_delay_spread_asked_for(spread_ns, sample_rate_hz):
    channel = pacd.FadingChannel(spread_ns, sample_rate_hz=sample_rate_hz)
    powers = np.mean([abs(channel.taps(index)) ** 2 for index in range(2000)], axis=0)
    delays_ns = np.arange(len(powers)) / sample_rate_hz * 1e9
    assert powers.sum() == pytest.approx(1, rel=0.05)
    assert np.sqrt(np.cov(delays_ns, aweights=powers, ddof=0)) == pytest.approx(spread_ns, rel=0.04)


def test_taps_depend_on_the_seed_and_the_frame_alone():
    taps = pacd.FadingChannel(seed=1).taps(5)
    np.testing.assert_array_equal(taps, pacd.FadingChannel(seed=1).taps(5))
    assert not np.allclose(taps, pacd.FadingChannel(seed=2).taps(5))
    assert not np.allclose(taps, pacd.FadingChannel(seed=1).taps(6))


def test_a_normalised_channel_keeps_the_power():
    assert np.linalg.norm(pacd.FadingChannel(150, normalise=True).taps(3)) == pytest.approx(1)
    moving = pacd.FadingChannel(150, normalise=True, doppler_hz=500).taps(3, [0, 1e-3, 2e-3])
    assert np.linalg.norm(moving, axis=1) == pytest.approx(1)


def test_a_moving_tap_has_the_autocorrelation_and_the_fades_of_clarkes_model():
    doppler_hz = 300
    time_s = np.arange(200) / (50 * doppler_hz)
    channel = pacd.FadingChannel(0, doppler_hz=doppler_hz)
    taps = np.array([channel.taps(index, time_s)[:, 0] for index in range(600)])
    lags = np.arange(100)
    correlation = [np.mean(taps[:, lag : lag + 100] * taps[:, :100].conj()) for lag in lags]
    np.testing.assert_allclose(correlation, j0(2 * np.pi * doppler_hz * time_s[lags]), atol=0.06)

    # Rayleigh's share of the time below a level, and Rice's rate of crossing it.
    level = 0.5
    is_faded = abs(taps) < level
    assert is_faded.mean() == pytest.approx(1 - np.exp(-(level**2)), rel=0.06)
    fades_per_s = np.mean(is_faded[:, 1:] & ~is_faded[:, :-1]) / time_s[1]
    assert fades_per_s == pytest.approx(np.sqrt(2 * np.pi) * doppler_hz * level * np.exp(-(level**2)), rel=0.06)


def test_moving_taps_start_at_the_still_ones_and_keep_the_delay_profile():
    channel = pacd.FadingChannel(50, seed=2, doppler_hz=1000)
    np.testing.assert_allclose(channel.taps(7, [0, 1])[0], pacd.FadingChannel(50, seed=2).taps(7), atol=1e-6)
    later = np.concatenate([channel.taps(index, np.arange(1, 30) * 1e-3) for index in range(100)])
    covariance = later.T @ later.conj() / len(later) / np.sqrt(np.outer(channel.profile(), channel.profile()))
    np.testing.assert_allclose(covariance, np.eye(len(covariance)), atol=0.12)


def test_each_sample_meets_the_taps_of_its_own_time():
    channel = pacd.FadingChannel(100, sample_rate_hz=10e6, doppler_hz=600)
    impulse = np.eye(1, 20000, 12345)[0]
    delays = np.arange(len(channel.profile()))
    expected = np.diagonal(channel.taps(4, (12345 + delays) / 10e6))
    np.testing.assert_allclose(channel.apply(impulse, 4)[12345 + delays], expected, atol=3e-4)


@pytest.mark.parametrize(
    "settings",
    [
        {"delay_spread_ns": -1},
        {"delay_spread_ns": np.nan},
        {"sample_rate_hz": 0},
        {"seed": -1},
        {"doppler_hz": -1},
        {"doppler_hz": np.nan},
        {"doppler_hz": 1e6},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(pacd.InputError):
        pacd.FadingChannel(**settings)


def test_the_block_gives_each_burst_its_own_taps():
    impulses = [np.eye(1, length, dtype=np.complex64)[0] for length in (40, 40, 20000)]
    responses = frames_in(run_through(frame_stream(impulses), pacd.fading_channel(150, seed=4)))
    assert list(map(len, responses)) == [40, 40, 20000]
    for index, response in enumerate(responses):
        np.testing.assert_array_equal(np.trim_zeros(response), pacd.FadingChannel(150, seed=4).taps(index))


def test_the_block_moves_its_taps():
    burst = np.ones(20000, np.complex64)
    block = pacd.fading_channel(seed=4)
    block.set_doppler_hz(500)
    [faded] = frames_in(run_through(frame_stream([burst]), block))
    np.testing.assert_array_equal(faded, pacd.FadingChannel(seed=4, doppler_hz=500).apply(burst)[: len(burst)])


def test_the_front_end_stays_near_a_receiver_that_is_told_the_channel(root, python):
    command = [python, root / "examples/fading_comparison.py", "--frames", "60", "--rate", "6", "48"]
    rows = np.loadtxt(subprocess.check_output(command, text=True).splitlines()[1:])
    assert rows[:, 0].tolist() == [0, 0, 50, 50, 150, 150]
    # With no fading the yardstick is the ideal receiver, whose figures an independent simulation gave.
    np.testing.assert_allclose(rows[:2, 2], [-1.2, 14.3], atol=0.5)
    assert rows[:, -1].max() < 1.2
