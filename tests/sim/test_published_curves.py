"""Quick points of the published curves. docs/measurements/codes.md has the commands for the long ones."""

import pytest
from support.sweeps import counts_of


@pytest.mark.parametrize(
    ("options", "ebn0_db", "frame_error_rate", "frames"),
    [
        ({"code": "turbo-lte", "length": 6144, "iterations": 6}, 0.4, 0.56, 256),
        ({"code": "turbo-lte", "length": 6144, "iterations": 6, "algorithm": "max-log"}, 0.6, 3.8e-2, 1024),
        ({"code": "ldpc", "rate": "5/6", "length": 540}, 3.0, 0.43, 2000),
        ({"code": "ldpc", "rate": "5/6", "length": 540}, 3.5, 7.5e-2, 5000),
    ],
)
def test_a_published_point_lies_within_a_tenth_of_a_db(options, ebn0_db, frame_error_rate, frames):
    worse, better = counts_of(ebn0_db=[ebn0_db - 0.1, ebn0_db + 0.1], frames=frames, **options)
    assert better.frame_errors < frame_error_rate * frames < worse.frame_errors


def test_berrous_code_converges_where_he_says():
    (counts,) = counts_of(code="turbo-berrou", length=65536, ebn0_db=0.7, frames=16, early_stop=True)
    assert counts.bit_errors <= 1e-5 * counts.bits
