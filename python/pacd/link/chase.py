# SPDX-License-Identifier: GPL-3.0-or-later
"""Chase combining: where two copies have the same coded bits, their LLRs are added, parity and all."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Llrs
from .scrambler import soft_bits
from .transmission import Repeat, Transmission
from .two_encoders import TwoEncoders, coded_llrs, coded_signs
from .words import Words, word_decoder

_LARGEST_LLR = 14.0
_ITERATIONS = 12
_LEAST_SURENESS = 0.9
"""The mean soft value that the bits of two words' difference must reach."""


class Added(NamedTuple):
    """What adding has made of the earlier copies."""

    llr: Llrs | None
    """What is added to the new transmission's LLRs."""
    left: list[Repeat]
    """The repeats with the signs of only those bits that were not added."""


def add_lined_up(new: Transmission, repeats: Sequence[Repeat]) -> Added:
    """Add those parts of the earlier copies that have the same coded bits as the new transmission."""
    if isinstance(new.decoder, Words):
        return _add_words(new, new.decoder, repeats)
    (repeat,) = repeats
    earlier = repeat.copy.transmission
    llr = np.zeros_like(new.llr)
    if repeat.coded_signs is not None:
        llr[2 * repeat.body.start : 2 * repeat.body.stop] = repeat.coded_signs * repeat.copy.coded_llrs
    elif isinstance(new.decoder, TwoEncoders) and isinstance(earlier.decoder, TwoEncoders):
        coded_llrs(llr, repeat.body)[:] = coded_signs(repeat.signs) * coded_llrs(earlier.soft_bits, repeat.copy.body)
    else:
        return Added(None, [repeat])
    return Added(llr, [])


def _add_words(new: Transmission, words: Words, repeats: Sequence[Repeat]) -> Added:
    by_shift = defaultdict(list)
    for repeat in repeats:
        by_shift[repeat.copy.transmission, repeat.copy.body.start - repeat.body.start].append(repeat)

    added = np.zeros_like(words.by_word(new.llr))
    for (earlier, shift), shifted in by_shift.items():
        earlier_words = earlier.decoder
        if not (isinstance(earlier_words, Words) and earlier_words.word_code is words.word_code):
            continue
        _, rows, earlier_rows = np.intersect1d(words.starts + shift, earlier_words.starts, return_indices=True)
        if len(rows):
            signs = words.data_by_word(_joined_signs(shifted, new.data_length))[rows]
            signs *= earlier_words.is_data[earlier_rows]  # The earlier word may have been shortened more.
            added[rows] += _as_new_words(
                _limited_words(new, words, rows),
                _limited_words(earlier, earlier_words, earlier_rows),
                signs,
                words,
            )

    is_left = ~added.any(axis=1)
    if is_left.all():
        return Added(None, list(repeats))
    is_left_bit = is_left.repeat(words.is_data.sum(axis=1))
    left = [repeat._replace(signs=repeat.signs * is_left_bit[repeat.body]) for repeat in repeats]
    return Added(added.ravel(), [repeat for repeat in left if repeat.signs.any()])


def _as_new_words(new: Llrs, earlier: Llrs, data_signs: Llrs, words: Words) -> Llrs:
    """Return earlier words' LLRs with the signs of the new ones, or zeros where those cannot be told.

    The difference of two words is a word too. Its data bits are known, but for the few in which a retransmission
    differs, such as its check. So it can be decoded far below the code's threshold, and then gives the parity's signs.
    """
    difference = 2 * np.arctanh(soft_bits(new) * soft_bits(earlier))
    decoder = word_decoder(words.word_code, _ITERATIONS, early_stop=False)
    signs = soft_bits(decoder.soft_output(difference, 2 * _LARGEST_LLR * data_signs).coded_extrinsic)
    is_sure = abs(signs).mean(axis=1, keepdims=True) > _LEAST_SURENESS
    return earlier * signs * is_sure


def _limited_words(transmission: Transmission, words: Words, rows: NDArray[np.intp]) -> Llrs:
    return words.by_word(transmission.soft_bits, transmission.prior)[rows].clip(-_LARGEST_LLR, _LARGEST_LLR)


def _joined_signs(repeats: Sequence[Repeat], data_length: int) -> Llrs:
    signs = np.zeros(data_length, np.float32)
    for repeat in repeats:
        signs[repeat.body] = repeat.signs
    return signs
