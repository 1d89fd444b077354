# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers the bursts, and turns them and their frames into columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...bindings import wlan
from ...link.recovery import Recovery
from ...prediction import NO_INDEX, FrameContext
from ...receiver.source import columns_of
from ...receiver.table import FrameTable, Table, join_frames
from ..phy.frontend import Burst, clock_ratio
from ..phy.rates import TxVector
from ..phy.reasons import FAILURES, FCS_FAILURES, Reason
from .arrivals import Arrival
from .columns import NO_TRAFFIC, SHARED_COLUMNS, SOURCE_COLUMNS, Traffic
from .modes import mode_of

if TYPE_CHECKING:
    from .data_field import DataField, Mpdu


class _Verdict(NamedTuple):
    """What became of the MPDUs of a burst that the plain decoder did not give whole."""

    row: int
    tx: TxVector
    """How it was sent, which may not be what the front end read."""
    good: int
    lost: int
    reason: Reason


class WaitingBurst(NamedTuple):
    """A burst whose lost frames may still be found with the help of their retransmissions."""

    number: int
    sample: int
    field: DataField
    first_reason: Reason
    lost: list[Mpdu]
    """The MPDUs that were lost when it had its turn."""

    def has_ended(self, now_s: float) -> bool:
        """Return whether its wait is over, if no burst still to come starts before `now_s`."""
        return self.field.waits_until_s <= now_s or not self.field.awaits_retransmission

    def found(self) -> list[Mpdu]:
        """Return those that have been found since."""
        return [mpdu for mpdu in self.lost if mpdu.is_good]

    @property
    def reason(self) -> Reason:
        """Why it has not given all its frames by now."""
        return _final_reason(self.first_reason, len(self.field.lost()))


