# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers for one or more channels of a stream, as one: samples at any rate in, and frames out in order."""

import logging
import math
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..arrays import Samples
from ..errors import InputError
from ..prediction import Predictor
from ..wlan.phy.reasons import Reason
from ..wlan.receiver.columns import NO_TRAFFIC, Traffic, join_traffic
from ..wlan.receiver.receiver import Receiver, ReceiverCounts
from ..wlan.receiver.settings import ReceiverSettings
from .clipping import RecordedSamples
from .left_out import LeftOut
from .merging import ChannelMerger
from .metadata import AnyTable, reported_bursts, reported_frames
from .stream_clock import RATE_TAG, RadioTags, StreamClock
from .tuner import Tuner, Tuning

_log = logging.getLogger(__name__)

_TURN_SAMPLES = 1 << 16
"""Channels share the knowledge, so they take turns at fixed places in the stream."""


class _Channel:
    """The tuners and the receiver of one channel. Its traffic is counted in the stream's samples."""

    def __init__(self, receiver: Receiver, frequency_hz: float, recorded: RecordedSamples) -> None:
        self.receiver = receiver
        self.frequency_hz = frequency_hz
        """The channel's centre, or 0 if it is wherever the stream is tuned to."""
        self._recorded = recorded
        self._corrections: Counter[str] = Counter()
        """What the recorded samples have changed in the receiver's counts of reasons."""
        self._tuners: list[Tuner] = []
        self._pushed = 0
        # The receiver's sample n is the stream's sample origin + n * step.
        self._origin = 0.0
        self._step = 1.0

    @property
    def is_tuned(self) -> bool:
        return bool(self._tuners)

    @property
    def hides_clipping(self) -> bool:
        """Whether the receiver gets the samples shifted or resampled."""
        return self.is_tuned and (self._step != 1 or self._tuners[0].tuning.frequency_offset_hz != 0)

    @property
    def counts(self) -> ReceiverCounts:
        counts = self.receiver.counts
        reasons = Counter(counts.reasons) + self._corrections.copy()  # Another thread may be adding.
        return replace(counts, reasons=dict(reasons))

    @property
    def horizon(self) -> int:
        """No burst still to come starts before this sample of the stream."""
        return max(round(self._origin + self.receiver.horizon * self._step), 0)

    def tune(self, tuning: Tuning | None, sample: int) -> None:
        """Use this tuning from that sample of the stream on. With None, the channel lies outside the stream."""
        if tuning is None:
            self._tuners = []
            self._step = 1.0
        else:
            self._tuners = [Tuner(tuning) for _ in range(self.receiver.settings.antennas)]
            self._step = tuning.step
        self._origin = sample - self._pushed * self._step

    def push(self, rows: Sequence[Samples], more: bool = False, copy: bool = True) -> Traffic:
        if not self.is_tuned:
            return NO_TRAFFIC
        return self._receive([tuner.push(row) for tuner, row in zip(self._tuners, rows, strict=True)], more, copy)

    def flush(self, lost: bool, keep_waiting: bool) -> Traffic:
        held_by_tuners = NO_TRAFFIC
        if self.is_tuned:
            held_by_tuners = self._receive([tuner.flush() for tuner in self._tuners], more=False, copy=False)
        held_by_receiver = self.receiver.gap_table() if lost else self.receiver.flush_table(keep_waiting)
        return join_traffic([held_by_tuners, self._in_stream(held_by_receiver)])

    def release(self) -> Traffic:
        return self._in_stream(self.receiver.release_table())

    def _receive(self, tuned: list[Samples], more: bool, copy: bool) -> Traffic:
        self._pushed += len(tuned[0])
        samples = tuned[0] if len(tuned) == 1 else np.array(tuned)
        return self._in_stream(self.receiver.push_table(samples, more, copy))

    def _in_stream(self, traffic: Traffic) -> Traffic:
        if traffic is NO_TRAFFIC:
            return traffic
        if self._origin != 0 or self._step != 1:
            traffic = Traffic(self._with_stream_samples(traffic.frames), self._with_stream_samples(traffic.bursts))
        return self._with_clipping_named(traffic) if self.hides_clipping else traffic

    def _with_clipping_named(self, traffic: Traffic) -> Traffic:
        rows = self._recorded.clipped_rows(traffic.bursts, self._tuners[0].tuning)
        if not rows:
            return traffic
        self._corrections.subtract(Reason(reason).label for reason in traffic.bursts["reason"][rows].tolist())
        self._corrections[Reason.CLIPPED.label] += len(rows)
        numbers = traffic.bursts["burst"][rows]
        return Traffic(_as_clipped(traffic.frames, numbers), _as_clipped(traffic.bursts, numbers))

    def _with_stream_samples(self, table: AnyTable) -> AnyTable:
        samples = np.rint(self._origin + table["sample"] * self._step)
        return table.with_columns(sample=np.maximum(samples, 0).astype(np.int64))


