# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds out why no frame passes its check, where the tags cannot tell: across a radio, or after others' blocks.

Until a frame passes, some of those that failed are decoded again under each of the usual slips. If they pass then,
that slip is the cause.
"""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Llrs
from ..codes.convolutional import ConvolutionalCode, ViterbiDecoder
from ..errors import InputError
from ..link.link import Link
from ..receiver.batch import Decisions, SoftBatch
from ..wlan.phy.interleaver import interleave
from .framing import content_of
from .history import History, Stage, link_key, link_of
from .soft_input import rows_of

_CONVINCING_BITS = 32
"""A slip is named once frames have passed checks of this many bits in all."""
_NARROWEST_CHECK_BITS = 16
"""Under a shorter check too many frames pass by chance."""
_THINNING_BITS = 8192
"""At first every frame is tried. The gap between two tries grows by a frame after each so many bits."""
_EARLY_FRAMES = 64
"""After these, each try is at least half as far again. So a long run that is just weak pays next to nothing."""
_IMPOSSIBLE_SHARE = 0.6
"""Not even a short frame decodes from this share of the information that it holds."""
_USUAL_LLR = 4.0
"""The mean size of LLRs at which a code of rate 1/2 works well."""


class Slip(NamedTuple):
    """A difference between the two ends of a link."""

    message: str
    spoils_bits: bool
    """Whether the decoder's output is wrong in every mode. If not, only priors, the list and the PDUs suffer."""


class _Trial(NamedTuple):
    """A slip, and the batch that decodes if it is the cause."""

    slip: Slip
    batch: SoftBatch


