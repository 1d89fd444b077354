# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver loop asks of a link: its good frames as tables, and its failed ones as soft bits."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import inf
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from ..link.recovery import Recovery
from ..prediction import FrameContext, Hypothesis, SignalGuess
from .table import FrameTable

if TYPE_CHECKING:
    from ..link.link import SoftFrame
    from ..link.rescue import DecodedFrame, Outcome
    from ..link.search import Search
    from ..link.transmission import Transmission

_WAITING_HYPOTHESES = 2

Input = TypeVar("Input")
"""A piece of what a source is fed: samples, symbols, or frames of LLRs."""
Detected = TypeVar("Detected")
"""What a source's demodulator found in one piece. Only that source looks into it."""

PredictSignal = Callable[[float], Sequence[SignalGuess]]
"""Gives the modes and lengths that are likely for a burst which starts at this time."""


class Reading(ABC):
    """One way to take the soft bits of a failed frame: with a length, a code, and a place in its burst."""

    checked = 1
    """The candidates that the plain decoder has already put to the frame's check."""
    share = 1.0
    """This reading's share of the remaining candidates."""
    needs_first_attempt = True
    """Whether it is still to be tried with no knowledge, before it is tried with it."""
    was_refused = False
    """Whether the budget left it without help from the knowledge."""
    waits_until_s = -inf
    """If it stays lost, a retransmission that starts before this time may still settle it. Its source then gives it."""
    waiting_hypotheses: Sequence[Hypothesis] | None = None
    """Its likeliest hypotheses, once it has begun to wait."""
    decoded: DecodedFrame | None = None
    """The frame once it is found, or its best estimate once it is given up."""
    outcome: Outcome | None = None
    """What came of the last attempt."""

    @abstractmethod
    def soft_frame(self) -> SoftFrame:
        """Return the soft bits. Their `demodulate`, if the link has one, demodulates the frame again."""

    @abstractmethod
    def context(self) -> FrameContext:
        """Return what is known of the frame before it is decoded."""

    def mask(self) -> Sequence[Hypothesis] | None:
        """Return the hypotheses that came with the frame, if they take the place of the knowledge's."""
        return None

    def shared_words(self, most_bytes: int) -> Transmission | None:
        """Return the code words that it shares with later failed frames, if any. They then give the same object."""
        return None

    def plain_estimate(self) -> DecodedFrame | None:
        """Return the plain decoder's bytes, flagged as bad, if they are at hand without any more decoding."""
        return None

    @property
    def is_good(self) -> bool:
        """Whether the frame has been found."""
        return self.decoded is not None and self.decoded.fcs_ok

    @property
    def hypotheses(self) -> Sequence[Hypothesis] | None:
        """The hypotheses under which it was last tried, or None if it has had no help from knowledge."""
        return self.outcome.hypotheses if self.outcome else None

    def search(self) -> Search:
        """Return the search for the frame, as far as it has come."""
        if self.outcome:
            return self.outcome.search
        from ..link.search import Search

        return Search(self.soft_frame())

    def settle(self, outcome: Outcome) -> None:
        """Take note of an attempt."""
        self.outcome = outcome
        self.decoded = outcome.decoded
        self.needs_first_attempt = False

    def start_waiting(self) -> None:
        """Let go of the search, which is large. If the frame stayed lost and a copy was kept, wait for its repeat."""
        outcome = self.outcome
        if outcome and outcome.failed_copy and outcome.hypotheses is not None:
            self.checked += outcome.search.candidates
            self.waiting_hypotheses = outcome.hypotheses[:_WAITING_HYPOTHESES]
        self.outcome = None

    def stop_waiting(self) -> None:
        """Take note that no retransmission can settle the frame any more."""
        self.waits_until_s = -inf


def columns_of(decoded: DecodedFrame) -> dict[str, Any]:
    """Return a decoded frame as part of a row for `FrameTable.of_rows`."""
    return {
        "frame": decoded.psdu,
        "fcs_ok": decoded.fcs_ok,
        "recovered_by": Recovery.labelled(decoded.recovered_by),
        "header_probability": decoded.header_probability,
        "scrambler_seed": decoded.scrambler_seed,
    }


class FailedFrame:
    """A transmission that the plain decoder did not give in full. By default nothing can be done about it."""

    def uncover(self, deadline_s: float) -> None:
        """Subtract the decoded transmissions that overlap this one, and offer what shows then as later frames.

        It is given up when `time.thread_time` reaches the deadline.
        """

    def readings(self, predict_signal: PredictSignal) -> Iterable[Reading]:
        """Give the readings to try, the likeliest first. Each is settled before the next is asked for."""
        return ()

    def lost_reading(self) -> Reading | None:
        """Return the reading under which the frame stays lost, unless it has been found or has no soft bits."""
        return None

    def frames(self) -> FrameTable | None:
        """Return the row of the frame, if it has been rescued or estimated."""
        return None

    def missed(self) -> FrameContext | None:
        """Return what the knowledge is told if there is no such row. None means that no frame is known to be lost."""
        return None


class SingleFrame(FailedFrame, Reading):
    """A failed frame that can be read in one way only."""

    def readings(self, predict_signal: PredictSignal) -> Iterable[Reading]:
        return (self,)

    def lost_reading(self) -> Reading | None:
        return None if self.is_good else self

    def missed(self) -> FrameContext:
        return self.context()


class LostFrame(FailedFrame):
    """A frame that was sent, and of which there are no soft bits."""

    def __init__(self, context: FrameContext) -> None:
        self._context = context

    def missed(self) -> FrameContext:
        return self._context


Step = tuple[FrameTable | None, FailedFrame | None]
"""A run of good frames, and the failed frame that ends it. Either may be absent."""


class Demodulated(NamedTuple):
    """What the loop needs to know of a piece of input that has been demodulated."""

    retry_s: float = 0.0
    """The CPU time that the demodulator spent on repeated attempts."""
    failed: Sequence[Sequence[Reading]] = ()
    """Readings whose first attempt can be made ahead of their turn, with those of one burst together."""
    repair_s: float = 0.0
    """The CPU time that it spent on repairs."""
    rest: Demodulate | None = None
    """Gives the next batch, if the piece had more failed frames than should be in memory at once."""


Demodulate = Callable[[float], tuple[Any, Demodulated]]
"""Does what `FrameSource.demodulate` does, for a piece that is already known. It takes the allowance for retries."""


class FrameSource(ABC, Generic[Input, Detected]):
    """Turns a link's input into good frames and failed ones. It knows nothing of the knowledge or the budget."""

    def allow_repairs(self, seconds: float, candidates: int) -> None:
        """Let the demodulator undo faults of the signal in frames that fail, with the decoder's soft output.

        That may take this much CPU time, and put this many candidates to a frame's check. By default nothing is undone.
        """

    def start(self, piece: Input, retry_allowance_s: float) -> Input:
        """Let the source's own threads begin on a piece, and return what `demodulate` later takes in its place."""
        return piece

    @abstractmethod
    def demodulate(self, piece: Input | None, retry_allowance_s: float) -> tuple[Detected, Demodulated]:
        """Find the frames that this piece completes, and decode them plainly. None ends the stream.

        It may run some pieces ahead of `frames`. Attempts that follow a failed one may take `retry_allowance_s` of
        CPU time.
        """

    @abstractmethod
    def frames(self, found: Detected) -> Iterator[Step]:
        """Give the frames in the order of the air. A failed one has been dealt with when the next step is asked for."""
