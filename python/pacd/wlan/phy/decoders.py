# SPDX-License-Identifier: GPL-3.0-or-later
"""802.11b as a `Decoder`, for the rescue of one frame."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...arrays import Bits, Llrs, as_llrs
from ...bindings import assist, phy
from ...link.channels import bpsk
from ...link.estimator import Attempt, ListDecoder, decisions
from ...link.frame_code import FixedCode, Structure, StructuredDecoder
from .rates import TxVector
from .scrambler import SCRAMBLER

_DESCRAMBLER_TAPS = (0, 4, 7)


class DsssDecoder(ListDecoder, StructuredDecoder):
    """802.11b's scrambler and differential coding. Its LLRs begin with the scrambler's state."""

    soft = True

    def __init__(self, tx: TxVector) -> None:
        self._mcs = tx.mcs
        self._data_bits = 8 * tx.length
        zero_state = np.zeros(SCRAMBLER.seed_bits, np.uint8)
        self.code = FixedCode(self._data_bits, tx.code_length, lambda bits: phy.dsss_encode(tx.mcs, bits, zero_state))

    @property
    def structure(self) -> Structure:
        return assist.DsssStructure(self._mcs)

    def decode(self, llr: ArrayLike, prior: ArrayLike | None = None) -> Llrs:
        """Return LLRs by which a bit is as sure as the least sure symbol that it comes from."""
        bits_per_symbol = 1 << self._mcs
        labels = as_llrs(llr)[SCRAMBLER.seed_bits :].reshape(-1, bits_per_symbol)
        symbols = abs(labels).min(axis=1)
        # A turn of the phase rests on the symbol before it too.
        symbols[1:] = np.minimum(symbols[1:], symbols[:-1])
        scrambled = symbols.repeat(bits_per_symbol)
        reliability = scrambled.copy()
        for tap in _DESCRAMBLER_TAPS[1:]:
            reliability[tap:] = np.minimum(reliability[tap:], scrambled[:-tap])
        # One wrong scrambled bit flips a data bit for each tap, so they share its reliability.
        return reliability / len(_DESCRAMBLER_TAPS) * bpsk(self.decide(llr, prior))

    def decide(self, llr: ArrayLike, prior: ArrayLike | None = None) -> Bits:
        if prior is None:
            prior = np.zeros(self._data_bits, np.float32)
        return assist.dsss_decide(self._mcs, as_llrs(llr), as_llrs(prior))

    def paths(self, llr: NDArray, prior: Llrs, count: int) -> Bits:
        return self.decide(llr, prior)[None]

    def list_search(self, llr: NDArray, prior: Llrs, words: NDArray[np.uint32], target: int, count: int) -> Attempt:
        return Attempt(*assist.dsss_search(self._mcs, llr, prior, words, target, count))

    def agreement(self, llr: Llrs, bits: Bits) -> Llrs:
        scrambler_state = decisions(llr[: SCRAMBLER.seed_bits])
        return llr * bpsk(phy.dsss_encode(self._mcs, bits, scrambler_state))
