# SPDX-License-Identifier: GPL-3.0-or-later
"""A batch of frames under each of the decoders that the header experiment compares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits, Llrs
from ..errors import InputError
from ..link.assisted import searchable
from ..link.channels import bpsk
from ..link.checks import DEFAULT_LIST_SIZE, AtMost
from ..link.effort import MECHANISMS
from ..link.estimator import KNOWN_LLR, decisions, posterior_of
from ..link.link import Link, SoftFrame
from ..link.plain import checked_frames
from ..link.rescue import DecodedFrame
from ..link.search import Search
from ..link.spreading import despread, spread
from ..prediction import FrameContext, Hypothesis
from .llr_source import LlrFrame, LlrLoop, llr_loop


class DecoderMode(NamedTuple):
    """What one of the compared decoders uses."""

    takes_signs: bool = False
    """It gets hard decisions in place of LLRs."""
    overwrites: bool = False
    """The known bits replace what it has decoded."""
    has_priors: bool = False
    """The known bits enter its trellis."""
    has_list: bool = False
    """The check chooses among its likeliest frames."""

    @property
    def uses_mask(self) -> bool:
        """Whether the known bits make any difference to it."""
        return self.overwrites or self.has_priors


MODES = {
    "hard": DecoderMode(takes_signs=True),
    "uninformed": DecoderMode(),
    "informed": DecoderMode(overwrites=True),
    "assisted": DecoderMode(has_priors=True),
    "list": DecoderMode(has_priors=True, has_list=True),
    "hard-informed": DecoderMode(takes_signs=True, overwrites=True),
    "uninformed-list": DecoderMode(has_list=True),
}
ALL_DECODERS = tuple(MODES)
DECODERS = ("hard", "uninformed", "informed", "assisted", "list")
"""The decoders that a sweep runs when none is named."""
CHAIN_LIST_SIZE = AtMost(1024)

Guesses = Callable[[int], Sequence[Hypothesis]]
"""Gives the hypotheses about the frame in a row, if it fails."""

_FRAMES_AT_ONCE = 16
"""The failed frames whose searches are in memory together."""

_Rows = int | slice | NDArray[np.intp]


def check_decoder(name: str) -> None:
    """Raise InputError unless this is one of `ALL_DECODERS`."""
    if name not in ALL_DECODERS:
        raise InputError(f"there is no decoder {name!r} for a frame with a mask; choose from {', '.join(ALL_DECODERS)}")


def assistant_for(name: str, link: Link, list_size: int) -> LlrLoop:
    """Return the loop that rescues frames for one of `ALL_DECODERS`."""
    if MODES[name].has_list:
        return llr_loop(link, list_size)
    return llr_loop(link, DEFAULT_LIST_SIZE, mechanisms=MECHANISMS - {"list"})


@dataclass(frozen=True, eq=False)
class Decisions:
    """The encoder's bits of each frame, despread and descrambled."""

    bits: Bits
    seeds: NDArray[np.integer]
    good: NDArray[np.bool_]
    """Whether a frame is known to have passed its check with no help, or to have been rescued."""
    helped: NDArray[np.bool_]
    """Whether it failed without its priors."""
    searched: dict[int, DecodedFrame] = field(default_factory=dict)
    """What the loop made of the rows that it was given."""

    def copy(self) -> "Decisions":
        """Return decisions that can be changed without changing these."""
        return Decisions(self.bits.copy(), self.seeds.copy(), self.good.copy(), self.helped, dict(self.searched))

    def set(self, row: int, decoded: DecodedFrame, link: Link) -> None:
        """Replace the frame in one row."""
        length = self.bits.shape[1]
        span = link.span(length)
        self.bits[row] = decisions(link.standard_prior(length))
        self.bits[row, span] = link.unpack(decoded.psdu)[: span.stop - span.start]
        self.seeds[row] = decoded.scrambler_seed
        self.good[row] = decoded.fcs_ok
        self.searched[row] = decoded


