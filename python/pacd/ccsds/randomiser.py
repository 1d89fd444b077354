# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells from the frames themselves whether the randomiser's sequence is still on them.

At most full lengths that sequence is a Reed-Solomon codeword, so the check passes with the right setting and with the
wrong one. But only the right one shows the counters, the zeros and the fill that telemetry has.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .link import ccsds_link, randomising
from .settings import CcsdsSettings

_Bytes = NDArray[np.uint8]

_HEADER_BYTES = 16
_LEAST_COUNTER_STEPS = 3
"""The other setting must show this many more steps of a counter."""
_LEAST_ZEROS = 3
"""Or this many more zeros in each header. A random header has as many about once in 30,000."""
_LEAST_REPEATS = 1.5
"""Or else equal bytes must be this many times as common within its frames."""


def has_wrong_scrambler(settings: CcsdsSettings, frames: Sequence[bytes]) -> bool:
    """Whether frames that passed the check, in their order, would pass and make more sense with the other setting."""
    sequence = randomising(CcsdsSettings(settings.block_size, rs_en=False, crc=False))
    if not frames or (settings.has_check and not ccsds_link(settings).checker.holds(sequence[None])[0]):
        return False
    size = settings.frame_size
    given = np.array([np.frombuffer(frame, np.uint8, size) for frame in frames])
    other = given ^ np.packbits(sequence)[:size]
    if _equal_pairs(other) > _LEAST_REPEATS * _equal_pairs(given) + size:
        return True
    if _header_zeros(other) >= _header_zeros(given) + _LEAST_ZEROS:
        return True
    return _counter_steps(other) >= _counter_steps(given) + _LEAST_COUNTER_STEPS


def _equal_pairs(frames: _Bytes) -> float:
    """Return the mean number of ordered pairs of equal bytes in a frame."""
    counts = np.array([np.bincount(frame, minlength=256) for frame in frames])
    return float((counts * (counts - 1)).sum(axis=1).mean())


def _header_zeros(frames: _Bytes) -> float:
    """Return the mean number of zero bytes in a header."""
    return float((frames[:, :_HEADER_BYTES] == 0).sum(axis=1).mean())


def _counter_steps(frames: _Bytes) -> int:
    """Return how often a byte of the header is one more than in the frame before, among those that mostly are."""
    steps = (np.diff(frames[:, :_HEADER_BYTES], axis=0) == 1).sum(axis=0)
    return int(steps[2 * steps > len(frames)].sum())