class BurstLog:
    """The bursts that have had their turn since `take` was last called, and counts of all that went wrong."""

    def __init__(self, bandwidth_hz: float) -> None:
        self.lost_frames = 0
        self.reasons: Counter[Reason] = Counter()
        self.waiting: list[WaitingBurst] = []
        """These are counted only when their wait ends."""
        self.is_out_of_order = False
        """Whether a burst since the last `take` was uncovered, and so may start before the one that hid it."""
        self.all_decoded_lately = False
        """Whether the bursts that were last taken gave all their frames."""
        self._has_failure = False
        self._bandwidth_hz = bandwidth_hz
        self._clock = clock_ratio(bandwidth_hz)
        self._first_number = 0
        self._bursts: list[Burst] = []
        self._verdicts: list[_Verdict] = []
        self._rows_without_frames: list[int] = []

    def add_decoded(self, arrivals: list[Arrival]) -> FrameTable:
        """Note bursts that the plain decoder gave whole, or whose only frame was rescued, and return their frames."""
        bursts = [arrival.burst for arrival in arrivals]
        rescued: dict[int, tuple[bytes, int, int]] = {}
        for place, arrival in enumerate(arrivals):
            if arrival.field and (frame := arrival.field.only_frame):
                rescued[place] = (frame.psdu, frame.scrambler_seed, Recovery.labelled(frame.recovered_by))
                self._verdicts.append(_Verdict(len(self._bursts) + place, arrival.field.tx, 1, 0, Reason.NONE))
        columns, data = wlan.frame_columns(bursts, rescued, self._next_number, self._bandwidth_hz, self._clock)
        self._bursts += bursts
        return FrameTable(columns, data)

    def add_lost(self, arrival: Arrival) -> FrameContext:
        """Note a burst that gave no frame and has no MPDUs to rescue. Return the context that stands for its frames."""
        burst = arrival.burst
        reason = arrival.reason
        tx = burst.tx
        row = len(self._bursts)
        self._bursts.append(burst)
        self._has_failure = True
        self._count(int(tx is not None and reason in FAILURES), reason)
        start_s = arrival.sample / self._bandwidth_hz
        if tx is not None and arrival.is_left_unread:
            self._verdicts.append(_Verdict(row, tx, 0, 1, reason))
            return mode_of(tx, self._bandwidth_hz).context(start_s)
        self._rows_without_frames.append(row)
        length = burst.length if reason in FCS_FAILURES else 0
        return FrameContext(length, None, start_s, start_s + arrival.duration_us / (1e6 * self._clock))

    def add_failed(self, burst: Burst) -> None:
        """Note a burst with MPDUs that failed. `mpdu_rows` then gives its frames, and `conclude` ends it."""
        self._bursts.append(burst)

    def conclude(self, arrival: Arrival, field: DataField) -> None:
        """Note what became of the last burst, once its rescue is over."""
        row = len(self._bursts) - 1
        lost = field.lost()
        reason = _final_reason(arrival.reason, len(lost))
        self._has_failure |= bool(lost)
        self._verdicts.append(_Verdict(row, field.tx, field.good_count, len(lost), reason))
        if field.start_waiting():
            self._forget_those_given_up()
            self.waiting.append(WaitingBurst(self._next_number - 1, arrival.sample, field, arrival.reason, lost))
        else:
            self._count(len(lost), reason)

    def end_waits(self, now_s: float) -> list[WaitingBurst]:
        """Count and return the bursts that wait no longer, since no burst still to come starts before `now_s`."""
        ended = []
        still_waiting = []
        for burst in self.waiting:
            if burst.has_ended(now_s):
                self._count(len(burst.field.lost()), burst.reason)
                ended.append(burst)
            else:
                still_waiting.append(burst)
        self.waiting = still_waiting
        return ended

    def mpdu_rows(self, field: DataField, mpdus: Sequence[Mpdu]) -> FrameTable:
        """Return the rows of some MPDUs, good or estimated, of the last burst."""
        return mpdu_rows(field, mpdus, self._next_number - 1)

    def bursts_of(self, frames: FrameTable) -> list[Burst]:
        """Return the burst of each of these frames, which have not been taken yet."""
        return [self._bursts[number - self._first_number] for number in frames["burst"].tolist()]

    def take(self, tables: Sequence[FrameTable]) -> Traffic:
        """Return the bursts so far, and their frames, which these tables hold, with the columns of their bursts."""
        if not self._bursts:
            return NO_TRAFFIC
        bursts = self._burst_table()
        frames = self._with_their_bursts(join_frames(tables), bursts) if tables else NO_TRAFFIC.frames
        if self.is_out_of_order:
            frames = frames.take(frames["sample"].argsort(kind="stable"))
            bursts = bursts.take(bursts["sample"].argsort(kind="stable"))
        self.skip()
        return Traffic(frames, bursts)

    def skip(self) -> None:
        """Forget the bursts so far, as `take` does, and make no table of them."""
        if not self._bursts:
            return
        self.all_decoded_lately = not self._has_failure
        self.is_out_of_order = False
        self._has_failure = False
        self._first_number = self._next_number
        self._bursts = []
        self._verdicts = []
        self._rows_without_frames = []

    @property
    def _next_number(self) -> int:
        return self._first_number + len(self._bursts)

    def _count(self, lost_frames: int, reason: Reason) -> None:
        self.lost_frames += lost_frames
        if reason is not Reason.NONE:
            self.reasons[reason] += 1

    def _forget_those_given_up(self) -> None:
        """End the waits that have come to nothing at once, since their soft bits take much memory."""
        given_up = [burst for burst in self.waiting if not (burst.field.awaits_retransmission or burst.found())]
        for burst in given_up:
            self._count(len(burst.lost), burst.reason)
            self.waiting.remove(burst)

    def _with_their_bursts(self, frames: FrameTable, bursts: Table) -> FrameTable:
        has_one_frame_each = not (self._verdicts or self._rows_without_frames) and len(frames) == len(bursts)
        return with_their_bursts(frames, bursts, None if has_one_frame_each else frames["burst"] - self._first_number)

    def _burst_table(self) -> Table:
        columns = wlan.burst_columns(self._bursts, self._first_number)
        for row in self._rows_without_frames:
            columns["frames"][row] = 0
        for verdict in self._verdicts:
            self._enter(verdict, columns)
        return Table(columns)

    def _enter(self, verdict: _Verdict, columns: dict[str, NDArray]) -> None:
        row, tx, good, lost, reason = verdict
        columns["frames"][row] = good
        columns["lost"][row] = lost
        columns["reason"][row] = int(reason)
        if tx is not columns["tx"][row]:
            columns["tx"][row] = tx
            columns["duration_us"][row] = tx.duration_us
            columns["width_mhz"][row] = max(tx.width_mhz, self._bursts[row].width_mhz)


def mpdu_rows(field: DataField, mpdus: Sequence[Mpdu], burst_number: int) -> FrameTable:
    """Return the rows of some MPDUs of a data field, whether good or estimated."""
    context = field.context
    shared = {
        "burst": burst_number,
        "tx": field.tx,
        "start_s": context.start_s,
        "end_s": context.end_s,
        "rate_mbps": context.rate_mbps,
        "mode": context.mode,
    }
    rows = []
    for mpdu in mpdus:
        assert mpdu.decoded
        index = mpdu.index if field.is_aggregate else NO_INDEX
        rows.append({**shared, **columns_of(mpdu.decoded), "length": mpdu.length, "index": index})
    return FrameTable.of_rows(SOURCE_COLUMNS, rows)


def with_their_bursts(frames: FrameTable, bursts: Table, rows: NDArray[np.intp] | None) -> FrameTable:
    """Return the frames with the columns of the bursts in these rows. None means that the rows of the two match."""
    shared = {name: bursts.columns[name] for name in SHARED_COLUMNS}
    if rows is not None:
        shared = {name: column[rows] for name, column in shared.items()}
    return FrameTable({**frames.columns, **shared}, frames.data)


def _final_reason(first_reason: Reason, lost: int) -> Reason:
    """Return why a burst whose MPDUs are known did not give them all in the end."""
    if lost == 0:
        return Reason.NONE
    return Reason.TOO_WEAK if first_reason is Reason.NO_SIGNAL_FIELD else first_reason
