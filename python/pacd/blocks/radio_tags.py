# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's tags of rate, frequency and time, to and from GNU Radio's form."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import pmt

from ..io.stream_clock import FREQUENCY_TAG, RATE_TAG, TIME_TAG, RadioTags


def radio_tag_value(key: str, value: float) -> Any:
    """Return a value as UHD writes it. A time is in whole and fractional seconds."""
    if key == TIME_TAG:
        return pmt.make_tuple(pmt.from_uint64(int(value)), pmt.from_double(value % 1))
    return pmt.from_double(value)


def radio_tags_in(tags: Iterable[Any], first: int) -> dict[int, RadioTags]:
    """Return a radio's tags by their place after the item `first`. One whose value is no number is ignored."""
    found: dict[int, RadioTags] = {}
    for tag in tags:
        key = str(tag.key)
        if key not in (TIME_TAG, RATE_TAG, FREQUENCY_TAG):
            continue
        value = pmt.to_python(tag.value)
        parts = value if isinstance(value, tuple) else (value,)
        if all(isinstance(part, Real) and math.isfinite(part) for part in parts):
            found.setdefault(tag.offset - first, {})[key] = float(sum(parts))
    return found
