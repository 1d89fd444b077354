# SPDX-License-Identifier: GPL-3.0-or-later
"""Recover a satellite's frames from a file of symbols, or from a recording of BPSK.

pacd deframe meteor.s --link lrpt -o meteor.cadu
pacd deframe pass.f32 --link ccsds --convolutional NASA-DSN -o frames.kiss
pacd deframe pass.wav --baud 9600 --frame-size 114 --precoding differential --start-time 2025-01-31T12:00:00Z --json
"""

import os
import sys
import time
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections import Counter
from contextlib import ExitStack

from ..errors import InputError
from ..io.dates import read_date
from ..io.deframed import RecordFormat, json_records, record_format, table_heading, table_records
from ..io.formats import FORMAT_CHOICES, format_named
from ..io.inputs import STANDARD_STREAM
from ..io.knowledge_file import KnowledgeFile
from ..io.outputs import LiveOutput, is_standard_output, refuse_to_overwrite
from ..io.symbol_file import SYMBOL_FORMATS
from ..link.recovery import Recovery
from ..links import symbol_link
from ..receiver.advice import Excerpt
from ..receiver.deframer import Deframer
from ..receiver.entry import SymbolLink, Symbols, read_switch
from ..receiver.table import FrameTable
from .deframe_advice import advice_for_no_frames, advice_on_signedness
from .deframe_inputs import SymbolInput, open_symbols
from .interrupts import DeferredStop
from .link_flags import add_link_arguments, as_argument_type
from .quantities import finite, hertz, plural

_FORMATS_HELP = f"{', '.join(SYMBOL_FORMATS)} for symbols; wav, {FORMAT_CHOICES} for a recording"


def add_arguments(parser: ArgumentParser) -> None:
    """Add the flags of `pacd deframe`."""
    add = parser.add_argument
    add("file", metavar="FILE", help="symbols, or a recording of BPSK; - is standard input")
    add("--format", type=_input_format, help=f"{_FORMATS_HELP} (default: from the file's name, else the link's own)")
    add_link_arguments(parser)
    add(
        "--assist",
        type=as_argument_type(read_switch),
        default=True,
        metavar="on|off",
        help="off is Viterbi and Reed-Solomon alone (default on)",
    )
    add("--budget", type=finite, metavar="SECONDS", help="CPU time for assistance in each second of signal (no limit)")
    add(
        "--baud",
        type=hertz,
        metavar="RATE",
        help="symbols in a second, such as 9600, for a recording, times or a budget",
    )
    add("--sample-rate", type=hertz, metavar="HZ", help="of a recording, such as 48k (default: the header's)")
    add("--carrier", type=hertz, metavar="HZ", help="where in a recording the signal starts (default: it is found)")
    add("--start-time", type=_start_time_s, metavar="TIME", help="2025-01-31T12:00:00Z, seconds since 1970, or now")
    add("--knowledge", metavar="FILE", help="what was learned of the satellite: loaded if it exists, and saved")
    add(
        "-o",
        "--output",
        metavar="FILE",
        action="append",
        default=[],
        help="write .jsonl, .kiss, .cadu or .vcdu; - is KISS; may repeat",
    )
    add("--json", action="store_true", help="print one JSON object for each frame, and the summary on stderr")


