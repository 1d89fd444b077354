# SPDX-License-Identifier: GPL-3.0-or-later
"""The 802.11 receiver: samples in, frames out."""

from collections import Counter, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from operator import attrgetter

from numpy.typing import ArrayLike

from ...errors import InputError
from ...prediction import FrameContext, Predictor
from ..mac.knowledge import Knowledge
from ..phy.frontend import Burst, FrontEnd, clock_ratio
from ..phy.rates import TxVector
from .arrivals import Arrival, Arrivals
from .collisions import SAME_START_US, Collisions, share_a_channel
from .data_field import DataField, Mpdu, good_mpdu
from .frame import BurstReport, ReceivedFrame, frame_context, lost_context, mode_of, received_frame
from .rescue import Rescuer
from .settings import FIXED_SETTINGS, ReceiverSettings

_PIECE_SAMPLES = 1 << 18
_LEAST_REAL_SNR_DB = -3.0
"""Of a preamble that surely is one, though nothing after it could be read."""
_SHORTEST_US = 8.0
_FAILURES = ("too weak", "cut off", "no signal field")


@dataclass(frozen=True)
class ReceiverCounts:
    """How far the receiver has got, so far."""

    preambles: int
    signal_fields: int
    """That were valid with no assistance."""
    unsupported: int
    """Bursts that are not decoded at any strength, such as 802.11ax's."""
    fcs_failures: int
    """Frames that stayed lost."""
    frames: int
    """Whose FCS held."""
    rescued: int
    """Of those, the ones that needed assistance."""
    unassisted: int = 0
    """Frames that stayed lost, and that the budget left no time for."""
    reasons: Mapping[str, int] = field(default_factory=dict, hash=False)
    """The bursts that did not give all their frames, by the reason."""


