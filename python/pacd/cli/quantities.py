# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as people type them on a command line, and read them in a summary."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError

from ..errors import InputError
from ..wlan.phy.channels import centre_hz

_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_QUANTITY = re.compile(r"(?P<number>[-+]?[\d_.]+(?:e[-+]?\d+)?)\s*(?P<prefix>[kmg]?)(?:hz|sps|s/s)?")
_MOST_BARE_MEGAHERTZ = 1e4
_TIME_UNITS_S = {"": 1, "s": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "min": 60}
_TIME = re.compile(r"(?:(?P<minutes>\d{1,6}):)?(?P<number>\+?[\d_.]+(?:e[-+]?\d+)?)\s*(?P<unit>[mµu]?s|min|)")
_MOST_SECONDS = 1e9


def hertz(text: str) -> float:
    """Read a frequency such as 20M, 2.412G, -240k, 25e6 or 20MS/s."""
    match = _QUANTITY.fullmatch(text.strip().lower())
    value = _number(match["number"]) * _PREFIXES[match["prefix"]] if match else math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a frequency such as 20M, -240k or 25e6")
    return round(value, 6)


def megahertz(text: str) -> float:
    """Read a frequency that is never under a megahertz, so that a bare 10 or 5180 means that many."""
    value = hertz(text)
    if value <= 0:
        raise ArgumentTypeError(f"{text!r} is not above 0")
    is_bare = text.strip()[-1].isdigit()
    if is_bare and value < _MOST_BARE_MEGAHERTZ:
        return value * 1e6
    return value


def finite(text: str) -> float:
    """Read any real number."""
    value = _number(text)
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a number")
    return value


def seconds(text: str) -> float:
    """Read a length of time, such as 2.5, 200ms or 1:30."""
    match = _TIME.fullmatch(text.strip().lower())
    value = math.nan
    if match:
        value = 60 * int(match["minutes"] or 0) + _number(match["number"]) * _TIME_UNITS_S[match["unit"]]
    if not value < _MOST_SECONDS:
        raise ArgumentTypeError(f"{text!r} is not a time such as 2.5, 200ms or 1:30")
    return value


def channel_centre_hz(text: str) -> float:
    """Read a Wi-Fi channel's name, and return its centre."""
    try:
        return centre_hz(text.strip())
    except InputError as error:
        raise ArgumentTypeError(f"{error} (for others, pass --frequency)") from None


def channel_centres_hz(text: str) -> list[float]:
    """Read a list of channels such as 1,6,11, and return each one's centre once."""
    centres_hz = [channel_centre_hz(name) for name in text.split(",")]
    return list(dict.fromkeys(centres_hz))


def plural(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 frame" or "2 frames"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _number(text: str) -> float:
    """Return the number in a text, or NaN if it holds none."""
    try:
        return float(text)
    except ValueError:
        return math.nan


def add_bandwidth_argument(parser: ArgumentParser) -> None:
    """Add --bandwidth to a parser."""
    summary = "20M (default), 40M, 80M, or 10M or 5M for 802.11p"
    parser.add_argument("--bandwidth", type=megahertz, default=20e6, metavar="HZ", help=summary)
