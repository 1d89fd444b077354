# SPDX-License-Identifier: GPL-3.0-or-later
"""Decode Wi-Fi frames live from a UHD or a Soapy radio, until Ctrl-C.

pacd receive --channel 36 --gain 40 -o frames.pcap
pacd receive --hop 1,6,11 --antennas 2
pacd receive --channel 6 --survey --report office.html
pacd receive --driver soapy --args driver=hackrf --channel 6 -o - | wireshark -k -i -
"""

import math
import os
import time
from argparse import ArgumentParser, Namespace
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gnuradio import blocks, gr

from ..blocks.radios import DRIVERS, RadioSettings, open_radio, retune
from ..blocks.runner import BlockError
from ..errors import InputError
from ..io.outputs import STDERR, stdout_diverted
from ..io.tuner import is_dsss_only
from .advice import advice_on_losses
from .quantities import channel_centres_hz, finite, hertz, megahertz, plural
from .reception import Reception
from .reception_flags import add_reception_arguments
from .surveyor import Surveyor, add_survey_arguments, survey_paths

_MAX_DURATION_S = 1e9
_WARNING_INTERVAL_S = 1.0
_SILENT_POLLS = 50
"""A radio is silent after so many polls with no sample, which is 5 s. A suspended process makes no polls."""
_RADIO_BUFFER_SAMPLES = 1 << 18
# Less signal may come than the computer's clock expects, by what the buffers hold and by the error of the clocks.
_BUFFERED_S = 0.5
_CLOCK_ERROR = 1e-3
_SILENT_DRIVERS = (
    "Lime and Pluto drivers, and a bladeRF's with two antennas, report none even if they drop samples; "
    "short gaps cannot be seen."
)
_OVERFLOW_CURE = "Close other programs, leave out --deep, or record first and decode afterwards."


def add_arguments(parser: ArgumentParser) -> None:
    """Add the flags of `pacd receive`."""
    add = parser.add_argument
    add("--driver", choices=DRIVERS, default="uhd", help="uhd for a USRP (default), soapy for most other radios")
    add("--args", default="", help="device arguments, such as type=b200 or driver=hackrf")
    add("--sample-rate", type=megahertz, metavar="HZ", help="such as 25M (default: the bandwidth)")
    add("--gain", type=finite, metavar="DB", help="(default: 60%% of the way up the range, with no RF amplifier)")
    add("--lo-offset", type=hertz, default=0.0, metavar="HZ", help="put the radio's DC spike this far off centre")
    add("--antenna", default="", help="the port, such as RX2")
    add("--antennas", type=int, choices=(1, 2), default=1, help="2 takes both receivers of a radio such as the B210")
    add("--duration", type=finite, metavar="SECONDS", help="stop after this much signal")
    add("--dwell", type=finite, default=0.25, metavar="SECONDS", help="time on each channel of --hop (default 0.25)")
    channel_flags = add_reception_arguments(parser, channel_required=True)
    channel_flags.add_argument(
        "--hop", type=channel_centres_hz, default=[], metavar="LIST", help="or several in turn, such as 1,6,11"
    )
    add("--survey", action="store_true", help="show only the table of stations, and at the end what is wrong")
    add_survey_arguments(parser)


def run(args: Namespace) -> int:
    """Run `pacd receive`, and return its exit status."""
    reception, remarks = receive(args)
    return reception.finish(remarks)


def receive(args: Namespace, quiet: bool = False) -> tuple[Reception, list[str]]:
    """Return the finished run, and remarks for its summary."""
    settings = _radio_settings(args)
    reception = Reception(args, quiet=quiet or args.survey, surveyor=_surveyor(args))
    reception.output.shows_channels = len(args.hop) > 1
    with stdout_diverted():
        source, tuning = open_radio(settings)
        for frequency_hz in reversed(args.hop):  # A channel out of its range fails now.
            retune(source, replace(settings, frequency_hz=frequency_hz))
    chains = [_chain(source, port, args.duration, tuning.sample_rate_hz) for port in range(args.antennas)]
    tuning = replace(tuning, swap_iq=args.swap_iq)
    reception.make_block(tuning, frequency_hz=settings.frequency_hz, antennas=args.antennas, wall_clock=True)
    supervisor = _RadioSupervisor(reception, source, settings, args.hop, args.dwell)
    watchdog = _Watchdog(reception, args.duration)

    def poll() -> str:
        watchdog.poll()
        return supervisor.poll()

    try:
        reception.run_flowgraph(chains, poll, is_radio=True)
    except BlockError as error:
        raise InputError(f"the radio failed ({error.cause}); check its cable, and the flags that set it up") from None
    return reception, advice_on_losses(reception.block.monitor.counts, args.deep) + supervisor.summary()


def _surveyor(args: Namespace) -> Surveyor | None:
    """Return a surveyor if the flags ask for one, or if a terminal can show its table below the frames."""
    if args.survey and args.bursts:
        raise InputError("--survey and --bursts both want the terminal; write the bursts with --burst-table")
    if not (args.survey or survey_paths(args) or os.isatty(STDERR)):
        return None
    return Surveyor(args, f"the air on {time.strftime('%Y-%m-%d at %H:%M')}", is_printed=args.survey)


