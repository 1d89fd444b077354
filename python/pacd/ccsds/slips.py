# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the wrong frames that Reed-Solomon makes of a slip.

A Reed-Solomon codeword that is rotated by whole bytes is another codeword, and so is the randomiser's sequence. So if a
demodulator drops or adds whole bytes early in a frame, the rest of it is corrected to a frame that was never sent.
"""

import numpy as np
from numpy.typing import NDArray

from .link import MARKER_BYTES

_Bytes = NDArray[np.uint8]

_TELLING_BYTES = 2
"""The first bytes of a frame fit a given rotation of another by chance once in 65,536 times."""


def is_rotated(received: _Bytes, corrected: _Bytes, late_bytes: int, check_bytes: int) -> bool:
    """Whether a corrected block may be a rotation of the one that was sent.

    Both blocks are as they are on the air, with the randomiser's sequence. `late_bytes` says how late the next marker
    came, and is 0 if it was in its place or was not seen.
    """
    if late_bytes < 0 and not _early_marker_is_data(received, corrected, -late_bytes):
        return True  # Bytes were dropped. Whether that was at the very start or at the very end cannot be told.
    if late_bytes > 0:
        # Bytes that were added early spoil at least as many at the start. Those between two frames spoil none.
        head = slice(late_bytes + 1)
        if 2 * np.count_nonzero(received[head] != corrected[head]) > late_bytes:
            return True
    head_received = received[:_TELLING_BYTES]
    if np.array_equal(head_received, corrected[:_TELLING_BYTES]):
        return False
    # The bytes before a slip are those that were sent, and so are found a little way round the corrected block.
    rotations = np.arange(-check_bytes, check_bytes + 1)
    heads = corrected.take(rotations[:, None] + np.arange(_TELLING_BYTES), mode="wrap")
    return bool((heads == head_received).all(axis=1).any())


def _early_marker_is_data(received: _Bytes, corrected: _Bytes, early_bytes: int) -> bool:
    """Whether what looked like the next marker is part of this codeword. A real one would have needed correcting."""
    if early_bytes < len(MARKER_BYTES):
        return False
    first = len(received) - early_bytes
    place = slice(first, first + len(MARKER_BYTES))
    return np.array_equal(received[place], corrected[place])
