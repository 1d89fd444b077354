# SPDX-License-Identifier: GPL-3.0-or-later
"""What `survey` and `receive` share: a survey that grows, and its table, plot, report and files."""

import math
import threading
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

from ..atomic import atomic_write, check_writable
from ..errors import InputError
from ..io.outputs import naming_failures
from ..io.row_files import RowFormat
from ..io.rows import encode_row
from ..sim.plots import figure_bytes, figure_format
from ..survey.findings import findings_of
from ..survey.plot import survey_figure
from ..survey.report import survey_page
from ..survey.rows import channel_keys, channel_rows, station_keys, station_rows
from ..survey.survey import Survey
from ..survey.text import channel_lines, finding_lines, station_lines, without_findings
from ..survey.transmissions import Transmission, received_transmissions
from ..wlan.receiver.columns import Traffic

_REDRAW_INTERVAL_S = 0.5
_MOST_PRINTED_FINDINGS = 20


def add_survey_arguments(parser: ArgumentParser) -> None:
    """Add the flags for a survey's own files."""
    add = parser.add_argument
    add("--plot", metavar="FILE", help="draw each station's airtime, trouble, SNR and rate, as .png, .svg or .pdf")
    add("--report", metavar="FILE", help="write one .html page, with tables that sort and a timeline that zooms")
    add("--station-table", metavar="FILE", help="write a row for each station, as .csv or .jsonl")
    add("--channel-table", metavar="FILE", help="write a row for each channel, as .csv or .jsonl")


def survey_paths(args: Namespace) -> list[str]:
    """Return the files that those flags name."""
    return [path for path in (args.plot, args.report, args.station_table, args.channel_table) if path]


class Surveyor:
    """Surveys `source` while another thread shows the table. Making it checks the flags, and only `save` writes.

    Unless it `is_printed`, it gives only its live table and its files.
    """

    def __init__(self, args: Namespace, source: str, is_printed: bool = True, exact_times: bool = True) -> None:
        self.survey = Survey(keeps_timeline=bool(args.plot or args.report), exact_times=exact_times)
        self.is_printed = is_printed
        self.paths = survey_paths(args)
        self.notes: list[str] = []
        """What the figures cannot show."""
        self.saved: list[str] = []
        self._args = args
        self._source = source
        self._lock = threading.Lock()
        self._live_lines: list[str] = []
        self._next_redraw_s = -math.inf
        self._check_flags()

    def add(self, bursts: Iterable[Transmission]) -> None:
        """Count the next bursts."""
        with self._lock:
            for burst in bursts:
                self.survey.add(burst)

    def add_traffic(self, traffic: Traffic, origin_s: float) -> None:
        """Count the bursts that a receiver reports, with their times counted from `origin_s`."""
        self.add(received_transmissions(traffic, origin_s))

    def advance_to(self, time_s: float) -> None:
        """Take word that no burst before this time is still to come."""
        with self._lock:
            self.survey.advance_to(time_s)

    def live_lines(self, listened_s: Mapping[float, float], most_lines: int) -> list[str]:
        """Return the table so far, given how long each channel has been heard."""
        if time.monotonic() >= self._next_redraw_s:
            with self._lock:
                self.survey.set_listening(listened_s)
                channels = channel_lines(self.survey)[: most_lines // 3]
                stations = station_lines(self.survey, max(most_lines - len(channels) - 2, 1))
            self._live_lines = stations + channels
            if stations:
                self._next_redraw_s = time.monotonic() + _REDRAW_INTERVAL_S
        return self._live_lines

    def save(self, listened_s: Mapping[float, float]) -> None:
        """End the survey, and write its files. None is replaced until all are whole."""
        self.survey.advance_to(math.inf)
        self.survey.set_listening(listened_s)
        self.notes += _notes_on(self.survey)
        with ExitStack() as stack:
            for path, content in self._contents().items():
                stack.enter_context(naming_failures(path))
                file = stack.enter_context(atomic_write(path))
                file.write(content)
                file.flush()
        self.saved = self.paths

    def print_stations(self, file: TextIO) -> None:
        """Print the table of stations, or their rows of JSON."""
        if self._args.json:
            lines = list(map(encode_row, station_rows(self.survey)))
        else:
            lines = station_lines(self.survey)
            if lines:
                lines.append("")
        file.writelines(f"{line}\n" for line in lines)

    def around(self, summary: list[str]) -> list[str]:
        """Return the lines that follow the table: each channel's and the notes, a summary, and what is wrong."""
        findings = findings_of(self.survey)
        lines = [*channel_lines(self.survey), *self.notes, *summary]
        if findings:
            lines += ["", "What is wrong:", *finding_lines(findings[:_MOST_PRINTED_FINDINGS])]
        else:
            lines += ["", without_findings(self.survey)]
        if len(findings) > _MOST_PRINTED_FINDINGS:
            lines.append(f"* --report lists {len(findings) - _MOST_PRINTED_FINDINGS} more.")
        return lines

    def _check_flags(self) -> None:
        """Refuse a bad name before the work."""
        args = self._args
        if args.plot:
            figure_format(args.plot)
        if args.report and Path(args.report).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"a report is a web page; end the name {args.report} in .html")
        for path in filter(None, (args.station_table, args.channel_table)):
            RowFormat(path, ())
        for path in self.paths:
            check_writable(path)

    def _contents(self) -> dict[str, bytes]:
        args = self._args
        findings = findings_of(self.survey)
        contents = {}
        if args.plot:
            contents[args.plot] = figure_bytes(survey_figure(self.survey, findings), figure_format(args.plot))
        if args.report:
            contents[args.report] = survey_page(self.survey, findings, self._source, self.notes)
        tables = ((args.station_table, station_keys, station_rows), (args.channel_table, channel_keys, channel_rows))
        for path, keys, rows in tables:
            if path:
                row_format = RowFormat(path, keys())
                contents[path] = b"".join([row_format.heading, *row_format.records(rows(self.survey))])
        return contents


def _notes_on(survey: Survey) -> Iterable[str]:
    if survey.anonymous:
        yield f"No transmitter is named in {survey.anonymous} of the frames; an ACK, for one, names none."
    if survey.unattributed_losses():
        yield f"Nothing tells who sent {survey.unattributed_losses()} of the lost frames."
