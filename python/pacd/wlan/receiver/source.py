# SPDX-License-Identifier: GPL-3.0-or-later
"""802.11 as a `FrameSource`: samples in; out come the good frames, and the bursts and MPDUs that failed.

As in the loop, the code for failed bursts is imported when the first one comes.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from math import inf
from typing import TYPE_CHECKING

from ...arrays import Samples
from ...cores import useful_jobs
from ...link.recovery import Recovery
from ...receiver.repeats import repeats
from ...receiver.source import Demodulated, FrameSource, LostFrame, Step
from ...receiver.table import FrameTable
from ..phy.frontend import FrontEnd
from ..phy.reasons import FAILURES, Reason
from .answers import Answers
from .arrivals import SAME_START_US, SURE_SNR_DB, Arrival, samples_per_us
from .batches import Batches, BurstBatch
from .burst_log import BurstLog
from .collisions import Collisions
from .offers import Offers
from .settings import ReceiverSettings
from .uplink import Uplink

if TYPE_CHECKING:
    from .data_field import DataField, Mpdu

_REMEMBERED_BURSTS = 4
_LEAKAGE_DB = 35.0


class WlanSource(FrameSource[Samples, BurstBatch]):
    """Runs the front end, and takes its bursts in the order of the air."""

    def __init__(self, settings: ReceiverSettings) -> None:
        self.settings = settings
        jobs = useful_jobs(settings.jobs)
        self.front_end = FrontEnd(
            settings.deep, settings.bandwidth_hz, antennas=settings.antennas, phy=settings.phy, jobs=jobs
        )
        self.log = BurstLog(settings.bandwidth_hz)
        self._samples_per_us = samples_per_us(settings.bandwidth_hz)
        self._same_start = SAME_START_US * self._samples_per_us
        self._last_start = -inf
        self._last_uncovered = -inf
        self._batches = Batches(self.front_end)
        self._batch = BurstBatch([], 0, False)
        self._queue: deque[Arrival] = deque()
        self._collisions = Collisions(self.front_end, self._queue, settings.bandwidth_hz)
        self.uplink = Uplink(self.front_end, settings)
        self._answers = Answers(self.uplink, self._queue, self._collisions, settings)
        self._offers = Offers(self._collisions, self._answers, settings)
        self._decoded: deque[Arrival] = deque(maxlen=_REMEMBERED_BURSTS)
        """The last bursts that gave a frame."""
        self._decoded_until_s = -inf

    @property
    def horizon(self) -> int:
        """No frame still to come starts before this sample."""
        return int(min(self._next_start, self._batch.horizon, self.uplink.horizon))

    @property
    def _next_start(self) -> float:
        """No detected burst that has yet to have its turn starts before this sample."""
        if self._queue:
            return self._queue[0].sample
        return inf if self._batch.ends_the_stream else self._batch.horizon

    def allow_repairs(self, seconds: float, candidates: int) -> None:
        self._batches.allow_repairs(seconds, candidates)

    def start(self, piece: Samples, retry_allowance_s: float) -> Samples:
        return self._batches.start(piece, retry_allowance_s)

    def demodulate(self, piece: Samples | None, retry_allowance_s: float) -> tuple[BurstBatch, Demodulated]:
        self._answers.retry_allowance_s = retry_allowance_s
        return self._batches.demodulate(piece, self.settings, retry_allowance_s)

    def frames(self, found: BurstBatch) -> Iterator[Step]:
        self._batch = found
        self._mark_clear(found.arrivals)
        self._collisions.enqueue(found.arrivals)
        queue = self._queue
        while True:
            if self.uplink.awaits_answer:
                self._answers.queue_undetected(self._next_start)
            if not queue:
                return
            is_clear = queue[0].is_clear and not self.uplink.awaits_answer
            if is_clear and queue[0].sample >= self._last_uncovered + self._same_start:
                yield self._decoded_frames(self._take_clear_run()), None
                continue
            if not self.uplink.awaits_answer and self._is_beyond_help(queue[0]):
                yield from self._report_lost_run()
                continue
            may_collide = self._offers.may_collide(queue[0])
            if may_collide and self._awaits_later_bursts(queue[0]):
                return
            yield from self._receive(queue.popleft(), may_collide)

    def _is_beyond_help(self, arrival: Arrival) -> bool:
        """Whether a burst failed, has nothing to rescue, and lies near no decoded one, whether past or to come."""
        if arrival.field or arrival.reason not in FAILURES or arrival.is_uncovered or arrival.earlier_user:
            return False
        if not self._follows_the_decoded(arrival):
            return False
        if arrival.is_left_unread:
            return True
        collisions = self._collisions
        if arrival.burst.rescuable or collisions.has_decoded_after(arrival):
            return False
        return not self.settings.assist or collisions.end_of(arrival) <= self._batch.horizon

    def _report_lost_run(self) -> Iterator[Step]:
        """Take the bursts that are beyond help past all other steps. A flood of preambles has little else."""
        queue = self._queue
        while True:
            arrival = queue.popleft()
            if arrival.is_real:
                yield None, LostFrame(self.log.add_lost(arrival))
            if not (queue and self._is_beyond_help(queue[0])):
                return

    def _receive(self, arrival: Arrival, may_collide: bool) -> Iterator[Step]:
        """Take a burst that failed, or that lies close to another, through all its steps."""
        if self._is_repeat(arrival):
            return
        if self._answers.may_concern(arrival):
            is_replaced = yield from self._answers.replace_by_its_users(arrival)
            if is_replaced:
                return
        if not arrival.is_decoded:
            is_replaced = yield from self._offers.rescue(arrival, may_collide)
            if is_replaced or not self._is_new(arrival):
                return
        yield from self._report(arrival)
        if arrival.is_overlapped or arrival.earlier_user:
            yield from self._offers.look_beneath(arrival)

    def _report(self, arrival: Arrival) -> Iterator[Step]:
        """Give a burst's frames in order, and note the burst."""
        if arrival.is_uncovered:
            self._last_uncovered = arrival.sample
            self.log.is_out_of_order = True
            if arrival.reason is Reason.COLLISION and self._collisions.lay_in_the_clear(arrival):
                arrival.reason = Reason.TOO_WEAK
        if arrival.reason is Reason.NONE:
            yield self._credited(arrival, self._decoded_frames([arrival])), None
            self._answers.note_triggers(arrival)
        elif arrival.field and arrival.field.mpdus:
            self.log.add_failed(arrival.burst)
            yield from self._report_mpdus(arrival, arrival.field)
            self.log.conclude(arrival, arrival.field)
            self.uplink.note(arrival.burst, arrival.field.tx, arrival.good_frames())
        elif arrival.is_real:
            yield None, LostFrame(self.log.add_lost(arrival))

    def _report_mpdus(self, arrival: Arrival, field: DataField) -> Iterator[Step]:
        """Offer each failed MPDU when its turn comes, so that those before it have been learned."""
        from .failed import FailedMpdu

        tabulate = partial(self._mpdu_rows, arrival, field)
        first = 0
        for mpdu in field.lost():
            good = tabulate(field.mpdus[first : mpdu.index])
            if self.settings.keep_bad or (self.settings.assist and not mpdu.was_offered):
                yield good, FailedMpdu(mpdu, tabulate)
            else:
                yield good, LostFrame(mpdu.context_without_neighbours())
            mpdu.start_waiting()  # That frees its search before the next one grows.
            first = mpdu.index + 1
        if first < len(field.mpdus):
            yield tabulate(field.mpdus[first:]), None
        if field.good_count:
            self._remember([arrival], field.context.end_s or 0)

    def _mark_clear(self, arrivals: list[Arrival]) -> None:
        last_start = self._last_start
        for arrival in arrivals:
            if arrival.sample - last_start >= self._same_start and not arrival.is_overlapped:
                arrival.is_clear = arrival.was_rescued_ahead() if arrival.reason else not arrival.holds_trigger
            last_start = arrival.sample
        self._last_start = last_start

    def _take_clear_run(self) -> list[Arrival]:
        queue = self._queue
        run = []
        while queue and queue[0].is_clear:
            run.append(queue.popleft())
        return run

    def _decoded_frames(self, arrivals: list[Arrival]) -> FrameTable:
        frames = self.log.add_decoded(arrivals)
        self._remember(arrivals[-_REMEMBERED_BURSTS:], max(frames["end_s"].tolist()))
        return frames

    def _mpdu_rows(self, arrival: Arrival, field: DataField, mpdus: Sequence[Mpdu]) -> FrameTable | None:
        if not mpdus:
            return None
        return self._credited(arrival, self.log.mpdu_rows(field, mpdus))

    def _credited(self, arrival: Arrival, frames: FrameTable) -> FrameTable:
        if arrival.is_uncovered and not self._collisions.lay_in_the_clear(arrival):
            return frames.credited_to(Recovery.CANCELLATION)
        if arrival.is_guessed:
            return frames.credited_to(Recovery.PRIORS)
        return frames

    def _awaits_later_bursts(self, arrival: Arrival) -> bool:
        """Whether a burst that starts within this one may be still to come."""
        return not self._batch.ends_the_stream and self._collisions.end_of(arrival) > self._batch.horizon

    def _remember(self, arrivals: list[Arrival], end_s: float) -> None:
        self._decoded.extend(arrivals)
        self._decoded_until_s = max(self._decoded_until_s, end_s)

    def _is_new(self, arrival: Arrival) -> bool:
        """Whether a burst is to be reported, now that its data field has been chosen."""
        if arrival.field and arrival.field.good_count:
            return not self._is_repeat(arrival)
        return not (arrival.may_be_remnant or self._may_have_leaked(arrival))

    def _may_have_leaked(self, arrival: Arrival) -> bool:
        """Whether a faint detection may be what a far stronger burst, which gave a frame, spilt into its channel."""
        if self._follows_the_decoded(arrival) or arrival.burst.snr_db > SURE_SNR_DB:
            return False
        around = (other for other in self._decoded if arrival.sample < self._collisions.end_of(other))
        others = (other for other in around if not other.shares_a_burst(arrival))
        return any(other.burst.signal_dbfs > arrival.burst.signal_dbfs + _LEAKAGE_DB for other in others)

    def _follows_the_decoded(self, arrival: Arrival) -> bool:
        """Whether a burst starts after all those that gave a frame have ended."""
        return arrival.sample > self._decoded_until_s * self.settings.bandwidth_hz

    def _is_repeat(self, arrival: Arrival) -> bool:
        """Whether it is a duplicate in another channel, a remnant of a subtraction, or a decoded burst's own data."""
        if self._follows_the_decoded(arrival):
            return False
        detection = arrival.detection(self._samples_per_us)
        if arrival.is_uncovered and not detection.frames:
            return False  # It lies within the burst that hid it.
        decoded = (
            other.detection(self._samples_per_us) for other in self._decoded if not other.shares_a_burst(arrival)
        )
        return any(repeats(detection, other, self._same_start) for other in decoded)
