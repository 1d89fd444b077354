# SPDX-License-Identifier: GPL-3.0-or-later
"""The 802.11 front end: samples in; out come frames, and soft bits for those that the plain decoder fails on."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Samples
from ...bindings import wlan
from ...bindings.wlan import Burst
from ...errors import InputError
from .formats import FORMATS_BY_NAME
from .rates import TxVector

__all__ = ["Burst", "FrontEnd", "FrontEndCounts"]

PHYS = tuple(FORMATS_BY_NAME)
MAX_JOBS = 256
_SAMPLE_TYPE = np.dtype(np.complex64)
BLOCK_SAMPLES = 4096
"""The front end works on a stream in blocks of so many samples, and only a whole one can complete a burst."""


@dataclass(frozen=True, slots=True)
class FrontEndCounts:
    """How far the signal got. A preamble is counted when its burst is released."""

    samples: int
    not_finite: int
    """Samples that were NaN, infinite or past 1e33, and were taken as zero."""
    preambles: int
    signal_fields: int
    """The signal fields that were valid. Each of their users is also counted in one of the next four."""
    fcs_good: int
    fcs_failures: int
    unsupported: int
    """Bursts that are not decoded at any strength, such as greenfield ones, and uplink ones that await a trigger."""
    cut_off: int
    """Bursts that failed, and that ended early or with the stream."""


def checked_phys(phy: str | Iterable[str]) -> frozenset[str]:
    """Return a user's choice of formats as a set, or raise InputError."""
    chosen = frozenset([phy] if isinstance(phy, str) else phy)
    unknown = sorted(map(repr, chosen - set(PHYS)))
    if unknown or not chosen:
        choices = f"{', '.join(PHYS[:-1])} and {PHYS[-1]}"
        raise InputError(f"choose one or more formats from {choices}, not {min(unknown, default='none')}")
    return chosen


def check_front_end(bandwidth_hz: float, antennas: int, jobs: int) -> None:
    """Raise InputError unless a front end can have these settings."""
    if not 0 < bandwidth_hz < math.inf:
        raise InputError(f"the bandwidth must be a positive number of hertz, such as 20e6, not {bandwidth_hz}")
    if antennas not in (1, 2):
        raise InputError(f"the receiver takes 1 or 2 antennas, not {antennas!r}")
    if not isinstance(jobs, Integral) or not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs is a whole number from 1 to {MAX_JOBS}, not {jobs!r}")


def clock_ratio(bandwidth_hz: float) -> float:
    """Return a channel's clock over that of 20 MHz. 802.11p's are slower; 40 and 80 MHz only have more carriers."""
    return 1.0 if bandwidth_hz in (40e6, 80e6) else bandwidth_hz / 20e6


