# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames as rows of JSON lines, CSV or npz, and the choice of a writer by a file's name."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from ..receiver.table import FrameTable
from ..wlan.mac import frames as mac
from ..wlan.mac.fcs import FCS_BYTES
from .inputs import PathLike
from .metadata import frame_columns
from .modes import TABLE_HE_KEYS
from .outputs import LiveOutput
from .pcap_writer import check_pcap_name, pcap_heading, pcap_records
from .rows import ABSENT, Columns, Labels, encode_row, json_lines, plain_values

JSON_SUFFIXES = (".jsonl", ".json", ".ndjson")

_ARRAY_TYPES: dict[str, type] = {
    "burst": int,
    "subframe": int,
    "sample": int,
    "time_s": float,
    "frequency_hz": float,
    "bandwidth_hz": float,
    "phy": str,
    "mcs": int,
    "streams": int,
    "short_gi": bool,
    "coding": str,
    "stbc": bool,
    "rate_mbps": float,
    "length": int,
    "duration_us": float,
    "fcs_ok": bool,
    "recovered_by": str,
    "header_probability": float,
    "snr_db": float,
    "evm_db": float,
    "signal_dbfs": float,
    "noise_dbfs": float,
    "cfo_hz": float,
    "clock_ppm": float,
    "scrambler_seed": int,
}
"""The keys that a CSV or an npz file has, in their order, each with the type of its array."""
_HE_TYPES: dict[str, type] = dict.fromkeys(TABLE_HE_KEYS, int) | {"format": str, "dcm": bool, "guard_us": float}
"""The keys of 802.11ax and be, which a CSV file has last."""
_ABSENT_IN_AN_ARRAY = {int: -1, float: np.nan, str: "", bool: False}
_MAC_KEYS = ("type", "transmitter", "receiver", "ssid", "psdu")
_CSI_KEYS = ("carriers", "csi")
_FORMULA_SIGNS = ("=", "+", "-", "@")


FrameWriter = Callable[[FrameTable], None]
"""Writes one or more reported frames."""


def check_output_name(path: PathLike) -> None:
    """Refuse a name that `open_writer` would refuse."""
    if Path(path).suffix.lower() not in (*JSON_SUFFIXES, ".csv", ".npz"):
        check_pcap_name(path)


@contextmanager
def open_writer(
    path: PathLike, cancelled: Callable[[], bool] = lambda: False, with_csi: bool = False, pcapng: bool = False
) -> Iterator[FrameWriter]:
    """Open a writer of the kind that the name asks for. Any other name gets a pcap, or if asked a `pcapng`.

    If an error comes before the first frame, the file stays as it was.
    """
    suffix = Path(path).suffix.lower()
    if suffix == ".npz":
        from .npz_writer import NpzWriter

        with NpzWriter(path, _ARRAY_TYPES | _HE_TYPES | {"transmitter": str}, with_csi) as archive:
            yield lambda frames: archive.write(_array_values(frames), frames)
        return
    heading, records_of = _record_format(suffix, with_csi, pcapng)
    with LiveOutput(path, cancelled, heading) as output:
        yield lambda frames: output.write(records_of(frames))


def _record_format(suffix: str, with_csi: bool, pcapng: bool) -> tuple[bytes, Callable[[FrameTable], list[bytes]]]:
    """Return how a file of that kind begins, and the function that makes its records."""
    if suffix in JSON_SUFFIXES:
        return b"", frame_json_lines
    if suffix == ".csv":
        list_keys = _CSI_KEYS if with_csi else ()
        heading = csv_line([*_ARRAY_TYPES, *_MAC_KEYS, *list_keys, *_HE_TYPES])
        return heading, partial(_csv_lines, list_keys=list_keys)
    is_pcapng = suffix == ".pcapng" or (pcapng and suffix != ".pcap")
    return pcap_heading(is_pcapng), partial(pcap_records, is_pcapng=is_pcapng)


def frame_json_lines(frames: FrameTable) -> list[bytes]:
    """Return a line of JSON for each reported frame."""
    return json_lines({**frame_columns(frames), "psdu": frames.frames()})


def printable(text: bytes) -> str:
    """Escape quotes, backslashes, and whatever is not printable. Anyone in range chooses these bytes."""
    escaped = text.replace(b"\\", b"\\\\").replace(b'"', b'\\"')
    return "".join(map(_printable_character, escaped.decode("utf-8", "backslashreplace")))


def _printable_character(character: str) -> str:
    return character if character.isprintable() else character.encode("unicode_escape").decode()


def _values_with(columns: Columns, key: str, absent: Any) -> list:
    """Return the values of a key, with `absent` where a row has none."""
    if key not in columns:
        return [absent] * len(columns["sample"])
    column = columns[key]
    if isinstance(column, Labels):
        return [absent if value is ABSENT or value is None else value for value in column]
    return plain_values(column)


def _array_values(frames: FrameTable) -> dict[str, list]:
    """Return what these frames add to each plain array of an npz file."""
    columns = frame_columns(frames)
    types = _ARRAY_TYPES | _HE_TYPES
    values = {key: _values_with(columns, key, _ABSENT_IN_AN_ARRAY[kind]) for key, kind in types.items()}
    values["transmitter"] = [mac.transmitter(psdu[:-FCS_BYTES]).hex(":") for psdu in frames.frames()]
    return values


def _csv_lines(frames: FrameTable, list_keys: Sequence[str]) -> list[bytes]:
    columns = frame_columns(frames)
    cells: list[Iterable] = [_values_with(columns, key, None) for key in _ARRAY_TYPES]
    cells += zip(*map(_mac_cells, frames.frames()), strict=True)
    cells += [map(encode_row, columns[key]) for key in list_keys]
    cells += [_values_with(columns, key, None) for key in _HE_TYPES]
    return [csv_line(row) for row in zip(*cells, strict=True)]


def _mac_cells(psdu: bytes) -> list[str]:
    """Return the values of `_MAC_KEYS`."""
    body = psdu[:-FCS_BYTES]
    ssid = spreadsheet_text(mac.ssid(body) or b"")
    return [mac.frame_name(psdu[0]), mac.transmitter(body).hex(":"), mac.receiver(body).hex(":"), ssid, psdu.hex()]


def spreadsheet_text(text: bytes) -> str:
    """Return text from the air as `printable` does, with an apostrophe if a spreadsheet would take it for a formula."""
    shown = printable(text)
    return f"'{shown}" if shown.lstrip().startswith(_FORMULA_SIGNS) else shown


def csv_line(cells: Iterable[Any]) -> bytes:
    """Return one line of CSV, in which all but numbers are quoted."""
    line = StringIO()
    csv.writer(line, quoting=csv.QUOTE_NONNUMERIC).writerow(cells)
    return line.getvalue().encode()
