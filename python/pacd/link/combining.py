# SPDX-License-Identifier: GPL-3.0-or-later
"""The soft bits of failed frames, kept to be added to those of a retransmission."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..arrays import Llrs
from ..bindings import assist
from ..codes.k7 import k7_encode
from ..prediction import FrameContext, Hypothesis
from .channels import bpsk
from .estimator import KNOWN_LLR, extended, posterior_of
from .link import K7, SoftFrame
from .scrambler import soft_bits
from .search import Search

KEPT_FRAMES = 96  # More than a Block Ack's window.
KEPT_S = 0.1
_SAME_FRAME_SCORE = 12.0  # Unrelated frames reach it with a probability under 128 * exp(-12).
_COMPARED_STEPS = 1500
_MEMORY = K7.code.tail_steps
_TAPS = np.flatnonzero(k7_encode([1]))  # The coded bits that a data bit enters, from its own step on.


class Earlier(NamedTuple):
    """What an earlier copy says of a frame: LLRs to add to the coded bits', or else priors of the frame's own."""

    llr: Llrs | None = None
    prior: Llrs | None = None

    def hypotheses(self, hypotheses: Sequence[Hypothesis]) -> Sequence[Hypothesis]:
        if self.prior is None:
            return hypotheses
        best = [Hypothesis(h.name, h.prior + self.prior, h.log_weight, h.seed_log_prior) for h in hypotheses[:2]]
        return [*best, Hypothesis("earlier copy", self.prior, -2.0)]


class _Copy(NamedTuple):
    context: FrameContext
    coded: bool
    values: Llrs
    """From the frame's first bit up to its check: the K=7 code's LLRs as heard, or descrambled posteriors."""


class FailedFrames:
    """The last few failed frames, each without its check.

    So the check of a combined frame is heard in the new frame alone, and the sum of two different frames is no likelier
    to pass it than any other wrong candidate.
    """

    def __init__(self) -> None:
        self._copies: deque[_Copy] = deque(maxlen=KEPT_FRAMES)
        self.matches = 0
        """How many frames were taken for a retransmission."""

    def keep(self, search: Search, context: FrameContext, earlier: Earlier | None) -> None:
        """Remember a frame that failed, together with its earlier copy."""
        frame = search.frame
        if _is_coded(frame):
            llr = search.llr if earlier is None else search.llr + earlier.llr
            self._copies.append(_Copy(context, True, llr[_coded_part(frame)]))
        elif frame.order is None:
            self._copies.append(_Copy(context, False, _posterior(search, earlier.prior if earlier else None)))

    def take_earlier_copy(self, search: Search, context: FrameContext, limit: int) -> Earlier | None:
        """If the frame repeats one of the last `limit` kept frames of its length."""
        frame, posterior = search.frame, None
        assert frame.link.changed_bits
        for index in islice(self._recent(context, _is_coded(frame)), limit if frame.order is None else 0):
            copy = self._copies[index]
            changed = np.array(frame.link.changed_bits(copy.context, context), int)
            if copy.coded:
                earlier = _coded_match(frame, copy.values, changed)
            else:
                posterior = _posterior(search) if posterior is None else posterior
                earlier = _posterior_match(frame, posterior, copy.values, changed)
            if earlier:
                del self._copies[index]
                self.matches += 1
                return earlier
        return None

    def _recent(self, later: FrameContext, coded: bool) -> Iterator[int]:
        for index in reversed(range(len(self._copies))):
            earlier = self._copies[index].context
            timed = earlier.start_s is not None and later.start_s is not None
            age_s = later.start_s - earlier.start_s if timed else KEPT_S  # type: ignore[operator]
            if age_s > KEPT_S:
                return
            if age_s > 0 and earlier.length == later.length and self._copies[index].coded == coded:
                yield index


def _is_coded(frame: SoftFrame) -> bool:
    return frame.link.is_k7 and frame.order is None


def _coded_part(frame: SoftFrame) -> slice:
    return slice(2 * frame.span.start, 2 * (frame.span.stop - frame.link.checker.width))


def _coded_match(frame: SoftFrame, values: Llrs, changed: np.ndarray) -> Earlier | None:
    # What came before the frame may differ too, and is still in the encoder at its start.
    repeated, places = values.copy(), (2 * changed[:, None] + _TAPS).ravel()
    repeated[places[places < len(repeated)]] = 0
    if len(frame.link.lead) < _MEMORY or min(frame.link.lead[-_MEMORY:]) <= 0:
        repeated[: 2 * _MEMORY] = 0
    # The sum of two scrambler sequences is a third, so one search finds how the copies' signs differ.
    scrambler, part, steps = frame.link.scrambler, _coded_part(frame), len(values) // 2
    skipped = max(steps - _COMPARED_STEPS, 0)  # The end tells frames apart better than the header does.
    masks = scrambler.masks_of(_MEMORY + steps - skipped, skipped)
    scores = assist.compare_copies(frame.llr[part][2 * skipped :], repeated[2 * skipped :], masks)
    if scores.max() <= _SAME_FRAME_SCORE:
        return None
    flips = k7_encode(scrambler.sequence(scores.argmax(), _MEMORY + steps))[2 * _MEMORY : -2 * _MEMORY]
    aligned = np.zeros_like(frame.llr)
    aligned[part] = repeated * bpsk(flips)
    return Earlier(llr=aligned)


def _posterior(search: Search, prior: Llrs | None = None) -> Llrs:
    """A decoder that failed is too sure of itself."""
    frame = search.frame
    (best,) = search.rank((), 1)
    signs = bpsk(frame.scrambling(best.seed))
    if prior is not None:
        best.prior[frame.span] = prior
    posterior = posterior_of(frame.decoder, search.llr, frame.data_length, best.prior * signs) * signs
    return posterior[frame.span][: -frame.link.checker.width].clip(-KNOWN_LLR, KNOWN_LLR)


def _posterior_match(frame: SoftFrame, posterior: Llrs, values: Llrs, changed: np.ndarray) -> Earlier | None:
    repeated = values.copy()
    repeated[changed[changed < len(repeated)]] = 0
    if np.log1p(soft_bits(posterior) * soft_bits(repeated)).sum() <= _SAME_FRAME_SCORE:
        return None
    return Earlier(prior=extended(repeated, len(repeated) + frame.link.checker.width, 0))
