"""The radiotap header that precedes an 802.11 frame in a capture (radiotap.org)."""

import struct
from typing import NamedTuple

LINK_TYPE = 127

HAS_FCS, HEADER_PADDED, BAD_FCS = 0x10, 0x20, 0x40
_HALF_CLOCK, _QUARTER_CLOCK = 0x4000, 0x8000

_TSFT, _FLAGS, _RATE, _CHANNEL = 0, 1, 2, 3
_ANOTHER_BITMAP = 31
# The first four fields, in order: bit, alignment, layout. A reader needs no later one.
_LEADING_FIELDS = ((_TSFT, 8, "<Q"), (_FLAGS, 1, "B"), (_RATE, 1, "B"), (_CHANNEL, 2, "<2xH"))


class Radiotap(NamedTuple):
    """What a reader needs of the header. `rate_mbps` is the rate's name in a 20 MHz channel."""

    size: int
    flags: int
    rate_mbps: float | None


def parse_radiotap(packet: bytes) -> Radiotap | None:
    """The header at the start of `packet`, or None if it is malformed."""
    values = {}
    try:
        version, size, present = struct.unpack_from("<BxHI", packet)
        header, position, bitmap = packet[:size], 8, present
        while bitmap >> _ANOTHER_BITMAP:
            (bitmap,) = struct.unpack_from("<I", header, position)
            position += 4
        for bit, alignment, layout in _LEADING_FIELDS:
            if present >> bit & 1:
                position += -position % alignment
                (values[bit],) = struct.unpack_from(layout, header, position)
                position += struct.calcsize(layout)
    except struct.error:
        return None
    if version or not 8 <= size <= len(packet):
        return None
    channel = values.get(_CHANNEL, 0)
    slowdown = 4 if channel & _QUARTER_CLOCK else 2 if channel & _HALF_CLOCK else 1
    # The field counts in 0.5 Mb/s, so 2.25 Mb/s, which is 9 at a quarter of the clock, is stored as 2.
    rate = 9 if (values.get(_RATE), slowdown) == (4, 4) else values.get(_RATE, 0) * slowdown / 2
    return Radiotap(size, values.get(_FLAGS, 0), rate or None)