class _Sample:
    """Chooses the frames of a run that are decoded again, ever fewer of them."""

    def __init__(self) -> None:
        self._frames_seen = 0
        self._next_tried = 0

    def rows_of(self, batch: SoftBatch) -> NDArray[np.intp]:
        """Return the chosen rows of the run's next batch."""
        rows = []
        while self._next_tried < self._frames_seen + len(batch.llr):
            rows.append(self._next_tried - self._frames_seen)
            gap = 1 + self._next_tried * batch.data_length // _THINNING_BITS
            if self._next_tried >= _EARLY_FRAMES:
                gap = max(gap, self._next_tried // 2)
            self._next_tried += gap
        self._frames_seen += len(batch.llr)
        return np.array(rows, np.intp)


class ScaleFinder:
    """Finds out whether one run's soft values are too small to be LLRs, as those of a demodulator may be.

    LLRs tell how much they know of their bits. If that is far less than a code needs, no frame can pass its check.
    """

    def __init__(self, link: Link) -> None:
        self._checks_wanted = math.ceil(_CONVINCING_BITS / link.checker.width)
        self._is_over = link.checker.width < _NARROWEST_CHECK_BITS
        self._sample = _Sample()

    def shows_small_values(self, batch: SoftBatch, decided: Decisions) -> bool:
        """Tell, once, that frames which failed pass their check with larger values."""
        if self._is_over or np.iscomplexobj(batch.llr):
            return False
        rows = self._sample.rows_of(batch)
        rows = rows[~decided.good[rows]]
        if len(rows) == 0:
            return False
        sizes = np.abs(np.nan_to_num(batch.llr[rows]))
        code_rate = batch.data_length / sizes.shape[1]
        is_small = (_information(sizes) < _IMPOSSIBLE_SHARE * code_rate) & sizes.any(axis=1)
        if not is_small.any():
            return False
        gains = _USUAL_LLR / sizes[is_small].mean(axis=1, keepdims=True)
        rows = rows[is_small]
        self._checks_wanted -= _count_passes(rows_of(batch, rows, batch.llr[rows] * gains))
        self._is_over = self._checks_wanted <= 0
        return self._is_over


def _information(sizes: Llrs) -> NDArray[np.floating]:
    """Return the bits of information that each frame's LLRs, of these sizes, claim to hold for each value."""
    odds_of_error = np.exp(-sizes)
    entropy = np.log1p(odds_of_error) + sizes * odds_of_error / (1 + odds_of_error)
    return 1 - entropy.mean(axis=1) / math.log(2)


class SlipFinder:
    """Looks for the slip in one run of a link's decoder."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._is_over = link.checker.width < _NARROWEST_CHECK_BITS
        self._sample = _Sample()
        self._passed: Counter[Slip] = Counter()

    def look(self, batch: SoftBatch, decided: Decisions, history: History) -> Slip | None:
        """Return the slip, once, if this batch shows it. `decided` is what the decoder made of the batch."""
        if decided.good.any():
            self._is_over = True
        if self._is_over or not batch.has_check or np.iscomplexobj(batch.llr):
            return None
        rows = self._sample.rows_of(batch)
        if len(rows) == 0:
            return None
        tried = rows_of(batch, rows, batch.llr[rows])
        if _count_passes(tried):  # The frames are right, and just too weak for hard decisions.
            self._is_over = True
            return None
        for trial in self._trials(tried, history):
            self._passed[trial.slip] += _count_passes(trial.batch)
            if self._passed[trial.slip] >= math.ceil(_CONVINCING_BITS / trial.batch.link.checker.width):
                self._is_over = True
                return trial.slip
        return None

    def _trials(self, batch: SoftBatch, history: History) -> Iterator[_Trial]:
        inverted = "the soft values have the wrong sign; multiply them by -1, so that positive means 0"
        yield _Trial(Slip(inverted, True), replace(batch, llr=-batch.llr))
        if history.unmatched_deinterleaver_mbps is not None:
            stray = "the frames were not interleaved; add the interleaver, or remove the deinterleaver"
            with suppress(InputError):  # A later block has changed their length.
                restored = interleave(batch.llr, history.unmatched_deinterleaver_mbps)
                yield _Trial(Slip(stray, True), replace(batch, llr=restored))
        if history.step(Stage.ENCODER) is None:
            yield from self._trials_of_generators(batch)
        yield from self._trials_of_framing(batch, history)

    def _trials_of_generators(self, batch: SoftBatch) -> Iterator[_Trial]:
        for link in self._links_of_kindred_codes:
            code = link.decoder.code
            if code.coded_length(code.padded_length(batch.data_length)) != batch.llr.shape[1]:
                continue
            message = (
                f"the frames were encoded with the generators {link.decoder}, and this decoder has "
                f"{self._link.decoder.code!r}; give both ends the same generators in the same order"
            )
            yield _Trial(Slip(message, True), replace(batch, link=link))

    def _trials_of_framing(self, batch: SoftBatch, history: History) -> Iterator[_Trial]:
        seeds = self._link.scrambler.seeds
        if len(seeds) == 1 and self._link.scrambler.seed_bits:
            unscrambled = "the frames were not scrambled, and this link's are; put a scrambler before the encoder"
            yield _Trial(Slip(unscrambled, False), replace(batch, seeds=np.zeros(len(batch.llr), np.int64)))
        elif len(seeds) > 1 and batch.seeds is None:
            unscrambled = 'the frames were not scrambled; add the scrambler, or set the decoder\'s scrambler to "known"'
            yield _Trial(Slip(unscrambled, True), replace(batch, seeds=np.zeros(len(batch.llr), np.int64)))
        elif len(seeds) > 1 and self._link.lead and batch.seeds is not None and not batch.seeds.all():
            untagged = 'the frames are scrambled, and no tag has their seed; set the decoder\'s scrambler to "blind"'
            yield _Trial(Slip(untagged, False), replace(batch, seeds=None))

        sources_link = replace(link_of(history.link), decoder=self._link.decoder)
        if link_key(sources_link) != link_key(self._link):
            other = (
                "the frames have another check, bit order or scrambler than this decoder's link; "
                "give the frame source and the decoder the same link"
            )
            with_own_scrambler = replace(sources_link, scrambler=self._link.scrambler)
            yield _Trial(Slip(other, False), replace(batch, link=with_own_scrambler))
            for possible_seeds in _possible_seeds(sources_link, batch):
                yield _Trial(Slip(other, False), replace(batch, link=sources_link, seeds=possible_seeds))

    @cached_property
    def _links_of_kindred_codes(self) -> list[Link]:
        """This link with its generators swapped, written from the other end, or both. Books differ in each."""
        code = self._link.decoder.code
        if not isinstance(code, ConvolutionalCode) or len(code.registers) != 1 or code.registers[0].feedback:
            return []
        generators = tuple(code.registers[0].generators)
        mirrored = tuple(int(f"{generator:0{code.memory + 1}b}"[::-1], 2) for generator in generators)
        links = []
        for kindred in sorted({generators[::-1], mirrored, mirrored[::-1]} - {generators}):
            with suppress(InputError):  # With this puncturing it is no code.
                other = ConvolutionalCode(list(kindred), termination=code.termination, puncturing=code.puncturing)
                links.append(replace(self._link, decoder=ViterbiDecoder(other)))
        return links


def _possible_seeds(link: Link, batch: SoftBatch) -> Iterator[NDArray[np.int64] | None]:
    """Yield the seeds of frames that were not scrambled, and then those of frames that the link scrambled."""
    yield np.zeros(len(batch.llr), np.int64)
    if len(link.scrambler.seeds) > 1:
        yield None
    elif link.scrambler.seed_bits:
        yield np.ones(len(batch.llr), np.int64)


def _count_passes(batch: SoftBatch) -> int:
    """Return how many frames pass their check. Some checks pass all zeros, which is what silence decodes to."""
    if not batch.has_check:
        return 0
    decided = batch.plain
    has_ones = content_of(batch.link, decided.bits).any(axis=1)
    return int(np.count_nonzero(decided.good & has_ones))
