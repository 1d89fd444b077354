# SPDX-License-Identifier: GPL-3.0-or-later
"""What `decode`, `receive` and `survey` share: the run from a source block to rows, files and a summary."""

import gc
import logging
import os
import sys
import threading
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from gnuradio import gr

from ..atomic import check_writable
from ..blocks.knowledge_file import KnowledgeFile
from ..blocks.runner import run_flowgraph
from ..blocks.wlan_receiver import wlan_receiver
from ..errors import InputError
from ..io.inputs import STANDARD_STREAM, PathLike, open_input
from ..io.metadata import Pdu, burst_metadata, csi_metadata
from ..io.monitor import Heard
from ..io.outputs import LiveOutput, is_standard_output, refuse_to_overwrite, stdout_diverted
from ..io.packets import is_capture
from ..io.tables import FrameWriter, check_output_name, encode_row, json_line, open_writer
from ..io.tuner import Tuning
from ..wlan.receiver.settings import ReceiverSettings
from .frame_table import BURST_HEADING, HEADING, burst_line, table_line
from .interrupts import DeferredStop
from .quantities import plural

_log = logging.getLogger(__name__)
_CLEAR_LINE = "\r\x1b[K"

Listener = Callable[[list[Heard], list[Pdu]], None]


class Reception:
    """One run of the receiver. Making it checks the flags and loads the knowledge; only `run` writes anything.

    Each of the `listeners` gets every burst, and the frames. With `quiet`, no row is printed.
    """

    def __init__(self, args: Namespace, inputs: Sequence[PathLike] = (), quiet: bool = False) -> None:
        self._args = args
        self._pcap_on_stdout = any(map(is_standard_output, args.output))
        self._quiet = quiet or self._pcap_on_stdout
        self._check_output()
        budget_s = None if args.budget == "auto" else args.budget
        # Refuses bad settings before a radio is opened.
        ReceiverSettings(
            list_size=args.list_size, phy=args.phy, budget_s=budget_s, jobs=1 if args.jobs is None else args.jobs
        )
        captures, path = list(args.prime), args.knowledge or ""
        if _holds_a_capture(path):
            _log.warning("%s is a capture: it primes the receiver, and nothing is saved to it", path)
            captures, path = [path, *captures], ""
        refuse_to_overwrite([*inputs, *captures], [path, *(args.output or [STANDARD_STREAM])])
        self._knowledge_file = KnowledgeFile(path)
        self._knowledge = self._knowledge_file.load()
        for capture in captures:
            self._knowledge.prime(capture)
        self.good_frames = 0
        self.listeners: list[Listener] = []
        self.several_channels = False
        self._recovered_by: Counter[str] = Counter()
        self._stop = DeferredStop()
        self._writers: list[FrameWriter] = []
        self._origin_s: float | None = None
        self._printing = threading.Lock()
        self._status_shown = False

    @property
    def stopped(self) -> bool:
        """Whether Ctrl-C, or a request to terminate, has come."""
        return self._stop.requested

    def make_block(self, tuning: Tuning, **more: Any) -> wlan_receiver:
        args = self._args
        self.block = wlan_receiver(
            tuning.sample_rate_hz,
            tuning.bandwidth_hz,
            frequency_offset_hz=tuning.frequency_offset_hz,
            swap_iq=tuning.swap_iq,
            assist=args.assist == "on",
            deep=args.deep,
            keep_bad=args.keep_bad,
            list_size=args.list_size,
            knowledge_path=self._knowledge_file.path,
            knowledge=self._knowledge,
            phy=args.phy,
            jobs=args.jobs,
            **({"budget_s": args.budget} | more),
        )
        self.block.on_bursts = self._write
        self.several_channels |= len(self.block.monitor.receivers) > 1
        return self.block

    def run(self, chains: Sequence[Sequence[Any]], status: Callable[[], str]) -> None:
        """Decode what a chain of blocks for each antenna delivers. `status` is asked for the progress now and then."""
        args = self._args
        if args.bursts or self.listeners:
            self.block.monitor.report_every_burst()
        flowgraph = gr.top_block()
        for antenna, chain in enumerate(chains):
            flowgraph.connect(*chain, (self.block, antenna))
        with ExitStack() as stack:
            stack.callback(self._knowledge_file.close)
            self._stdout = stack.enter_context(closing(LiveOutput(STANDARD_STREAM, lambda: self.stopped)))
            for path in args.output:
                self._writers.append(stack.enter_context(closing(open_writer(path, lambda: self.stopped, args.csi))))
            stack.enter_context(stdout_diverted())
            stack.enter_context(self._stop.deferring())
            stack.callback(self._show_status, "")
            stack.callback(self.block.wait_until_stopped)
            stack.callback(gc.unfreeze)
            gc.freeze()  # Or the collector would walk every imported module again and again.
            run_flowgraph(flowgraph, lambda: self._poll(status))

    def finish(self, remarks: Sequence[str] = ()) -> int:
        """Print the summary and the remarks, and return the exit status."""
        text = "\n".join([*self._summary(), *remarks])
        if self._args.json or self._pcap_on_stdout or self.stopped:
            print(text, file=sys.stderr)
        else:
            print("\n" * (self._origin_s is not None) + text)
        return self._stop.exit_status

    def warn(self, message: str) -> None:
        """A warning that does not run into the status line."""
        self._show_status("")
        _log.warning("%s", message)

    def _check_output(self) -> None:
        for path in self._args.output:
            check_output_name(path)
            if len(self._args.output) > 1 and not is_standard_output(path):
                check_writable(path)  # Before the first of them is emptied.
        if self._pcap_on_stdout and (self._args.json or self._args.bursts):
            flag = "--json" if self._args.json else "--bursts"
            raise InputError(f"{flag} and -o - both want standard output; give -o a file name")
        if self._pcap_on_stdout and os.isatty(1):
            raise InputError("a pcap would garble the terminal; pipe it on, as in -o - | wireshark -k -i -")

    def _poll(self, status: Callable[[], str]) -> bool:
        counts = self.block.monitor.counts
        lost = f"{counts.fcs_failures} lost" + f" ({counts.unassisted} over the budget)" * (counts.unassisted > 0)
        self._show_status(f"{status()}, {self.good_frames} frames, {counts.rescued} rescued, {lost}")
        return self.stopped

    def _show_status(self, text: str) -> None:
        if (text or self._status_shown) and os.isatty(2) and self._printing.acquire(blocking=False):
            print(_CLEAR_LINE + text, end="", file=sys.stderr, flush=True)
            self._status_shown = bool(text)
            self._printing.release()

    def _write(self, bursts: list[Heard], frames: list[Pdu]) -> None:
        self._recovered_by.update([row["recovered_by"] for _, row in frames if row["fcs_ok"]])
        self.good_frames = self._recovered_by.total()
        if self._args.csi:
            rows = (csi_metadata(frame.measurements) for burst in bursts for frame in burst.frames)
            frames = [(psdu, row | csi) for (psdu, row), csi in zip(frames, rows, strict=True)]
        for writer in self._writers if frames else ():
            writer.write(frames)
        for listener in self.listeners:
            listener(bursts, frames)
        if not self._quiet and (lines := self._lines(bursts, frames)):
            with self._printing:
                if self._status_shown:
                    print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
                    self._status_shown = False
                self._stdout.write(lines)

    def _lines(self, bursts: list[Heard], frames: list[Pdu]) -> list[bytes]:
        args = self._args
        reports = [(each.report, each.place) for each in bursts if args.bursts and each.report]
        rows = [
            burst_metadata(report, place) | (csi_metadata(report.measurements) if args.csi else {})
            for report, place in reports
        ]
        if args.json:
            return (
                [f"{encode_row(row)}\n".encode() for row in rows]
                if args.bursts
                else [json_line(*each) for each in frames]
            )
        if not (rows if args.bursts else frames):
            return []
        lines = []
        if self._origin_s is None:
            lines, self._origin_s = [BURST_HEADING if args.bursts else HEADING], self.block.clock.locate(0)[0]
        if args.bursts:
            lines += [burst_line(row, self._origin_s, self.several_channels) for row in rows]
        else:
            lines += [table_line(psdu, row, self._origin_s, self.several_channels) for psdu, row in frames]
        return [f"{line}\n".encode() for line in lines]

    def _summary(self) -> Iterator[str]:
        counts, seconds = self.block.monitor.counts, self.block.signal_s
        rescues = [f"{count} by {how}" for how, count in self._recovered_by.most_common() if how != "viterbi"]
        rescued = f"; assistance rescued {counts.rescued} ({', '.join(rescues)})" if rescues else ""
        length = f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1e3:.2f} ms"
        decoded = f"Decoded {plural(self.good_frames, 'frame')} in {length} of signal{rescued}."
        yield f"Interrupted. {decoded}" if self.stopped else decoded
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
        if files := [path for path in self._args.output if not is_standard_output(path)]:
            yield f"Wrote {', '.join(files)}."
        if self._knowledge_file.path:
            yield f"Saved the knowledge to {self._knowledge_file.path}."


def _holds_a_capture(path: str) -> bool:
    if not Path(path).is_file():
        return False
    with open_input(path) as file:
        return is_capture(file.read(4))
