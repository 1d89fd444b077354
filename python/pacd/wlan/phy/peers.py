# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the acceptance rule which coded bits of an OFDM burst came over the same channel."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...arrays import Llrs
from ...bindings import phy
from ...link.scrambler import soft_bits
from .formats import layout_of
from .rates import TxVector

_STILL_SYMBOLS = 16
"""The channel is taken to hold still for this many symbols."""
_SPOILT_BELOW = 0.75
"""A symbol with less than this part of the information in the best of them did not have that channel."""


def symbols_and_places(
    tx: TxVector, indices: NDArray[np.intp], share: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the OFDM symbol of each of these bits of the code, and its place there.

    A full symbol holds `share` of them. With STBC, padding after the code ends each of the last two.
    """
    if tx.stbc:
        padding = share * layout_of(tx).user.post_fec_pad_bits // tx.coded_bits_per_symbol
        is_in_last_symbol = indices >= (tx.symbols - 1) * share - padding
        indices = indices + padding * is_in_last_symbol
    return np.divmod(indices, share)


class Peers:
    """Numbers the bits of a stretch by their channel, within each run of symbols.

    `symbols` has the OFDM symbol of each LLR, and `places` its place there, as in `phy.symbol_order`.
    """

    def __init__(self, tx: TxVector, symbols: NDArray[np.intp], places: NDArray[np.intp]) -> None:
        self._symbols = symbols - symbols.min()
        count = self._symbols.max() + 1
        self._runs = np.arange(count) * max(count // _STILL_SYMBOLS, 1) // count
        self._run_starts = self._runs.searchsorted(np.arange(self._runs[-1] + 1))
        self._numbers = self._runs[self._symbols] * tx.coded_bits_per_symbol + _channels(tx)[places]
        self._first_unused_number = self._numbers.max() + 1

    def numbers(self, llr: Llrs) -> NDArray[np.intp]:
        """Return the number of each of these LLRs. A bit of a spoilt symbol has no peers."""
        spoilt_bits = self._spoilt_symbols(llr)[self._symbols].nonzero()[0]
        numbers = self._numbers.copy()
        numbers[spoilt_bits] = self._first_unused_number + np.arange(len(spoilt_bits))
        return numbers

    def _spoilt_symbols(self, llr: Llrs) -> NDArray[np.bool_]:
        was_sent = np.isfinite(llr) & (llr != 0)
        information = np.bincount(self._symbols, was_sent * soft_bits(llr) ** 2)
        bit_counts = np.bincount(self._symbols, was_sent)
        per_bit = information / max(bit_counts.max(), 1)  # The first and the last have only some bits here.
        best = np.maximum.reduceat(per_bit, self._run_starts)
        return information < _SPOILT_BELOW * best[self._runs] * bit_counts


@lru_cache(maxsize=32)
def _channels(tx: TxVector) -> NDArray[np.intp]:
    """Return a number for each place in a symbol, which stands for its stream, its carrier and its level."""
    bits_per_carrier = tx.modulation.bits_per_carrier
    points = tx.coded_bits_per_symbol // (tx.streams * bits_per_carrier)  # With DCM, each is on two carriers.
    shape = (tx.streams, bits_per_carrier, points)
    stream, bit, carrier = np.indices(shape)
    level = bit % max(bits_per_carrier // 2, 1)  # The two axes of a point are alike.
    channels = np.zeros(2 * tx.coded_bits_per_symbol, np.intp)  # There is room for the bits that BCC punctures.
    channels[phy.symbol_order(tx)] = np.ravel_multi_index((stream, level, carrier), shape).ravel()
    return channels
