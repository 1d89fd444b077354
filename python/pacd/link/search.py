# SPDX-License-Identifier: GPL-3.0-or-later
"""The search for one failed frame. It is native: `Search::run` in lib/assist/search.cc reads like the block diagram."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from math import log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits, Llrs
from ..bindings import assist
from ..codes.crc import Crc
from ..errors import InputError
from ..prediction import Hypothesis, ShortHypothesis
from .effort import Effort
from .estimator import Attempt, Estimator
from .frame_code import FrameCode
from .link import SoftFrame
from .recovery import Recovery
from .scrambler import MAX_SEED_BITS
from .words import Words

_UNGUESSED_LOG_WEIGHT = log(0.01)
"""The log probability that a frame fits none of the hypotheses."""


class Found(NamedTuple):
    """The encoder's bits, despread and descrambled, of a frame whose check holds."""

    bits: Bits
    seed: int
    mechanism: Recovery


class Contender(NamedTuple):
    """A hypothesis together with a scrambler seed."""

    prior: Llrs
    """The priors of the encoder's bits, before scrambling and spreading."""
    seed: int
    log_weight: float
    """The log probability of the pair before the soft bits are looked at."""


class Run(NamedTuple):
    """One run of a search."""

    effort: Effort
    allowance: int
    """The run ends once the search has put this many candidates to the check, in all its runs together."""
    list_size: int
    """The most candidates of one contender in one pass."""


class Plan(NamedTuple):
    """Runs that are made in turn until one finds the frame."""

    search: "Search"
    runs: Sequence[Run]
    hypotheses: Sequence[Hypothesis] = ()
    earlier: Llrs | None = None
    """The soft bits of an earlier copy, which are added to the frame's own."""


class NativeFrame(NamedTuple):
    """A frame as the binding takes it. `Frame` in assist.h explains its parts, which are in the encoder's order."""

    llr: Llrs
    standard: Llrs
    masks: NDArray[np.uint8]
    seed_log_prior: NDArray[np.float32]
    words: NDArray[np.uint32] | None
    target: int
    lead_bits: int
    frame_bits: int
    check_bits: int
    order: NDArray[np.int32] | None
    is_k7: bool
    ldpc_words: Words | None
    code: FrameCode | None
    """It is None for a CRC with the K=7 code or with `ldpc_words`, which need no Python. So is `choose`."""
    choose: Callable[[Llrs, Llrs, Bits, int], Attempt] | None
    demodulate: Callable[[Llrs], Llrs] | None
    takes_pilots: bool
    peers: Callable[[], NDArray[np.intp]] | None


class NativeRun(NamedTuple):
    """A `Run` as the binding takes it."""

    contenders: int
    refinements: int
    list_size: int
    cost_limit: float
    allowance: int


class NativePlan(NamedTuple):
    """A `Plan` as the binding takes it."""

    search: assist.Search
    runs: Sequence[NativeRun]
    hypotheses: Sequence[Hypothesis]
    earlier: Llrs | None


def carry_out(plans: Sequence[Plan]) -> list[Found | None]:
    """Return what each plan finds. All run in one release of the GIL, since taking it back from a thread is slow."""
    native_plans = [_native_plan(plan) for plan in plans if plan.runs]
    outcomes = iter(assist.run_each(native_plans, _UNGUESSED_LOG_WEIGHT))
    results: list[Found | None] = []
    for plan in plans:
        outcome = next(outcomes) if plan.runs else None
        if outcome is None:
            results.append(None)
        else:
            bits, seed, mechanism = outcome
            frame = plan.search.frame
            results.append(Found(frame.despread(bits), _true_seed(frame, seed), Recovery.labelled(mechanism)))
    return results


