# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes frames as a radiotap pcap."""

import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..link.recovery import Recovery
from ..prediction import NO_INDEX
from ..receiver.table import FrameTable
from ..wlan.mac.fcs import fcs_holds
from . import radiotap
from .comments import frame_comment
from .inputs import PathLike
from .metadata import Metadata, loss_reasons
from .modes import ReportedMode, mode_in
from .outputs import LiveOutput
from .packets import BLOCK_FRAME_BYTES, COMMENT_OPTION, BlockType, aligned
from .radiotap_writer import radiotap_header
from .recording import names_a_recording

_SNAP_BYTES = 65535
_RECORD_HEADER = struct.Struct("<IIII")
_PACKET_BLOCK_HEADER = struct.Struct("<IIIII")
_END_OF_OPTIONS = bytes(4)
_PLAIN = Recovery.VITERBI.label


class _PacketColumns(NamedTuple):
    """What a pcap tells of some frames, with a value for each. The last nine are as for `radiotap_header`."""

    psdus: Sequence[bytes]
    starts_us: Sequence[float]
    comments: Iterable[str]
    lengths: Sequence[int]
    modes: Sequence[ReportedMode]
    frequencies_hz: Sequence[float]
    fcs_ok: Sequence[bool]
    ends_us: Sequence[float | None]
    signals_db: Sequence[float | None]
    snrs_db: Sequence[float]
    aggregates: Sequence[int | None]
    end_their_bursts: Sequence[bool]


def check_pcap_name(path: PathLike) -> None:
    """Refuse a name under which a pcap would most likely replace somebody's samples, or be taken for JSON."""
    if not str(path):
        raise InputError("the pcap has no name; give one, such as frames.pcap")
    if names_a_recording(path):
        raise InputError(f"will not write a pcap over {path}, the name of a recording; choose one that ends in .pcap")
    if Path(path).suffix.lower() in (".json", ".jsonl", ".csv", ".npz"):
        raise InputError(f"{path} would hold a pcap; end its name in .pcap or .pcapng")


class PcapWriter:
    """A pcap that is whole after every `write`, so that Wireshark can follow it. "-" is standard output.

    A name that ends in .pcapng gets that format, with a comment on each frame that was rescued or lost.
    `cancelled` is asked whether to give up while a pipe's reader takes nothing.
    """

    def __init__(self, path: PathLike, cancelled: Callable[[], bool] = lambda: False) -> None:
        check_pcap_name(path)
        self._is_pcapng = Path(path).suffix.lower() == ".pcapng"
        self._output = LiveOutput(path, cancelled, pcap_heading(self._is_pcapng))
        try:
            self._output.begin()
        except OSError:
            self.close()
            raise

    def write(self, frames: Iterable[tuple[bytes, Metadata]] | FrameTable) -> None:
        """Add each PSDU, which ends in its FCS, with as much of a row's metadata as it has.

        The commands pass the receiver's table of frames in the place of such pairs.
        """
        self._output.write(pcap_records(frames, self._is_pcapng))

    def close(self) -> None:
        """Close the file."""
        self._output.close()

    def __enter__(self) -> "PcapWriter":
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()


def pcap_heading(is_pcapng: bool) -> bytes:
    """Return what a capture holds before its first packet."""
    return _pcapng_header() if is_pcapng else _pcap_header()


def pcap_records(frames: Iterable[tuple[bytes, Metadata]] | FrameTable, is_pcapng: bool) -> list[bytes]:
    """Return each frame as a packet of a capture. The frames are as for `PcapWriter.write`."""
    columns = _columns_of_table(frames) if isinstance(frames, FrameTable) else _columns_of_pdus(frames)
    psdus, starts_us, comments, *radio_columns = columns
    packets = map(b"".join, zip(map(radiotap_header, *radio_columns), psdus, strict=True))
    if is_pcapng:
        return list(map(_packet_block, packets, starts_us, comments))
    return list(map(_pcap_record, packets, starts_us))