class Receiver:
    """Decodes a stream of samples at the channel's bandwidth, and learns from each good frame.

    The frames depend on the samples alone, not on how they are cut into calls, on the threads, or on the time that
    passes. `on_burst`, if it is set, gets a `BurstReport` of every burst.
    """

    def __init__(self, settings: ReceiverSettings | None = None, knowledge: Predictor | None = None) -> None:
        self._settings = settings = settings or ReceiverSettings()
        self.knowledge: Predictor = Knowledge() if knowledge is None else knowledge
        self.on_burst: Callable[[BurstReport], None] | None = None
        self._front_end = FrontEnd(
            settings.deep, settings.bandwidth_hz, antennas=settings.antennas, phy=settings.phy, jobs=settings.jobs
        )
        self._rescuer = Rescuer(settings)
        self._arrivals = Arrivals(self._front_end, self._rescuer, settings.jobs)
        self._queue: deque[Arrival] = deque()
        self._collisions = Collisions(self._front_end, self._rescuer, self._queue, settings.bandwidth_hz)
        self._clock = clock_ratio(settings.bandwidth_hz)
        self._horizon = self._bursts = self._frames = self._rescued = self._failures = 0
        self._reasons: Counter[str] = Counter()
        self._decoded: deque[tuple[Burst, float, list[Mpdu]]] = deque(maxlen=4)
        """The last bursts that gave a frame, each with its end."""

    @property
    def settings(self) -> ReceiverSettings:
        """They may be replaced between calls, but for `deep`, `bandwidth_hz`, `antennas`, `phy` and `jobs`."""
        return self._settings

    @settings.setter
    def settings(self, settings: ReceiverSettings) -> None:
        if changed := [name for name in FIXED_SETTINGS if getattr(settings, name) != getattr(self._settings, name)]:
            raise InputError(f"{' and '.join(changed)} cannot change while receiving; make a new Receiver")
        self._settings = settings
        self._rescuer.configure(settings)

    @property
    def counts(self) -> ReceiverCounts:
        seen, own = self._front_end.counts, (self._failures, self._frames, self._rescued, self._rescuer.unassisted)
        return ReceiverCounts(seen.preambles, seen.signal_fields, seen.unsupported, *own, dict(self._reasons))

    @property
    def horizon(self) -> int:
        """No frame still to come starts before this sample."""
        return min(self._queue[0].burst.sample, self._horizon) if self._queue else self._horizon

    def push(self, samples: ArrayLike, more: bool = False) -> list[ReceivedFrame]:
        """The frames that these samples complete, in order. Two antennas are two rows.

        `more` says that another call follows at once. With several jobs, some frames then wait for it, and the threads
        have work meanwhile.
        """
        array, frames = self._front_end.checked(samples), []
        for first in range(0, array.shape[-1], _PIECE_SAMPLES):
            self._arrivals.put(array[..., first : first + _PIECE_SAMPLES])
            frames += self._catch_up(more=True)
        return frames if more else frames + self._catch_up()

    def flush(self) -> list[ReceivedFrame]:
        """The frames that were waiting for more samples. Call it at the end of the stream."""
        self._arrivals.put(None)
        return self._catch_up() + self._take_turns(ended=True)

    def gap(self) -> list[ReceivedFrame]:
        """The same where samples were lost, as in an overflow. The knowledge takes it that frames were too."""
        frames = self.flush()
        self.knowledge.missed(FrameContext(0))
        return frames

    def _catch_up(self, more: bool = False) -> list[ReceivedFrame]:
        frames: list[ReceivedFrame] = []
        for arrivals, horizon in self._arrivals.take(more):
            self._collisions.enqueue(arrivals)
            self._horizon = horizon
            frames += self._take_turns()
        return frames

    def _take_turns(self, ended: bool = False) -> list[ReceivedFrame]:
        frames: list[ReceivedFrame] = []
        queue, reordered = self._queue, False
        while queue:
            arrival = queue[0]
            burst = arrival.burst
            may_collide = (
                self._settings.assist and not arrival.uncovered and (burst.overlapped or burst.reason in _FAILURES)
            )
            if may_collide and not ended and self._collisions.end_of(burst) > self._horizon:
                break
            frames += self._receive(queue.popleft(), may_collide)
            reordered |= arrival.uncovered
        return sorted(frames, key=attrgetter("sample")) if reordered else frames

    def _receive(self, arrival: Arrival, may_collide: bool) -> list[ReceivedFrame]:
        """A burst's way through the receiver, once the front end has tried the plain decoder on it."""
        burst, field = arrival.burst, None
        if psdu := burst.psdu:
            tx, seed = burst.tx, burst.scrambler_seed
            pieces = (
                [(each.offset, each.length) for each in burst.mpdus] if mode_of(tx).aggregated else [(0, len(psdu))]
            )
            mpdus = [good_mpdu(psdu, offset, length, seed) for offset, length in pieces]
            readings: list[tuple[DataField, float]] = []
        else:
            attempted = arrival.attempted
            if not (attempted and attempted.whole):
                if not arrival.uncovered and self._is_part_of_a_frame(burst):
                    return []
                if may_collide and self._collisions.under_later_bursts(arrival):
                    return []
            readings = self._rescuer.readings(burst, attempted, self.knowledge)
            field = self._choose(readings, arrival.counted)
            tx, mpdus = (field.tx, field.mpdus) if field else (burst.tx, [])
        if self._is_repeat(burst, mpdus) or not (arrival.counted or any(mpdu.good for mpdu in mpdus)):
            return []
        frames = self._commit(
            arrival, tx, mpdus, field if len(readings) == 1 else None, readings[0][1] if readings else 0
        )
        if may_collide and burst.overlapped and (psdu or (field and field.whole)):
            self._collisions.over_other_bursts(arrival, field)
        return frames

    def _choose(self, readings: list[tuple[DataField, float]], counted: bool) -> DataField | None:
        """Among several readings, the first that gives a frame. A burst with one frame is rescued here too."""
        for place, (each, share) in enumerate(readings):
            if len(readings) > 1 or len(each.mpdus) == 1 or not counted:
                for mpdu in each.mpdus:
                    if not mpdu.good:
                        self._rescuer.rescue(each, mpdu, share, self.knowledge, self._settings.keep_bad and not place)
            if any(mpdu.good for mpdu in each.mpdus):
                return each
        return readings[0][0] if readings else None

    def _commit(
        self, arrival: Arrival, tx: TxVector | None, mpdus: list[Mpdu], field: DataField | None, share: float
    ) -> list[ReceivedFrame]:
        """Learns and reports. An aggregate's failed frames are rescued as their turn comes, after those before them."""
        burst, number = arrival.burst, self._bursts
        sample, measured = burst.sample, burst.measurements if mpdus or self.on_burst else burst
        start_s, frames, good = sample / self._settings.bandwidth_hz, [], 0
        if tx is None or not mpdus:
            if not (burst.duration_us or burst.snr_db > _LEAST_REAL_SNR_DB):
                return []
            end_s = start_s + burst.duration_us / (1e6 * self._clock)
            self.knowledge.missed(lost_context(0 if burst.reason != "too weak" else burst.length, start_s, end_s))
            self._failures += burst.tx is not None and burst.reason in _FAILURES
        else:
            mode = mode_of(tx)
            for index, mpdu in enumerate(mpdus):
                if field and not (mpdu.good or mpdu.tried):
                    self._rescuer.rescue(field, mpdu, share, self.knowledge, self._settings.keep_bad)
                context, decoded = frame_context(mode, mpdu.length, start_s, self._clock, index), mpdu.decoded
                if decoded is None or not decoded.fcs_ok:
                    self.knowledge.missed(context)
                else:
                    self.knowledge.learn(decoded.psdu, context, decoded.scrambler_seed or None)
                    good += 1
                if decoded is not None:
                    how = "cancellation" if arrival.uncovered and decoded.fcs_ok else decoded.recovered_by
                    self._rescued += decoded.fcs_ok and how != "viterbi"
                    frames.append(
                        received_frame(burst, measured, tx, mode.rate_mbps, decoded, how, number, context.index)
                    )
            if good:
                self._decoded.append(
                    (burst, sample + (mode.duration_us - _SHORTEST_US) * self._collisions.samples_per_us, mpdus)
                )
        self._bursts, self._frames, self._failures = number + 1, self._frames + good, self._failures + len(mpdus) - good
        reason = "" if 0 < good == len(mpdus) else "too weak" if mpdus and burst.reason != "cut off" else burst.reason
        if reason:
            self._reasons[reason] += 1
        if self.on_burst:
            duration_us, width_mhz = (
                (tx.duration_us, max(tx.width_mhz, burst.width_mhz)) if tx else (burst.duration_us, burst.width_mhz)
            )
            self.on_burst(
                BurstReport(number, sample, tx, duration_us, width_mhz, good, len(mpdus) - good, reason, measured)
            )
        return frames

    def _is_part_of_a_frame(self, burst: Burst) -> bool:
        """Some of a frame's samples can look like a preamble."""
        for other, end, _ in self._decoded:
            if burst.sample < end and share_a_channel(burst, other) and burst.score < other.score:
                return True
        return False

    def _is_repeat(self, burst: Burst, mpdus: list[Mpdu]) -> bool:
        """A duplicate in another channel, or what was left of a burst when it was subtracted."""
        if not self._decoded or burst.sample > self._decoded[-1][1]:
            return False
        near = SAME_START_US * self._collisions.samples_per_us
        earlier = [
            each for other, _, frames in self._decoded if abs(other.sample - burst.sample) < near for each in frames
        ]
        heard = {each.decoded.psdu for each in earlier if each.decoded}
        return any(mpdu.decoded and mpdu.decoded.psdu in heard for mpdu in mpdus)