class Search:
    """Keeps one frame's count of candidates and its best soft bits. Any thread may run it."""

    def __init__(self, frame: SoftFrame) -> None:
        self.frame = frame
        self._information = assist.information(frame.llr.view(np.float32))
        self._begun: assist.Search | None = None

    @property
    def _native(self) -> assist.Search:
        """It is made when it is first needed, which for a hopeless frame is never."""
        if self._begun is None:
            self._begun = assist.Search(_native_frame(self.frame))
        return self._begun

    def copy(self) -> "Search":
        """Return a search of the same frame with the same progress. Running it leaves this one unchanged."""
        copied = Search.__new__(Search)
        copied.frame = self.frame
        copied._information = self._information
        copied._begun = self._begun.copy() if self._begun else None
        return copied

    def go_on_from(self, copied: "Search") -> None:
        """Take over the progress of a copy of this search."""
        self._begun = copied._begun

    def run(
        self,
        hypotheses: Sequence[Hypothesis],
        effort: Effort,
        allowance: int,
        list_size: int,
        earlier: Llrs | None = None,
    ) -> Found | None:
        """Carry out a `Plan` of one `Run`, and return the frame if it is found."""
        plan = Plan(self, [Run(effort, allowance, list_size)], hypotheses, earlier)
        return carry_out([plan])[0]

    def rank(self, hypotheses: Sequence[Hypothesis], limit: int) -> list[Contender]:
        """Return at most `limit` contenders that fit the soft bits, the best first."""
        _check_lengths(self.frame, hypotheses)
        ranked = self._native.rank(hypotheses, _UNGUESSED_LOG_WEIGHT, limit)
        frame = self.frame
        return [Contender(frame.despread(prior), _true_seed(frame, seed), weight) for prior, seed, weight in ranked]

    def is_hopeless(self, effort: Effort) -> bool:
        """Return whether the soft bits hold too little information for the frame, even if half of it were known."""
        if not effort.gives_up:
            return False
        return self._information < self.frame.data_length / 2

    def was_sent(self, bits: Bits, seed: int) -> bool:
        """Return whether the acceptance rule confirms these bits of the encoder, which priors helped to choose."""
        scrambled = bits ^ self.frame.scrambling(seed)
        return self._native.was_sent(self.frame.spread(scrambled))

    @property
    def llr(self) -> NDArray:
        """The best soft bits so far of this transmission alone."""
        return self._native.llr().view(self.frame.llr.dtype)

    @property
    def was_refined(self) -> bool:
        """Whether `llr` differs from the frame's own."""
        return self._native.refinements() > 0

    @property
    def is_unconfirmed(self) -> bool:
        """Whether the latest run found a frame whose check holds, which the acceptance rule then refused."""
        return self._native.is_unconfirmed()

    @property
    def candidates(self) -> int:
        """How many candidates have been put to the check."""
        return self._begun.candidates() if self._begun else 0


def _native_frame(frame: SoftFrame) -> NativeFrame:
    link = frame.link
    span = frame.span
    standard = link.standard_prior(frame.data_length)
    words = None
    target = 0
    if isinstance(link.check, Crc):
        words, target = link.check.parity_checks(frame.data_length, span)
    # The K=7 code's soft bits go on into the tail and the pad, and so do its masks.
    steps = len(frame.llr) // 2 if link.is_k7 else frame.data_length
    if frame.seed is None:
        seeds = link.scrambler.seeds
        masks = link.scrambler.masks_of(steps, frame.scrambler_start)
    else:  # However long the seed is, the search has a scrambler of one bit that gives its sequence.
        seeds = range(1, 2)
        masks = link.scrambler.sequence(frame.seed, steps, frame.scrambler_start)
    if frame.order is not None:
        standard = standard[frame.order]
        masks = np.concatenate([masks[frame.order], masks[frame.data_length :]])
        if words is not None:
            words = words[frame.order]

    ldpc_words = link.decoder if isinstance(link.decoder, Words) else None
    code = None
    choose = None
    if words is None or not (link.is_k7 or ldpc_words):
        code = FrameCode(frame)
        choose = partial(_ask_the_check, frame)
    return NativeFrame(
        llr=frame.llr.view(np.float32),
        standard=standard,
        masks=masks,
        seed_log_prior=_seed_log_prior(seeds),
        words=words,
        target=target,
        lead_bits=span.start,
        frame_bits=span.stop - span.start,
        check_bits=link.checker.width,
        order=frame.order,
        is_k7=link.is_k7,
        ldpc_words=ldpc_words,
        code=code,
        choose=choose,
        demodulate=frame.demodulate,
        takes_pilots=frame.takes_pilots,
        peers=frame.peers,
    )


def _true_seed(frame: SoftFrame, found_seed: int) -> int:
    return found_seed if frame.seed is None else frame.seed


def _native_plan(plan: Plan) -> NativePlan:
    _check_lengths(plan.search.frame, plan.hypotheses)
    runs = [
        NativeRun(effort.contenders, effort.refinements, list_size, effort.cost_limit(allowance), allowance)
        for effort, allowance, list_size in plan.runs
    ]
    return NativePlan(plan.search._native, runs, plan.hypotheses, plan.earlier)


def _check_lengths(frame: SoftFrame, hypotheses: Sequence[Hypothesis]) -> None:
    if not hypotheses:
        return
    span = frame.span
    frame_bits = span.stop - span.start
    for hypothesis in hypotheses:
        if not isinstance(hypothesis, ShortHypothesis) and np.asarray(hypothesis.prior).shape != (frame_bits,):
            raise InputError(f"hypothesis {hypothesis.name!r} needs {frame_bits} priors, one a bit")


@cache
def _seed_log_prior(seeds: range) -> NDArray[np.float32]:
    log_prior = np.full(1 << MAX_SEED_BITS, -np.inf, np.float32)
    log_prior[seeds.start : seeds.stop] = -log(len(seeds))
    return log_prior


def _ask_the_check(frame: SoftFrame, llr: Llrs, prior: Llrs, scrambling: Bits, allowance: int) -> Attempt:
    """Let the link's check search for the frame, and return all the bits that then went into the encoder."""
    soft_bits = frame.without_pad(llr.view(frame.llr.dtype))
    estimator = Estimator(frame.decoder, soft_bits, prior, scrambling[: len(prior)], frame.order, frame.span)
    bits, candidates = frame.link.checker.search(estimator, allowance)
    if bits is None:
        return Attempt(None, candidates)
    return Attempt(estimator.as_sent(bits), candidates)
