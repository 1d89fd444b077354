# SPDX-License-Identifier: GPL-3.0-or-later
"""The code of a whole data field, and how it is cut into stretches that can be decoded by themselves."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bits, Llrs
from ...bindings import assist
from ...codes.base import Decoder
from ...codes.k7 import k7_encode
from ...link.link import K7
from ...link.two_encoders import TwoEncoders
from ...link.words import word_decoder
from .formats import CodeKind, layout_of
from .ldpc_words import word_layout
from .peers import Peers, symbols_and_places
from .rates import TAIL_BITS, TxVector

_ALIGNMENT_BITS = 32
_SETTLING_BITS = 48
"""A convolutional decoder needs this many more steps before its decisions are as good as they get."""
_LARGEST_LLR = np.float32(8)
"""No one bit may rule a guess out, since interference makes some confidently wrong."""
_QUICK_ITERATIONS = 10
"""A word that is read only for its delimiters gets this many."""
_KEPT_STRETCHES = 8
"""The peers of so many are kept, since short frames come in few shapes."""


def trellis_count(tx: TxVector) -> int:
    """Return how many convolutional encoders take the data bits in turn. LDPC has none."""
    user = layout_of(tx).user
    return 0 if user.code is CodeKind.LDPC else user.encoders


def fixed_bits(bits: Bits, encoders: int) -> Bits:
    """Return the sent bits that follow from (..., n) data bits alone, whatever comes before and after them."""
    if encoders == 0:
        return bits
    coded = [k7_encode(bits[..., index::encoders])[..., 2 * TAIL_BITS : -2 * TAIL_BITS] for index in range(encoders)]
    return np.concatenate(coded, axis=-1)


class Stretch(NamedTuple):
    """A part of a data field that can be decoded by itself."""

    decoder: Decoder
    first: int
    """Its first data bit."""
    end: int
    """The data bit after its last."""
    coded: slice
    """Where its LLRs lie among those of each encoder."""


class FieldCode(ABC):
    """The code of a whole data field, which can be cut into stretches."""

    @abstractmethod
    def stretch(self, first: int, end: int) -> Stretch:
        """Return a stretch that holds the data bits from `first` up to `end`."""

    @abstractmethod
    def frame_stretch(self, first: int, frame: slice, known: Llrs) -> Stretch:
        """Return the stretch for the rescue of the data bits `frame`, with what helps it from `first` on."""

    @abstractmethod
    def cut(self, llr: Llrs, stretch: Stretch) -> Llrs:
        """Return a stretch's part of the field's LLRs, as its decoder takes them."""

    @abstractmethod
    def posterior(self, llr: Llrs, start: int, count: int) -> Llrs:
        """Return limited posteriors of `count` scrambled data bits, with no priors. `llr` is the same in each call."""

    @abstractmethod
    def fixed_llrs(self, llr: Llrs, start: int, count: int) -> Llrs:
        """Return limited LLRs of the `fixed_bits` of `count` data bits."""

    @abstractmethod
    def peers(self, llr: Llrs, coded: slice) -> NDArray[np.intp]:
        """Return which of a stretch's LLRs came over the same channel."""

    def are_linked(self, frame: slice, later: slice) -> bool:
        """Return whether the ends of two frames have to be decoded together."""
        return False

    @abstractmethod
    def coded_extrinsic(self, llr: Llrs, prior: Llrs) -> Llrs:
        """Return the extrinsic LLRs of the field's coded bits, given the priors of its scrambled data bits."""


class _BccField(FieldCode):
    """The K=7 code, from one encoder or from two that take the data bits in turn."""

    def __init__(self, tx: TxVector) -> None:
        user = layout_of(tx).user
        self._tx = tx
        self._data_bits = user.bits_before_tail
        self._encoders = user.encoders

    def stretch(self, first: int, end: int) -> Stretch:
        if self._encoders == 1:
            end = min(end, self._data_bits)
            return Stretch(K7, first, end, slice(2 * first, 2 * (end + TAIL_BITS)))
        # Each encoder takes half of the bits and doubles them, and needs a tail's length of its own.
        end = min(end + TAIL_BITS, self._data_bits)
        return Stretch(TwoEncoders(end - first), first, end, slice(first, end + 2 * TAIL_BITS))

    def frame_stretch(self, first: int, frame: slice, known: Llrs) -> Stretch:
        # Past the pad come the next delimiter's first bits, or else some that must settle by themselves.
        end = _subframe_end(frame) + TAIL_BITS
        if end < len(known) and known[end - 1] == 0:
            end += _SETTLING_BITS
        return self.stretch(first, end)

    def cut(self, llr: Llrs, stretch: Stretch) -> Llrs:
        # The decoders start and end in state 0. Erasing the steps that lead there frees both ends.
        rows = llr.reshape(self._encoders, -1)[:, stretch.coded].copy()
        if stretch.first > 0:
            rows[:, : 2 * TAIL_BITS] = 0
        if stretch.end < self._data_bits:
            rows[:, -2 * TAIL_BITS :] = 0
        return rows.ravel()

    def posterior(self, llr: Llrs, start: int, count: int) -> Llrs:
        stretch = self.stretch(max(start - _SETTLING_BITS, 0), start + count + _SETTLING_BITS)
        return _limited(stretch.decoder.decode(self.cut(llr, stretch))[start - stretch.first :][:count])

    def fixed_llrs(self, llr: Llrs, start: int, count: int) -> Llrs:
        first_step = start // self._encoders + TAIL_BITS
        end_step = (start + count) // self._encoders
        return _limited(llr.reshape(self._encoders, -1)[:, 2 * first_step : 2 * end_step].ravel())

    def coded_extrinsic(self, llr: Llrs, prior: Llrs) -> Llrs:
        coded = self.stretch(0, self._data_bits).coded
        extrinsic = np.zeros_like(llr)
        extrinsic[coded] = assist.k7_pilots(llr[coded], prior)
        return extrinsic

    def peers(self, llr: Llrs, coded: slice) -> NDArray[np.intp]:
        return _bcc_peers(self._tx, coded.start, len(llr)).numbers(llr)


