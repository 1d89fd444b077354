import subprocess
import sys

import numpy as np
import pytest
from gnuradio import pacd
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


@pytest.mark.parametrize(
    "settings", [{"delay_spread_ns": -1}, {"delay_spread_ns": np.nan}, {"sample_rate_hz": 0}, {"seed": -1}]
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


def test_the_front_end_stays_near_a_receiver_that_is_told_the_channel(root):
    command = [sys.executable, root / "examples/fading_comparison.py", "--frames", "60", "--rate", "6", "48"]
    rows = np.loadtxt(subprocess.check_output(command, text=True).splitlines()[1:])
    assert rows[:, 0].tolist() == [0, 0, 50, 50, 150, 150]
    # With no fading the yardstick is the ideal receiver, whose figures an independent simulation gave.
    np.testing.assert_allclose(rows[:2, 2], [-1.2, 14.3], atol=0.5)
    assert rows[:, -1].max() < 1.2
