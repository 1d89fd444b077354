# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a run of the receiver sends its frames: its files, and the rows and the status on the terminal."""

import os
import threading
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from ..errors import InputError
from ..io.inputs import STANDARD_STREAM
from ..io.metadata import burst_columns, burst_keys, with_csi
from ..io.outputs import STDOUT, LiveOutput, is_standard_output
from ..io.row_files import RowFormat
from ..io.rows import dict_rows, json_lines
from ..io.tables import FrameWriter, check_output_name, frame_json_lines, open_writer
from ..receiver.table import FrameTable, Table
from ..wlan.receiver.columns import Traffic
from .frame_table import BURST_HEADING, FRAME_HEADING, burst_lines, frame_lines
from .progress import StatusArea


class ReceptionOutput:
    """Making it checks the flags, and only `opened` touches a file. With `quiet`, no row is printed.

    `origin_s` is asked for the time from which the printed table counts, once the first row is due.
    """

    def __init__(self, args: Namespace, quiet: bool, origin_s: Callable[[], float]) -> None:
        self.has_pcap_on_stdout = any(map(is_standard_output, args.output))
        self.shows_channels = False
        """Whether the table names each row's channel."""
        self.has_table = False
        """Whether a table has been begun."""
        self.status = StatusArea()
        self._args = args
        self._is_quiet = quiet or self.has_pcap_on_stdout
        self._ask_origin_s = origin_s
        self._origin_s = 0.0
        self._has_failed = False
        self._writers: list[FrameWriter] = []
        self._printing = threading.Lock()
        self._burst_format = RowFormat(args.burst_table, burst_keys()) if args.burst_table else None
        self._check_flags()

    @contextmanager
    def opened(self, cancelled: Callable[[], bool]) -> Iterator[None]:
        """Keep the outputs open. `cancelled` is asked whether to give up on a pipe that nobody reads."""
        args = self._args
        with ExitStack() as stack:
            self._stdout = stack.enter_context(LiveOutput(STANDARD_STREAM, cancelled))
            for path in args.output:
                self._writers.append(stack.enter_context(open_writer(path, cancelled, args.csi, args.pcapng)))
            if self._burst_format:
                burst_table = LiveOutput(args.burst_table, cancelled, self._burst_format.heading)
                self._burst_table = stack.enter_context(burst_table)
            yield

    def write(self, traffic: Traffic) -> None:
        """Write reported frames to every file, and print them or their bursts.

        Once that has failed, nothing more is written, so that no output has a hole in it.
        """
        if self._has_failed:
            return
        try:
            self._write(traffic)
        except OSError:
            self._has_failed = True
            raise

    def show_status(self, lines: Sequence[str]) -> None:
        """Put these lines at the foot of a terminal. That is skipped while rows are being printed."""
        if self._printing.acquire(blocking=False):
            self.status.show(lines)
            self._printing.release()

    def _write(self, traffic: Traffic) -> None:
        frames, bursts = traffic
        if len(frames):
            if self._args.csi:
                frames = with_csi(frames)
            for write in self._writers:
                write(frames)
        if self._burst_format:
            self._burst_table.write(self._burst_format.records(dict_rows(burst_columns(bursts))))
        if self._is_quiet:
            return
        if self._args.bursts:
            self._print_bursts(bursts)
        elif len(frames):
            self._print_frames(frames)

    def _check_flags(self) -> None:
        args = self._args
        for path in args.output:
            check_output_name(path)
        if not self.has_pcap_on_stdout:
            return
        if args.json or args.bursts:
            flag = "--json" if args.json else "--bursts"
            raise InputError(f"{flag} and -o - both want standard output; give -o a file name")
        if os.isatty(STDOUT):
            raise InputError("a pcap would garble the terminal; pipe it on, as in -o - | wireshark -k -i -")

    def _print_frames(self, frames: FrameTable) -> None:
        if self._args.json:
            self._print(frame_json_lines(frames))
        else:
            self._begin_table(FRAME_HEADING)
            self._print(frame_lines(frames, self._origin_s, self.shows_channels))

    def _print_bursts(self, bursts: Table) -> None:
        if self._args.json:
            if self._args.csi:
                bursts = with_csi(bursts)
            self._print(json_lines(burst_columns(bursts)))
        else:
            self._begin_table(BURST_HEADING)
            self._print(burst_lines(bursts, self._origin_s, self.shows_channels))

    def _begin_table(self, heading: str) -> None:
        if not self.has_table:
            self.has_table = True
            self._origin_s = self._ask_origin_s()
            self._print([heading.encode()])

    def _print(self, lines: list[bytes]) -> None:
        with self._printing:
            status_lines = self.status.lines
            self.status.show(())
            self._stdout.write(lines)
            self.status.show(status_lines)
