"""The radiotap header that precedes an 802.11 frame in a capture (radiotap.org)."""

import math
import struct
from collections.abc import Mapping
from typing import Any, NamedTuple

LINK_TYPE = 127

HAS_FCS, HEADER_PADDED, BAD_FCS = 0x10, 0x20, 0x40
_OFDM, _BAND_2_GHZ, _BAND_5_GHZ, _HALF_CLOCK, _QUARTER_CLOCK = 0x40, 0x80, 0x100, 0x4000, 0x8000
_CLOCK_FLAGS = {10e6: _HALF_CLOCK, 5e6: _QUARTER_CLOCK}

_TSFT, _FLAGS, _RATE, _CHANNEL, _SIGNAL, _NOISE = 0, 1, 2, 3, 5, 6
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


def pack_radiotap(facts: Mapping[str, Any], fcs_ok: bool) -> bytes:
    """The header for a frame that ends in its FCS. A field whose facts are absent is left out."""
    present, fields = 1 << _FLAGS, bytes([HAS_FCS if fcs_ok else HAS_FCS | BAD_FCS])
    if "time_s" in facts:
        present |= 1 << _TSFT
        fields = struct.pack("<Q", round(facts["time_s"] * 1e6) % 2**64) + fields
    if "rate_mbps" in facts:
        present |= 1 << _RATE | 1 << _CHANNEL
        frequency_mhz = round((facts.get("frequency_hz") or 0) / 1e6)
        if not 0 < frequency_mhz <= 0xFFFF:
            frequency_mhz = 0
        band = _BAND_2_GHZ if 2300 <= frequency_mhz < 2600 else _BAND_5_GHZ if frequency_mhz >= 4900 else 0
        flags = _OFDM | band | _CLOCK_FLAGS.get(facts.get("bandwidth_hz", 0), 0)
        fields += struct.pack("<BHH", int(2 * facts["rate_mbps"]) & 0xFF, frequency_mhz, flags)
    if "signal_dbfs" in facts and "noise_dbfs" in facts:
        present |= 1 << _SIGNAL | 1 << _NOISE
        fields += _pack_levels(facts["signal_dbfs"], facts["noise_dbfs"])
    return struct.pack("<HHI", 0, 8 + len(fields), present) + fields


def _pack_levels(signal_db: float, noise_db: float) -> bytes:
    """Two signed bytes. Levels that do not fit are moved together, so that their difference stays the SNR."""
    if not math.isfinite(signal_db - noise_db):
        signal_db, noise_db = 0, -128
    signal, snr = round(signal_db), max(-127, min(round(signal_db - noise_db), 127))
    signal = max(-128 + max(snr, 0), min(signal, 127 + min(snr, 0)))
    return struct.pack("bb", signal, signal - snr)
