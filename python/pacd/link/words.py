# SPDX-License-Identifier: GPL-3.0-or-later
"""Consecutive LDPC words, as the decoder of the frames that lie in them."""

from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Bits, Llrs, as_llrs
from ..bindings import assist
from ..codes.base import SoftDecoder, SoftOutput
from ..codes.ldpc import LdpcCode, LdpcDecoder
from .estimator import Attempt, ListDecoder
from .frame_code import FixedCode

_ITERATIONS = 60
_PILOT_ITERATIONS = 6
"""Extrinsic LLRs serve only as pilots, which gain little from further iterations."""
_MOST_DOUBTFUL_BITS = 60
"""A word whose posteriors lack more bits of information than this has too many errors for a list to find."""


@cache
def word_decoder(code: LdpcCode, iterations: int, early_stop: bool = True) -> LdpcDecoder:
    """Return the sum-product decoder of one word."""
    return LdpcDecoder(code, "sum-product", iterations, early_stop=early_stop)


class Words(SoftDecoder, ListDecoder):
    """Some words of a code whose data bits come first. Each holds `data_counts` of them, and the rest are shortened.

    The LLRs are those of whole words. Data bits and priors follow one another, without the shortened ones.
    """

    code: FixedCode

    def __init__(self, word_code: LdpcCode, data_counts: NDArray[np.intp]) -> None:
        self.word_code = word_code
        self.is_data = np.arange(word_code.dimension) < data_counts[:, None]
        self.starts = data_counts.cumsum() - data_counts
        """The first data bit of each word."""
        encode = partial(_encode, word_code, self.is_data)  # A method would make a cycle, which is freed late.
        self.code = FixedCode(int(data_counts.sum()), len(data_counts) * word_code.length, encode)
        self._latest: dict[int, tuple[bytes, Llrs]] = {}
        """The input and the posteriors of each word that has been decoded."""

    def decode(self, llr: ArrayLike, prior: ArrayLike | None = None) -> Llrs:
        """Return the posteriors. A word that holds too little information to be decoded is returned as it came."""
        words = self.by_word(llr, prior)
        return np.array([self._posteriors(index, word) for index, word in enumerate(words)])[self.is_data]

    def soft_output(self, llr: ArrayLike, prior: ArrayLike | None = None) -> SoftOutput:
        decoder = word_decoder(self.word_code, _PILOT_ITERATIONS)
        output = decoder.soft_output(self.by_word(llr), self.data_by_word(prior))
        return SoftOutput(
            output.posterior[self.is_data],
            output.extrinsic[self.is_data],
            output.coded_posterior.ravel(),
            output.coded_extrinsic.ravel(),
        )

    def paths(self, llr: NDArray, prior: Llrs, count: int) -> Bits:
        return self.decide(llr, prior)[None]

    def list_search(self, llr: NDArray, prior: Llrs, words: NDArray[np.uint32], target: int, count: int) -> Attempt:
        """Flip the least reliable bits. The weakest word is decoded first, since one that fails ends the search."""
        received = self.by_word(llr, prior)
        is_checked = self.data_by_word(words != 0).astype(bool)
        posteriors = np.empty(self.is_data.shape, np.float32)
        for index in np.argsort([assist.information(word) for word in received]):
            posteriors[index] = self._posteriors(index, received[index])
            checked = posteriors[index][is_checked[index]]
            if len(checked) - assist.information(checked) > _MOST_DOUBTFUL_BITS:
                return Attempt(None, 1)
        return Attempt(*assist.flip_search(posteriors[self.is_data], words, target, count))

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

    def _posteriors(self, index: int, word: Llrs) -> Llrs:
        """Decode one word, unless it is unchanged. Hypotheses mostly differ in the first word only."""
        dimension = self.word_code.dimension
        if assist.information(word) < dimension:
            return word[:dimension]
        given = word.tobytes()
        latest = self._latest.get(index)
        if latest is None or latest[0] != given:
            latest = given, word_decoder(self.word_code, _ITERATIONS).decode(word)
            self._latest[index] = latest
        return latest[1]


def _encode(word_code: LdpcCode, is_data: NDArray[np.bool_], bits: Bits) -> Bits:
    batch = bits.shape[:-1]
    data = np.zeros((*batch, *is_data.shape), np.uint8)
    data[..., is_data] = bits
    return word_code.encode(data).reshape(*batch, -1)
