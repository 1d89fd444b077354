# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames and bursts as the lines of a table. They are plain strings, since there can be thousands a second."""

from functools import lru_cache
from typing import NamedTuple

from ..io.metadata import DECODED, Metadata, burst_columns
from ..io.modes import HeMode, ReportedMode
from ..io.rows import dict_rows
from ..io.tables import printable
from ..link.recovery import Recovery
from ..receiver.table import FrameTable, Table
from ..wlan.mac import frames as mac
from ..wlan.mac.fcs import FCS_BYTES
from ..wlan.mac.header import MANAGEMENT
from ..wlan.phy.formats import Format, ResourceUnit
from .quantities import plural

_ADDRESSES = slice(mac.RECEIVER.start, mac.TRANSMITTER.stop)
_MAC_CELLS = "{:<17} {:<17}  {:<17}  "
_FRAME_LINE = b"%11.6f %b %5d %5.1f  %b"
_BURST_LINE = "{:>11} {:>5} {:>5} {:>7}  {:<45} {}\n"

FRAME_HEADING = f"{'time s':>11} {'Mb/s':>5} {'bytes':>5} {'SNR':>5}  {_MAC_CELLS.format('type', 'from', 'to')}notes\n"
BURST_HEADING = _BURST_LINE.format("time s", "Mb/s", "SNR", "us", "format", "outcome")


class _SharedCells(NamedTuple):
    """The parts of a line that many frames have in common."""

    rate: bytes
    ending: bytes
    """All from the frame's type on."""
    may_have_ssid: bool


def frame_lines(frames: FrameTable, origin_s: float, with_channel: bool = False) -> list[bytes]:
    """Return a line for each reported frame, with its time counted from `origin_s`."""
    times_s = frames["time_s"] - origin_s
    notes = _notes_of(frames, with_channel)
    rows = zip(frames.frames(), times_s.tolist(), frames.values("reported_mode", "snr_db"), notes, strict=True)
    lines = []
    for psdu, time_s, (mode, snr_db), note in rows:
        body = psdu[:-FCS_BYTES]
        rate, ending, may_have_ssid = _shared_cells(mode.rate_mbps, psdu[0], body[_ADDRESSES], note)
        if may_have_ssid:
            ending = _shared_cells(mode.rate_mbps, psdu[0], body[_ADDRESSES], _joined(note, _ssid_note(body))).ending
        lines.append(_FRAME_LINE % (time_s, rate, len(psdu), snr_db, ending))
    return lines


def burst_lines(bursts: Table, origin_s: float, with_channel: bool = False) -> list[bytes]:
    """Return a line for each reported burst, with its time counted from `origin_s`."""
    return [_burst_line(row, origin_s, with_channel).encode() for row in dict_rows(burst_columns(bursts))]


@lru_cache(maxsize=4096, typed=True)
def _shared_cells(rate_mbps: float, first_byte: int, addresses: bytes, note: str) -> _SharedCells:
    """Return the cells of the frames that have this first byte, and these bytes where the first two addresses go."""
    header = bytes([first_byte]).ljust(_ADDRESSES.start, b"\0") + addresses
    name = mac.frame_name(first_byte)
    title = name[0].upper() + name[1:]
    text = _MAC_CELLS.format(title, mac.transmitter(header).hex(":"), mac.receiver(header).hex(":"))
    ending = (text + note).rstrip() + "\n"
    return _SharedCells(
        f"{rate_mbps:>5}".encode(), ending.encode(), may_have_ssid=mac.frame_type(first_byte) == MANAGEMENT
    )


def _notes_of(frames: FrameTable, with_channel: bool) -> list[str]:
    """Return each frame's notes, but for its SSID."""
    frequencies_hz = frames["frequency_hz"].tolist() if with_channel else [0.0] * len(frames)
    notes = list(map(_usual_notes, frequencies_hz, frames["reported_mode"].tolist(), frames["recovered_by"].tolist()))
    for row, fcs_ok in enumerate(frames["fcs_ok"].tolist()):
        if not fcs_ok:
            notes[row] = _joined(notes[row], f"bad FCS, header {frames['header_probability'][row]:.0%} sure")
    return notes


@lru_cache(maxsize=1024)
def _usual_notes(frequency_hz: float, mode: ReportedMode, recovered_by: int) -> str:
    """Return the notes that many frames share."""
    notes = [_channel_note(frequency_hz)]
    if Format(mode.phy).named_by_mcs:
        he_keys = mode.he._asdict() if mode.he else {}
        notes.append(_mode_name(mode._asdict() | he_keys))
    if recovered_by not in (Recovery.VITERBI, Recovery.NONE):
        notes.append(f"rescued by {Recovery(recovered_by).label}")
    return _joined(*notes)


def _ssid_note(body: bytes) -> str:
    ssid = mac.ssid(body)
    return "" if ssid is None else f'SSID "{printable(ssid)}"'


def _channel_note(frequency_hz: float | None) -> str:
    return f"{frequency_hz / 1e6:g} MHz" if frequency_hz else ""


def _joined(*notes: str) -> str:
    return "; ".join(filter(None, notes))


def _burst_line(row: Metadata, origin_s: float, with_channel: bool) -> str:
    outcome = []
    if with_channel:
        outcome.append(_channel_note(row["frequency_hz"]))
    if not row["frames"]:
        outcome.append(row["reason"])
    else:
        outcome.append(plural(row["frames"], "frame"))
        if row["reason"] != DECODED:
            outcome.append(f"{row['lost']} lost: {row['reason']}")
    time_s = f"{row['time_s'] - origin_s:.6f}"
    rate_mbps = row["rate_mbps"] or ""
    duration_us = row["duration_us"] or ""
    return _BURST_LINE.format(
        time_s, rate_mbps, f"{row['snr_db']:.1f}", duration_us, _mode_name(row), _joined(*outcome)
    )


def _mode_name(row: Metadata) -> str:
    """Return a name such as "OFDM" or "HT40 MCS 7 LDPC", as far as the burst told its mode."""
    if row["phy"] is None:
        return "unknown"
    phy = Format(row["phy"])
    if not phy.named_by_mcs or row["mcs"] is None:
        return phy.label
    words = [f"{phy.label}{row['bandwidth_hz'] / 1e6:g} MCS {row['mcs']}"]
    if row["streams"] > 1:
        words.append(f"{row['streams']} streams")
    if row["coding"] == "ldpc":
        words.append("LDPC")
    if row["stbc"]:
        words.append("STBC")
    if row["short_gi"]:
        words.append("SGI")
    if phy.has_he_vector:
        words += _he_words(row)
    return " ".join(words)


def _he_words(row: Metadata) -> list[str]:
    """Return words such as "MU", "RU 52#3" and "STA 7", for what is not as in the usual burst of a single user."""
    words = []
    if row["dcm"]:
        words.append("DCM")
    if row["guard_us"] != HeMode().guard_us:
        words.append(f"GI {row['guard_us']}")
    if row["format"] != "su":
        words.append(row["format"].upper())
    if row["format"] in ("mu", "tb"):
        words += [f"RU {ResourceUnit(row['ru'], row['ru_index'])}", f"STA {row['sta_id']}"]
    return words
