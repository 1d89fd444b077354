"""Decode 802.11a frames live from a UHD or a Soapy radio, until Ctrl-C.

pacd receive --channel 36 --gain 40 -o frames.pcap
pacd receive --driver soapy --args driver=hackrf --channel 6 -o - | wireshark -k -i -
"""

import time
from argparse import ArgumentParser, Namespace
from dataclasses import replace

from gnuradio import blocks, gr

from ..blocks.radios import DRIVERS, RadioSettings, open_radio
from ..errors import InputError
from ..io.outputs import stdout_diverted
from .quantities import finite, hertz, megahertz, plural
from .reception import Reception, add_reception_arguments

_WARNING_INTERVAL_S = 1.0
_RADIO_BUFFER_SAMPLES = 1 << 18


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--driver", choices=DRIVERS, default="uhd", help="uhd for a USRP (default), soapy for most other radios")
    add("--args", default="", help="device arguments, such as type=b200 or driver=hackrf")
    add("--sample-rate", type=megahertz, metavar="HZ", help="such as 25M (default: the bandwidth)")
    add("--gain", type=finite, metavar="DB", help="(default: 60%% of the way up the radio's range)")
    add("--lo-offset", type=hertz, default=0.0, metavar="HZ", help="put the radio's DC spike this far off centre")
    add("--antenna", default="", help="such as RX2")
    add("--duration", type=finite, metavar="SECONDS", help="stop after this much signal")
    add_reception_arguments(parser, channel_required=True)


def run(args: Namespace) -> int:
    if args.duration is not None and not 0 < args.duration < 1e9:
        raise InputError(f"cannot listen for {args.duration:g} seconds; pass a --duration above 0, or none")
    settings = RadioSettings(
        frequency_hz=args.frequency,
        driver=args.driver,
        device_arguments=args.args,
        sample_rate_hz=args.sample_rate or args.bandwidth,
        bandwidth_hz=args.bandwidth,
        gain_db=args.gain,
        lo_offset_hz=args.lo_offset,
        antenna=args.antenna,
    )
    reception = Reception(args)
    with stdout_diverted():
        source, tuning = open_radio(settings)
    chain = [source]
    if args.duration:
        chain.append(blocks.head(gr.sizeof_gr_complex, round(args.duration * tuning.sample_rate_hz)))
        source.set_min_output_buffer(0, _RADIO_BUFFER_SAMPLES)
    watch = _OverflowWatch(reception)
    reception.run(chain, replace(tuning, swap_iq=args.swap_iq), watch.status, wall_clock=True)
    return reception.finish([watch.summary()])


class _OverflowWatch:
    """Tells of overflows as they happen, at most once a second."""

    def __init__(self, reception: Reception) -> None:
        self._reception = reception
        self._told, self._next_warning_s = 0, 0.0

    def status(self) -> str:
        block = self._reception.block
        if block.clock.gaps > self._told and time.monotonic() >= self._next_warning_s:
            self._told, self._next_warning_s = block.clock.gaps, time.monotonic() + _WARNING_INTERVAL_S
            self._reception.warn(f"{plural(self._told, 'overflow')} so far: the radio dropped samples; carrying on")
        return f"{block.samples_taken / block.tuning.sample_rate_hz:.1f} s of signal"

    def summary(self) -> str:
        clock = self._reception.block.clock
        if not clock.gaps:
            return "The radio reported no overflow."
        lost = f", which lost {clock.lost_s * 1e3:.1f} ms" if clock.lost_s else ""
        return (
            f"The radio had {plural(clock.gaps, 'overflow')}{lost}. "
            "Close other programs, leave out --deep, or record first and decode afterwards."
        )
