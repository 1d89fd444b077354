# SPDX-License-Identifier: GPL-3.0-or-later
"""Combining: the soft bits of failed frames are kept, and help to decode a retransmission.

What a copy says of a frame ends where the frame's check begins. So the check of a combined frame comes from its own
transmission alone, and the sum of two different frames is no likelier to pass it than any other wrong candidate.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Llrs
from ..prediction import FrameContext, Hypothesis, in_full
from .channels import bpsk
from .chase import add_lined_up
from .effort import Limits
from .exchange import exchange, told_to
from .link import SoftFrame
from .matching import can_compare, find_repeat
from .search import Search
from .transmission import FailedCopy, Repeat, Transmission
from .words import Words

KEPT_FRAMES = 96  # More than a Block Ack's window.
KEPT_BYTES = 200_000
"""A kept byte takes up to 200 bytes of memory."""
KEPT_S = 0.1
_COMBINED_HYPOTHESES = 2
_COPY_ALONE_LOG_WEIGHT = -2.0
_LARGEST_LLR = 20.0
_SEED_BITS = 128
"""So many bits of a scrambler's sequence tell its seed."""


class Match(NamedTuple):
    """What earlier copies say of a frame. If it repeats none, `llr` and `prior` are None."""

    own: FailedCopy
    """The frame itself, together with those copies."""
    llr: Llrs | None = None
    """LLRs to add to those of the coded bits."""
    prior: Llrs | None = None
    """Priors of the frame's own bits, as they were scrambled."""
    seed: int = 0
    """The frame's scrambler seed as it follows from the copy's, if there is a `prior`."""
    earlier: "EarlierCopy | None" = None
    """The copy that it repeats, if that lay in LDPC words."""

    @property
    def is_repeat(self) -> bool:
        """Whether the frame has an earlier copy."""
        return self.llr is not None or self.prior is not None

    def applied_to(self, search: Search, hypotheses: Sequence[Hypothesis]) -> Sequence[Hypothesis]:
        """Return the best hypotheses with the copy's priors added, and the copy as a hypothesis by itself.

        The priors have to be descrambled for that. If the two transmissions suggest different seeds, both are offered.
        """
        if self.prior is None:
            return hypotheses
        frame = search.frame
        seeds = dict.fromkeys([self.seed, *(contender.seed for contender in search.rank(hypotheses, 1))])
        best = [in_full(each, len(self.prior)) for each in hypotheses[:_COMBINED_HYPOTHESES]]
        applied = []
        for seed in seeds:
            prior = self.prior * bpsk(frame.scrambling(seed)[frame.span])
            applied += [replace(each, prior=each.prior + prior) for each in best]
            applied.append(Hypothesis("earlier copy", prior, _COPY_ALONE_LOG_WEIGHT))
        return applied

    def failed_copy(self, search: Search) -> FailedCopy:
        """Return what to keep of the frame, which stayed lost in this search."""
        transmission = self.own.transmission
        if len(transmission.parts) > 1:
            return self.own
        if not search.was_refined:
            return self.own
        refined = replace(transmission, llr=search.frame.without_pad(search.llr))
        return FailedCopy(refined, self.own.body, self.own.context)


class EarlierCopy(NamedTuple):
    """A frame in LDPC words that has been retransmitted.

    If the retransmission shares a word with a new frame, that word may not decode. It then cannot pass the acceptance
    rule, whereas all the words of the earlier copy may decode with its help.
    """

    copy: FailedCopy
    combination: "Combination"

    def match(self, frame: SoftFrame) -> Match:
        """Return what the retransmission says of the copy, whose soft bits these are."""
        transmission = self.copy.transmission
        posterior = transmission.data_llrs + self.combination.told_to(transmission)
        return Match(self.copy, llr=_llr_for_words(frame, transmission, posterior))


class Combination:
    """A transmission, decoded together with the earlier copies of its frames."""

    def __init__(self, new: Transmission, repeats: Sequence[Repeat]) -> None:
        self.new = new
        self._repeats = {repeat.body.start: repeat for repeat in repeats}
        self._combined = new
        self._posteriors: dict[Transmission, Llrs] = {}
        if repeats:
            self._combine(repeats)

    def match(self, frame: SoftFrame, context: FrameContext) -> Match:
        """Return what the copies say of one frame of the transmission."""
        first = frame.scrambler_start - self.new.scrambler_start
        span = frame.span
        own = FailedCopy(
            self._combined, slice(first + span.start, first + span.stop - frame.link.checker.width), context
        )
        repeat = self._repeats.get(own.body.start)
        if repeat is None:
            return Match(own)
        earlier = EarlierCopy(repeat.copy, self) if isinstance(repeat.copy.transmission.decoder, Words) else None
        if isinstance(frame.decoder, Words):
            return Match(own, _llr_for_words(frame, self.new, self._posteriors[self.new]), earlier=earlier)
        combined = self._combined
        if combined.earlier_prior is None:
            return Match(own, combined.earlier_llr)
        return Match(own, combined.earlier_llr, combined.earlier_prior[span], self._seed_for(frame, repeat), earlier)

    def told_to(self, earlier: Transmission) -> Llrs:
        """Return what the new transmission says of the scrambled data bits of an earlier one."""
        assert self._combined.earlier_prior is not None
        extrinsic = self._posteriors[self.new] - self._combined.earlier_prior
        return told_to(earlier, extrinsic.clip(-_LARGEST_LLR, _LARGEST_LLR), list(self._repeats.values()))

    def _combine(self, repeats: Sequence[Repeat]) -> None:
        added = add_lined_up(self.new, repeats)
        summed = replace(self.new, earlier_llr=added.llr)
        if added.left or isinstance(summed.decoder, Words):
            prior, self._posteriors = exchange(summed, added.left)
            self._posteriors[self.new] = self._posteriors[summed]
            self._combined = replace(summed, earlier_prior=prior)
        else:
            self._combined = replace(summed, earlier_prior=_inherited_prior(self.new, repeats[0]))

    def _seed_for(self, frame: SoftFrame, repeat: Repeat) -> int:
        """Return the frame's scrambler seed as it follows from the copy's."""
        earlier = repeat.copy.transmission
        earlier_seed = earlier.likeliest_seed(self._posteriors.get(earlier, earlier.data_llrs))
        signs = repeat.signs * bpsk(earlier.scrambling(earlier_seed)[repeat.copy.body])
        compared = signs[:_SEED_BITS]
        seeds = frame.possible_seeds
        sequences = frame.link.scrambler.sequence(seeds, len(compared), frame.scrambler_start + repeat.body.start)
        return seeds[(bpsk(sequences) @ compared).argmax()]


