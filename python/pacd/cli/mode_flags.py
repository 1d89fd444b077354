# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that name a mode of 802.11n, ac, ax or be."""

from argparse import ArgumentParser, Namespace

from ..errors import InputError
from ..wlan.bursts import on_every_unit
from ..wlan.phy.formats import FORMATS_BY_NAME
from ..wlan.phy.rates import HE_OPTIONS, TxVector, mode_named
from .quantities import finite

_OPTIONS = ("streams", "short_gi", "stbc", "short_preamble", *HE_OPTIONS)
_MODE_FLAGS = ("phy", "mcs", "ldpc", "bcc", "aggregate", *_OPTIONS)


def add_mode_arguments(parser: ArgumentParser) -> None:
    """Add the flags that name a mode to a parser."""
    add = parser.add_argument
    add("--phy", choices=tuple(FORMATS_BY_NAME), help="802.11b, a, n, ac, ax or be (default: by the rate)")
    add("--mcs", type=int, metavar="N", help="0 to 15 for ht, to 9 for vht, to 11 for he, and to 13 or 15 for eht")
    add("--streams", type=int, metavar="N", help="1 or 2, for vht, he and eht")
    add("--short-gi", action="store_true", help="the guard interval of 0.4 microseconds, for ht and vht")
    add("--ldpc", action="store_true", help="in place of the convolutional code; he and eht have it by default")
    add("--bcc", action="store_true", help="the convolutional code, for he and eht up to 242 tones and MCS 9")
    add("--stbc", action="store_true", help="space-time block coding")
    add("--short-preamble", action="store_true", help="for 802.11b above 1 Mb/s")
    add("--aggregate", type=int, metavar="N", help="send this many frames in each A-MPDU")

    add = parser.add_argument_group("802.11ax and be").add_argument
    add("--guard", dest="guard_us", type=finite, metavar="MICROSECONDS", help="0.8 (default), 1.6 or 3.2")
    add("--ltf", dest="ltf_size", type=int, metavar="SIZE", help="1, 2 or 4 (default 2, or 4 with --guard 3.2)")
    add("--extension", dest="extension_us", type=int, metavar="MICROSECONDS", help="the packet extension (default 0)")
    add("--bss-color", type=int, metavar="N", help="0 (default) to 63")
    add("--dcm", action="store_true", help="dual carrier modulation, for he at MCS 0, 1, 3 and 4")
    add("--midamble", dest="midamble_period", type=int, metavar="SYMBOLS", help="after every 10 or 20, for he")
    add("--extended-range", action="store_true", help="for he at MCS 0 to 2, or MCS 0 with --ru 106")
    add("--ru", type=int, metavar="TONES", help="downlink OFDMA, with a unit of 26 to 996 tones for each receiver")
    add("--ru-index", type=int, metavar="N", help="use only this one of those units, from 1 at the lowest frequency")
    add("--sta-id", type=int, metavar="N", help="for that one unit, or for eht")


def names_a_mode(args: Namespace) -> bool:
    """Return whether any of those flags is given."""
    return any(getattr(args, name) for name in _MODE_FLAGS)


def modes_from(args: Namespace, rate_mbps: float | None, width_mhz: int) -> list[TxVector]:
    """Return the mode that those flags name, together with a rate and a width. OFDMA has one for each unit."""
    if args.ldpc and args.bcc:
        raise InputError("--ldpc and --bcc each name the code; pass one of them")
    mode = mode_named(
        args.phy,
        args.mcs,
        rate_mbps,
        ldpc=args.ldpc if args.ldpc or args.bcc else None,
        width_mhz=width_mhz,
        aggregated=args.aggregate is not None,
        **{name: getattr(args, name) for name in _OPTIONS},
    )
    return [mode] if args.ru_index or args.sta_id else on_every_unit(mode)
