# SPDX-License-Identifier: GPL-3.0-or-later
"""The budget that keeps a receiver in real time: the CPU time that failed frames may take."""

import threading
import time
from enum import IntEnum, auto
from math import exp, inf
from numbers import Real

from ..errors import InputError

RESERVE_S = 0.25
"""The seconds of signal whose budget can be saved up for a run of failures."""


class Work(IntEnum):
    """The kinds of work on failed frames. They run on different threads, so each has an account of its own."""

    RETRIES = auto()
    """The demodulator's repeated attempts, which are made with assistance off too."""
    FIRST_ATTEMPTS = auto()
    """The searches with no knowledge that run ahead."""
    RESCUES = auto()


_SHARES = {Work.RETRIES: 0.2, Work.FIRST_ATTEMPTS: 0.3, Work.RESCUES: 0.5}
# Retries get nothing from the others, so that they are the same with assistance and without it.
_TAKE_WHAT_IS_UNUSED = (Work.RESCUES, Work.FIRST_ATTEMPTS)

_RETRY_GRACE_S = 0.015
"""For the same reason, retries may go on for this long after the deadline that assistance has run up against."""
_BALANCES_LOCK = threading.Lock()


def live_budget_s(jobs: int) -> float:
    """Return what is left beside the front end on that many cores. Rescues are serial, which sets the limit."""
    return round(min(0.8 * jobs - 0.5, 1.2), 2)


def check_budget(budget_s: float | None) -> None:
    """Raise InputError unless this is None or a number of seconds."""
    if budget_s is not None and not (isinstance(budget_s, Real) and budget_s >= 0):
        raise InputError(f"the budget is CPU seconds for each second of signal, such as 0.5, not {budget_s!r}")


class Budget:
    """Earns CPU time as the signal passes, and is charged the time that each thread really spends.

    A step of work starts only if its account could pay for the longest recent step, or is full. One that overdraws it
    all the same is paid for by the frames that follow. A step that can be very long is given up at `step_limit_s`.
    """

    def __init__(self) -> None:
        self._rate = inf
        self._balances_s = dict.fromkeys(Work, inf)
        self._longest_steps_s = dict.fromkeys(Work, 0.0)
        self._deadline_s = inf
        self.is_limited = False
        """Whether any work can be refused. It is stored, since every turn of the loop asks several times."""

    def set_rate(self, budget_s: float | None) -> None:
        """Earn that many CPU seconds for each second of signal. None is no limit."""
        rate = inf if budget_s is None else budget_s
        if rate == self._rate:
            return
        with _BALANCES_LOCK:
            self._rate = rate
            self._note_limits()
            for work in Work:
                if rate == inf or self._balances_s[work] > self._reserve_s(work):
                    self._balances_s[work] = self._reserve_s(work)

    def stop_after(self, seconds: float | None) -> None:
        """Allow nothing once that much of the wall clock has passed, however much was saved. None lifts the limit."""
        self._deadline_s = inf if seconds is None else time.monotonic() + seconds
        self._note_limits()

    def earn(self, signal_s: float) -> None:
        """Add the budget of that much signal. What an account had saved beyond its reserve passes to the others."""
        if self._rate == inf:
            return
        with _BALANCES_LOCK:
            unused_s = 0.0
            for work in Work:
                excess_s = max(self._balances_s[work] - self._reserve_s(work), 0)
                self._balances_s[work] -= excess_s
                unused_s += excess_s
            for work in _TAKE_WHAT_IS_UNUSED:
                taken_s = min(unused_s, self._reserve_s(work) - self._balances_s[work])
                self._balances_s[work] += taken_s
                unused_s -= taken_s
            for work, share in _SHARES.items():
                self._balances_s[work] += share * self._rate * signal_s
                self._longest_steps_s[work] *= exp(-signal_s / RESERVE_S)

    def left_s(self, work: Work) -> float:
        """Return how long such work may go on."""
        if self._balances_s[work] < min(self._longest_steps_s[work], self._reserve_s(work)):
            return 0
        until_deadline_s = self._deadline_s - time.monotonic()
        if work is Work.RETRIES:
            until_deadline_s += _RETRY_GRACE_S
        return max(min(self._balances_s[work], until_deadline_s), 0)

    def step_limit_s(self, work: Work) -> float:
        """Return how long one step may last. It may overdraw the account by the whole budget's reserve."""
        return min(self._balances_s[work] + self._rate * RESERVE_S, self._deadline_s - time.monotonic())

    def spend(self, work: Work, seconds: float) -> None:
        """Charge for work that has been done."""
        with _BALANCES_LOCK:
            self._balances_s[work] -= seconds
            self._longest_steps_s[work] = max(self._longest_steps_s[work], seconds)

    def charging(self, work: Work) -> "Meter":
        """Return a context in which this thread's CPU time is charged."""
        if not self.is_limited:
            return _UNMETERED
        return _AccountMeter(self, work)

    def _note_limits(self) -> None:
        self.is_limited = self._rate < inf or self._deadline_s < inf

    def _reserve_s(self, work: Work) -> float:
        return _SHARES[work] * self._rate * RESERVE_S


class Meter:
    """A context for work on failed frames. This one serves where there is no limit, and reads no clock."""

    def __enter__(self) -> "Meter":
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def in_credit(self) -> bool:
        """Charge the time so far, and tell whether the work may go on. Ask before each step, the first too."""
        return True

    def step_deadline_s(self) -> float:
        """Return the `time.thread_time` at which a step that starts now must be given up."""
        return inf


_UNMETERED = Meter()


class _AccountMeter(Meter):
    """Charges one thread's CPU time to an account. Work that is refused at once costs no reading of the clock."""

    def __init__(self, budget: Budget, work: Work) -> None:
        self._budget = budget
        self._work = work
        self._charged_until_s: float | None = None

    def __exit__(self, *_: object) -> None:
        self._charge()

    def in_credit(self) -> bool:
        self._charge()
        if self._budget.left_s(self._work) == 0:
            return False
        if self._charged_until_s is None:
            self._charged_until_s = time.thread_time()
        return True

    def step_deadline_s(self) -> float:
        return time.thread_time() + self._budget.step_limit_s(self._work)

    def _charge(self) -> None:
        if self._charged_until_s is None:
            return
        now_s = time.thread_time()
        self._budget.spend(self._work, now_s - self._charged_until_s)
        self._charged_until_s = now_s