def _columns_of_table(frames: FrameTable) -> _PacketColumns:
    starts_us = frames["time_s"] * 1e6
    return _PacketColumns(
        psdus=frames.frames(),
        starts_us=starts_us.tolist(),
        comments=_comments_on(frames),
        lengths=frames["length"].tolist(),
        modes=frames["reported_mode"].tolist(),
        frequencies_hz=frames["frequency_hz"].tolist(),
        fcs_ok=frames["fcs_ok"].tolist(),
        ends_us=(starts_us + frames["duration_us"]).tolist(),
        signals_db=frames["signal_dbfs"].tolist(),
        snrs_db=(frames["signal_dbfs"] - frames["noise_dbfs"]).tolist(),
        aggregates=[None if index == NO_INDEX else burst for index, burst in frames.values("index", "burst")],
        end_their_bursts=frames["ends_its_burst"].tolist(),
    )


def _columns_of_pdus(frames: Iterable[tuple[bytes, Metadata]]) -> _PacketColumns:
    pdus = list(frames)
    rows = [row for _, row in pdus]
    return _PacketColumns(
        psdus=[psdu for psdu, _ in pdus],
        starts_us=[row.get("time_s", 0) * 1e6 for row in rows],
        comments=map(_comment_on, rows),
        lengths=[len(psdu) for psdu, _ in pdus],
        modes=list(map(mode_in, rows)),
        frequencies_hz=[row.get("frequency_hz") or 0 for row in rows],
        fcs_ok=[row["fcs_ok"] if "fcs_ok" in row else fcs_holds(psdu) for psdu, row in pdus],
        ends_us=list(map(_end_us, rows)),
        signals_db=[row.get("signal_dbfs") if "noise_dbfs" in row else None for row in rows],
        snrs_db=[row.get("signal_dbfs", 0) - row.get("noise_dbfs", 0) for row in rows],
        aggregates=[row.get("burst", 0) if "subframe" in row else None for row in rows],
        end_their_bursts=[row.get("last_subframe", True) for row in rows],
    )


def _comments_on(frames: FrameTable) -> Iterator[str]:
    labels = frames["recovery_label"].tolist()
    yield from map(frame_comment, labels, loss_reasons(frames), frames["header_probability"].tolist())


def _comment_on(row: Metadata) -> str:
    return frame_comment(row.get("recovered_by", _PLAIN), row.get("reason", ""), row.get("header_probability", 1.0))


def _end_us(row: Metadata) -> float | None:
    if "time_s" not in row:
        return None
    return row["time_s"] * 1e6 + row.get("duration_us", 0)


def _time_stamp(start_us: float) -> int:
    return round(start_us) % 2**64 if start_us > 0 else 0


def _pcap_header() -> bytes:
    """Return the start of a pcap of version 2.4, with times in microseconds."""
    return struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, _SNAP_BYTES, radiotap.LINK_TYPE)


def _pcap_record(packet: bytes, start_us: float) -> bytes:
    kept = packet[:_SNAP_BYTES]
    time_us = _time_stamp(start_us)
    return _RECORD_HEADER.pack(time_us // 10**6 % 2**32, time_us % 10**6, len(kept), len(packet)) + kept


def _pcapng_header() -> bytes:
    """Return a section of version 1.0 and of unknown length, and its one interface."""
    section = pcapng_block(BlockType.SECTION, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    interface = pcapng_block(BlockType.INTERFACE, struct.pack("<HxxI", radiotap.LINK_TYPE, _SNAP_BYTES))
    return section + interface


def _packet_block(packet: bytes, start_us: float, comment: str) -> bytes:
    kept = packet[:_SNAP_BYTES]
    time_high, time_low = divmod(_time_stamp(start_us), 2**32)
    header = _PACKET_BLOCK_HEADER.pack(0, time_high, time_low, len(kept), len(packet))
    return pcapng_block(BlockType.ENHANCED_PACKET, header + _padded(kept) + _packet_options(comment))


@lru_cache(maxsize=64)
def _packet_options(comment: str) -> bytes:
    if not comment:
        return b""
    text = comment.encode()
    return struct.pack("<HH", COMMENT_OPTION, len(text)) + _padded(text) + _END_OF_OPTIONS


def pcapng_block(block_type: BlockType, body: bytes) -> bytes:
    """Return a block of pcapng. Its body is a multiple of four bytes long."""
    size = BLOCK_FRAME_BYTES + len(body)
    return struct.pack("<II", block_type, size) + body + struct.pack("<I", size)


def _padded(data: bytes) -> bytes:
    return data.ljust(aligned(len(data), 4), b"\0")
