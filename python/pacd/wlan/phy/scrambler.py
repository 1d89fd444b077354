# SPDX-License-Identifier: GPL-3.0-or-later
"""The 802.11a scrambler x^7 + x^4 + 1 (clause 17.3.5.4).

A seed is the register before the first bit, with x7 as its most significant bit. 802.11be has a longer scrambler.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...arrays import Bits
from ...bindings import phy
from ...errors import InputError
from ...link.scrambler import LongScrambler, Scrambler
from .formats import layout_of

PERIOD = phy.SCRAMBLER_PERIOD
EXAMPLE_SEED = 93
"""The seed of the standard's example packet."""

SCRAMBLER = Scrambler.from_sequences(phy.scrambler_period, PERIOD.bit_length())


def scrambler_of(tx: phy.TxVector) -> Scrambler:
    """Return the scrambler of an OFDM burst."""
    return SCRAMBLER if layout_of(tx).user.seed_bits == SCRAMBLER.seed_bits else _long_scrambler()


@cache
def _long_scrambler() -> Scrambler:
    """Return x^11 + x^9 + 1, whose seed is its first bits, the earliest least significant (clause 36.3.13.2)."""
    masks = [1 << bit for bit in range(11)]
    while len(masks) < 2**11 - 1:
        masks.append(masks[-11] ^ masks[-9])
    return LongScrambler(tuple(masks))


def highest_seed(tx: phy.TxVector) -> int:
    """Return the highest seed of a burst's scrambler. That of 802.11be has 11 bits."""
    return 2 ** layout_of(tx).user.seed_bits - 1


def checked_seeds(seed: ArrayLike, highest: int = PERIOD) -> NDArray[np.integer]:
    """Return one seed or many as an array, and refuse any that does not exist."""
    seeds = np.asarray(seed)
    if seeds.dtype.kind not in "ui" or seeds.min(initial=1) < 1 or seeds.max(initial=1) > highest:
        raise InputError(f"a scrambler seed is a whole number from 1 to {highest}, not {seed!r}")
    return seeds


def scrambler_sequence(seed: ArrayLike, length: int) -> Bits:
    """Return (..., length) bits for (...) seeds. XOR with them scrambles, and descrambles."""
    return SCRAMBLER.sequence(checked_seeds(seed), length)


def seed_of_burst(index: int, scrambler_seed: int | None) -> int:
    """Return `scrambler_seed`. Without one, the seeds count through all 127, from that of the standard's example."""
    if scrambler_seed:
        return scrambler_seed
    return _later_seed(EXAMPLE_SEED, index, PERIOD)


def seeds_of_users(modes: Sequence[phy.TxVector], first_seed: int) -> list[int]:
    """Return a seed for each user of a burst. With the same one, their like headers would add up to high peaks."""
    highest = highest_seed(modes[0])
    checked = int(checked_seeds(first_seed, highest))
    return [_later_seed(checked, place, highest) for place in range(len(modes))]


def _later_seed(seed: int, steps: int, highest: int) -> int:
    """Return the seed that comes so many after this one. After the highest comes 1."""
    return (seed - 1 + steps) % highest + 1
