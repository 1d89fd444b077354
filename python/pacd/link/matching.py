# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the earlier copy that a frame repeats, by correlating their soft bits under every difference of seeds.

The sum of two scrambler sequences is a third, so one search finds how the signs of two copies differ. A copy whose seed
is known is descrambled first, and so may have had another scrambler.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Llrs
from ..bindings import assist
from ..codes.k7 import k7_encode
from .channels import bpsk
from .link import K7
from .scrambler import Scrambler
from .transmission import FailedCopy, Repeat, Transmission, coded_sequence

_SAME_FRAME_SCORE = 12.0  # Unrelated frames reach it with a probability under 128 * exp(-12).
_END = slice(-512, None)
"""These values at the end of a frame rank its possible copies. They tell frames apart better than the header does."""
_SAME_NOISE_DISTANCE = 0.1
"""LLRs that differ by less than this part of their size are the same samples again, as from a file that loops."""
_MEMORY = K7.code.tail_steps
_TAPS = np.flatnonzero(k7_encode([1]))  # The coded bits that a data bit enters, from its own step on.
_NO_SCRAMBLER = Scrambler()


class _Likeness(NamedTuple):
    score: float
    seed_difference: int
    copy: FailedCopy


def can_compare(first: Transmission, second: Transmission) -> bool:
    """Return whether the search over one scrambler's seeds finds how the signs of the two differ."""
    if first.unknown_scrambler is None or second.unknown_scrambler is None:
        return True
    return first.unknown_scrambler == second.unknown_scrambler


def find_repeat(frame: FailedCopy, copies: Sequence[FailedCopy], limit: int) -> Repeat | None:
    """Return the copy that the frame repeats best, if there is one. At most `limit` are compared in full."""
    by_kind = defaultdict(list)
    own = frame.transmission
    for copy in copies:
        is_coded = own.is_k7 and copy.transmission.is_k7
        by_kind[is_coded, own.unknown_scrambler or copy.transmission.unknown_scrambler or _NO_SCRAMBLER].append(copy)
    repeats = []
    for (is_coded, scrambler), comparable in by_kind.items():
        comparison = _Comparison(frame, is_coded, scrambler)
        repeats += [(comparison, comparison.likeness(copy)) for copy in comparison.likeliest(comparable, limit)]
    alike = [(comparison, likeness) for comparison, likeness in repeats if likeness.score > _SAME_FRAME_SCORE]
    for comparison, likeness in sorted(alike, key=lambda repeat: -repeat[1].score):
        if comparison.has_own_noise(likeness.copy):
            return comparison.repeat(likeness)
    return None


