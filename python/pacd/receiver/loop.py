# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver loop: it keeps the order, the budget and the learning, for any link.

The code of rescue is imported when the first frame fails, since it takes a fifth of a command's start.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Generic

from ..knowledge.teaching import ask, teach
from ..link.effort import Limits
from ..prediction import Predictor, SignalGuess
from .assistance import Assistance
from .budget import Budget, Meter, Work
from .lookahead import Lookahead, make_first_attempts
from .source import Detected, FailedFrame, FrameSource, Input, LostFrame, Reading
from .table import FrameTable

if TYPE_CHECKING:
    from .retransmissions import Retransmissions


class ReceiverLoop(Generic[Input, Detected]):
    """Takes a source's frames in the order of the air, learns from the good ones, and rescues those that failed.

    With no budget, the frames depend on the input alone: not on how it is cut, on `jobs`, or on a clock.
    """

    def __init__(
        self, source: FrameSource[Input, Detected], knowledge: Predictor, assistance: Assistance, jobs: int = 1
    ) -> None:
        self.source = source
        self.knowledge = knowledge
        self.assistance = assistance
        """It may be replaced between calls."""
        self.budget = Budget()
        self.unassisted = 0
        """How many frames stayed lost, and were refused help by the budget."""
        self._lookahead = Lookahead(source, self.budget, jobs)
        self._output: list[FrameTable] = []

    @cached_property
    def _retransmissions(self) -> Retransmissions:
        from .retransmissions import Retransmissions

        return Retransmissions(self.budget)

    def push(self, piece: Input | None, signal_s: float = 0, more: bool = False) -> list[FrameTable]:
        """Take a piece of the stream, or None at its end, and return the frames that are settled.

        `signal_s` is how long the piece lasted, which earns the budget. `more` says that another call follows at once.
        With several jobs, some frames then wait for it, and the piece must not change until it has returned.
        """
        self.budget.set_rate(self.assistance.budget_s)
        self._lookahead.put(piece, signal_s, self.assistance)
        for found in self._lookahead.take(more):
            for good, failed in self.source.frames(found):
                if good:
                    self._commit(good)
                if isinstance(failed, LostFrame):
                    self._give_up(failed)
                elif failed:
                    self._recover(failed)
        if piece is None:
            self._end_stream()
        output = self._output
        self._output = []
        return output

    def _recover(self, failed: FailedFrame) -> None:
        """Assist a failed frame as far as the budget goes, and commit whatever came of it."""
        with self.budget.charging(Work.RESCUES) as meter:
            if self.assistance.enabled:
                self._assist(failed, meter)
            if self.assistance.keep_bad:
                self._estimate(failed, meter)
        frames = failed.frames()
        if frames:
            self._commit(frames)
        else:
            self._give_up(failed)

    def _assist(self, failed: FailedFrame, meter: Meter) -> None:
        """Subtract what overlaps the frame, and try each of its readings."""
        if not meter.in_credit():
            self._count_refusal(failed)
            return
        failed.uncover(meter.step_deadline_s())
        for reading in failed.readings(self._predict_signal):
            self._rescue(reading, self.assistance.limits(reading))
            if not meter.in_credit():
                return

    def _rescue(self, reading: Reading, limits: Limits) -> None:
        """Try a reading with no knowledge, unless that was done ahead, and then with hypotheses and earlier copies."""
        from ..link.rescue import rescue

        if limits.candidates < 1:
            return
        if reading.needs_first_attempt:
            make_first_attempts([reading], self.assistance)
        if reading.is_good:
            return
        search = reading.search()
        if search.is_hopeless(limits.effort):
            return
        context = reading.context()
        hypotheses = reading.mask()
        if hypotheses is None:
            hypotheses = ask(self.knowledge, context, limits.effort.hypotheses_for(8 * context.length))
        match = self._retransmissions.match(reading, search, context, limits)
        outcome = rescue(search, hypotheses, match, limits)
        reading.settle(outcome)
        if match and outcome.failed_copy:
            self._retransmissions.keep(reading, outcome.failed_copy)
            if match.earlier:
                self._retransmissions.rescue_earlier(match.earlier, context.start_s, self.assistance)

    def _estimate(self, failed: FailedFrame, meter: Meter) -> None:
        from ..link.rescue import best_estimate

        reading = failed.lost_reading()
        if reading is None:
            return
        if meter.in_credit():
            reading.decoded = best_estimate(reading.search(), reading.hypotheses)
        else:
            reading.decoded = reading.plain_estimate()

    def _commit(self, frames: FrameTable) -> None:
        """Learn from these frames, and put them out."""
        self._learn(frames)
        self._output.append(frames)

    def _give_up(self, failed: FailedFrame) -> None:
        """Tell the knowledge if a frame stays lost. A failure whose frames the source gives later has none."""
        context = failed.missed()
        if context and self.assistance.learns:
            self.knowledge.missed(context)

    def _count_refusal(self, failed: FailedFrame) -> None:
        reading = failed.lost_reading()
        if reading and reading.hypotheses is None:
            reading.was_refused = True
            self.unassisted += 1

    def _end_stream(self) -> None:
        """Put out whatever is held back. This loop holds nothing."""

    def _learn(self, frames: FrameTable) -> None:
        if self.assistance.learns:
            teach(self.knowledge, frames)

    def _predict_signal(self, start_s: float) -> Sequence[SignalGuess]:
        if "priors" not in self.assistance.mechanisms:
            return []
        return self.knowledge.predict_signal(start_s, self.assistance.effort.signal_guesses)
