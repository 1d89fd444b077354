# SPDX-License-Identifier: GPL-3.0-or-later
"""The search for the 802.11a interleaver's rate, where only a frame's lengths before and after it are known."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from ...arrays import Llrs
from .interleaver import deinterleave
from .rates import rate_named

DISTINCT_RATES_MBPS = (6, 12, 24, 48)
"""Each of the other rates has the interleaver of the one below it."""
_DECISIVE_EVIDENCE = 25.0
"""A rate is settled when its log likelihood is this far ahead of every other's."""
_SUREST_LLR = 8.0
"""No single value may settle the rate."""


def fitting_rates(length: int, filled: int, rates_mbps: tuple[int, ...] = DISTINCT_RATES_MBPS) -> tuple[int, ...]:
    """Return those of the rates whose interleaver fills `length` coded bits up to `filled`."""
    return tuple(rate for rate in rates_mbps if filled == length + -length % rate_named(rate).coded_bits_per_symbol)


class RateFinder:
    """Finds which of several rates the interleaver had: only under that one is its fill made of zeros."""

    def __init__(self) -> None:
        self._evidence: dict[tuple[int, ...], dict[int, float]] = defaultdict(lambda: defaultdict(float))
        """For each set of rates in question, the log likelihood of each rate."""

    def narrowed(self, rates_mbps: tuple[int, ...], llr: Llrs, length: int) -> tuple[int, ...]:
        """Look at some more frames, and return the one rate if that is settled, and else all of them."""
        if not self._is_settled(rates_mbps):
            for rate_mbps in rates_mbps:
                fill = deinterleave(llr, rate_mbps)[:, length:]
                self._evidence[rates_mbps][rate_mbps] += _evidence_of_zeros(fill)
        if self._is_settled(rates_mbps):
            return (self._likeliest(rates_mbps),)
        return rates_mbps

    def deinterleave(
        self, rates_mbps: tuple[int, ...], llr: Llrs, length: int, decodes: Callable[[int, Llrs], bool]
    ) -> Llrs:
        """Return the frames deinterleaved, each at the rate that it and those before it make likeliest.

        `decodes` tells whether the frame in a row passes its check with the given LLRs. That settles the rate at once.
        """
        if self._is_settled(rates_mbps):
            return deinterleave(llr, self._likeliest(rates_mbps))[:, :length]
        parts = []
        row = 0
        while row < len(llr) and not self._is_settled(rates_mbps):
            readings = {rate_mbps: deinterleave(llr[row], rate_mbps) for rate_mbps in rates_mbps}
            for rate_mbps, reading in readings.items():
                self._evidence[rates_mbps][rate_mbps] += _evidence_of_zeros(reading[length:])
                if decodes(row, reading[:length]):
                    self._evidence[rates_mbps][rate_mbps] += _DECISIVE_EVIDENCE
            parts.append(readings[self._likeliest(rates_mbps)][None])
            row += 1
        parts.append(deinterleave(llr[row:], self._likeliest(rates_mbps)))
        return np.concatenate(parts)[:, :length]

    def _likeliest(self, rates_mbps: tuple[int, ...]) -> int:
        return max(rates_mbps, key=self._evidence[rates_mbps].__getitem__)

    def _is_settled(self, rates_mbps: tuple[int, ...]) -> bool:
        if len(rates_mbps) == 1:
            return True
        *_, second, best = sorted(self._evidence[rates_mbps][rate_mbps] for rate_mbps in rates_mbps)
        return best - second >= _DECISIVE_EVIDENCE


def _evidence_of_zeros(llr: Llrs) -> float:
    """Return the log likelihood ratio that these bits are all zeros, and not random."""
    bounded = np.nan_to_num(llr).clip(-_SUREST_LLR, _SUREST_LLR)
    return float(np.sum(np.log(2) - np.logaddexp(0, -bounded)))
