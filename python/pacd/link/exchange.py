# SPDX-License-Identifier: GPL-3.0-or-later
"""Decodes a transmission together with earlier copies of its frames.

A frame that is sent again at another place in its burst falls into other LDPC words. The copies then form a parallel
concatenated code, whose decoders exchange extrinsic LLRs as those of a turbo code do:

    earlier words  |----|----|----|----|        earlier frames  |  A  |   B   |  C  |
    new words      |----|----|----|----|        new frames      |   B   |  C  |  D  |

All frames that share words are decoded at once, since a word at the end of one frame needs the help of the next.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Llrs
from ..bindings import assist
from .transmission import Repeat, Transmission
from .words import Words, word_decoder

_MOST_ROUNDS = 24
_ITERATIONS_A_ROUND = 8
_LAST_ITERATIONS = 100
_LEAST_PROGRESS = 0.004
"""The exchange ends with a round that takes less than this part of the doubt away."""
_SETTLED_LLR = 12.0
"""A word whose posteriors all exceed this is not decoded again. It is also the limit on an extrinsic LLR."""


class Exchanged(NamedTuple):
    """What came of decoding together. Each has LLRs of scrambled data bits."""

    prior: Llrs
    """What the earlier copies say of the new transmission."""
    posteriors: dict[Transmission, Llrs]


def exchange(new: Transmission, repeats: Sequence[Repeat]) -> Exchanged:
    """Pass extrinsic LLRs between the new transmission's decoder and those of the copies, while that helps."""
    own = _decoding_of(new)
    earlier = {each: _decoding_of(each) for each in dict.fromkeys(repeat.copy.transmission for repeat in repeats)}
    prior = np.zeros_like(new.known)
    repeated_bits = sum(np.count_nonzero(repeat.signs) for repeat in repeats)
    doubt = float(repeated_bits)
    for _ in range(_MOST_ROUNDS):
        for transmission, decoding in earlier.items():
            decoding.run(told_to(transmission, own.extrinsic, repeats))
        for body, copy, signs, _ in repeats:
            prior[body] = signs * earlier[copy.transmission].extrinsic[copy.body]
        own.run(prior)

        last_doubt = doubt
        doubt = repeated_bits - assist.information(prior)
        if own.is_settled or doubt >= (1 - _LEAST_PROGRESS) * last_doubt:
            break
    own.finish(prior)
    posteriors = {transmission: decoding.posterior for transmission, decoding in earlier.items()}
    return Exchanged(prior, {new: own.posterior, **posteriors})


def told_to(earlier: Transmission, extrinsic: Llrs, repeats: Sequence[Repeat]) -> Llrs:
    """Return the new transmission's extrinsic LLRs as priors of an earlier one."""
    prior = np.zeros_like(earlier.known)
    for body, copy, signs, _ in repeats:
        if copy.transmission is earlier:
            prior[copy.body] = signs * extrinsic[body]
    return prior


class _Decoding:
    """One transmission's side of the exchange. This one cannot use priors, and says the same in every round."""

    is_settled = False

    def __init__(self, transmission: Transmission) -> None:
        self._transmission = transmission
        self.posterior = transmission.data_llrs
        self.extrinsic = _limited(self.posterior)

    def run(self, prior: Llrs) -> None:
        """Decode with what the other side says."""

    def finish(self, prior: Llrs) -> None:
        """Decode for the last time."""


class _TrellisDecoding(_Decoding):
    """The side of the K=7 code."""

    def run(self, prior: Llrs) -> None:
        self.posterior = self._transmission.posterior(self._transmission.prior + prior)
        self.extrinsic = _limited(self.posterior - prior)


class _WordsDecoding(_Decoding):
    """The side of LDPC words. Only those are decoded that the other side says something of, until they settle."""

    def __init__(self, transmission: Transmission, words: Words) -> None:
        super().__init__(transmission)
        self._words = words
        self._received = words.by_word(transmission.soft_bits, transmission.prior)
        self._posteriors = self._received[:, : words.word_code.dimension].copy()
        self._extrinsics = _limited(self._posteriors)
        self._is_open = np.ones(len(self._received), bool)

    def run(self, prior: Llrs) -> None:
        priors = self._words.data_by_word(prior)
        is_told = priors.any(axis=1)
        decoder = word_decoder(self._words.word_code, _ITERATIONS_A_ROUND, early_stop=False)
        chosen = np.flatnonzero(self._is_open & is_told)
        if len(chosen):
            posteriors = decoder.decode(self._received[chosen], priors[chosen])
            self._posteriors[chosen] = posteriors
            self._extrinsics[chosen] = _limited(posteriors - priors[chosen])
            self._is_open[chosen] = abs(posteriors).min(axis=1) < _SETTLED_LLR
        self.is_settled = not (self._is_open & is_told).any()
        self.posterior = self._posteriors[self._words.is_data]
        self.extrinsic = self._extrinsics[self._words.is_data]

    def finish(self, prior: Llrs) -> None:
        """Decode the open words to which a copy was added. The others get their priors, and no more.

        Each frame's search decodes those with its hypotheses, and a failed decoder's posteriors would mislead it.
        """
        priors = self._words.data_by_word(prior)
        undecoded = self._received[:, : self._words.word_code.dimension] + priors
        self._posteriors[self._is_open] = undecoded[self._is_open]
        if self._transmission.earlier_llr is not None:
            is_added = self._words.by_word(self._transmission.earlier_llr).any(axis=1)
            chosen = np.flatnonzero(self._is_open & is_added)
            if len(chosen):
                decoder = word_decoder(self._words.word_code, _LAST_ITERATIONS)
                self._posteriors[chosen] = decoder.decode(self._received[chosen], priors[chosen])
        self.posterior = self._posteriors[self._words.is_data]


def _decoding_of(transmission: Transmission) -> _Decoding:
    if isinstance(transmission.decoder, Words):
        return _WordsDecoding(transmission, transmission.decoder)
    if transmission.is_k7:
        return _TrellisDecoding(transmission)
    return _Decoding(transmission)


def _limited(llr: Llrs) -> Llrs:
    return llr.clip(-_SETTLED_LLR, _SETTLED_LLR)
