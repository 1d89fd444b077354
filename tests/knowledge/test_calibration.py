"""Bits that are given a probability are right that often."""

import numpy as np
import pytest
from support.calibration import (
    at_one_rate,
    best_agreements,
    calibration,
    capture_frames,
    replay,
    signal_listed,
    synthetic_frames,
)


def assert_calibrated(scores):
    """No bin is too bold, and none is so timid that it is a tenth as often wrong as it says."""
    for agreements in (best_agreements(scores), [score.mixture_agreement for score in scores]):
        bins = calibration(agreements)
        assert bins[0.985, 0.995][0] > 3000
        assert bins[0.985, 0.995][2] >= 0.99
        assert bins[0.999, 1][2] >= 0.998
        for (low, _), (_, given, right) in bins.items():
            assert 1 - right < 1.5 * (1 - given) + 0.003
            assert low >= 0.985 or 1 - right > (1 - given) / 10


@pytest.mark.parametrize(("loss", "resent"), [(0, False), (0.5, False), (0.5, True)])
def test_on_a_real_capture(shared, loss, resent):
    frames = capture_frames(shared / "traffic/monitor.pcap")
    scores = replay(at_one_rate(frames) if resent else frames, loss, unnoticed=0.2)
    assert_calibrated(scores)
    _, given, right = calibration(best_agreements(scores))[0.995, 0.999]
    assert 1 - right < 1.5 * (1 - given)
    control = [score.mixture_bits for score in scores if len(score.psdu) <= 32]
    assert np.mean(control) < 8


@pytest.mark.parametrize("loss", [0, 0.5])
def test_on_synthetic_traffic(loss):
    assert_calibrated(replay(synthetic_frames(1200, seed=5, stations=6, access_points=2), loss, unnoticed=0.2))


def test_signal_guesses_hold_the_truth(shared):
    listed = replay(capture_frames(shared / "traffic/monitor.pcap"), judge=signal_listed)
    assert listed.count(True) > 20 * listed.count(False)
