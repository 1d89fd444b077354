# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that `decode`, `receive` and `survey` share."""

from argparse import ArgumentParser, _MutuallyExclusiveGroup

from ..link.checks import DEFAULT_LIST_SIZE
from ..wlan.phy.frontend import PHYS
from .quantities import add_bandwidth_argument, channel_centre_hz, finite, megahertz


def add_reception_arguments(parser: ArgumentParser, channel_required: bool) -> _MutuallyExclusiveGroup:
    """Add the flags for the channel, the assistance and the output. Return the group of the ways to name a channel."""
    channel_flags = _add_channel_arguments(parser, channel_required)
    _add_assistance_arguments(parser)
    _add_output_arguments(parser)
    return channel_flags


def _add_channel_arguments(parser: ArgumentParser, channel_required: bool) -> _MutuallyExclusiveGroup:
    centre = parser.add_mutually_exclusive_group(required=channel_required)
    centre.add_argument(
        "--channel",
        dest="frequency",
        type=channel_centre_hz,
        metavar="N",
        help="the Wi-Fi channel, such as 6, 36 or 6g37",
    )
    centre.add_argument("--frequency", type=megahertz, metavar="HZ", help="or the channel's centre, such as 5.18G")
    add = parser.add_argument
    add_bandwidth_argument(parser)
    add(
        "--phy",
        type=lambda text: text.split(","),
        default=PHYS,
        metavar="LIST",
        help=f"of {','.join(PHYS)} (default: all)",
    )
    add("--swap-iq", action="store_true", help="exchange I and Q, which mirrors the spectrum")
    return centre


def _add_assistance_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--assist", choices=("on", "off"), default="on", help="off is the plain decoder alone (default on)")
    add("--deep", action="store_true", help="detect weaker frames and try harder; slower than real time")
    add(
        "--budget",
        type=_budget,
        default="auto",
        metavar="SECONDS",
        help="CPU time for assistance in each second of signal, or none; only with none do the frames repeat exactly "
        "(default: none for a file, else by the cores)",
    )
    add(
        "--jobs",
        type=int,
        metavar="N",
        help="threads; with no budget, any number gives the same frames (default: the cores)",
    )
    add("--keep-bad", action="store_true", help="also give the best estimate of each frame whose FCS fails")
    add(
        "--list-size",
        type=int,
        default=DEFAULT_LIST_SIZE,
        metavar="L",
        help="the most candidates tried against a frame's FCS, each a risk of 2^-32 (default %(default)s)",
    )
    add("--knowledge", metavar="FILE", help="what was learned of the traffic: loaded if it exists, and saved")
    add("--prime", metavar="CAPTURE", action="append", default=[], help="first learn from this pcap or JSON lines")


def _add_output_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        metavar="FILE",
        action="append",
        default=[],
        help="write the frames as .pcap, .pcapng, .jsonl, .csv or .npz; may repeat; - is a pcap on standard output",
    )
    add("--pcapng", action="store_true", help="make - a pcapng, which has comments on the frames that were rescued")
    add("--burst-table", metavar="FILE", help="write a row for every burst, as .csv or .jsonl")
    add("--csi", action="store_true", help="add each frame's channel estimate to JSON, CSV and npz")
    add("--bursts", action="store_true", help="print a row for every burst instead, with why it gave no frame")
    add("--json", action="store_true", help="print one JSON object for each row, and the summary on stderr")


def _budget(text: str) -> float | str | None:
    if text.lower() == "none":
        return None
    if text == "auto":
        return text
    return finite(text)
