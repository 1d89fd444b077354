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


def peers_of(tx: TxVector, llr: Llrs, symbols: NDArray[np.intp], places: NDArray[np.intp]) -> NDArray[np.intp]:
    """Number the bits by their channel, within each run of symbols. A bit of a spoilt symbol has no peers.

    `symbols` has the OFDM symbol of each LLR, and `places` its place there, as in `phy.symbol_order`.
    """
    symbols = symbols - symbols.min()
    count = symbols.max() + 1
    runs = np.arange(count) * max(count // _STILL_SYMBOLS, 1) // count
    peers = runs[symbols] * tx.coded_bits_per_symbol + _channels(tx)[places]
    is_spoilt = _spoilt_symbols(llr, symbols, runs)[symbols]
    peers[is_spoilt] = peers.max() + 1 + np.arange(np.count_nonzero(is_spoilt))
    return peers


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


def _spoilt_symbols(llr: Llrs, symbols: NDArray[np.intp], runs: NDArray[np.intp]) -> NDArray[np.bool_]:
    was_sent = np.isfinite(llr) & (llr != 0)
    information = np.bincount(symbols, was_sent * soft_bits(llr) ** 2)
    bit_counts = np.bincount(symbols, was_sent)
    per_bit = information / max(bit_counts.max(), 1)  # The first and the last have only some bits here.
    best = np.zeros(runs[-1] + 1)
    np.maximum.at(best, runs, per_bit)
    return information < _SPOILT_BELOW * best[runs] * bit_counts
