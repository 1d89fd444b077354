# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts that overlap. A decoded one is rebuilt and subtracted, and what is left is searched again."""

from collections import deque
from itertools import takewhile

from ..phy.frontend import Burst, FrontEnd, clock_ratio
from ..phy.rates import TxVector
from .arrivals import Arrival
from .budget import cancellation_cost_s
from .data_field import DataField
from .rescue import Rescuer

SAME_START_US = 5.0
_HEADER_US = 40.0
"""What a burst lasts at least, if its signal fields were not read."""
_MOST_SUBTRACTED = 8
_STRONGER_DB = 2.0


class Collisions:
    """Changes the queue of arrivals, which holds all that start before the one at hand ends."""

    def __init__(self, front_end: FrontEnd, rescuer: Rescuer, queue: deque[Arrival], bandwidth_hz: float) -> None:
        self._front_end, self._rescuer, self._queue = front_end, rescuer, queue
        self.samples_per_us = bandwidth_hz / clock_ratio(bandwidth_hz) / 1e6
        self._last_hope = -1
        """No burst in the queue that starts later has been decoded."""

    def enqueue(self, arrivals: list[Arrival]) -> None:
        self._queue.extend(arrivals)
        for arrival in reversed(arrivals):
            if _is_decoded(arrival):
                self._last_hope = max(self._last_hope, arrival.burst.sample)
                break

    def end_of(self, burst: Burst) -> float:
        return burst.sample + (burst.duration_us or _HEADER_US) * self.samples_per_us

    def under_later_bursts(self, weak: Arrival) -> bool:
        """For one that failed and has left the queue. Returns whether a clearer one took its place."""
        end, least_dbfs = min(self.end_of(weak.burst), self._last_hope + 1), weak.burst.signal_dbfs + _STRONGER_DB
        strong = []
        for each in self._queue:
            if (burst := each.burst).sample >= end:
                break
            if burst.signal_dbfs > least_dbfs and (sent := _as_sent(each)) and share_a_channel(burst, weak.burst):
                strong.append((each, sent))
        if not strong:
            return False
        for arrival, _ in strong:
            arrival.subtracted = True
        self._queue.appendleft(weak)
        self._uncover(weak.burst, [sent for _, sent in strong[:_MOST_SUBTRACTED]])
        if weak not in self._queue:
            return True
        self._queue.remove(weak)
        return False

    def over_other_bursts(self, strong: Arrival, field: DataField | None) -> None:
        """For one that was decoded whole, and has left the queue."""
        if not strong.subtracted and (sent := field.rebuilt() if field else _as_sent(strong)):
            self._uncover(strong.burst, [sent])

    def _uncover(self, host: Burst, decoded: list[tuple[Burst, TxVector, bytes, int]]) -> None:
        samples = sum([burst.duration_us for burst, *_ in decoded]) * self.samples_per_us
        if decoded and self._rescuer.affords(host, cancellation_cost_s(samples)):
            for burst in self._front_end.without(host, decoded):
                if burst.psdu or burst.rescuable:
                    self._insert(burst)

    def _insert(self, burst: Burst) -> None:
        near = SAME_START_US * self.samples_per_us
        same = [
            each
            for each in self._queue
            if abs(each.burst.sample - burst.sample) < near and share_a_channel(each.burst, burst)
        ]
        failed = [each for each in same if not each.uncovered and not _is_decoded(each)]
        if failed and (burst.tx or not failed[0].burst.tx):
            self._queue.remove(failed[0])
        elif failed or any(each.uncovered for each in same):
            return
        self._last_hope = max(self._last_hope, burst.sample)
        place = sum(1 for _ in takewhile(lambda arrival: arrival.burst.sample <= burst.sample, self._queue))
        self._queue.insert(place, Arrival(burst, uncovered=True, counted=bool(failed)))


def share_a_channel(first: Burst, second: Burst) -> bool:
    return abs(first.offset_hz - second.offset_hz) < 1e6 * (first.width_mhz + second.width_mhz - 1) / 2


def _is_decoded(arrival: Arrival) -> bool:
    return bool(arrival.burst.psdu or (arrival.attempted and arrival.attempted.whole))


def _as_sent(arrival: Arrival) -> tuple[Burst, TxVector, bytes, int] | None:
    burst = arrival.burst
    if (psdu := burst.psdu) and burst.tx:
        return burst, burst.tx, psdu[: burst.length], burst.scrambler_seed
    field = arrival.attempted
    return field.rebuilt() if field and field.whole else None