class FrontEnd:
    """Finds and demodulates bursts in a stream whose sample rate is `bandwidth_hz`.

    The results depend on the samples alone, and not on how they are cut into calls, or on `jobs`, the number of
    threads. `deep` finds weaker preambles too, and takes noise for one more often. `phy` names the formats to decode.
    """

    def __init__(
        self,
        deep: bool = False,
        bandwidth_hz: float = 20e6,
        *,
        antennas: int = 1,
        phy: str | Iterable[str] = PHYS,
        jobs: int = 1,
    ) -> None:
        check_front_end(bandwidth_hz, antennas, jobs)
        formats = sum(1 << PHYS.index(name) for name in checked_phys(phy))
        self._antennas = int(antennas)
        self._engine = wlan.FrontEnd(bool(deep), bandwidth_hz, self._antennas, formats, int(jobs))

    def push(self, samples: ArrayLike) -> list[Burst]:
        """Take more of the stream, at any scale, and return the bursts that are ready, in order of sample.

        Two antennas are two rows. At 20 MHz, a good frame is ready within 5,000 samples of its end. One that
        failed, was overlapped or is a Trigger frame, and any behind it, waits until the longest frame would have
        ended, 110,000 samples on.
        """
        return self._engine.push(self.checked(samples))

    def start(self, samples: ArrayLike) -> None:
        """Give the further jobs a piece of the stream. Its samples must not change until it has been collected."""
        self._engine.start(self.checked(samples))

    def collect(self) -> list[Burst]:
        """Help to finish the oldest piece that was started, and return its bursts. A `push` or `flush` takes all."""
        return self._engine.collect()

    def checked(self, samples: ArrayLike) -> Samples:
        """Return the samples as `push` wants them, or raise InputError."""
        array = np.asarray(samples)
        if self._antennas == 1:
            wanted = "one row"
            shape_fits = array.ndim == 1
        else:
            wanted = "two rows"
            shape_fits = array.ndim == 2 and len(array) == 2
        if shape_fits and array.dtype == _SAMPLE_TYPE:
            return array
        if not shape_fits or (array.size and array.dtype.kind != "c"):
            raise InputError(
                f"samples must be {wanted} of complex numbers, not "
                f"{array.dtype} of shape {array.shape}; view interleaved float32 I and Q as numpy.complex64"
            )
        with np.errstate(over="ignore"):
            return array.astype(np.complex64)

    def flush(self) -> list[Burst]:
        """End the stream and return what was waiting. Later samples start a new one, numbered on from here."""
        return self._engine.flush()

    def without(
        self, host: Burst, decoded: Sequence[tuple[Burst, TxVector, bytes | None, int]], deadline_s: float = inf
    ) -> list[Burst]:
        """Return the bursts that show in the samples that `host` kept, once those others are subtracted.

        Each is a burst with its TxVector, PSDU and scrambler seed. The users of one OFDMA burst follow one another, and
        one that was not decoded has None for its PSDU. It gives up when `time.thread_time` passes the deadline.
        """
        from .rebuild import DecodedUser, by_burst, rebuild_users  # Here, since it would slow the start.

        rebuilt = []
        for users in by_burst(DecodedUser(*each) for each in decoded):
            rows = rebuild_users(users, deadline_s)
            if rows is None:
                return []
            rebuilt.append((users[0].burst, users[0].tx, rows))
        return self._engine.without(host, rebuilt, deadline_s - time.thread_time())

    def uplink_users(
        self, host: Burst, trigger: wlan.Trigger, earlier_attempts: int = 0, is_guess: bool = False
    ) -> list[Burst]:
        """Return the users of an uplink burst of 802.11ax, if it answers that trigger.

        Their attempts count on from `earlier_attempts`. A guess gets neither retries nor repairs.
        """
        return self._engine.uplink_users(host, trigger, earlier_attempts, is_guess)

    def undetected_users(self, asking: Burst, trigger: wlan.Trigger, sample: int) -> list[Burst]:
        """Return the users of an answer to that burst's trigger, if one starts at this sample unseen."""
        return self._engine.undetected_users(asking, trigger, sample)

    def allow_retries(self, seconds: float) -> None:
        """Limit the CPU time that attempts after a burst's first may take from now on. It is unlimited at first."""
        self._engine.allow_retries(seconds)

    @property
    def retry_s(self) -> float:
        """The CPU time that such attempts have taken so far."""
        return self._engine.retry_seconds()

    def allow_repairs(self, seconds: float, most_attempts: int) -> None:
        """Let repairs take this much CPU time from now on, until a burst has had that many attempts.

        They undo clipping, narrowband interference and a moving channel in bursts that failed. At first they are off.
        """
        self._engine.allow_repairs(seconds, most_attempts)

    @property
    def repair_s(self) -> float:
        """The CPU time that repairs have taken so far."""
        return self._engine.repair_seconds()

    @property
    def horizon(self) -> int:
        """No burst still to come starts before this sample."""
        return self._engine.horizon()

    @property
    def counts(self) -> FrontEndCounts:
        """How far the signal has got."""
        return FrontEndCounts(*self._engine.counts())