class _LdpcField(FieldCode):
    """LDPC words. A stretch is a whole number of them."""

    def __init__(self, tx: TxVector) -> None:
        self._tx = tx
        self._layout = word_layout(tx)
        self._word_starts = self._layout.data_starts
        self._posteriors: dict[int, Llrs] = {}

    def stretch(self, first: int, end: int) -> Stretch:
        return self._stretch_of(self._layout.holding(first, end), shared_words=[])

    def frame_stretch(self, first: int, frame: slice, known: Llrs) -> Stretch:
        words = self._layout.holding(frame.start, frame.stop)
        shared_words = []
        if not known[self._word_starts[words.start] : frame.start].all():
            shared_words.append(0)
        if not known[frame.stop : self._word_starts[words.stop]].all():
            shared_words.append(len(words) - 1)
        return self._stretch_of(words, shared_words)

    def cut(self, llr: Llrs, stretch: Stretch) -> Llrs:
        return llr[stretch.coded]

    def posterior(self, llr: Llrs, start: int, count: int) -> Llrs:
        words = self._layout.holding(start, start + count)
        # Small frames put many delimiters into one word, so each word is decoded once.
        for word in words:
            if word not in self._posteriors:
                decoder = word_decoder(self._layout.code, _QUICK_ITERATIONS)
                posteriors = decoder.decode(llr.reshape(-1, self._layout.code.length)[word])
                self._posteriors[word] = _limited(posteriors[: self._layout.data_counts[word]])
        posterior = np.concatenate([self._posteriors[word] for word in words])
        return posterior[start - self._word_starts[words.start] :][:count]

    def fixed_llrs(self, llr: Llrs, start: int, count: int) -> Llrs:
        return self.posterior(llr, start, count)

    def are_linked(self, frame: slice, later: slice) -> bool:
        # Frames that just miss sharing a word here are likely to share one in their other copies.
        return len(self._layout.holding(frame.stop - 1, later.start + 1)) <= 2

    def coded_extrinsic(self, llr: Llrs, prior: Llrs) -> Llrs:
        return assist.ldpc_pilots(self._layout.decoder(self._layout.holding(0, len(prior))), llr, prior)

    def peers(self, llr: Llrs, coded: slice) -> NDArray[np.intp]:
        word_length = self._layout.code.length
        return _ldpc_peers(self._tx, coded.start // word_length, coded.stop // word_length).numbers(llr)

    def _stretch_of(self, words: range, shared_words: list[int]) -> Stretch:
        decoder = self._layout.decoder(words, shared_words)
        coded = slice(words.start * self._layout.code.length, words.stop * self._layout.code.length)
        return Stretch(decoder, int(self._word_starts[words.start]), int(self._word_starts[words.stop]), coded)


def code_of(tx: TxVector) -> FieldCode:
    """Return the code of an OFDM burst's data field."""
    return _BccField(tx) if trellis_count(tx) else _LdpcField(tx)


@lru_cache(maxsize=_KEPT_STRETCHES)
def _bcc_peers(tx: TxVector, first: int, count: int) -> Peers:
    """Return the peers of `count` LLRs, which start at coded bit `first` of each encoder."""
    encoders = trellis_count(tx)
    share = 2 * tx.data_bits_per_symbol // encoders
    symbols, places = symbols_and_places(tx, first + np.arange(count // encoders), share)
    of_each_encoder = places + share * np.arange(encoders)[:, None]
    return Peers(tx, np.tile(symbols, encoders), of_each_encoder.ravel())


@lru_cache(maxsize=_KEPT_STRETCHES)
def _ldpc_peers(tx: TxVector, first_word: int, end_word: int) -> Peers:
    sent = word_layout(tx).sent_places(slice(first_word, end_word))
    return Peers(tx, *symbols_and_places(tx, sent, tx.coded_bits_per_symbol))


def _limited(llr: Llrs) -> Llrs:
    return np.maximum(np.minimum(llr, _LARGEST_LLR), -_LARGEST_LLR)  # On a few values, `clip` is far slower.


def _subframe_end(frame: slice) -> int:
    """Return the data bit after the pad that fills a frame up to a whole number of four bytes."""
    pad_bits = (frame.start - frame.stop) % _ALIGNMENT_BITS
    return frame.stop + pad_bits