def _radio_settings(args: Namespace) -> RadioSettings:
    if args.duration is not None and not 0 < args.duration < _MAX_DURATION_S:
        raise InputError(f"cannot listen for {args.duration:g} seconds; pass a --duration above 0, or none")
    if args.dwell <= 0:
        raise InputError(f"cannot stay on a channel for {args.dwell:g} seconds; pass a --dwell above 0")
    return RadioSettings(
        frequency_hz=args.frequency or args.hop[0],
        driver=args.driver,
        device_arguments=args.args,
        sample_rate_hz=args.sample_rate or args.bandwidth,
        bandwidth_hz=args.bandwidth,
        gain_db=args.gain,
        lo_offset_hz=args.lo_offset,
        antenna=args.antenna,
        antennas=args.antennas,
        dsss_only=is_dsss_only(args.phy),
    )


def _chain(source: Any, port: int, duration_s: float | None, sample_rate_hz: float) -> list[Any]:
    """Return the blocks that lead from one of the radio's antennas to the receiver."""
    if duration_s is None:
        return [(source, port)]
    # The receiver's large buffer now comes after the head, so the radio needs one of its own.
    source.set_min_output_buffer(port, _RADIO_BUFFER_SAMPLES)
    return [(source, port), blocks.head(gr.sizeof_gr_complex, round(duration_s * sample_rate_hz))]


class _Watchdog:
    """Tells of a radio that has fallen silent, and ends its `--duration`. Drivers only time out, again and again."""

    def __init__(self, reception: Reception, duration_s: float | None) -> None:
        self._reception = reception
        self._deadline_s = math.inf if duration_s is None else time.monotonic() + duration_s
        self._samples_taken = 0
        self._silent_polls = 0

    def poll(self) -> None:
        """Warn once of each silence, and raise an error if it lasts past the duration."""
        if self._reception.block.samples_taken != self._samples_taken:
            self._samples_taken = self._reception.block.samples_taken
            self._silent_polls = 0
            return
        self._silent_polls += 1
        if self._silent_polls >= _SILENT_POLLS and time.monotonic() > self._deadline_s:
            raise InputError("the radio gives no samples; check its cable, and the flags that set it up")
        if self._silent_polls == _SILENT_POLLS:
            self._reception.warn("no samples are arriving; check the radio's cable, and that the output is being read")


class _RadioSupervisor:
    """Hops from channel to channel, and tells of overflows as they happen, at most once a second."""

    def __init__(
        self, reception: Reception, source: object, settings: RadioSettings, hops_hz: Sequence[float], dwell_s: float
    ) -> None:
        self._reception = reception
        self._source = source
        self._settings = settings
        self._hops_hz = deque(hops_hz)
        self._is_hopping = len(hops_hz) > 1
        self._dwell_s = dwell_s
        self._next_hop_s = dwell_s
        self._overflows_told = 0
        self._next_warning_s = 0.0
        self._began_s: float | None = None
        self._missing_s = 0.0

    def poll(self) -> str:
        """Do what is due, and return the start of the status line."""
        signal_s = self._reception.block.signal_s
        now_s = time.monotonic()
        self._warn_of_overflows(now_s)
        if signal_s:
            if self._began_s is None:
                self._began_s = now_s - signal_s
            self._missing_s = now_s - self._began_s - signal_s
        if self._is_hopping and signal_s >= self._next_hop_s:
            self._next_hop_s = signal_s + self._dwell_s
            self._hop()
        return f"{self._settings.frequency_hz / 1e6:g} MHz, {signal_s:.1f} s"

    def summary(self) -> list[str]:
        """Return what is known of lost samples."""
        block = self._reception.block
        if block.clock.gaps:
            lost = f", which lost {block.clock.lost_s * 1e3:.1f} ms" if block.clock.lost_s else ""
            return [f"The radio had {plural(block.clock.gaps, 'overflow')}{lost}. {_OVERFLOW_CURE}"]
        lines = ["The radio reported no overflow."]
        if self._settings.driver == "soapy":
            lines.append(_SILENT_DRIVERS)
            if not self._is_hopping and self._missing_s > _BUFFERED_S + _CLOCK_ERROR * block.signal_s:
                missing = f"By the computer's clock, {self._missing_s:.1f} s of signal did not come."
                lines.append(f"{missing} {_OVERFLOW_CURE}")
        return lines

    def _warn_of_overflows(self, now_s: float) -> None:
        overflows = self._reception.block.clock.gaps
        if overflows > self._overflows_told and now_s >= self._next_warning_s:
            self._overflows_told = overflows
            self._next_warning_s = now_s + _WARNING_INTERVAL_S
            self._reception.warn(f"{plural(overflows, 'overflow')} so far: the radio dropped samples; carrying on")

    def _hop(self) -> None:
        self._hops_hz.rotate(-1)
        self._settings = replace(self._settings, frequency_hz=self._hops_hz[0])
        retune(self._source, self._settings)
        self._reception.block.set_frequency(self._settings.frequency_hz)
