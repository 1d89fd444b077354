# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's work that needs no knowledge, and so can run ahead on other threads."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import chain
from math import inf
from typing import Generic

from .assistance import Assistance
from .budget import Budget, Work
from .source import Demodulate, Detected, FrameSource, Input, Reading

_SHARED_BYTES = 400
"""The attempt on a shorter burst is largely Python, so more threads would only wait for the GIL."""
_MOST_BYTES_AHEAD = 48_000
"""A failed byte takes about 300 bytes of memory from its first attempt on, so a longer burst is not tried ahead."""

_Bursts = Sequence[Sequence[Reading]]
_Attempts = list[Future[None]]


class Lookahead(Generic[Input, Detected]):
    """Runs a source's demodulator, and makes the first attempt on the frames that failed.

    With several jobs, the source's threads work on the next piece, and the first attempts are made on the next batch
    of frames, while the loop takes the batch before.
    """

    def __init__(self, source: FrameSource[Input, Detected], budget: Budget, jobs: int) -> None:
        self._source = source
        self._budget = budget
        self._jobs = jobs
        self._pool = ThreadPoolExecutor(jobs, "pacd-rescue") if jobs > 1 else None
        self._started: deque[tuple[Demodulate, Assistance]] = deque()
        self._demodulated: deque[tuple[Detected, _Attempts]] = deque()
        """The batches that the loop has yet to take, each with the first attempts that are being made on it."""

    def put(self, piece: Input | None, signal_s: float, assistance: Assistance) -> None:
        """Start on this piece, or with None end the stream."""
        if self._started and self._started[-1][1] != assistance:  # A piece keeps the limits that it began with.
            self._demodulated.extend(self._demodulate_all_but(0))
        self._budget.earn(signal_s)
        self._source.allow_repairs(self._allowance_s(Work.FIRST_ATTEMPTS), assistance.repair_candidates)
        if self._pool and piece is not None:
            piece = self._source.start(piece, self._allowance_s(Work.RETRIES))
        self._started.append((partial(self._source.demodulate, piece), assistance))

    def take(self, more: bool) -> Iterator[Detected]:
        """Give what was found, in batches. If `more` pieces are to come, the last is left to the threads."""
        if not self._pool:
            for found, _ in self._demodulate_all_but(0):
                yield found
            return
        for batch in self._demodulate_all_but(1 if more else 0):
            self._demodulated.append(batch)
            yield from self._finish_batches(may_leave_one=True)
        yield from self._finish_batches(may_leave_one=more)

    def _finish_batches(self, may_leave_one: bool) -> Iterator[Detected]:
        """Give each batch once its first attempts are over. The latest may be left to the threads instead."""
        while self._demodulated:
            found, attempts = self._demodulated[0]
            if attempts and may_leave_one and len(self._demodulated) == 1:
                return
            self._demodulated.popleft()
            for attempt in attempts:
                attempt.result()
            yield found

    def _allowance_s(self, work: Work) -> float:
        return self._budget.left_s(work) if self._budget.is_limited else inf

    def _demodulate_all_but(self, pieces: int) -> Iterator[tuple[Detected, _Attempts]]:
        while len(self._started) > pieces:
            demodulate, assistance = self._started.popleft()
            found, demodulated = demodulate(self._allowance_s(Work.RETRIES))
            if demodulated.rest:
                self._started.appendleft((demodulated.rest, assistance))
            if self._budget.is_limited:
                self._budget.spend(Work.RETRIES, demodulated.retry_s)
                self._budget.spend(Work.FIRST_ATTEMPTS, demodulated.repair_s)
            yield found, self._begin_attempts(demodulated.failed, assistance)

    def _begin_attempts(self, failed: _Bursts, assistance: Assistance) -> _Attempts:
        """Share the first attempts among the threads, or else make them at once."""
        if not (assistance.enabled and failed):
            return []
        lengths = [_length_of(burst) for burst in failed] if self._pool else []
        if not self._pool or max(lengths) > _MOST_BYTES_AHEAD:
            self._attempt(failed, assistance)
            return []
        long = [burst for burst, length in zip(failed, lengths, strict=True) if length >= _SHARED_BYTES]
        short = [burst for burst, length in zip(failed, lengths, strict=True) if length < _SHARED_BYTES]
        shares = [short, *(long[job :: self._jobs] for job in range(self._jobs))]
        return [self._pool.submit(self._attempt, share, assistance) for share in shares if share]

    def _attempt(self, bursts: _Bursts, assistance: Assistance) -> None:
        readings = list(chain.from_iterable(bursts))
        if not self._budget.is_limited:
            make_first_attempts(readings, assistance)
            return
        with self._budget.charging(Work.FIRST_ATTEMPTS) as meter:
            for reading in readings:
                if not meter.in_credit():
                    break
                make_first_attempts([reading], assistance)


def make_first_attempts(readings: Sequence[Reading], assistance: Assistance) -> None:
    """Try these readings with no knowledge, and settle each."""
    from ..link.rescue import first_attempts

    outcomes = first_attempts([(reading.search(), assistance.limits(reading)) for reading in readings])
    for reading, outcome in zip(readings, outcomes, strict=True):
        reading.settle(outcome)


def _length_of(burst: Sequence[Reading]) -> int:
    return sum(reading.context().length for reading in burst)
