# SPDX-License-Identifier: GPL-3.0-or-later
"""The radiotap header that precedes an 802.11 frame in a capture (radiotap.org)."""

import math
import struct
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from ..errors import InputError
from ..wlan.phy.rates import TxVector
from .metadata import Metadata

LINK_TYPE = 127

_SHORT_PREAMBLE, HAS_FCS, HEADER_PADDED, BAD_FCS = 0x02, 0x10, 0x20, 0x40
_CCK, _OFDM, _BAND_2_GHZ, _BAND_5_GHZ, _HALF_CLOCK, _QUARTER_CLOCK = 0x20, 0x40, 0x80, 0x100, 0x4000, 0x8000
_CLOCK_FLAGS = {10e6: _HALF_CLOCK, 5e6: _QUARTER_CLOCK}
_VHT_WIDTHS = {20: 0, 40: 1, 80: 4}

_TSFT, _FLAGS, _RATE, _CHANNEL, _SIGNAL, _NOISE, _MCS, _AMPDU, _VHT = 0, 1, 2, 3, 5, 6, 19, 20, 21
_ANOTHER_BITMAP = 31
# Each field up to VHT's, by its bit: its layout, and its alignment.
_FIELDS = [
    (struct.Struct(f"<{layout}"), int(alignment))
    for layout, alignment in zip(
        "Q B B HH BB b b H H H b B B B H H B B IHBB BBB IHBB HBB4BBBH".split(),  # noqa: SIM905
        "8112211222111122114142",
        strict=True,
    )
]


class RadioHeader(NamedTuple):
    """What a reader needs of such a header, or of another kind. `flags` are radiotap's."""

    size: int
    flags: int
    tx: TxVector | None = None
    """With a length of 1. A narrowed rate goes by its name in a 20 MHz channel."""
    aggregate: int | None = None
    """The same for the frames of one A-MPDU."""


def legacy_mode(rate_mbps: float, short_preamble: bool = False) -> TxVector | None:
    """If that is a rate of 802.11a or b."""
    with suppress(InputError):
        tx = TxVector.legacy(rate_mbps)
        return tx.replace(short_preamble=True) if short_preamble and tx.phy == "dsss" and tx.mcs else tx
    return None


def parse_radiotap(packet: bytes) -> RadioHeader | None:
    """The header at the start of `packet`, or None if it is malformed."""
    values = {}
    try:
        version, size, present = struct.unpack_from("<BxHI", packet)
        header, position, bitmap = packet[:size], 8, present
        while bitmap >> _ANOTHER_BITMAP:
            (bitmap,) = struct.unpack_from("<I", header, position)
            position += 4
        for bit, (layout, alignment) in enumerate(_FIELDS):
            if present >> bit & 1:
                position += -position % alignment
                if bit > _CHANNEL and position + layout.size > size:
                    break  # Some drivers get the later fields wrong, and the frame is still there.
                values[bit] = layout.unpack_from(header, position)
                position += layout.size
    except struct.error:
        return None
    if version or not 8 <= size <= len(packet):
        return None
    (flags,), aggregate = values.get(_FLAGS, (0,)), values[_AMPDU][0] if _AMPDU in values else None
    return RadioHeader(size, flags, _mode(values, flags, aggregate is not None), aggregate)


def _mode(values: dict[int, tuple], flags: int, aggregated: bool) -> TxVector | None:
    try:
        if _MCS in values:
            _, more, mcs = values[_MCS]
            coding, width_mhz = "ldpc" if more & 16 else "bcc", 40 if more & 3 == 1 else 20
            return TxVector(
                "ht", mcs, width_mhz=width_mhz, short_gi=more & 4, coding=coding, stbc=more & 96, aggregated=aggregated
            )
        if _VHT in values:
            _, more, width, user, _, _, _, ldpc, *_ = values[_VHT]
            width_mhz, coding = {1: 40, 4: 80, 5: 40, 6: 40, 11: 160}.get(width & 31, 20), "ldpc" if ldpc & 1 else "bcc"
            return TxVector(
                "vht",
                user >> 4,
                streams=user & 15,
                width_mhz=width_mhz,
                short_gi=more & 4,
                coding=coding,
                stbc=more & 1,
            )
    except InputError:
        return None
    (halves,), (_, channel) = values.get(_RATE, (0,)), values.get(_CHANNEL, (0, 0))
    slowdown = 4 if channel & _QUARTER_CLOCK else 2 if channel & _HALF_CLOCK else 1
    # The field counts in 0.5 Mb/s, so 2.25 Mb/s, which is 9 at a quarter of the clock, is stored as 2.
    return legacy_mode(9 if (halves, slowdown) == (4, 4) else halves * slowdown / 2, bool(flags & _SHORT_PREAMBLE))


