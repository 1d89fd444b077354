# SPDX-License-Identifier: GPL-3.0-or-later
"""Two K=7 codes that take the data bits in turn, as at the highest rates of 802.11ac."""

from math import isqrt

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Bits, Llrs
from ..bindings import assist
from ..codes.k7 import k7_encode
from .channels import bpsk
from .estimator import Attempt, ListDecoder
from .frame_code import FixedCode, Structure, StructuredDecoder
from .link import K7

_MEMORY = K7.code.tail_steps
_TAPS = np.flatnonzero(k7_encode([1]))  # The coded bits that a data bit enters, from its own step on.


class TwoEncoders(ListDecoder, StructuredDecoder):
    """The decoder of both codes. The LLRs are one's and then the other's, each with its tail."""

    soft = True

    def __init__(self, data_length: int) -> None:
        self.code = FixedCode(data_length, 2 * K7.code.coded_length(data_length // 2), _encode_in_turn)

    @property
    def structure(self) -> Structure:
        return assist.ConvolutionalStructure(K7.code.registers[0].generators, 0, _MEMORY, encoders=2)

    def decode(self, llr: ArrayLike, prior: ArrayLike | None = None) -> Llrs:
        if prior is not None:
            prior = _by_encoder(np.asarray(prior))
        return _in_turn(K7.decode(np.reshape(llr, (2, -1)), prior))

    def paths(self, llr: NDArray, prior: Llrs, count: int) -> Bits:
        return self.decide(llr, prior)[None]

    def list_search(self, llr: NDArray, prior: Llrs, words: NDArray[np.uint32], target: int, count: int) -> Attempt:
        """Try each path of one encoder's list with each path of the other's."""
        first_llr, second_llr = llr.reshape(2, -1)
        first_paths = K7.paths(first_llr, prior[0::2], isqrt(count))
        second_paths = K7.paths(second_llr, prior[1::2], isqrt(count))
        first_syndromes = np.bitwise_xor.reduce(first_paths * words[0::2], axis=1)
        second_syndromes = np.bitwise_xor.reduce(second_paths * words[1::2], axis=1)
        syndromes = first_syndromes[:, None] ^ second_syndromes
        passed = np.argwhere(syndromes == target)
        if len(passed) == 0:
            return Attempt(None, syndromes.size)
        first, second = passed[0]
        return Attempt(_in_turn(np.stack([first_paths[first], second_paths[second]])), syndromes.size)


def coded_llrs(llr: Llrs, data_bits: slice) -> Llrs:
    """Return a view of the LLRs that these data bits give, with a row for each encoder. They start at an even bit."""
    return llr.reshape(2, -1)[:, data_bits]  # Each encoder takes half of the bits, and doubles them.


def coded_signs(data_signs: Llrs) -> Llrs:
    """Return how two frames' `coded_llrs` differ, from the same for their data bits. 0 is for what is unknown."""
    rows = _by_encoder(data_signs)
    signs = bpsk(k7_encode((rows < 0).astype(np.uint8)))
    encoders, steps = np.nonzero(rows == 0)
    signs[encoders[:, None], 2 * steps[:, None] + _TAPS] = 0
    signs[:, : 2 * _MEMORY] = 0  # What came before the frames is still in the encoders.
    return signs[:, : len(data_signs)]


def _by_encoder(values: NDArray) -> NDArray:
    """Return the values of the data bits with a row for each of the two encoders."""
    return values.reshape(-1, 2).T


def _in_turn(rows: NDArray) -> NDArray:
    """Return the values of both encoders in the order of the data bits."""
    return rows.T.ravel()


def _encode_in_turn(bits: Bits) -> Bits:
    return K7.code.encode(_by_encoder(bits)).ravel()
