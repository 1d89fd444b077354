# SPDX-License-Identifier: GPL-3.0-or-later
"""The two inputs of `pacd deframe`: a file of symbols, and a recording that is still to be demodulated."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from ..bindings.blocks import Frames
from ..blocks.frame_block import FrameBlock
from ..blocks.runner import run_flowgraph
from ..errors import InputError
from ..io.arrays import has_array_suffix
from ..io.inputs import PathLike, input_name, open_input
from ..io.outputs import stdout_diverted
from ..io.recording import is_recording
from ..io.symbol_file import SYMBOL_FORMATS, SymbolFile, symbol_format_of
from ..receiver.entry import SymbolLink, Symbols, SymbolSource
from .interrupts import DeferredStop

_COMPRESSED_AUDIO = (".ogg", ".flac", ".mp3", ".opus")
_EARLIEST_DATE_S = 1e8
"""A recording's earlier time is on a radio's own clock."""

_Take = Callable[[Symbols], None]


class SymbolInput:
    """A file or a pipe of symbols."""

    start_time_s = None

    def __init__(self, path: str, symbol_format: str, stack: ExitStack) -> None:
        self.paths: list[PathLike] = [path]
        self.file = SymbolFile(stack.enter_context(open_input(path)), input_name(path), symbol_format)
        self.is_live = self.file.is_live

    def play(self, take: _Take, stop: DeferredStop) -> None:
        """Hand the symbols to `take`, until they end or a stop is requested."""
        for piece in stop.until_requested(self.file.pieces()):
            take(piece)


class RecordingInput:
    """A recording of BPSK, and its demodulator."""

    def __init__(self, args: Namespace, baud: float) -> None:
        from ..blocks.symbol_source import bpsk_symbol_source  # gr-digital is slow to load.

        self._source = bpsk_symbol_source(args.file, baud, args.carrier, args.sample_rate, args.format or "auto")
        recording = self._source.recording
        self.paths = recording.paths
        self.is_live = recording.is_pipe
        self.start_time_s = recording.start_time_s if (recording.start_time_s or 0) > _EARLIEST_DATE_S else None
        self.tracker = self._source.tracker

    def play(self, take: _Take, stop: DeferredStop) -> None:
        """Hand the symbols to `take`, until they end or a stop is requested."""
        flowgraph = gr.top_block()
        flowgraph.connect(self._source, _Forwarder(take))
        with stdout_diverted():
            run_flowgraph(flowgraph, lambda: stop.requested)


class _Forwarder(FrameBlock):
    """Hands its input to a function."""

    def __init__(self, take: _Take) -> None:
        super().__init__({"symbols": np.float32}, untagged=True)
        self._take = take

    def process(self, symbols: Frames | None = None) -> None:
        if symbols:
            self._take(symbols.values.ravel())


def open_symbols(args: Namespace, entry: SymbolLink, settings: Any, stack: ExitStack) -> SymbolInput | RecordingInput:
    """Open the command's input as `--format` says, or else as its name or its header does."""
    if Path(args.file).suffix.lower() in _COMPRESSED_AUDIO:
        raise InputError(f"{args.file} is compressed audio; convert it to WAV first, with sox or ffmpeg")
    symbol_format = args.format
    if not symbol_format and not _holds_samples(args):
        symbol_format = symbol_format_of(args.file) or entry.symbol_format
    if symbol_format not in SYMBOL_FORMATS:
        return RecordingInput(args, _baud_of_a_recording(args, entry.source(settings)))
    if args.sample_rate is not None or args.carrier is not None:
        raise InputError(
            f"--sample-rate and --carrier are for a recording, and {input_name(args.file)} is taken to hold symbols; "
            "name its samples' format, as in --format cf32"
        )
    return SymbolInput(args.file, symbol_format, stack)


def _holds_samples(args: Namespace) -> bool:
    """A saved array may hold symbols as well, so it counts only with a sample rate, which a MAT-file can hold."""
    if has_array_suffix(args.file):
        return args.sample_rate is not None or Path(args.file).suffix.lower() == ".mat"
    return is_recording(args.file)


def _baud_of_a_recording(args: Namespace, source: SymbolSource) -> float:
    name = input_name(args.file)
    if source.symbols_per_baud != 1:
        raise InputError(
            f"{name} is a recording, and only BPSK is demodulated here; give the soft symbols of a demodulator for "
            f"{args.link}, with --format if their name does not tell it"
        )
    baud = source.usual_baud if args.baud is None else args.baud
    if baud is None:
        raise InputError(
            f"{name} is a recording; give its symbol rate, as in --baud 9600, or --format if it is symbols"
        )
    return baud
