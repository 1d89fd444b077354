# SPDX-License-Identifier: GPL-3.0-or-later
"""Turn frames into the samples of a Wi-Fi signal, for a file or a pipe.

pacd transmit frames.pcap --rate 24 -o signal.cf32
pacd transmit frames.jsonl --phy ht --mcs 4 --ldpc --aggregate 8 -o signal.sigmf
pacd transmit frames.pcap --phy he --mcs 5 --ru 52 -o ofdma.cf32
pacd transmit frames.pcap --as-captured -o replay.cs16
pacd transmit --beacon "My network" --count 10 -o beacons.cf32
"""

import json
import logging
import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path

from ..errors import InputError
from ..io.formats import FORMAT_CHOICES
from ..io.frames import read_frames
from ..io.inputs import STANDARD_STREAM
from ..io.outputs import is_standard_output, naming_failures, output_name, refuse_to_overwrite
from ..io.recording_writer import recording_paths, write_recording
from ..wlan.mac.build import BEACON_INTERVAL_TU, beacon
from ..wlan.mac.captured import CapturedFrame
from ..wlan.mac.frames import SEQUENCE_NUMBERS
from ..wlan.mac.timing import TIME_UNIT_US
from .interrupts import DeferredStop
from .mode_flags import add_mode_arguments
from .quantities import add_bandwidth_argument, finite, megahertz, plural
from .transmit_bursts import BurstPlanner
from .transmit_settings import TransmitSettings, settings_from
from .transmit_signal import SentBurst, SignalMaker

_log = logging.getLogger(__name__)
_BEACON_BSSID = bytes.fromhex("020000000001")


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    add = parser.add_argument
    add("frames", nargs="?", metavar="FRAMES", help="a pcap, a pcapng, or JSON lines with psdu; - is standard input")
    add("-o", "--output", required=True, metavar="FILE", help="bare samples, .wav or SigMF; - is standard output")
    add("--rate", type=finite, metavar="MBPS", help="6 (default) to 54, half of those at 10 MHz; 1 to 11 for 802.11b")
    add_mode_arguments(parser)
    add("--antennas", type=int, choices=(1, 2), help="2 writes two channels (default: as many as there are streams)")
    add("--as-captured", action="store_true", help="keep each frame's mode and time, as far as the capture tells them")
    add("--beacon", metavar="SSID", help="in place of FRAMES, beacons of an open network, 102.4 ms apart")
    add("--count", type=int, default=1, metavar="N", help="how many beacons (default 1)")
    add("--scrambler-seed", type=int, metavar="N", help="1 to 127, or 2047 for eht (default: count up from 93)")
    add("--append-fcs", action="store_true", help="the psdu values lack their FCS; compute it")
    add("--gap", type=finite, metavar="MICROSECONDS", help="silence after each burst (default 50)")
    add("--format", help=f"{FORMAT_CHOICES} (default: from the file's name, else cf32)")
    add_bandwidth_argument(parser)
    add("--sample-rate", type=megahertz, metavar="HZ", help="such as 25M (default: the bandwidth)")
    add("--json", action="store_true", help="print one JSON object for each frame, and the summary on stderr")


def run(args: Namespace) -> int:
    """Write the signal, and return the exit status."""
    on_stdout = is_standard_output(args.output)
    _check_input_and_output(args, on_stdout)
    settings = settings_from(args)
    planner = BurstPlanner(settings)
    report = _print_rows if args.json else None
    maker = SignalMaker(settings, report)
    frames = _opened_frames(args)

    output = STANDARD_STREAM if on_stdout else args.output
    stop = DeferredStop()
    # After Ctrl-C a file is finished with the frames made so far. A pipe has them already, and may never take more.
    is_pipe = on_stdout or Path(output).is_fifo()
    interruption = nullcontext() if is_pipe else stop.deferring()
    with interruption:
        bursts = planner.bursts(stop.until_requested(frames))
        pieces = maker.pieces(bursts, lambda: stop.requested)
        sample_format = write_recording(output, pieces, settings.tuning.sample_rate_hz, args.format)

    for warning in planner.warnings():
        _log.warning("%s", warning)
    summary = _summary(maker, settings, output_name(output), sample_format.name)
    if stop.requested:
        summary = f"Interrupted. {summary}"
    summary_stream = sys.stderr if args.json or on_stdout else sys.stdout
    print(summary, file=summary_stream)
    return stop.exit_status


def _check_input_and_output(args: Namespace, on_stdout: bool) -> None:
    if on_stdout and (args.json or os.isatty(1)):
        raise InputError("samples cannot share standard output with --json or a terminal; give -o a file name")
    refuse_to_overwrite([args.frames], recording_paths(args.output))
    if (args.frames is None) == (args.beacon is None):
        raise InputError("name a file of FRAMES, or pass --beacon SSID; see pacd transmit --help")


def _opened_frames(args: Namespace) -> Iterator[CapturedFrame]:
    """Return the frames to send. The first is read at once, so that a bad input fails before the output is opened."""
    frames = read_frames(args.frames) if args.beacon is None else _beacons(args.beacon, args.count)
    first = next(frames)
    return chain([first], frames)


def _beacons(ssid: str, count: int) -> Iterator[CapturedFrame]:
    if count < 1:
        raise InputError(f"cannot send {count} beacons; pass a --count of 1 or more")
    for number in range(count):
        time_us = number * BEACON_INTERVAL_TU * TIME_UNIT_US
        psdu = beacon(os.fsencode(ssid), _BEACON_BSSID, number % SEQUENCE_NUMBERS, time_us)
        yield CapturedFrame(psdu, fcs_ok=True, time_s=time_us / 1e6)


def _print_rows(burst: SentBurst) -> None:
    """Print one JSON object for each frame of a burst."""
    rate_mbps = int(burst.rate_mbps) if burst.rate_mbps.is_integer() else burst.rate_mbps
    for psdu in burst.frames:
        row = {
            "sample": burst.sample,
            "rate_mbps": rate_mbps,
            "length": len(psdu),
            "scrambler_seed": burst.scrambler_seed,
            "psdu": psdu.hex(),
        }
        with naming_failures(output_name(STANDARD_STREAM)):
            print(json.dumps(row), flush=True)


def _summary(maker: SignalMaker, settings: TransmitSettings, destination: str, format_name: str) -> str:
    rates = ", ".join(f"{rate:g}" for rate in sorted(maker.rates_mbps))
    duration_ms = maker.samples / settings.bandwidth_hz * 1e3
    return (
        f"Wrote {plural(maker.frames, 'frame')} at {rates} Mb/s to {destination}: "
        f"{duration_ms:.2f} ms of {format_name} at {settings.tuning.sample_rate_hz / 1e6:g} MS/s."
    )
