# SPDX-License-Identifier: GPL-3.0-or-later
"""What `decode`, `receive` and `survey` share: the run from samples to rows, files and a summary."""

import logging
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..cores import usual_jobs
from ..errors import InputError
from ..io.file_reception import traffic_of_files
from ..io.inputs import STANDARD_STREAM, PathLike, open_input
from ..io.knowledge_file import KnowledgeFile
from ..io.metadata import without_bad_frames
from ..io.monitor import Monitor
from ..io.outputs import is_standard_output, refuse_to_overwrite, stdout_diverted
from ..io.packets import is_capture
from ..io.playback import Playback
from ..io.tuner import Tuning
from ..link.recovery import Recovery
from ..survey.words import length_of_time
from ..wlan.receiver.columns import Traffic
from ..wlan.receiver.settings import ReceiverSettings
from .interrupts import DeferredStop
from .quantities import plural
from .reception_output import ReceptionOutput

if TYPE_CHECKING:  # A plain decode starts sooner without these.
    from .surveyor import Surveyor

_log = logging.getLogger(__name__)

_LINES_BELOW_FRAMES = 12
"""The live table of stations takes at most so many lines from a terminal on which frames scroll."""
_LATENCY_S = 0.2
"""A burst is reported before this much more signal has come."""

Listener = Callable[[Traffic], None]
"""Gets the frames and every burst, as a `Monitor` reports them."""


class _NoSamples(Exception):
    """It ends a run as an error would, so that the outputs stay as they were."""


