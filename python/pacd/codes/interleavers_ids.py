# SPDX-License-Identifier: GPL-3.0-or-later
"""An interleaver designed for iterative decoding suitability (IDS).

A constituent decoder's extrinsic is correlated with its inputs nearby, by a factor that falls exponentially with
distance. Two bits that are near in both encoders so hand each decoder its own output back. The design lowers the sum,
over all pairs, of DECAY ** (their distance before + their distance after).
"""

from fractions import Fraction
from math import isqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

MAX_LENGTH = 1 << 13
DECAY = Fraction(5, 6)
"""The factor for each step of distance, which is about exp(-0.18)."""

_PASSES = 2
_PARTNERS = 32
_UNIT = 1 << 56
"""The weights are whole numbers, so that every machine makes the same order."""


def suited(start: NDArray[np.intp], seed: int) -> NDArray[np.intp]:
    """Return `start`, after each place in turn has made the best of some random swaps, if that lowers the sum."""
    length = len(start)
    reach = 2 * isqrt(length)
    weights = np.array([int(_UNIT * DECAY**gap) for gap in range(2 * reach)] + [0])
    padded = np.pad(start.astype(np.int16), reach, constant_values=-4 * reach)
    order = padded[reach:-reach]

    neighbours = sliding_window_view(padded, 2 * reach + 1)
    distances = abs(np.arange(-reach, reach + 1, dtype=np.int16))
    distances[reach] = 2 * reach  # A place is not its own neighbour.

    def costs(places: NDArray, values: NDArray) -> NDArray:
        """Return what each value adds to the sum in its place, beside the others as they stand."""
        gaps = abs(neighbours[places] - values[:, None]) + distances
        return weights.take(gaps, mode="clip").sum(axis=1)

    words = np.random.PCG64(seed).jumped()
    for place in np.tile(np.arange(length), _PASSES):
        partners = (words.random_raw(_PARTNERS) % np.uint64(length)).astype(np.intp)
        here = np.array([place])
        theirs = order[partners]
        swapped = costs(here, theirs) + costs(partners, order[here])
        unswapped = costs(here, order[here]) + costs(partners, theirs)
        gains = unswapped - swapped
        if gains.max() > 0:
            partner = partners[gains.argmax()]
            order[[place, partner]] = order[[partner, place]]
    return order.astype(np.intp)