@dataclass(frozen=True, eq=False)
class SoftBatch:
    """All that a receiver has of some frames of one length. What several decoders need is worked out once.

    Every decoder that has knowledge keeps a frame that decodes without it, so wrong knowledge loses none.
    """

    link: Link
    llr: NDArray
    """(frames, coded bits), or symbols for coded modulation."""
    data_length: int
    seeds: NDArray[np.integer] | None = None
    """The scrambler's seeds, with 0 for a frame that was not scrambled, or None if they have to be found."""
    orders: NDArray[np.int32] | None = None
    """The orders in which the frames were spread, if they were. One may serve every frame."""
    sign_llr: float = 1.0
    """What a received value's sign alone is worth to `hard`."""

    @property
    def has_check(self) -> bool:
        """Whether the frames are long enough for one."""
        return self.data_length > self.link.data_length(self.link.checker.width)

    def unassisted(self, name: str) -> Decisions:
        """Return what the decoder of that name gives before any knowledge is used."""
        return self.hard if MODES[name].takes_signs else self.plain

    def with_mask(self, name: str, prior: Llrs, assistant: LlrLoop) -> Decisions:
        """Decode by one of `ALL_DECODERS`. `prior` is (frames, data_length), before scrambling and spreading."""
        mode = MODES[name]
        if not (mode.uses_mask or mode.has_list):
            return self.unassisted(name)
        if not mode.uses_mask:
            prior = np.broadcast_to(self.link.standard_prior(self.data_length), prior.shape)
        result = self.unassisted(name).copy()
        lead = np.array(self.link.lead[: self.data_length])
        result.bits[result.good, : len(lead)] = decisions(lead)
        if mode.has_list:
            self._rescue(result, partial(self._mask_of, prior), assistant, keep_bad=False)

        rows = np.flatnonzero(~result.good)
        if len(rows) == 0:
            return result
        known = self.without_check(prior[rows]) if mode.has_list else prior[rows]
        if mode.overwrites:
            result.bits[rows] = np.where(known == 0, result.bits[rows], decisions(known))
        else:
            self._decode_with_priors(result, rows, known)
        return result

    def with_hypotheses(self, name: str, hypotheses: Guesses, assistant: LlrLoop) -> Decisions:
        """Decode with competing hypotheses for each frame, among which the soft bits choose."""
        mode = MODES[name]
        if mode.has_priors:
            result = self.plain.copy()
            self._rescue(result, hypotheses, assistant, keep_bad=True)
            return result
        prior = np.zeros((len(self.llr), self.data_length), np.float32)
        if mode.overwrites and self.has_check:
            for row in np.flatnonzero(~self.plain.good):
                (best,) = Search(self._frame(row)).rank(hypotheses(row), 1)
                prior[row] = np.where(abs(best.prior) < KNOWN_LLR, 0, best.prior)
        return self.with_mask(name, prior, assistant)

    def without_check(self, prior: Llrs) -> Llrs:
        """Return `prior` itself if it says nothing of the check's bits, and else a copy that does not."""
        stop = self.link.span(self.data_length).stop
        check = np.s_[:, stop - self.link.checker.width : stop]
        if self.has_check and prior[check].any():
            prior = prior.copy()
            prior[check] = 0
        return prior

    def verified(self, decided: Decisions) -> Decisions:
        """Mark as good each frame whose check holds, but put back those that only a prior made pass."""
        result = decided.copy()
        if not self.has_check:
            return result
        passed = self.link.checker.holds(result.bits[:, self.link.span(self.data_length)])
        for row in np.flatnonzero(passed & ~result.good):
            if Search(self._frame(row)).was_sent(result.bits[row], result.seeds[row]):
                result.good[row] = True
            else:
                result.bits[row] = self.plain.bits[row]
                result.seeds[row] = self.plain.seeds[row]
        return result

    @cached_property
    def plain(self) -> Decisions:
        """What an ordinary soft decoder gives."""
        return self._decisions(self._plain_posterior)

    @cached_property
    def hard(self) -> Decisions:
        """What it gives from the signs of the received values alone."""
        signs = (self.llr > 0).view(np.int8) - (self.llr < 0).view(np.int8)  # np.sign is several times slower.
        return self._decisions(self._posterior(signs * np.float32(self.sign_llr)))

    @cached_property
    def _plain_posterior(self) -> Llrs:
        return self._posterior(self.llr)

    def _decisions(self, posterior: Llrs) -> Decisions:
        bits, seeds, corrected, good = checked_frames(self.link, posterior, self.seeds)
        if not np.may_share_memory(corrected, bits):
            bits[good, self.link.span(self.data_length)] = corrected[good]
        return Decisions(bits, seeds, good, helped=~good)

    def _mask_of(self, prior: Llrs, row: int) -> list[Hypothesis]:
        known = prior[row, self.link.span(self.data_length)]
        if not known.any():
            return []
        return [Hypothesis("mask", known)]

    def _rescue(self, result: Decisions, hypotheses: Guesses, assistant: LlrLoop, keep_bad: bool) -> None:
        """Put the frames that are not yet good through the loop, and into `result` whatever it gives."""
        if not self.has_check:
            return
        span = self.link.span(self.data_length)
        context = FrameContext((span.stop - span.start) // 8)
        if assistant.assistance.keep_bad != keep_bad:
            assistant.assistance = replace(assistant.assistance, keep_bad=keep_bad)
        failed = np.flatnonzero(~result.good).tolist()
        for first in range(0, len(failed), _FRAMES_AT_ONCE):
            rows = failed[first : first + _FRAMES_AT_ONCE]
            frames = [LlrFrame(self._frame(row), context, None, partial(hypotheses, row)) for row in rows]
            assistant.push(frames)
            for row, frame in zip(rows, frames, strict=True):
                if frame.decoded:
                    result.set(row, frame.decoded, self.link)

    def _decode_with_priors(self, result: Decisions, rows: NDArray[np.intp], known: Llrs) -> None:
        scrambler = self.link.scrambler
        if self.seeds is None:
            result.seeds[rows] = scrambler.find_seed(self._plain_posterior[rows], known)
        scrambling = scrambler.sequence(result.seeds[rows], self.data_length)
        posterior = self._posterior(self.llr[rows], rows, known * bpsk(scrambling))
        result.bits[rows] = decisions(posterior) ^ scrambling

    def _frame(self, row: int) -> SoftFrame:
        llr = searchable(self.link, self.llr[row], self.data_length)
        seed = None if self.seeds is None else int(self.seeds[row])
        return SoftFrame(self.link, llr, self.data_length, seed, order=self._orders(row))

    def _orders(self, rows: _Rows) -> NDArray[np.int32] | None:
        if self.orders is None or self.orders.ndim == 1:
            return self.orders
        if len(self.orders) == 1:
            return self.orders[0]
        return self.orders[rows]

    def _posterior(self, llr: NDArray, rows: _Rows = slice(None), prior: Llrs | None = None) -> Llrs:
        """Return the posteriors of the scrambled bits, in the frame's order."""
        orders = self._orders(rows)
        if orders is None:
            return posterior_of(self.link.decoder, llr, self.data_length, prior)
        if prior is not None:
            prior = spread(prior, orders)
        return despread(posterior_of(self.link.decoder, llr, self.data_length, prior), orders)