def _llr_for_words(frame: SoftFrame, transmission: Transmission, posterior: Llrs) -> Llrs:
    """Return a transmission's posteriors as LLRs of a frame's data bits. Those of others let shared words decode."""
    words = frame.decoder
    assert isinstance(words, Words)
    first = frame.scrambler_start - transmission.scrambler_start
    limited = posterior[first : first + frame.data_length].clip(-_LARGEST_LLR, _LARGEST_LLR)
    gained = limited - words.systematic_llrs(frame.llr)
    gained[frame.span][-frame.link.checker.width :] = 0
    return words.by_word(np.zeros_like(frame.llr), gained).ravel()


def _inherited_prior(new: Transmission, repeat: Repeat) -> Llrs | None:
    """Return what still earlier copies in another code said of the copy, as priors of the new transmission."""
    earlier_prior = repeat.copy.transmission.earlier_prior
    if earlier_prior is None:
        return None
    prior = np.zeros_like(new.known)
    prior[repeat.body] = repeat.signs * earlier_prior[repeat.copy.body]
    return prior


class KeptCopies:
    """The last few frames that stayed lost. Each holds all that its own earlier copies said of it."""

    def __init__(self) -> None:
        self._copies: deque[FailedCopy] = deque()
        self._by_length: dict[int, list[FailedCopy]] = {}
        self._bytes = 0
        self._latest: Combination | None = None
        self.matches = 0
        """How many frames were taken for a retransmission."""

    def match(
        self, search: Search, context: FrameContext, limits: Limits, shared: Transmission | None = None
    ) -> Match | None:
        """Return what the copies say of a frame, and forget those that it repeats. None means that none are kept.

        `shared` is the transmission that holds the frame, if other failed frames share its words. They are all
        combined when the first is asked for.
        """
        frame = search.frame
        if "combining" not in limits.mechanisms or frame.link.changed_bits is None or frame.order is not None:
            return None
        new = shared or Transmission.of(frame, search.llr, context)
        if self._latest is None or self._latest.new is not new:
            self._latest = Combination(new, self._take_repeats(new, limits.effort.copies))
        return self._latest.match(frame, context)

    def keep(self, failed: FailedCopy | None) -> list[FailedCopy]:
        """Keep the copy that a rescue has left, and return those that had to make room for it."""
        if failed is None:
            return []
        self._copies.append(failed)
        self._by_length.setdefault(failed.context.length, []).append(failed)
        self._bytes += failed.context.length
        dropped = []
        while len(self._copies) > KEPT_FRAMES or self._bytes > KEPT_BYTES:
            dropped.append(self._copies[0])
            self._forget(self._copies[0])
        return dropped

    def _forget(self, copy: FailedCopy) -> None:
        length = copy.context.length
        self._copies.remove(copy)
        self._by_length[length].remove(copy)
        if not self._by_length[length]:
            del self._by_length[length]
        self._bytes -= length

    def _take_repeats(self, new: Transmission, limit: int) -> list[Repeat]:
        repeats = []
        for body, context in new.parts:
            frame = FailedCopy(new, body, context)
            alike = self._like(frame, limit)
            repeat = find_repeat(frame, alike, limit) if alike else None
            if repeat:
                self._forget(repeat.copy)
                repeats.append(repeat)
        self.matches += len(repeats)
        return repeats

    def _like(self, frame: FailedCopy, most_bursts: int) -> list[FailedCopy]:
        """Return the comparable copies of the frame's length from a few recent bursts, the newest first."""
        context = frame.context
        alike = []
        bursts = 0
        last_age_s = 0.0
        for copy in reversed(self._by_length.get(context.length, ())):
            if not can_compare(frame.transmission, copy.transmission):
                continue
            age_s = _age_s(copy.context, context)
            if age_s <= 0:
                continue
            if age_s != last_age_s or context.start_s is None:
                bursts += 1
            if age_s > KEPT_S or bursts > most_bursts:
                break
            alike.append(copy)
            last_age_s = age_s
        return alike


def _age_s(earlier: FrameContext, later: FrameContext) -> float:
    """Return the time between two frames. Without a clock, every kept frame counts as just recent enough."""
    if earlier.start_s is None or later.start_s is None:
        return KEPT_S
    return later.start_s - earlier.start_s
