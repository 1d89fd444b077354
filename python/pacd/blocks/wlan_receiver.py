# SPDX-License-Identifier: GPL-3.0-or-later
"""The 802.11 receiver as a block."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr

from ..arrays import Samples
from ..bindings.blocks import Stream, input_stream, items_before_end
from ..cores import usual_jobs
from ..io.inputs import PathLike
from ..io.knowledge_file import KnowledgeFile
from ..io.metadata import Pdu, frame_pdus
from ..io.monitor import Monitor
from ..io.stream_clock import RATE_TAG, RadioTags
from ..io.tuner import Tuning, is_dsss_only
from ..link.checks import DEFAULT_LIST_SIZE
from ..prediction import Predictor
from ..receiver.budget import live_budget_s
from ..receiver.table import FrameTable
from ..wlan.mac.knowledge import Knowledge
from ..wlan.phy.frontend import PHYS, checked_phys, clock_ratio
from ..wlan.receiver.columns import Traffic
from ..wlan.receiver.receiver import Receiver
from ..wlan.receiver.settings import ReceiverSettings
from .backlog import Pace
from .burst_hook import PlacedBurst, placed_bursts
from .frame_ports import FramePorts
from .guard import WORK_DONE, Guarded
from .radio_tags import radio_tags_in

FrameHandler = Callable[[list[Pdu]], None]

_INPUT_BUFFER_SAMPLES = 1 << 21  # 0.1 s at 20 MS/s.
_BATCH_SAMPLES = 1 << 19
"""Between batches assistance backs off, and further jobs work ahead as long as another is in the buffer."""
_LARGE_BATCH_SAMPLES = 1 << 20
_SMALL_BATCH_SAMPLES = 1 << 16
_GATHER_S = 0.004
_STALL_S = 0.25
"""When a live source has sent nothing for so long, no frame waits for a retransmission any more."""
_HELD_SAMPLES = 1 << 17  # See `forecast`.
_NEAR_THE_END_SAMPLES = 64  # A filter on the way moves a burst's last tag by about so much.
_LAST_TAGS = 4
_BURST_END_MARGIN_US = 8


class _Retune(NamedTuple):
    """The item of the input from which on the channel has a new centre."""

    item: int
    frequency_hz: float


class wlan_receiver(Guarded, gr.basic_block):
    """Decodes 802.11 from the complex samples of one antenna or two. Each frame leaves the port `pdus`, with metadata.

    The ports `constellation`, `channel` and `rescued` feed Qt displays, and `statistics` gives the counts. With a
    budget and a source that cannot wait, assistance backs off as samples queue up. The frames repeat exactly from run
    to run only where there is no budget.

    Args:
        sample_rate_hz: by default the bandwidth. It follows `rx_rate` tags.
        bandwidth_hz: the channel's width.
        frequency_hz: the channel's centre. With 0 it comes from the stream's `rx_freq` tag.
        frequency_offset_hz: how far the channel lies above the stream's centre.
        swap_iq: whether I and Q are exchanged.
        assist: if it is false, the plain decoder works alone.
        deep: whether to detect weaker frames, and to give up on none.
        keep_bad: whether also to give the best estimate of each frame whose FCS failed.
        list_size: the most candidates that are put to one frame's FCS.
        knowledge_path: a file that is loaded if it exists, unless `knowledge` is given, and saved now and then.
        knowledge: what learns the frames and predicts them. By default it is a new `Knowledge`.
        wall_clock: whether time starts at the computer's. If not, it follows `rx_time` tags, or counts from 0.
        on_frames: gets each batch of (psdu, metadata) in the block's own thread. Unlike a message queue, it holds the
            stream back when its reader is slow.
        antennas: the number of inputs.
        pdu_style: "pacd", or "gr-ieee802-11" for that module's keys and no FCS.
        phy: the formats to decode.
        channels_hz: several channels within the stream.
        budget_s: the CPU seconds of assistance for each second of signal. None is no limit, and "auto" is one that
            suits `jobs` unless the source is a file.
        jobs: the number of threads.

    Example:
        >>> from gnuradio import blocks, gr
        >>> ack = pacd.append_fcs(bytes.fromhex("d4000000020000000001"))
        >>> samples = np.pad(pacd.modulate(ack, rate_mbps=24), 400)
        >>> flowgraph, receiver, store = gr.top_block(), pacd.wlan_receiver(), blocks.message_debug()
        >>> flowgraph.connect(blocks.vector_source_c(samples.tolist()), receiver)
        >>> flowgraph.msg_connect(receiver, "pdus", store, "store")
        >>> pacd.run_flowgraph(flowgraph)
        >>> store.num_messages()
        1
    """

    def __init__(
        self,
        sample_rate_hz: float | None = None,
        bandwidth_hz: float = 20e6,
        *,
        frequency_hz: float = 0.0,
        frequency_offset_hz: float = 0.0,
        swap_iq: bool = False,
        assist: bool = True,
        deep: bool = False,
        keep_bad: bool = False,
        list_size: int = DEFAULT_LIST_SIZE,
        knowledge_path: PathLike = "",
        knowledge: Knowledge | None = None,
        wall_clock: bool = False,
        on_frames: FrameHandler | None = None,
        antennas: int = 1,
        pdu_style: str = "pacd",
        phy: str | Iterable[str] = PHYS,
        channels_hz: Sequence[float] = (),
        budget_s: float | str | None = "auto",
        jobs: int | None = None,
    ) -> None:
        self._pace = Pace(budget_s, "..wlan.receiver.failed")
        if jobs is None:
            jobs = usual_jobs()
        self._settings = ReceiverSettings(
            assist=assist,
            deep=deep,
            keep_bad=keep_bad,
            list_size=list_size,
            bandwidth_hz=bandwidth_hz,
            antennas=antennas,
            phy=checked_phys(phy),
            budget_s=self._pace.first_budget_s,
            jobs=jobs,
        )
        gr.basic_block.__init__(self, "wlan_receiver", [np.complex64] * antennas, None)
        if sample_rate_hz is None:
            sample_rate_hz = bandwidth_hz
        tuning = Tuning(sample_rate_hz, bandwidth_hz, frequency_offset_hz, swap_iq, is_dsss_only(self._settings.phy))
        self._knowledge_file = KnowledgeFile(knowledge_path)
        if knowledge is None:
            knowledge = self._knowledge_file.load()
        self.monitor = Monitor(tuning, self._settings, knowledge, frequency_hz, channels_hz, wall_clock)
        self.clock = self.monitor.clock
        self.on_frames = on_frames
        self.on_traffic: Callable[[Traffic], None] | None = None
        """Gets the monitor's tables, in the block's own thread."""
        self.on_bursts: Callable[[list[PlacedBurst], list[Pdu]], None] | None = None
        """Gets the same as a record for each burst, and the frames as `on_frames` does. That takes far longer."""
        self._receivers_by_hz = dict(zip(channels_hz or [0.0], self.monitor.receivers, strict=True))
        self._ports = FramePorts(self, pdu_style)
        self._stream: Stream | None = None
        self._retunes: deque[_Retune] = deque()
        self._running = threading.Lock()
        self._held = 0
        """The samples at the start of the buffer that have been used already."""
        self._stalls_at_s: float | None = None
        """The wall clock's time at which the source counts as stalled, while the block watches for that."""
        self._is_flushed = True
        self._has_ended = False
        # These three let a flowgraph stop and start again with no frame lost, and none given twice.
        self._was_restarted = False
        self._delivered_until = 0
        self._repeated_samples = 0
        self._ask_for_a_large_buffer()

    @property
    def tuning(self) -> Tuning:
        """How the channel lies in the stream now."""
        return self.monitor.tuning

    @property
    def samples_taken(self) -> int:
        """How far into the stream the receiver has got."""
        return self.monitor.samples_taken

    @property
    def signal_s(self) -> float:
        """How much signal it has taken."""
        return self.monitor.signal_s

    @property
    def receiver(self) -> Receiver:
        """The receiver of the first channel."""
        return self.monitor.receivers[0]

    @property
    def knowledge(self) -> Predictor:
        """What the receivers have learned. It may be replaced."""
        return self.receiver.knowledge

    @knowledge.setter
    def knowledge(self, knowledge: Predictor) -> None:
        for receiver in self.monitor.receivers:
            receiver.knowledge = knowledge

    def set_assist(self, assist: bool) -> None:
        """Switch assistance on or off, from the next samples on."""
        self._settings = replace(self._settings, assist=bool(assist))

    def set_frequency(self, frequency_hz: float) -> None:
        """Say that the radio has just been tuned to this channel. It holds from the source's next sample on.

        Not every source tags a retune: Soapy's does not up to GNU Radio 3.10.5. A frequency of 0 changes nothing.
        """
        if frequency_hz:
            item = self._stream.source_position if self._stream else 0
            self._retunes.append(_Retune(item, frequency_hz))

    @property
    def follows_rate(self) -> bool:
        """Whether an `rx_rate` tag can change the sample rate."""
        return self.monitor.follows_rate

    @follows_rate.setter
    def follows_rate(self, follows_rate: bool) -> None:
        self.monitor.follows_rate = follows_rate

    def rescued_count(self) -> int:
        """Return the number of frames so far that the plain decoder did not decode."""
        return self.monitor.counts.rescued

    def wait_until_stopped(self) -> None:
        """Return once the last frames are out and the knowledge is saved, which can take a while with `deep`."""
        with self._running:
            pass

    def start(self) -> None:
        self._running.acquire(blocking=False)
        self.set_relative_rate(1, 1)
        self._was_restarted = self._stream is not None and not self._has_ended
        self._stream = input_stream(self.gateway)
        self._retunes = deque(retune._replace(item=0) for retune in self._retunes)  # Items may be counted afresh.
        self._held = 0
        self._has_ended = False
        share_s = live_budget_s(self._settings.jobs) / len(self.monitor.receivers)
        budget_s = self._pace.start(self._stream, self._settings.budget_s, share_s, can_keep_up=not self._settings.deep)
        self._settings = replace(self._settings, budget_s=budget_s)

    def stop(self) -> None:
        self._ask_for_a_large_buffer()  # For when the flowgraph is rearranged.
        with ExitStack() as afterwards:
            afterwards.callback(self._running.release)
            afterwards.callback(lambda: self._knowledge_file.save(self.knowledge))
            if self.error is None:
                self._finish()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # GNU Radio ends a block whose input is empty without telling it, and ends its subscribers before stop().
        # So the last samples stay in the buffer, though they have been used, and earn one more call at the end.
        only_held_are_left = 0 <= items_before_end(self.gateway) <= self._held
        watches_for_a_stall = self._stalls_at_s is not None
        needed = 1 if only_held_are_left or watches_for_a_stall else self._held + 1
        return [needed] * ninputs

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        assert self._stream
        available = min(map(len, input_items))
        before_end = items_before_end(self.gateway)
        source_has_ended = before_end >= 0
        if self._was_restarted:
            self._resume()
        first = min(self._held + self._repeated_samples, available)
        self._repeated_samples -= first - self._held
        batch = _BATCH_SAMPLES if self._pace.backlog or self._settings.jobs > 1 else _LARGE_BATCH_SAMPLES
        end = min(first + batch, available)
        if end > first:
            self._back_off(available - first, source_has_ended)
            self._receive(input_items, first, end, more=end < available)
        else:
            self._release_if_stalled()
        if source_has_ended and before_end <= end:
            self._has_ended = True
            self._finish()
            return WORK_DONE
        self._held = min(end, _HELD_SAMPLES, self._stream.capacity // 4)
        self.consume_each(end - self._held)
        if not source_has_ended and end - first < _SMALL_BATCH_SAMPLES:
            time.sleep(_GATHER_S)  # A radio hands over a packet at a time, and a call for each would cost too much.
        return 0

    def _ask_for_a_large_buffer(self) -> None:
        """GNU Radio gives a decimator twice its factor in input buffer. That is the only say that a reader has."""
        self.set_relative_rate(1, _INPUT_BUFFER_SAMPLES // 2)

    def _resume(self) -> None:
        """Go on after a stop, which cut a burst short. A Recording Source goes back, and its tags tell how far."""
        self._was_restarted = False
        position = self.monitor.position
        tags = radio_tags_in(self.get_tags_in_window(0, 0, 1), self.nitems_read(0))
        back = self.clock.samples_back(position, tags.get(0, {}))
        if not 0 < back <= min(position, 2 * _INPUT_BUFFER_SAMPLES):
            back = 0
        first_sent = position - back
        first_wanted = min(max(self._delivered_until, first_sent), position)
        self._repeated_samples = first_wanted - first_sent
        self.monitor.restart(self.tuning, self.clock.now.frequency_hz, first_wanted)

    def _back_off(self, waiting: int, source_has_ended: bool) -> None:
        """Limit assistance to the time that the input buffer can spare, for as long as it could overflow."""
        if self._pace.backlog is None:
            return
        spare_s = None
        if not source_has_ended:
            spare_s = self._pace.backlog.spare_s(waiting, self._held, self.tuning.sample_rate_hz)
        for receiver in self.monitor.receivers:
            receiver.limit_assistance(spare_s)

    def _receive(self, input_items: list[Samples], first: int, end: int, more: bool) -> None:
        """Decode the buffer from `first` to `end`, and follow the radio's tags on the way."""
        for receiver in self.monitor.receivers:
            if receiver.settings is not self._settings:
                receiver.settings = self._settings
        buffer_start = self.nitems_read(0)
        tags = self.get_tags_in_window(0, first, end)
        radio_tags = radio_tags_in(tags, buffer_start)
        if not self.clock.started:
            radio_tags.setdefault(first, {})
        retunes_hz = self._take_retunes(buffer_start, first, end)
        done = first
        for place in sorted(radio_tags.keys() | retunes_hz.keys()):
            self._push([row[done:place] for row in input_items], more=True)
            if place in radio_tags:
                self._follow(radio_tags[place])
            if place in retunes_hz:
                self._deliver(self.monitor.follow_retune(retunes_hz[place]))
            done = place
        self._push([row[done:end] for row in input_items], more)
        # Our transmitter gives no samples between bursts, so none may come to push its last frame out.
        sender_pauses = not more and _ends_with_a_burst(tags, buffer_start + end)
        if sender_pauses:
            self._flush(keep_waiting=True)
        self._knowledge_file.save_now_and_then(self.knowledge)
        # Any other source waits for the receiver or has no budget, so no clock may change its frames.
        self._stalls_at_s = time.monotonic() + _STALL_S if sender_pauses or self._pace.backlog else None

    def _release_if_stalled(self) -> None:
        if self._stalls_at_s is not None and time.monotonic() >= self._stalls_at_s:
            self._stalls_at_s = None
            self._deliver(self.monitor.release(), is_last=True)

    def _take_retunes(self, buffer_start: int, first: int, end: int) -> dict[int, float]:
        """Return the frequencies that `set_frequency` gave for this part of the buffer, by their places in it."""
        retunes_hz = {}
        while self._retunes and self._retunes[0].item < buffer_start + end:
            retune = self._retunes.popleft()
            retunes_hz[max(retune.item - buffer_start, first)] = retune.frequency_hz
        return retunes_hz

    def _push(self, rows: list[Samples], more: bool) -> None:
        if not len(rows[0]):
            return
        self._is_flushed = False
        earlier_s = self.signal_s
        traffic = self.monitor.push(rows, more)
        if self._pace.backlog:
            self._pace.backlog.note_progress(self.signal_s - earlier_s)
        self._deliver(traffic)

    def _follow(self, tags: RadioTags) -> None:
        """Act on the radio's tags of the next sample."""
        assert self._stream
        if RATE_TAG in tags:  # A resampler on the way leaves the tag as it was.
            tags = tags | {RATE_TAG: tags[RATE_TAG] * self._stream.rate_ratio}
        self._deliver(self.monitor.follow(tags))

    def _finish(self) -> None:
        self._back_off(0, source_has_ended=True)
        self._stalls_at_s = None
        if not self._is_flushed:
            self._is_flushed = True
            self._flush()

    def _flush(self, keep_waiting: bool = False) -> None:
        self._deliver(self.monitor.flush(keep_waiting=keep_waiting), is_last=True)
        self.monitor.restart(self.tuning, self.clock.now.frequency_hz, self.monitor.position)

    def _deliver(self, traffic: Traffic, is_last: bool = False) -> None:
        frames = traffic.frames
        has_traffic = len(frames) or len(traffic.bursts)
        if self.on_traffic and has_traffic:
            self.on_traffic(traffic)
        pdus = self._deliver_frames(frames) if len(frames) else []
        if self.on_bursts and has_traffic:
            bursts = placed_bursts(traffic, self.tuning.bandwidth_hz, self._receivers_by_hz)
            self.on_bursts(bursts, pdus)
        self._ports.update_displays(frames, is_last)

    def _deliver_frames(self, frames: FrameTable) -> list[Pdu]:
        """Send the frames on, and return their PDUs. Those are made only if a callback wants them."""
        pdus = frame_pdus(frames) if self.on_frames or self.on_bursts else []
        if self.on_frames:
            self.on_frames(pdus)
        self._ports.send_pdus(frames)
        self._note_delivery(frames)
        return pdus

    def _note_delivery(self, frames: FrameTable) -> None:
        """Note a sample just inside the end of the last good frame, from which a restart may go on."""
        (good_rows,) = frames["fcs_ok"].nonzero()
        if not len(good_rows):
            return
        last = good_rows[-1]
        inside_us = frames["duration_us"].item(last) - _BURST_END_MARGIN_US / clock_ratio(self.tuning.bandwidth_hz)
        self._delivered_until = frames["sample"].item(last) + round(inside_us / 1e6 * self.tuning.sample_rate_hz)


def _ends_with_a_burst(tags: Sequence[Any], end: int) -> bool:
    """Return whether a transmitter's tags say that its latest burst ends at about the item `end`."""
    edges = [(tag.offset, str(tag.key)) for tag in tags[-_LAST_TAGS:] if str(tag.key) in ("tx_sob", "tx_eob")]
    if not edges:
        return False
    offset, key = max(edges)
    return key == "tx_eob" and offset >= end - _NEAR_THE_END_SAMPLES
