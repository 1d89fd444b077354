# SPDX-License-Identifier: GPL-3.0-or-later
"""Consecutive LDPC words, as the decoder of the frames that lie in them."""

from collections.abc import Collection
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Bits, Llrs, as_llrs
from ..bindings import assist
from ..codes.base import Decoder
from ..codes.ldpc import LdpcCode, LdpcDecoder
from .frame_code import FixedCode


@cache
def word_decoder(code: LdpcCode, iterations: int, early_stop: bool = True) -> LdpcDecoder:
    """Return the sum-product decoder of one word."""
    return LdpcDecoder(code, "sum-product", iterations, early_stop=early_stop)


class Words(Decoder):
    """Some words of a code whose data bits come first. Each holds `data_counts` of them, and the rest are shortened.

    The LLRs are those of whole words. Data bits and priors follow one another, without the shortened ones. The search
    for a frame in them is native: see lib/assist/ldpc_words.h.
    """

    soft = True
    code: FixedCode

    def __init__(
        self, word_code: LdpcCode, data_counts: NDArray[np.intp], tilt: float, shared_words: Collection[int] = ()
    ) -> None:
        self.data_counts = data_counts
        self.tilt = tilt
        """The acceptance rule's bias towards a candidate. It is none at 1, and the smaller the stronger."""
        self.shared_words = shared_words
        """The indices of the words that hold unknown bits of another frame."""
        self.word_code = word_code
        self.is_data = np.arange(word_code.dimension) < data_counts[:, None]
        self.starts = data_counts.cumsum() - data_counts
        """The first data bit of each word."""
        encode = partial(_encode, word_code, self.is_data)  # A method would make a cycle, which is freed late.
        self.code = FixedCode(int(data_counts.sum()), len(data_counts) * word_code.length, encode)

    def decode(self, llr: ArrayLike, prior: ArrayLike | None = None) -> Llrs:
        """Return the posteriors. A word that holds too little information to be decoded is returned as it came."""
        priors = None if prior is None else as_llrs(prior, "prior")
        return assist.decode_words(self, as_llrs(llr), priors)

    def by_word(self, llr: ArrayLike, prior: ArrayLike | None = None) -> Llrs:
        """Return the LLRs with a row for each word, and with any priors added to those of the data bits."""
        words = as_llrs(llr).reshape(len(self.starts), -1)
        if prior is None:
            return words
        words = words.copy()
        words[:, : self.word_code.dimension] += self.data_by_word(prior)
        return words

    def data_by_word(self, values: ArrayLike | None) -> Llrs:
        """Return values of the data bits with a row for each word, and zeros for the shortened bits."""
        rows = np.zeros(self.is_data.shape, np.float32)
        if values is not None:
            rows[self.is_data] = values
        return rows

    def systematic_llrs(self, llr: Llrs) -> Llrs:
        """Return those of the LLRs that belong to the data bits."""
        return self.by_word(llr)[:, : self.word_code.dimension][self.is_data]


def _encode(word_code: LdpcCode, is_data: NDArray[np.bool_], bits: Bits) -> Bits:
    batch = bits.shape[:-1]
    data = np.zeros((*batch, *is_data.shape), np.uint8)
    data[..., is_data] = bits
    return word_code.encode(data).reshape(*batch, -1)
