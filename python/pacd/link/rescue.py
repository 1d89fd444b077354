# SPDX-License-Identifier: GPL-3.0-or-later
"""The rescue of a frame that the plain decoder failed on. No function here changes any of its arguments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from ..prediction import Hypothesis
from .combining import Match
from .effort import DEEP, LONG_FRAME_BITS, NORMAL, Effort, Limits
from .estimate import assisted_estimate, header_probability
from .link import SoftFrame
from .plain import decode_plainly
from .recovery import Recovery
from .search import Found, Plan, Run, Search, carry_out
from .transmission import FailedCopy

_REFINED = replace(NORMAL, contenders=1, refinements=1)


@dataclass(frozen=True, slots=True)
class DecodedFrame:
    """A frame whose check holds, or the best estimate of one whose check does not."""

    psdu: bytes
    """The frame's bytes, with its check."""
    fcs_ok: bool
    scrambler_seed: int
    recovered_by: str
    """The last mechanism that the frame needed, as in `ReceivedFrame`."""
    candidates: int = 0
    """How many candidates were put to the check."""
    header_probability: float = 1.0


class Outcome(NamedTuple):
    """What came of an attempt on a frame."""

    decoded: DecodedFrame | None
    """The frame, if it was found."""
    search: Search
    """The search as the attempt left it. A further attempt goes on from here."""
    hypotheses: Sequence[Hypothesis] | None = None
    """Those that the attempt used, or None if it had no knowledge."""
    failed_copy: FailedCopy | None = None
    """What to keep for a retransmission, if the frame stayed lost."""


def plain_frame(frame: SoftFrame) -> DecodedFrame | None:
    """Return the frame that an ordinary receiver gets, if its check holds."""
    plain = decode_plainly(frame)
    if not plain.good[0]:
        return None
    return DecodedFrame(frame.link.pack(plain.corrected[0]), True, int(plain.seeds[0]), Recovery.VITERBI.label, 1)


def first_attempts(frames: Sequence[tuple[Search, Limits]]) -> list[Outcome]:
    """Try each frame with no knowledge. That may happen on any thread, and in any order.

    All the searches run in one release of the GIL, so other threads wait less for it.
    """
    plans = [Plan(search.copy(), _first_runs(search, limits)) for search, limits in frames]
    results = zip(plans, carry_out(plans), strict=True)
    return [Outcome(_decoded(plan.search, found), plan.search) for plan, found in results]


def rescue(search: Search, hypotheses: Sequence[Hypothesis], match: Match | None, limits: Limits) -> Outcome:
    """Look for a frame under these hypotheses: first together with any earlier copies, and then by itself."""
    if match and match.is_repeat:
        outcome = rescue_with_copy(search, hypotheses, match, limits)
        if outcome.decoded:
            return outcome
        search = outcome.search
    search = search.copy()
    hypotheses = _allowed(hypotheses, limits)
    found = search.run(hypotheses, _effort_within(limits), limits.candidates, _list_size(limits))
    # An unconfirmed frame is not kept, since the hypotheses find it as well in a copy that can confirm it.
    if found or match is None or search.is_unconfirmed:
        return Outcome(_decoded(search, found), search, hypotheses)
    return Outcome(None, search, hypotheses, match.failed_copy(search))


def rescue_with_copy(search: Search, hypotheses: Sequence[Hypothesis], match: Match, limits: Limits) -> Outcome:
    """Look for a frame together with its other copies.

    Two frames may differ in a few bits only, so some candidates are left for a search of this one by itself.
    """
    search = search.copy()
    hypotheses = _allowed(hypotheses, limits)
    with_copy = match.applied_to(search, hypotheses)
    found = search.run(with_copy, _effort_within(limits), _most_of(limits.candidates), _list_size(limits), match.llr)
    if found:
        found = found._replace(mechanism=Recovery.COMBINING)
    return Outcome(_decoded(search, found), search, hypotheses)


def best_estimate(search: Search, hypotheses: Sequence[Hypothesis] | None) -> DecodedFrame:
    """Return the likeliest frame that a failed search knows of, flagged as bad. With None it is the plain decoder's."""
    frame = search.frame
    llr = search.llr
    contenders = search.rank(hypotheses or (), DEEP.contenders)
    if hypotheses is None:
        plain = decode_plainly(frame)
        bits = plain.bits[0]
        seed = int(plain.seeds[0])
    else:
        bits = assisted_estimate(frame, llr, contenders[0])
        seed = contenders[0].seed
        if frame.link.checker.holds(bits[frame.span]):  # It was refused, and must not pass for a good frame.
            return best_estimate(Search(frame), None)
    probability = header_probability(frame, llr, contenders, bits)
    return DecodedFrame(frame.link.pack(bits[frame.span]), False, seed, Recovery.NONE.label, 0, probability)


def _allowed(hypotheses: Sequence[Hypothesis], limits: Limits) -> Sequence[Hypothesis]:
    return hypotheses if "priors" in limits.mechanisms else ()


def _effort_within(limits: Limits) -> Effort:
    return limits.effort if "refinement" in limits.mechanisms else replace(limits.effort, refinements=0)


def _list_size(limits: Limits) -> int:
    return limits.candidates if "list" in limits.mechanisms else 1


def _first_runs(search: Search, limits: Limits) -> list[Run]:
    """Plan a first attempt. Priors change little in a long frame, so that gets a refinement and most of its list."""
    effort = limits.effort
    first_list = limits.candidates // effort.first_list_divisor
    if "list" not in limits.mechanisms or first_list < effort.shortest_first_list:
        return []
    if search.is_hopeless(effort):
        return []
    runs = [Run(_uninformed(effort.first_cost_margin), max(first_list, 1), limits.candidates)]
    if search.frame.data_length >= LONG_FRAME_BITS and effort.refinements and "refinement" in limits.mechanisms:
        runs.append(Run(_REFINED, _most_of(limits.candidates), limits.candidates))
    return runs


@cache
def _uninformed(cost_margin: float) -> Effort:
    return Effort(contenders=1, refinements=0, cost_margin=cost_margin)


def _most_of(candidates: int) -> int:
    return candidates * 7 // 8


def _decoded(search: Search, found: Found | None) -> DecodedFrame | None:
    if found is None:
        return None
    psdu = search.frame.link.pack(found.bits[search.frame.span])
    return DecodedFrame(psdu, True, found.seed, found.mechanism.label, search.candidates)