class _Comparison:
    """Compares a frame with copies: on the K=7 code's bits if `is_coded`, and otherwise on the data bits.

    `scrambler` is the one whose seed is unknown in either.
    """

    def __init__(self, frame: FailedCopy, is_coded: bool, scrambler: Scrambler) -> None:
        self._frame = frame
        self._is_coded = is_coded
        self._values = self._values_of(frame)
        self._scrambler = scrambler
        self._start = frame.transmission.scrambler_start + frame.body.start
        if is_coded:
            self._masks = _coded_scrambler(self._scrambler).masks_of(len(self._values), 2 * self._start)
        else:
            self._masks = self._scrambler.masks_of(len(self._values), self._start)

    def likeliest(self, copies: Sequence[FailedCopy], limit: int) -> list[FailedCopy]:
        """Return at most `limit` copies whose ends are like the frame's."""
        own = self._unchanged_values(copies[0], _END)
        ends = [self._values_of(copy)[_END] for copy in copies]
        scores = assist.compare_copies(own, ends, self._masks[_END]).max(axis=1).tolist()
        ranked = sorted(range(len(copies)), key=lambda index: -scores[index])
        return [copies[index] for index in ranked[:limit] if scores[index] > 0]

    def has_own_noise(self, copy: FailedCopy) -> bool:
        """Return whether a copy is another transmission, and not the same samples again."""
        own = self._values[_END]
        distance = np.abs(own - self._values_of(copy)[_END]).sum()
        return bool(distance >= _SAME_NOISE_DISTANCE * np.abs(own).sum())

    def likeness(self, copy: FailedCopy) -> _Likeness:
        """Compare the whole frame with a copy, but for the bits in which a retransmission may differ."""
        (scores,) = assist.compare_copies(self._unchanged_values(copy), [self._values_of(copy)], self._masks)
        return _Likeness(float(scores.max()), int(scores.argmax()), copy)

    def repeat(self, likeness: _Likeness) -> Repeat:
        """Return how the frame's bits follow from those of a copy."""
        _, seed_difference, copy = likeness
        body = self._frame.body
        length = body.stop - body.start
        signs = bpsk(self._scrambler.sequence(seed_difference, length, self._start))
        signs *= self._frame.known_signs * copy.known_signs
        signs[_changed_data_bits(self._changed_bits(copy), range(length))] = 0
        if not self._is_coded:
            return Repeat(body, copy, signs, None)
        coded_signs = bpsk(_coded_scrambler(self._scrambler).sequence(seed_difference, 2 * length, 2 * self._start))
        coded_signs *= self._frame.known_coded_signs * copy.known_coded_signs
        coded_signs[self._changed_places(copy)] = 0
        return Repeat(body, copy, signs, coded_signs)

    def _values_of(self, copy: FailedCopy) -> Llrs:
        return copy.descrambled_coded_llrs if self._is_coded else copy.descrambled_llrs

    def _unchanged_values(self, copy: FailedCopy, last: slice = slice(None)) -> Llrs:
        """Return the frame's `last` values, with zeros where the copy may differ."""
        values = self._values[last].copy()
        values[self._changed_places(copy, skipped=len(self._values) - len(values))] = 0
        return values

    def _changed_bits(self, copy: FailedCopy) -> tuple[int, ...]:
        changed_bits = self._frame.transmission.link.changed_bits
        assert changed_bits
        return tuple(changed_bits(copy.context, self._frame.context))

    def _changed_places(self, copy: FailedCopy, skipped: int = 0) -> NDArray[np.intp]:
        """Return the compared values in which the two may differ, counted from after the `skipped` ones."""
        compared = range(skipped, len(self._values))
        if not self._is_coded:
            return _changed_data_bits(self._changed_bits(copy), compared)
        # What came before the frames may differ too, and is still in the encoder at their start.
        start_may_differ = not (_follows_zeros(self._frame) and _follows_zeros(copy))
        return _changed_coded_bits(self._changed_bits(copy), start_may_differ, compared)


def _follows_zeros(copy: FailedCopy) -> bool:
    lead = copy.transmission.link.lead
    return len(lead) >= _MEMORY and min(lead[-_MEMORY:]) > 0


@cache
def _coded_scrambler(scrambler: Scrambler) -> Scrambler:
    """Return the scrambler of the K=7 code's bits that follows from this one of its data bits."""
    if scrambler.seed_bits == 0:
        return scrambler
    coded_period = partial(coded_sequence, scrambler, length=len(scrambler.masks), start=0)
    return Scrambler.from_sequences(coded_period, scrambler.seed_bits)


@lru_cache(maxsize=256)
def _changed_data_bits(changed_bits: tuple[int, ...], compared: range) -> NDArray[np.intp]:
    return _within(compared, np.array(changed_bits, np.intp))


@lru_cache(maxsize=256)
def _changed_coded_bits(changed_bits: tuple[int, ...], with_start: bool, compared: range) -> NDArray[np.intp]:
    """Return the coded bits that depend on these data bits, and `with_start` on those before the frame."""
    places = (2 * np.array(changed_bits, np.intp)[:, None] + _TAPS).ravel()
    if with_start:
        places = np.append(places, np.arange(2 * _MEMORY))
    return _within(compared, places)


def _within(compared: range, places: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return the places that lie in a range, counted from its start."""
    return places[(places >= compared.start) & (places < compared.stop)] - compared.start
