# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's work that needs no knowledge, and so can run ahead on other threads."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain
from math import inf
from typing import Generic

from .assistance import Assistance
from .budget import Budget, Work
from .source import Demodulated, Detected, FrameSource, Input, Reading

_PIECES_AHEAD = 2
"""A piece of failed aggregates can take 50 MB."""
_SHARED_BYTES = 400
"""The attempt on a shorter burst is largely Python, so more threads would only wait for the GIL."""

_Bursts = Sequence[Sequence[Reading]]


class Lookahead(Generic[Input, Detected]):
    """Runs a source's demodulator, and makes the first attempt on the frames that failed."""

    def __init__(self, source: FrameSource[Input, Detected], budget: Budget, jobs: int) -> None:
        self._source = source
        self._budget = budget
        self._jobs = jobs
        self._demodulator = ThreadPoolExecutor(1, "pacd-front-end") if jobs > 1 else None
        self._pool = ThreadPoolExecutor(jobs, "pacd-rescue") if jobs > 1 else None
        self._pending: deque[Callable[[], tuple[Detected, list[Future[None]]]]] = deque()

    def put(self, piece: Input | None, signal_s: float, assistance: Assistance) -> None:
        """Start on this piece, or with None end the stream."""
        if self._demodulator:
            own_piece = None if piece is None else self._source.own_copy(piece)  # The caller may use its buffer again.
            self._pending.append(self._demodulator.submit(self._prepare, own_piece, signal_s, assistance).result)
        else:
            self._pending.append(lambda: self._prepare(piece, signal_s, assistance))

    def take(self, more: bool) -> Iterator[Detected]:
        """Give what was found in each piece. If `more` are to come, the last few are left to the threads."""
        left_ahead = _PIECES_AHEAD if more and self._demodulator else 0
        while len(self._pending) > left_ahead:
            wait_for_oldest = self._pending.popleft()
            found, attempts = wait_for_oldest()
            for attempt in attempts:
                attempt.result()
            yield found

    def _prepare(
        self, piece: Input | None, signal_s: float, assistance: Assistance
    ) -> tuple[Detected, list[Future[None]]]:
        found, demodulated = self._demodulate(piece, signal_s, assistance)
        if not (assistance.enabled and demodulated.failed):
            return found, []
        if not self._pool:
            self._attempt(demodulated.failed, assistance)
            return found, []

        long = [burst for burst in demodulated.failed if _is_long(burst)]
        short = [burst for burst in demodulated.failed if not _is_long(burst)]
        shares = [long[job :: self._jobs] for job in range(min(self._jobs, len(long)))]
        attempts = [self._pool.submit(self._attempt, share, assistance) for share in shares]
        self._attempt(short, assistance)
        return found, attempts

    def _demodulate(self, piece: Input | None, signal_s: float, assistance: Assistance) -> tuple[Detected, Demodulated]:
        if not self._budget.is_limited:
            self._source.allow_repairs(inf, assistance.repair_candidates)
            return self._source.demodulate(piece, inf)
        self._budget.earn(signal_s)
        self._source.allow_repairs(self._budget.left_s(Work.FIRST_ATTEMPTS), assistance.repair_candidates)
        found, demodulated = self._source.demodulate(piece, self._budget.left_s(Work.RETRIES))
        self._budget.spend(Work.RETRIES, demodulated.retry_s)
        self._budget.spend(Work.FIRST_ATTEMPTS, demodulated.repair_s)
        return found, demodulated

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


def _is_long(burst: Sequence[Reading]) -> bool:
    return len(burst) > 1 or burst[0].context().length >= _SHARED_BYTES
