# SPDX-License-Identifier: GPL-3.0-or-later
"""Additive scramblers, and the search for a seed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Bits, Llrs, as_bits, as_llrs
from ..errors import InputError

_LARGEST_DEGREE = 17  # A whole period is stored.
MAX_SEED_BITS = 7
_MOST_AGREEMENT = 0.95
"""A decoder's errors come in bursts, and some are confident. No one bit may outvote many others."""


def soft_bits(llr: Llrs) -> Llrs:
    """Return the expected value of each bit's BPSK symbol."""
    return np.tanh(llr * np.float32(0.5))


@dataclass(frozen=True, repr=False)
class Scrambler:
    """Adds a periodic sequence that is linear in its seed, as a shift register's is. Seed 0 adds nothing.

    Bit i of the sequence is the parity of `seed & masks[i]`. Make one with `fixed` or `from_sequences`.

    Example:
        >>> scrambler = pacd.Scrambler.from_polynomial(0x1A9)  # The randomiser of CCSDS
        >>> np.packbits(scrambler.sequence(1, 40)).tobytes().hex()
        'ff480ec09a'
    """

    masks: bytes = b"\0"
    """The mask of each bit of one period. The default is no scrambler."""

    def __post_init__(self) -> None:
        if not self.masks or max(self.masks) >> MAX_SEED_BITS:
            raise InputError(f"a scrambler has a period of one bit or more, and a seed of up to {MAX_SEED_BITS} bits")

    @classmethod
    def from_polynomial(cls, polynomial: int, start: int | None = None) -> Scrambler:
        """Make the scrambler of a shift register that starts anew at every frame. Its one seed is 1.

        PN9 is x^9 + x^5 + 1, written 0x221: each bit is the sum of those 9 and 9 - 5 places before it. `start` has the
        first bits of the sequence, from its least significant on. By default they are all ones.
        """
        if not isinstance(polynomial, int) or polynomial % 2 == 0 or not 2 < polynomial < 2 << _LARGEST_DEGREE:
            raise InputError(
                f"a scrambler's polynomial has the term 1 and a degree of up to {_LARGEST_DEGREE}, "
                f"as in 0x221 for x^9 + x^5 + 1, not {polynomial!r}"
            )
        degree = polynomial.bit_length() - 1
        all_ones = (1 << degree) - 1
        first_state = all_ones if start is None else start
        if not isinstance(first_state, int) or not 0 < first_state <= all_ones:
            raise InputError(f"this shift register starts from a number from 1 to {all_ones}, not {start!r}")
        period: list[int] = []
        state = first_state
        while not period or state != first_state:
            period.append(state & 1)
            feedback = (state & polynomial).bit_count() % 2
            state = (state >> 1) | (feedback << (degree - 1))
        return cls.fixed(period)

    @classmethod
    def fixed(cls, period: ArrayLike) -> Scrambler:
        """Make a scrambler that adds the same bits to every frame. Its one seed is 1."""
        return cls(as_bits(period, "the scrambler's sequence").tobytes())

    @classmethod
    def from_sequences(cls, period_of: Callable[[int], ArrayLike], seed_bits: int) -> Scrambler:
        """Make a scrambler from a function that gives one period of a seed's sequence."""
        mask_bits = [as_bits(period_of(1 << bit)) << bit for bit in range(seed_bits)]
        return cls(np.bitwise_or.reduce(mask_bits).tobytes())

    def __repr__(self) -> str:
        return f"<Scrambler of period {len(self.masks)} with {self.seed_bits} bits of seed>"

    @cached_property
    def seed_bits(self) -> int:
        """The number of bits in a seed."""
        return max(self.masks).bit_length()

    @cached_property
    def seeds(self) -> range:
        """The seeds that a transmitter uses: all but 0, unless there is no scrambler."""
        if self.seed_bits == 0:
            return range(1)
        return range(1, 1 << self.seed_bits)

    def masks_of(self, length: int, start: int = 0) -> NDArray[np.uint8]:
        """Return the masks of `length` bits, from bit `start` of the sequence."""
        start %= len(self.masks)
        periods = (start + length) // len(self.masks) + 1
        return np.frombuffer(self.masks * periods, np.uint8, count=length, offset=start)

    def sequence(self, seed: ArrayLike, length: int, start: int = 0) -> Bits:
        """Return (..., length) bits of (...) seeds, from bit `start` on. XOR with them scrambles, and descrambles."""
        period = self._periods.shape[1]
        start %= period
        end = start + length
        bits = self._periods[np.asarray(seed), None, :end].repeat(-(-end // period), axis=-2)
        *batch, periods, width = bits.shape
        return bits.reshape(*batch, periods * width)[..., start:end]

    def find_seed(self, posterior: ArrayLike, prior: ArrayLike) -> NDArray[np.intp]:
        """Return the likeliest seed of each frame, judged on all its known bits at once.

        `posterior` is (..., n) LLRs of the scrambled bits, from a decoder that was given no priors on them, and `prior`
        is (..., n) LLRs of the same bits before scrambling. Both start where the sequence does.
        """
        received = as_llrs(posterior, "posterior")
        known = as_llrs(prior, "prior")
        if received.shape[-1] != known.shape[-1]:
            raise InputError(f"{received.shape[-1]} posteriors need as many priors, not {known.shape[-1]}")
        agreement = soft_bits(received) * soft_bits(known) * np.float32(_MOST_AGREEMENT)
        agreement[np.isnan(agreement)] = 0

        # Each bit gives an LLR of the sequence there. Those a period apart are added, and set against every seed.
        *batch, length = agreement.shape
        period = min(self._periods.shape[1], max(length, 1))
        evidence = np.zeros((*batch, -(-length // period) * period), np.float32)
        evidence[..., :length] = np.arctanh(agreement)
        scores = evidence.reshape(*batch, -1, period).sum(axis=-2) @ self._signs[:period]
        return scores.argmax(axis=-1) + self.seeds.start

    @cached_property
    def _periods(self) -> Bits:
        """One period of the sequence of each seed from 0 up."""
        masks = np.array(list(self.masks))
        periods = np.zeros((1, len(masks)), np.uint8)
        for bit in range(self.seed_bits):
            of_this_bit = (masks >> bit & 1).astype(np.uint8)
            periods = np.concatenate([periods, periods ^ of_this_bit])
        return periods

    @cached_property
    def _signs(self) -> Llrs:
        """One period as BPSK symbols, with a column for each of `seeds`."""
        return 1 - 2 * self._periods[self.seeds.start :].T.astype(np.float32)


@dataclass(frozen=True, repr=False)
class LongScrambler(Scrambler):
    """A scrambler with more seeds than the search can try at once. Each of its frames must come with its seed."""

    masks: tuple[int, ...]  # type: ignore[assignment]

    def __post_init__(self) -> None:
        """Allow masks of any width."""
