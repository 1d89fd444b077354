# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's work that needs no knowledge, and so can run ahead on other threads."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

from ...arrays import Samples
from ..phy.frontend import Burst, FrontEnd
from .data_field import DataField
from .rescue import Rescuer

_BATCHES_AHEAD = 8
_SHARED_BYTES = 400
"""The attempt on a shorter burst is largely Python, so more threads would only wait for the GIL."""


@dataclass(slots=True, eq=False)
class Arrival:
    """A burst that waits for its turn."""

    burst: Burst
    attempted: DataField | None = None
    uncovered: bool = False
    """It showed only when another was subtracted."""
    counted: bool = True
    """False for such a one that the front end had not detected, and which may be a remnant of the other."""
    subtracted: bool = False


class _Batch(NamedTuple):
    arrivals: list[Arrival]
    horizon: int
    attempts: list[Future[None]]


class Arrivals:
    """Runs the front end, and makes the first attempt on each burst that failed."""

    def __init__(self, front_end: FrontEnd, rescuer: Rescuer, jobs: int) -> None:
        self._front_end, self._rescuer, self._jobs = front_end, rescuer, jobs
        self._ahead = ThreadPoolExecutor(1, "pacd-front-end") if jobs > 1 else None
        self._pool = ThreadPoolExecutor(jobs, "pacd-rescue") if jobs > 1 else None
        self._batches: deque[Future[_Batch] | _Batch] = deque()

    def put(self, samples: Samples | None) -> None:
        """Starts on these samples, or with None ends the stream."""
        if self._ahead:
            self._batches.append(self._ahead.submit(self._receive, None if samples is None else samples.copy()))
        else:
            self._batches.append(self._receive(samples))

    def take(self, more: bool) -> Iterator[tuple[list[Arrival], int]]:
        """For each `put`: some arrivals, and the sample before which no later one starts.

        If `more` are to come, the last few are left for the threads to work on.
        """
        while len(self._batches) > (_BATCHES_AHEAD if more and self._ahead else 0):
            batch = self._batches.popleft()
            arrivals, horizon, attempts = batch.result() if isinstance(batch, Future) else batch
            for attempt in attempts:
                attempt.result()
            yield arrivals, horizon

    def _receive(self, samples: Samples | None) -> _Batch:
        bursts = self._front_end.flush() if samples is None else self._front_end.push(samples)
        batch = _Batch([Arrival(burst) for burst in bursts], self._front_end.horizon, [])
        failed = [each for each in batch.arrivals if each.burst.rescuable and self._rescuer.admits(each.burst)]
        if self._pool:
            long = [each for each in failed if each.burst.length >= _SHARED_BYTES]
            failed = [each for each in failed if each.burst.length < _SHARED_BYTES]
            shares = [long[job :: self._jobs] for job in range(min(self._jobs, len(long)))]
            batch.attempts.extend(self._pool.submit(self._attempt, share) for share in shares)
        if failed:
            self._attempt(failed)
        return batch

    def _attempt(self, arrivals: list[Arrival]) -> None:
        for arrival, field in zip(arrivals, self._rescuer.attempt([each.burst for each in arrivals]), strict=True):
            arrival.attempted = field