def _as_clipped(table: AnyTable, burst_numbers: NDArray[np.int64]) -> AnyTable:
    reasons = table["reason"].copy()
    reasons[np.isin(table["burst"], burst_numbers)] = Reason.CLIPPED
    return table.with_columns(reason=reasons)


class Monitor:
    """Decodes the channel that `tuning` places in the stream, or else those of `channels_hz` that lie within it.

    Its tables are those of `reported_frames` and `reported_bursts`. `sample` counts the stream's own samples, and
    three columns place each row: `time_s`, the stream's `centre_hz` then, and the channel's centre, `channel_hz`.
    Those two are NaN where they are not known. An empty table may lack these columns.

    `frequency_hz` is the centre of the channel that `tuning` places. With 0 it comes from the tags.
    """

    def __init__(
        self,
        tuning: Tuning,
        settings: ReceiverSettings,
        knowledge: Predictor,
        frequency_hz: float = 0.0,
        channels_hz: Sequence[float] = (),
        wall_clock: bool = False,
    ) -> None:
        self.tuning = tuning
        centre_hz = frequency_hz - tuning.frequency_offset_hz if frequency_hz else None
        self.clock = StreamClock(tuning.sample_rate_hz, wall_clock, centre_hz)
        self.follows_rate = True
        """Whether a tag can change the sample rate."""
        self.position = 0
        """The number of the stream's next sample."""
        self.reports_bursts = False
        """Whether to give the table of bursts too. It is empty otherwise."""
        self.part = range(sys.maxsize)
        """Only the bursts that start at these samples are reported and counted."""
        self.samples_taken = 0
        """The highest `position` so far. After a restart, some samples come twice."""
        self.signal_s = 0.0
        """How much of the `part` has been taken."""
        self.listened_s: dict[float, float] = {}
        """The same for each channel, by its centre. That is 0 where it is not known."""
        self._tuned_channels_hz: list[float] = []
        self._left_out = LeftOut()
        self._recorded = RecordedSamples()
        self._channels = [_Channel(Receiver(settings, knowledge), each, self._recorded) for each in channels_hz or [0]]
        self.receivers = [channel.receiver for channel in self._channels]
        self._merger = ChannelMerger(self._left_out) if len(self._channels) > 1 else None
        self._short_of_a_turn: list[Samples] = []
        self.restart(tuning, None, 0)

    @property
    def counts(self) -> ReceiverCounts:
        """The counts of all channels together. A burst that showed in several channels counts once."""
        return self._left_out.sum_without(channel.counts for channel in self._channels)

    def report_every_burst(self) -> None:
        """Give the table of bursts from now on."""
        self.reports_bursts = True

    def follow(self, tags: RadioTags) -> Traffic:
        """Act on the radio's tags of the next sample. The first sample must come here, even with none.

        If the stream breaks there, return what was waiting for more samples.
        """
        tuning = self.tuning
        if RATE_TAG in tags:
            tuning = self._tuning_at(tags[RATE_TAG])
            tags = tags | {RATE_TAG: tuning.sample_rate_hz}
        was_started = self.clock.started
        if not self.clock.follow(self.position, tags):
            return NO_TRAFFIC
        traffic = self.flush(lost=True) if was_started else NO_TRAFFIC
        self.restart(tuning, self.clock.now.frequency_hz, self.position)
        return traffic

    def follow_retune(self, frequency_hz: float) -> Traffic:
        """Take word that the channel has a new centre from the next sample on. Return what `follow` would."""
        centre_hz = frequency_hz - self.tuning.frequency_offset_hz
        if not self.clock.retune(self.position, centre_hz):
            return NO_TRAFFIC
        traffic = self.flush(lost=True)
        self.restart(self.tuning, centre_hz, self.position)
        return traffic

    def restart(self, tuning: Tuning, centre_hz: float | None, sample: int) -> None:
        """Go on after a `flush`. The next sample has that number, and the stream has that tuning and centre."""
        self.tuning = tuning
        self.position = sample
        self._recorded.forget_before(math.inf)
        for channel in self._channels:
            if not channel.frequency_hz:
                channel.tune(tuning, sample)
            elif centre_hz is not None and tuning.holds(channel.frequency_hz - centre_hz):
                channel.tune(replace(tuning, frequency_offset_hz=channel.frequency_hz - centre_hz), sample)
            else:
                channel.tune(None, sample)
        own_hz = centre_hz + tuning.frequency_offset_hz if centre_hz else 0.0
        self._tuned_channels_hz = [channel.frequency_hz or own_hz for channel in self._channels if channel.is_tuned]

    def push(self, rows: Sequence[Samples], more: bool = False, copy: bool = True) -> Traffic:
        """Take a row of samples for each antenna, and return what they complete. The rest is as in `push_table`."""
        if any(channel.hides_clipping for channel in self._channels):
            self._recorded.forget_before(self._horizon())
            self._recorded.add(self.position, np.array(rows))
        self._advance(len(rows[0]))
        if self._merger is None:
            return self._reported(self._channels[0].push(rows, more, copy))
        for turn in self._whole_turns(rows):
            self._take_turn(self._merger, turn)
        return self._reported(self._merger.release(self._horizon(), self.tuning))

    def flush(self, lost: bool = False, keep_waiting: bool = False) -> Traffic:
        """Return what was waiting for more samples. `lost` says that some were lost, as in an overflow.

        For `keep_waiting`, see `Receiver.flush_table`.
        """
        if self._merger is None:
            return self._reported(self._channels[0].flush(lost, keep_waiting))
        if self._short_of_a_turn:
            self._take_turn(self._merger, np.hstack(self._short_of_a_turn))
            self._short_of_a_turn = []
        for channel in self._channels:
            # The knowledge is shared, and must learn of the gap only once.
            traffic = channel.flush(lost and channel is self._channels[-1], keep_waiting)
            self._merger.add(traffic, channel.frequency_hz, self.tuning)
        if keep_waiting:
            return self._reported(self._merger.release(self._horizon(), self.tuning))
        return self._reported(self._merger.flush(self.tuning))

    def release(self) -> Traffic:
        """Wait no longer for retransmissions, and return what was held back for them."""
        if self._merger is None:
            return self._reported(self._channels[0].release())
        for channel in self._channels:
            self._merger.add(channel.release(), channel.frequency_hz, self.tuning)
        return self._reported(self._merger.release(self._horizon(), self.tuning))

    def _tuning_at(self, tagged_rate_hz: float) -> Tuning:
        if not self.follows_rate:
            return self.tuning
        try:
            return replace(self.tuning, sample_rate_hz=tagged_rate_hz)
        except InputError as error:
            _log.warning("ignoring an rx_rate tag: %s", error)
            return self.tuning

    def _horizon(self) -> int:
        return min((channel.horizon for channel in self._channels if channel.is_tuned), default=self.position)

    def _advance(self, count: int) -> None:
        """Move on by that many samples, and count the time of those that are new and within the part."""
        first = max(self.position, self.samples_taken, self.part.start)
        self.position += count
        self.samples_taken = max(self.samples_taken, self.position)
        new_s = len(range(first, min(self.position, self.part.stop))) / self.tuning.sample_rate_hz
        self.signal_s += new_s
        for channel_hz in self._tuned_channels_hz:
            self.listened_s[channel_hz] = self.listened_s.get(channel_hz, 0.0) + new_s

    def _whole_turns(self, rows: Sequence[Samples]) -> list[Samples]:
        """Return the samples of each turn that `rows` complete, and keep the rest."""
        self._short_of_a_turn.append(np.array(rows))
        count = sum(piece.shape[1] for piece in self._short_of_a_turn)
        if count < _TURN_SAMPLES:
            return []
        ends = range(_TURN_SAMPLES, count + 1, _TURN_SAMPLES)
        *turns, rest = np.split(np.hstack(self._short_of_a_turn), ends, axis=1)
        self._short_of_a_turn = [rest]
        return turns

    def _take_turn(self, merger: ChannelMerger, rows: Samples) -> None:
        for channel in self._channels:
            merger.add(channel.push(list(rows)), channel.frequency_hz, self.tuning)

    def _reported(self, traffic: Traffic) -> Traffic:
        traffic = self._within_the_part(traffic)
        if traffic is NO_TRAFFIC:
            return traffic
        frames, bursts = NO_TRAFFIC
        if len(traffic.frames):
            frames = reported_frames(self._placed(traffic.frames), self.tuning.bandwidth_hz)
        if self.reports_bursts:
            bursts = reported_bursts(self._placed(traffic.bursts), self.tuning.bandwidth_hz)
        return Traffic(frames, bursts)

    def _within_the_part(self, traffic: Traffic) -> Traffic:
        frames, bursts = traffic
        if traffic is NO_TRAFFIC or (bursts["sample"].item(0) in self.part and bursts["sample"].item(-1) in self.part):
            return traffic
        wanted_frames, wanted_bursts = (
            (table["sample"] >= self.part.start) & (table["sample"] < self.part.stop) for table in traffic
        )
        self._left_out.add(Traffic(frames.take(~wanted_frames), bursts.take(~wanted_bursts)))
        return Traffic(frames.take(wanted_frames), bursts.take(wanted_bursts)) if wanted_bursts.any() else NO_TRAFFIC

    def _placed(self, table: AnyTable) -> AnyTable:
        times_s, centres_hz = self.clock.locate(table["sample"])
        offset_hz = self.tuning.frequency_offset_hz
        if self._merger:
            channels_hz = table["channel_hz"]
        elif self._channels[0].frequency_hz:
            channels_hz = np.full(len(table), self._channels[0].frequency_hz, float)
        elif offset_hz:
            channels_hz = np.where(centres_hz == 0, 0.0, centres_hz + offset_hz)  # Some files give 0 for unknown.
        else:
            channels_hz = centres_hz
        return table.with_columns(time_s=times_s, centre_hz=centres_hz, channel_hz=channels_hz)