class Reception:
    """One run of the receiver. Making it checks the flags and loads the knowledge; only a run writes anything.

    Files go through `make_monitor` and `run_files`. A pipe or a radio cannot wait for the receiver, and goes through
    `make_block` and `run_flowgraph`.

    With `quiet`, no frame or burst is printed. A `surveyor` gets them all.
    """

    monitor: Monitor

    def __init__(
        self, args: Namespace, inputs: Sequence[PathLike] = (), quiet: bool = False, surveyor: "Surveyor | None" = None
    ) -> None:
        self.output = ReceptionOutput(args, quiet, lambda: self.monitor.clock.origin_s)
        self.listeners: list[Listener] = []
        self.savers: list[Callable[[], None]] = []
        """Each writes a file when the run ends, also after a signal or an error, unless no sample came."""
        self.good_frames = 0
        self._args = args
        self._has_written = False
        self._surveyor = surveyor
        self._recoveries: Counter[int] = Counter()
        self._stop = DeferredStop()
        names_lost_frames = bool(surveyor and (surveyor.is_printed or surveyor.paths))  # Their estimates tell who sent.
        self._settings = ReceiverSettings(
            assist=args.assist == "on",
            deep=args.deep,
            keep_bad=args.keep_bad or names_lost_frames,
            list_size=args.list_size,
            phy=args.phy,
            budget_s=None if args.budget == "auto" else args.budget,
            jobs=usual_jobs() if args.jobs is None else args.jobs,
        )
        self._load_knowledge(inputs)

    @property
    def stopped(self) -> bool:
        """Whether Ctrl-C, or a request to terminate, has come."""
        return self._stop.requested

    def make_monitor(self, tuning: Tuning, antennas: int, frequency_hz: float, channels_hz: Sequence[float]) -> None:
        """Make the receivers that the flags ask for."""
        settings = replace(self._settings, bandwidth_hz=tuning.bandwidth_hz, antennas=antennas)
        self.monitor = Monitor(tuning, settings, self._knowledge, frequency_hz, channels_hz)

    def run_files(self, playbacks: Sequence[Playback], progress: Callable[[], str]) -> None:
        """Decode files. `progress` is asked now and then for the status.

        If a file is damaged or an output fails, the listeners still get every burst of the samples that were taken.
        """
        with self._running(), ExitStack() as afterwards:
            afterwards.callback(self._knowledge_file.save, self._knowledge)
            try:
                self._play(playbacks, progress)
            except (InputError, OSError):
                self._take(self.monitor.flush())
                raise
            self._take(self.monitor.flush())

    def make_block(self, tuning: Tuning, **more: Any) -> None:
        """Make the same receivers as a block. `more` are further arguments of it."""
        from ..blocks.wlan_receiver import wlan_receiver

        settings = self._settings
        self.block: wlan_receiver = wlan_receiver(
            tuning.sample_rate_hz,
            tuning.bandwidth_hz,
            frequency_offset_hz=tuning.frequency_offset_hz,
            swap_iq=tuning.swap_iq,
            assist=settings.assist,
            deep=settings.deep,
            keep_bad=settings.keep_bad,
            list_size=settings.list_size,
            knowledge_path=self._knowledge_file.path,
            knowledge=self._knowledge,
            phy=settings.phy,
            jobs=settings.jobs,
            budget_s=self._args.budget,
            **more,
        )
        self.block.on_traffic = self._take
        self.monitor = self.block.monitor

    def run_flowgraph(
        self, chains: Sequence[Sequence[Any]], progress: Callable[[], str], is_radio: bool = False
    ) -> None:
        """Decode what a chain of blocks for each antenna delivers. A radio that gives no sample replaces no output."""
        from gnuradio import gr

        from ..blocks.runner import run_flowgraph

        flowgraph = gr.top_block()
        for antenna, chain in enumerate(chains):
            flowgraph.connect(*chain, (self.block, antenna))
        with suppress(_NoSamples), self._running(), ExitStack() as afterwards:
            afterwards.enter_context(stdout_diverted())
            afterwards.callback(self.block.wait_until_stopped)
            run_flowgraph(flowgraph, lambda: self._poll(progress))
            if is_radio and not self.monitor.samples_taken:
                raise _NoSamples

    def finish(self, remarks: Sequence[str] = ()) -> int:
        """Print the survey, the summary and the remarks, and return the exit status."""
        lines = [*self._summary(), *remarks]
        if self._surveyor and self._surveyor.is_printed:
            self._surveyor.print_stations(sys.stderr if self.output.has_pcap_on_stdout else sys.stdout)
            lines = self._surveyor.around(lines)
        text = "\n".join(lines)
        if self._args.json or self.output.has_pcap_on_stdout or self.stopped:
            print(text, file=sys.stderr)
        elif self.output.has_table:
            print(f"\n{text}")
        else:
            print(text)
        return self._stop.exit_status

    def warn(self, message: str) -> None:
        """Give a warning that does not run into the status line."""
        self.output.show_status(())
        _log.warning("%s", message)

    @contextmanager
    def _running(self) -> Iterator[None]:
        """Keep the outputs open and the signals deferred, and at the end save what is to be saved."""
        args = self._args
        self.monitor.reports_bursts = bool(args.bursts or args.burst_table or self.listeners or self._surveyor)
        if len(self.monitor.receivers) > 1:
            self.output.shows_channels = True
        with ExitStack() as stack:
            stack.callback(self._knowledge_file.close)
            stack.enter_context(self.output.opened(lambda: self.stopped))
            stack.enter_context(self._stop.deferring())
            for save in (self._save_survey, *self.savers):
                stack.callback(self._save_if_begun, save)
            stack.callback(self.output.show_status, ())
            yield
            self._has_written = True

    def _play(self, playbacks: Sequence[Playback], progress: Callable[[], str]) -> None:
        """Take the files' traffic, until they end or a signal comes."""
        for traffic in traffic_of_files(playbacks, self.monitor):
            self._take(traffic)
            self._knowledge_file.save_now_and_then(self._knowledge)
            if self.output.status.is_due():
                self._poll(progress)
            if self.stopped:
                return

    def _load_knowledge(self, inputs: Sequence[PathLike]) -> None:
        captures = list(self._args.prime)
        path = self._args.knowledge or ""
        if _holds_a_capture(path):
            _log.warning("%s is a capture: it primes the receiver, and nothing is saved to it", path)
            captures.insert(0, path)
            path = ""
        outputs = [*(self._args.output or [STANDARD_STREAM]), self._args.burst_table]
        if self._surveyor:
            outputs += self._surveyor.paths
        refuse_to_overwrite([*inputs, *captures], [path, *outputs])
        self._knowledge_file = KnowledgeFile(path)
        self._knowledge = self._knowledge_file.load()
        for capture in captures:
            self._knowledge.prime(capture)

    def _save_if_begun(self, save: Callable[[], None]) -> None:
        if self.monitor.signal_s:
            save()

    def _save_survey(self) -> None:
        if not self._surveyor:
            return
        monitor = self.monitor
        start_s = monitor.part.start / monitor.tuning.sample_rate_hz
        self._surveyor.survey.cover(start_s, start_s + monitor.signal_s)
        self._surveyor.save(monitor.listened_s)

    def _take(self, traffic: Traffic) -> None:
        frames = traffic.frames
        if not (len(frames) or len(traffic.bursts)):
            return
        recoveries = frames["recovered_by"][frames["fcs_ok"]].tolist()
        self._recoveries.update(recoveries)
        self.good_frames += len(recoveries)
        if self._surveyor:
            self._surveyor.add_traffic(traffic, self.monitor.clock.origin_s)
            if not self._args.keep_bad:
                traffic = Traffic(without_bad_frames(frames), traffic.bursts)
        for listener in self.listeners:
            listener(traffic)
        self.output.write(traffic)

    def _poll(self, progress: Callable[[], str]) -> bool:
        """Show the status, and return whether to stop."""
        counts = self.monitor.counts
        status = f"{progress()}, {self.good_frames} frames, {counts.rescued} rescued, {counts.fcs_failures} lost"
        if counts.unassisted:
            status += f" ({counts.unassisted} over the budget)"
        self.output.show_status([*self._live_table(), status])
        return self.stopped

    def _live_table(self) -> list[str]:
        if not (self._surveyor and self.output.status.is_visible):
            return []
        most_lines = self.output.status.most_lines - 1
        if not self._surveyor.is_printed:
            most_lines = min(most_lines // 2, _LINES_BELOW_FRAMES)
        self._surveyor.advance_to(self.monitor.signal_s - _LATENCY_S)
        table = self._surveyor.live_lines(dict(self.monitor.listened_s), most_lines - 1)
        return ["", *table] if table else []

    def _summary(self) -> Iterator[str]:
        counts = self.monitor.counts
        yield self._headline(counts.rescued)
        yield (
            f"Saw {plural(counts.preambles, 'preamble')}, {plural(counts.signal_fields, 'valid SIGNAL field')}, "
            f"{plural(counts.fcs_failures, 'FCS failure')} and {plural(counts.unsupported, 'unsupported frame')}."
        )
        if counts.reasons:
            reasons = ", ".join(f"{count} {reason}" for reason, count in Counter(counts.reasons).most_common())
            yield f"Bursts that did not give all their frames: {reasons}."
        if counts.unassisted:
            yield (
                f"The budget left {plural(counts.unassisted, 'lost frame')} without assistance; "
                "raise --budget, or record first and decode afterwards."
            )
        if not self._has_written:
            yield "The radio gave no sample, so nothing was written; check its cable, and the flags that set it up."
            return
        yield from self._written_files()
        if self._knowledge_file.path:
            yield f"Saved the knowledge to {self._knowledge_file.path}."

    def _written_files(self) -> Iterator[str]:
        """Name the files. Where the printed table is not of frames, say that those of -o are."""
        args = self._args
        surveyor = self._surveyor
        frame_files = ", ".join(path for path in args.output if not is_standard_output(path))
        if frame_files and args.bursts:
            yield f"Wrote the frames to {frame_files}; the bursts' own flag is --burst-table."
        elif frame_files and surveyor and surveyor.is_printed:
            yield f"Wrote the frames to {frame_files}; the stations' own flag is --station-table."
        elif frame_files:
            yield f"Wrote {frame_files}."
        others = [args.burst_table] if args.burst_table else []
        if surveyor:
            others += surveyor.saved
        if others:
            yield f"Wrote {', '.join(others)}."

    def _headline(self, rescued: int) -> str:
        headline = f"Decoded {plural(self.good_frames, 'frame')} in {length_of_time(self.monitor.signal_s)} of signal"
        rescues = [
            f"{count} by {Recovery(recovery).label}"
            for recovery, count in self._recoveries.most_common()
            if recovery != Recovery.VITERBI
        ]
        if rescues:
            headline += f"; assistance rescued {rescued} ({', '.join(rescues)})"
        if self.stopped:
            headline = f"Interrupted. {headline}"
        return f"{headline}."


def _holds_a_capture(path: str) -> bool:
    if not Path(path).is_file():
        return False
    with open_input(path) as file:
        return is_capture(file.read(4))
