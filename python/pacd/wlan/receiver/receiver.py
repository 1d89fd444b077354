# SPDX-License-Identifier: GPL-3.0-or-later
"""The 802.11 receiver: samples in, frames out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Samples
from ...cores import useful_jobs
from ...errors import InputError
from ...link.recovery import Recovery
from ...prediction import FrameContext, Predictor
from ...receiver.loop import ReceiverLoop
from ...receiver.table import FrameTable
from ..mac.knowledge import Knowledge
from ..phy.frontend import BLOCK_SAMPLES
from .columns import NO_TRAFFIC, Traffic, join_traffic
from .frame import BurstReport, ReceivedFrame, burst_reports, received_frames
from .held_traffic import HeldTraffic
from .settings import FIXED_SETTINGS, ReceiverSettings, assistance_of
from .source import WlanSource

_PIECE_SAMPLES = 1 << 19
_PIECE_SAMPLES_AFTER_A_FAILURE = 1 << 18
"""Failed bursts take much memory until they have had their turn."""
_PIECE_SAMPLES_WHILE_MANY_WAIT = 1 << 16
_MANY_FRAMES = 32
"""Frames that wait for their retransmissions take still more, and leave little for work ahead."""


@dataclass(frozen=True)
class ReceiverCounts:
    """How far the receiver has got, so far."""

    preambles: int
    signal_fields: int
    """The signal fields that were valid with no assistance."""
    unsupported: int
    """The bursts that are not decoded at any strength, such as those of MU-MIMO."""
    fcs_failures: int
    """The frames that stayed lost."""
    frames: int
    """The frames whose FCS held."""
    rescued: int
    """How many of those needed assistance."""
    unassisted: int = 0
    """The frames that stayed lost, and that the budget left no time for."""
    reasons: Mapping[str, int] = field(default_factory=dict, hash=False)
    """The bursts that did not give all their frames, by the reason."""


class Receiver:
    """Decodes a stream of 802.11 samples at the channel's bandwidth, and learns from each good frame.

    With no budget, the frames depend on the samples alone: not on how they are cut into calls, on the threads, or on
    the time that passes. `on_burst`, if it is set, gets a `BurstReport` of every burst, before its frames are returned.
    `push`, `flush` and `gap` give records. `push_table`, `flush_table` and `gap_table` give the same as columns, which
    costs much less for each frame.

    Args:
        settings: a `ReceiverSettings`, or None for the defaults.
        knowledge: any `Predictor`. By default it is a new `Knowledge`.

    Example:
        >>> ack = pacd.append_fcs(bytes.fromhex("d4000000020000000001"))
        >>> receiver = pacd.Receiver()
        >>> (frame,) = receiver.push(pacd.modulate(ack, rate_mbps=24)) + receiver.flush()
        >>> frame.psdu == ack, frame.rate_mbps, frame.recovered_by
        (True, 24, 'viterbi')
    """

    def __init__(self, settings: ReceiverSettings | None = None, knowledge: Predictor | None = None) -> None:
        settings = settings or ReceiverSettings()
        if knowledge is None:
            knowledge = Knowledge()
        self.on_burst: Callable[[BurstReport], None] | None = None
        self._source = WlanSource(settings)
        self._loop = ReceiverLoop(self._source, knowledge, assistance_of(settings), useful_jobs(settings.jobs))
        self._held_traffic = HeldTraffic(self._source.log)
        self._good_frames = 0
        self._rescued_frames = 0
        self._held_samples: list[Samples] = []
        """The latest samples, for as long as they do not fill the front end's block."""
        self._block_room = BLOCK_SAMPLES
        self._has_work_ahead = False

    @property
    def knowledge(self) -> Predictor:
        """What learns the frames, and predicts them. It may be replaced between calls."""
        return self._loop.knowledge

    @knowledge.setter
    def knowledge(self, knowledge: Predictor) -> None:
        self._loop.knowledge = knowledge

    @property
    def settings(self) -> ReceiverSettings:
        """The settings may be replaced between calls, but for `deep`, `bandwidth_hz`, `antennas`, `phy` and `jobs`."""
        return self._source.settings

    @settings.setter
    def settings(self, settings: ReceiverSettings) -> None:
        changed = [name for name in FIXED_SETTINGS if getattr(settings, name) != getattr(self.settings, name)]
        if changed:
            raise InputError(f"{' and '.join(changed)} cannot change while receiving; make a new Receiver")
        self._source.settings = settings
        self._loop.assistance = assistance_of(settings)

    @property
    def counts(self) -> ReceiverCounts:
        """How far the receiver has got."""
        detected = self._source.front_end.counts
        reasons = self._source.log.reasons.copy()  # Another thread may be receiving.
        return ReceiverCounts(
            preambles=detected.preambles,
            signal_fields=detected.signal_fields,
            unsupported=detected.unsupported + self._source.uplink.more_unsupported,
            fcs_failures=self._source.log.lost_frames,
            frames=self._good_frames,
            rescued=self._rescued_frames,
            unassisted=self._loop.unassisted,
            reasons={reason.label: count for reason, count in reasons.items()},
        )

    @property
    def horizon(self) -> int:
        """No frame still to come starts before this sample."""
        return int(min(self._source.horizon, self._held_traffic.horizon))

    def limit_assistance(self, seconds: float | None) -> None:
        """Work on failed frames for at most that much of the wall clock from now on. None lifts the limit.

        A caller whose samples are queueing up says so before each `push`. A negative limit says how late it is.
        """
        self._loop.budget.stop_after(seconds)

    def push(self, samples: ArrayLike, more: bool = False) -> list[ReceivedFrame]:
        """Return the frames that these samples complete, in order. Two antennas are two rows.

        `more` says that another call follows at once. With several jobs, some frames then wait for it, and the threads
        have work meanwhile.
        """
        frames = []
        for piece, more_follow in self._pieces(samples, more, copy=True):
            frames += self._records_in(self._turn(piece, more_follow))
        return frames

    def flush(self) -> list[ReceivedFrame]:
        """Return the frames that were waiting for more samples. Call it at the end of the stream."""
        return frames_of(self.flush_table())

    def gap(self) -> list[ReceivedFrame]:
        """Flush where samples were lost, as in an overflow. The knowledge takes it that frames were lost too."""
        return frames_of(self.gap_table())

    def push_table(self, samples: ArrayLike, more: bool = False, copy: bool = True) -> Traffic:
        """Do what `push` does, and return the frames and the bursts as columns.

        With `more`, the threads go on working on a copy of the last samples. A caller that leaves them unchanged until
        its next call has returned may turn `copy` off.
        """
        pieces = self._pieces(samples, more, copy)
        return join_traffic([self._receive(piece, more_follow) for piece, more_follow in pieces])

    def flush_table(self, keep_waiting: bool = False) -> Traffic:
        """Do what `flush` does, and return the frames and the bursts as columns.

        With `keep_waiting`, a lost LDPC frame goes on waiting for its retransmission, and so does all that follows it.
        """
        parts = []
        if self._held_samples:
            parts.append(self._receive(np.concatenate(self._held_samples, axis=-1), more=True))
        self._held_samples = []
        self._block_room = BLOCK_SAMPLES
        self._has_work_ahead = False
        tables = self._loop.push(None)
        parts.append(self._traffic_of(tables, self._now_s if keep_waiting else inf))
        return join_traffic(parts)

    def release_table(self) -> Traffic:
        """Wait no longer for retransmissions, and return what was held back for them. No burst is cut off."""
        return self._traffic_of([], inf)

    def gap_table(self) -> Traffic:
        """Do what `gap` does, and return the frames and the bursts as columns."""
        traffic = self.flush_table()
        self.knowledge.missed(FrameContext(0))
        return traffic

    def _pieces(self, samples: ArrayLike, more: bool, copy: bool) -> list[tuple[Samples, bool]]:
        """Return the pieces that are worth a turn of the loop, each with whether another follows at once.

        They are short enough that a caller who keeps only records keeps few bursts' samples.
        """
        array = self._source.front_end.checked(samples)
        count = array.shape[-1]
        if count < self._block_room and not self._has_work_ahead:
            self._block_room -= count
            if count:
                self._held_samples.append(array.copy())
            return []
        self._block_room = BLOCK_SAMPLES - (count - self._block_room) % BLOCK_SAMPLES
        self._has_work_ahead = more
        pieces = [array]
        if count > _PIECE_SAMPLES_WHILE_MANY_WAIT:
            size = self._piece_samples() // self.settings.antennas
            pieces = [array[..., first : first + size] for first in range(0, count, size)]
        if self._held_samples:
            pieces[0] = np.concatenate([*self._held_samples, pieces[0]], axis=-1)
            self._held_samples = []
        if more and copy and self.settings.jobs > 1:
            pieces[-1] = pieces[-1].copy()
        return [(piece, more or piece is not pieces[-1]) for piece in pieces]

    def _piece_samples(self) -> int:
        waiting = self._source.log.waiting
        if sum(len(burst.lost) for burst in waiting) >= _MANY_FRAMES:
            return _PIECE_SAMPLES_WHILE_MANY_WAIT
        if waiting or not self._source.log.all_decoded_lately:
            return _PIECE_SAMPLES_AFTER_A_FAILURE
        return _PIECE_SAMPLES

    def _turn(self, piece: Samples, more: bool) -> list[FrameTable]:
        return self._loop.push(piece, piece.shape[-1] / self.settings.bandwidth_hz, more)

    def _receive(self, piece: Samples, more: bool) -> Traffic:
        tables = self._turn(piece, more)
        return self._traffic_of(tables, self._now_s)

    def _records_in(self, tables: list[FrameTable]) -> list[ReceivedFrame]:
        """Return the records that are settled. They need no table of bursts, unless they wait or have to be sorted."""
        log = self._source.log
        if self.on_burst or log.waiting or log.is_out_of_order:
            return frames_of(self._traffic_of(tables, self._now_s))
        records = []
        for table in tables:
            self._count(table)
            records += received_frames(table, log.bursts_of(table))
        log.skip()
        return records

    @property
    def _now_s(self) -> float:
        """No burst still to come starts before this time of the stream."""
        return self._source.horizon / self.settings.bandwidth_hz

    def _traffic_of(self, tables: list[FrameTable], now_s: float) -> Traffic:
        """Return the traffic that is settled, given that no burst still to come starts before `now_s`."""
        traffic = self._held_traffic.release(self._source.log.take(tables), now_s)
        if traffic is NO_TRAFFIC:
            return traffic
        self._count(traffic.frames)
        if self.on_burst:
            for report in sorted(burst_reports(traffic.bursts), key=attrgetter("number")):
                self.on_burst(report)
        return traffic

    def _count(self, frames: FrameTable) -> None:
        recoveries = frames["recovered_by"].tobytes()
        good = len(recoveries) - recoveries.count(Recovery.NONE)
        self._good_frames += good
        self._rescued_frames += good - recoveries.count(Recovery.VITERBI)


def frames_of(traffic: Traffic) -> list[ReceivedFrame]:
    """Return a record for each of the traffic's frames."""
    return received_frames(traffic.frames, traffic.frames["measurements"].tolist())