def pack_radiotap(row: Metadata, fcs_ok: bool) -> bytes:
    """The header for a frame that ends in its FCS. A field whose keys are absent is left out."""
    phy, fields = row.get("phy"), {}
    if "time_s" in row:  # Wireshark takes it for the burst's end.
        fields[_TSFT] = (round(row["time_s"] * 1e6 + row.get("duration_us", 0)) % 2**64,)
    fields[_FLAGS] = (HAS_FCS | BAD_FCS * (not fcs_ok) | _SHORT_PREAMBLE * bool(row.get("short_preamble")),)
    if "rate_mbps" in row:
        if phy not in ("ht", "vht"):
            fields[_RATE] = (int(2 * row["rate_mbps"]) & 0xFF,)
        frequency_mhz = round((row.get("frequency_hz") or 0) / 1e6)
        if not 0 < frequency_mhz <= 0xFFFF:
            frequency_mhz = 0
        band = _BAND_2_GHZ if 2300 <= frequency_mhz < 2600 else _BAND_5_GHZ if frequency_mhz >= 4900 else 0
        kind = _CCK | _BAND_2_GHZ if phy == "dsss" else _OFDM | band
        fields[_CHANNEL] = frequency_mhz, kind | _CLOCK_FLAGS.get(row.get("bandwidth_hz", 0), 0)  # type: ignore[assignment]
    if "signal_dbfs" in row and "noise_dbfs" in row:
        fields[_SIGNAL], fields[_NOISE] = _levels(row["signal_dbfs"], row["noise_dbfs"])
    if phy in ("ht", "vht"):
        fields |= _later_fields(row)
    layout, present = _header_layout(*fields)
    return layout.pack(0, layout.size, present, *sum(fields.values(), ()))


@cache
def _header_layout(*bits: int) -> tuple[struct.Struct, int]:
    """Of a header with those fields, and its bitmap."""
    layout = "<HHI"
    for bit in bits:
        field, alignment = _FIELDS[bit]
        layout += "x" * (-struct.calcsize(layout) % alignment) + field.format[1:]
    return struct.Struct(layout), sum(1 << bit for bit in bits)


def _later_fields(row: Metadata) -> dict[int, tuple]:
    width_mhz, ldpc = round(row.get("bandwidth_hz", 20e6) / 1e6), row.get("coding") == "ldpc"
    mcs, short_gi, stbc = row.get("mcs", 0) & 15, bool(row.get("short_gi")), bool(row.get("stbc"))
    aggregate = {_AMPDU: (row.get("burst", 0) % 2**32, 0, 0, 0)} if "subframe" in row else {}
    if row["phy"] == "ht":
        return {_MCS: (0x7F, (width_mhz == 40) | short_gi << 2 | ldpc << 4 | stbc << 5, mcs)} | aggregate
    user = mcs << 4 | row.get("streams", 1) & 15
    return aggregate | {_VHT: (0x45, stbc | short_gi << 2, _VHT_WIDTHS.get(width_mhz, 0), user, 0, 0, 0, ldpc, 0, 0)}


def _levels(signal_db: float, noise_db: float) -> tuple[tuple[int], tuple[int]]:
    """Two signed bytes. Levels that do not fit are moved together, so that their difference stays the SNR."""
    if not math.isfinite(signal_db - noise_db):
        signal_db, noise_db = 0, -128
    signal, snr = round(signal_db), max(-127, min(round(signal_db - noise_db), 127))
    signal = max(-128 + max(snr, 0), min(signal, 127 + min(snr, 0)))
    return (signal,), (signal - snr,)