def run(args: Namespace) -> int:
    """Deframe the file, print a summary, and return the exit status."""
    entry = symbol_link(args.link)
    settings = entry.settings_with(args.link_settings)
    formats = _formats(args)
    stop = DeferredStop()
    with ExitStack() as stack:
        source = open_symbols(args, entry, settings, stack)
        refuse_to_overwrite(source.paths, [args.knowledge, *(args.output or [STANDARD_STREAM])])
        knowledge_file = KnowledgeFile(args.knowledge or "")
        stack.callback(knowledge_file.close)
        knowledge = knowledge_file.load(entry.protocol(settings))
        deframer = Deframer(
            entry,
            settings,
            knowledge,
            args.assist,
            second_pass=not source.is_live,
            budget_s=args.budget,
            baud=args.baud,
            start_time_s=source.start_time_s if args.start_time is None else args.start_time,
        )
        outputs = _Outputs(entry)
        for path, form in formats:
            outputs.add(stack.enter_context(LiveOutput(path, lambda: stop.requested)), form)
        excerpt = Excerpt()

        def take(symbols: Symbols) -> None:
            outputs.write(deframer.push_table(symbols))
            knowledge_file.save_now_and_then(knowledge)
            if not outputs.counts:
                excerpt.push(symbols)

        with stop.deferring():
            source.play(take, stop)
            outputs.write(deframer.flush_table())
            knowledge_file.save(knowledge)

        lines = _summary(deframer, outputs.counts)
        if stop.requested:
            lines[0] = f"Interrupted. {lines[0]}"
        elif not outputs.counts:
            lines.append(advice_for_no_frames(entry, settings, source, excerpt.symbols()))
        elif isinstance(source, SymbolInput) and outputs.most_corrected_bytes:
            lines += advice_on_signedness(entry, settings, source.file, outputs.weakest_symbol)
    if knowledge_file.path:
        lines.append(f"Saved the knowledge to {knowledge_file.path}.")
    stdout_is_taken = args.json or _has_kiss_on_stdout(args)
    print("\n".join(lines), file=sys.stderr if stdout_is_taken else sys.stdout)
    return stop.exit_status


def _input_format(text: str) -> str:
    name = text.lower()
    if name in (*SYMBOL_FORMATS, "wav", "sigmf", "npy", "mat", "text"):
        return name
    try:
        return format_named(name).name
    except InputError:
        raise ArgumentTypeError(f"there is no format {text!r}; give {_FORMATS_HELP}") from None


def _start_time_s(text: str) -> float:
    if text.lower() == "now":
        return time.time()
    date_s = read_date(text)
    if date_s is not None:
        return date_s
    try:
        return finite(text)
    except ArgumentTypeError:
        raise ArgumentTypeError(f"{text!r} is not a time such as 2025-01-31T12:00:00Z") from None


class _Outputs:
    """Writes frames to each output in its own format, and counts them by how they were recovered."""

    def __init__(self, entry: SymbolLink) -> None:
        self._entry = entry
        self._outputs: list[tuple[LiveOutput, RecordFormat]] = []
        self.counts: Counter[int] = Counter()
        self.most_corrected_bytes = 0
        self.weakest_symbol = 0
        """Where the frame with the most corrected bytes starts."""

    def add(self, output: LiveOutput, form: RecordFormat) -> None:
        self._outputs.append((output, form))

    def write(self, table: FrameTable) -> None:
        if not len(table):
            return
        for output, form in self._outputs:
            if form is table_records and not self.counts:
                output.write([table_heading(table)])
            output.write(form(self._entry, table))
        self.counts.update(table["recovered_by"].tolist())
        for corrected_bytes, symbol in table.values("corrected_bytes", "symbol"):
            if corrected_bytes > self.most_corrected_bytes:
                self.most_corrected_bytes = corrected_bytes
                self.weakest_symbol = symbol


def _has_kiss_on_stdout(args: Namespace) -> bool:
    return any(map(is_standard_output, args.output))


def _formats(args: Namespace) -> list[tuple[str, RecordFormat]]:
    """Return each output's path, with its format. Standard output gets a table unless it is wanted for another."""
    if _has_kiss_on_stdout(args) and (args.json or os.isatty(1)):
        raise InputError("KISS cannot share standard output with --json or a terminal; give -o a file name")
    formats = [(path, record_format(path)) for path in args.output]
    if not _has_kiss_on_stdout(args):
        formats.append((STANDARD_STREAM, json_records if args.json else table_records))
    return formats


def _summary(deframer: Deframer, counts: Counter[int]) -> list[str]:
    frames = plural(counts.total(), "frame")
    decoded = f"Decoded {frames} at {plural(deframer.markers, 'marker')} in {plural(deframer.symbols, 'symbol')}"
    if deframer.rescued:
        rescues = [
            f"{count} by {Recovery(how).label}" for how, count in counts.most_common() if how != Recovery.VITERBI
        ]
        decoded += f"; assistance rescued {deframer.rescued} ({', '.join(rescues)})"
    lines = [f"{decoded}."]
    if deframer.unassisted:
        lines.append(f"The budget left {plural(deframer.unassisted, 'lost frame')} without assistance; raise --budget.")
    return lines
