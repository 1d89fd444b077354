# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst that has left the front end, and waits for its turn."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from ...bindings import wlan
from ...receiver.repeats import Detection
from ..mac.fcs import FCS_BYTES
from ..mac.frames import TRIGGER
from ..phy.frontend import Burst, clock_ratio
from ..phy.rates import TxVector
from ..phy.reasons import Reason

if TYPE_CHECKING:
    from .data_field import DataField
    from .settings import ReceiverSettings

SAME_START_US = 5.0
"""Two detections that start closer together than this may be one burst."""
SURE_SNR_DB = 3.0
"""Above it, signal fields that were valid are right."""
_SHORTEST_US = 8.0
"""A detection that starts less than this before a burst's end is not made of that burst's samples."""
_GUARD_BAND_HZ = 0.5e6
_LEAST_REAL_SNR_DB = -3.0
"""A stronger preamble surely is one, though nothing after it could be read."""

_REASONS = tuple(Reason)


def samples_per_us(bandwidth_hz: float) -> float:
    """Return the samples in a microsecond of a 20 MHz channel's clock, by which durations are given."""
    return bandwidth_hz / clock_ratio(bandwidth_hz) / 1e6


class Subtraction(NamedTuple):
    """Bursts that are subtracted from the samples that one burst has kept."""

    host: Arrival
    last_users: list[Arrival]
    """Each stands for its whole burst."""


@dataclass(slots=True, eq=False)
class Arrival:
    """A burst, and what the receiver has made of it so far."""

    burst: Burst
    sample: int
    duration_us: float
    """As its signal fields gave it, or 0."""
    reason: Reason
    """Why the plain decoder did not give all its frames."""
    is_overlapped: bool
    holds_trigger: bool
    """Whether the plain decoder gave a Trigger frame, which the uplink has yet to be shown."""
    is_clear: bool = False
    """Whether it was decoded whole before its turn, and has no other burst close to it. It needs no work of its own."""
    field: DataField | None = None
    """Its MPDUs, if the plain decoder did not give them all."""
    is_left_unread: bool = False
    """Whether it has one failed MPDU and yet no `field`, since neither assistance nor an estimate is wanted."""
    is_uncovered: bool = False
    """Whether it showed only when another burst was subtracted."""
    uncovered_by: Subtraction | None = None
    """What showed it, as long as more may have to be subtracted."""
    may_be_remnant: bool = False
    """Whether it was uncovered where nothing had been detected, and may be what was left of the other."""
    subtracted_spans: Sequence[tuple[int, float]] = ()
    """The start and end of each burst that was subtracted, if it replaced a detection that showed no collision."""
    is_subtracted: bool = False
    was_offered: bool = False
    """Whether its rescue came ahead of its turn."""
    is_triggered: bool = False
    """Whether it is an uplink user that was read by a Trigger frame."""
    is_guessed: bool = False
    """Whether that frame was an earlier burst's."""
    earlier_user: Arrival | None = None
    """The user before this one in the same burst."""

    def users_so_far(self) -> list[Arrival]:
        """Return the users of its burst, up to this one."""
        return [*self.earlier_user.users_so_far(), self] if self.earlier_user else [self]

    def shares_a_burst(self, other: Arrival) -> bool:
        """Whether the two are different users of one burst."""
        return self.sample == other.sample and self.burst.user != other.burst.user

    @property
    def is_decoded(self) -> bool:
        """Whether all its frames are good, with or without help."""
        if self.field:
            return self.field.is_whole
        return self.reason is Reason.NONE

    @property
    def is_real(self) -> bool:
        """Whether it surely is a burst, though it gave no frame."""
        return self.duration_us > 0 or self.burst.snr_db > _LEAST_REAL_SNR_DB

    def was_rescued_ahead(self) -> bool:
        """Return whether a first attempt has found its only frame, and that is no Trigger frame."""
        frame = self.field.only_frame if self.field else None
        return frame is not None and frame.psdu[0] != TRIGGER

    def good_frames(self) -> list[bytes]:
        """Return the bytes of its frames whose FCS holds."""
        if self.field:
            return self.field.good_frames
        psdu = self.burst.psdu
        if psdu is None:
            return []
        return [psdu[mpdu.offset : mpdu.offset + mpdu.length] for mpdu in self.burst.mpdus]

    def as_sent(self) -> tuple[Burst, TxVector, bytes | None, int]:
        """Return a burst whose signal fields were read, as `FrontEnd.without` takes it."""
        burst = self.burst
        if not self.is_decoded:
            assert burst.tx
            return burst, burst.tx, None, 0
        if self.field:
            psdu, seed = self.field.as_sent()
            return burst, self.field.tx, psdu, seed
        assert burst.tx and burst.psdu
        return burst, burst.tx, burst.psdu[: burst.length], burst.scrambler_seed

    def detection(self, samples_per_us: float) -> Detection:
        """Return where it lies, and what it gave."""
        burst = self.burst
        duration_us = self.field.tx.duration_us if self.field else self.duration_us
        end = self.sample + (duration_us - _SHORTEST_US) * samples_per_us
        half_width_hz = (1e6 * burst.width_mhz - _GUARD_BAND_HZ) / 2
        low_hz = burst.offset_hz - half_width_hz
        high_hz = burst.offset_hz + half_width_hz
        return Detection(self.sample, end, burst.score, frozenset(self.good_frames()), low_hz, high_hz)


def arrivals_of(bursts: list[Burst]) -> list[Arrival]:
    """Wrap the front end's bursts."""
    outlines = zip(bursts, wlan.outline(bursts), strict=True)
    arrivals = [
        Arrival(burst, sample, duration_us, _REASONS[reason], is_overlapped, holds_trigger)
        for burst, (sample, duration_us, reason, is_overlapped, holds_trigger) in outlines
    ]
    for earlier, later in pairwise(arrivals):
        if earlier.sample == later.sample and earlier.shares_a_burst(later):
            later.earlier_user = earlier
    return arrivals


def find_mpdus(failed: list[Arrival], settings: ReceiverSettings, allowance_s: float) -> float:
    """Give a data field to each burst whose signal fields were read, and return the CPU time that this took.

    An aggregate may have to be decoded for it, or decoded again, so it counts among the repeated attempts.
    """
    wants_soft_bits = settings.assist or settings.keep_bad
    spent_s = 0.0
    for arrival in failed:
        burst = arrival.burst
        tx = burst.tx if burst.rescuable else None
        if tx is None:
            continue
        if not tx.aggregated:
            if wants_soft_bits or tx.length <= FCS_BYTES:
                arrival.field = _data_field_type()(burst, tx, settings.bandwidth_hz)
            else:
                arrival.is_left_unread = True
        elif spent_s < allowance_s:
            started_s = time.thread_time()
            arrival.field = _data_field_type()(burst, tx, settings.bandwidth_hz)
            spent_s += time.thread_time() - started_s
    return spent_s


@cache
def _data_field_type() -> type[DataField]:
    """Import the code for failed bursts when the first one comes. An import statement takes microseconds each time."""
    from .data_field import DataField

    return DataField
