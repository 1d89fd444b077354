# SPDX-License-Identifier: GPL-3.0-or-later
"""The 802.11 frames in a packet capture or a JSON-lines file."""

import gzip
import logging
import zlib
from collections import Counter
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any, BinaryIO, cast

from ..errors import InputError
from ..wlan.mac.captured import CapturedFrame, CaptureNotes
from ..wlan.mac.fcs import FCS_BYTES, append_fcs, fcs_holds
from ..wlan.mac.frames import ACK_BYTES, body_start
from ..wlan.phy.formats import FORMATS_BY_NAME, is_legacy_ofdm
from ..wlan.phy.frontend import clock_ratio
from ..wlan.phy.rates import MAX_MPDU_BYTES, TxVector
from ..wlan.phy.scrambler import highest_seed
from . import radiotap
from .comments import with_comment, with_outcome
from .inputs import PathLike, input_name, open_input, peek
from .json_frames import parse_psdu, read_json_objects, typed_value
from .modes import HeMode, he_options
from .packets import Packet, aligned, is_capture, read_packets
from .radio_headers import HEADER_KINDS
from .tables import JSON_SUFFIXES
from .tuner import BANDWIDTHS_HZ

_log = logging.getLogger(__name__)

_GZIP_MAGIC = b"\x1f\x8b"
_MAGIC_BYTES = 4
_MAX_TIME_S = 2**63
_MODE_OPTIONS = ("streams", "short_gi", "coding", "stbc")
_MODE_KEYS = ("phy", "mcs", "rate_mbps", "bandwidth_hz", "short_preamble", *_MODE_OPTIONS, *HeMode._fields)
_NOTE_RANGES = {
    "snr_db": (-999, 999),
    "frequency_hz": (0, 1e12),
    "duration_us": (0, 1e6),
    "header_probability": (0, 1),
}
_JSON_KEYS = ("time_s", "scrambler_seed", "burst", "subframe", *_MODE_KEYS, *_NOTE_RANGES)
_CAPTURE_SUFFIXES = (".pcap", ".pcapng", ".cap", *JSON_SUFFIXES)

_Ignored = dict[str, str]
"""Each kind of value that made no sense in a JSON file, with the first place that had one."""


class _NoFrame(Exception):
    """A packet holds no whole frame. The message says why, in words that follow "3 packets"."""


def holds_frames(path: PathLike) -> bool:
    """Return whether a file's name or first bytes say that it is for `read_frames`. A pipe is not read."""
    if str(path).lower().removesuffix(".gz").endswith(_CAPTURE_SUFFIXES):
        return True
    if not Path(path).is_file():
        return False
    with open_input(path) as file:
        return is_capture(file.read(_MAGIC_BYTES))


def read_frames(path: PathLike, with_snapped: bool = False) -> Iterator[CapturedFrame]:
    """Give each frame of a pcap, pcapng or JSON-lines file, gzipped or not.

    Packets that hold no whole frame are skipped, and values in JSON that make no sense are ignored, with one logged
    warning for each cause. A file with no frame at all is an error.

    Args:
        path: the file. "-" is standard input.
        with_snapped: whether to give the start of a frame that the capture's snap length cut, with an FCS of its own.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("ack.jsonl").write_text('{"psdu": "d4000000020000000001d8d6bf8f", "rate_mbps": 24}')
        >>> for frame in pacd.read_frames("ack.jsonl"):
        ...     print(len(frame.psdu), frame.fcs_ok, frame.rate_mbps)
        14 True 24
    """
    name = input_name(path)
    has_frames = False
    skipped: Counter[str] = Counter()
    ignored: _Ignored = {}
    with open_input(path) as file:
        try:
            for frame in _read(file, with_snapped, skipped, ignored):
                has_frames = True
                yield frame
        except EOFError:
            skipped["cut off by the end of the file"] += 1
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        except (gzip.BadGzipFile, zlib.error, UnicodeError) as error:
            raise InputError(f"{name} is damaged ({error}); copy or save it again") from None
    causes = [_count_of_packets(count, cause) for cause, count in skipped.items()]
    if not has_frames:
        fault = f"holds no 802.11 frame, only {' and '.join(causes)}" if causes else "is empty of frames"
        raise InputError(f"{name} {fault}; give a monitor-mode capture, or JSON lines with psdu")
    for cause in causes:
        _log.warning("%s: skipped %s", name, cause)
    for kind, place in ignored.items():
        _log.warning("%s: ignored %s, first at %s", name, kind, place)


def _count_of_packets(count: int, cause: str) -> str:
    noun = "packet" if count == 1 else "packets"
    return f"{count} {noun} {cause}"


def _read(file: BinaryIO, with_snapped: bool, skipped: Counter[str], ignored: _Ignored) -> Iterator[CapturedFrame]:
    head, file = peek(file, _MAGIC_BYTES)
    if head.startswith(_GZIP_MAGIC):
        unpacked = cast(BinaryIO, gzip.GzipFile(fileobj=file))
        head, file = peek(unpacked, _MAGIC_BYTES)
    if not is_capture(head):
        for place, row in read_json_objects(file, head):
            yield _from_json(place, row, ignored)
        return
    for packet in read_packets(file):
        try:
            yield _from_packet(packet, with_snapped)
        except _NoFrame as cause:
            skipped[str(cause)] += 1


def _from_packet(packet: Packet, with_snapped: bool) -> CapturedFrame:
    header, has_fcs = _radio_header_of(packet, with_snapped)
    notes = with_comment(header.notes, packet.comment) if packet.comment else header.notes
    if packet.missing_bytes:
        notes = notes._replace(snapped_bytes=packet.missing_bytes - (FCS_BYTES if has_fcs else 0))
        has_fcs = False
    is_flagged_bad = bool(header.flags & radiotap.BAD_FCS)
    psdu = packet.data[header.size :]
    if header.flags & radiotap.HEADER_PADDED:
        psdu = _without_padding(psdu, has_fcs)
    if fcs_holds(psdu):
        # A bare capture seldom says that it keeps the FCS. Once that is plain, a frame that fails it is a bad frame.
        packet.interface.has_fcs = True
    elif len(psdu) < ACK_BYTES:
        raise _NoFrame("too short for a frame")
    elif not has_fcs:
        psdu = append_fcs(psdu)
        if is_flagged_bad:
            psdu = psdu[:-1] + bytes([psdu[-1] ^ 0xFF])  # A frame known to be damaged must not pass for a good one.
    if len(psdu) + notes.snapped_bytes > MAX_MPDU_BYTES:
        raise _NoFrame(f"longer than the {MAX_MPDU_BYTES} bytes that 802.11 can carry")
    fcs_ok = fcs_holds(psdu) and not is_flagged_bad
    return CapturedFrame(psdu, fcs_ok, packet.time_s, _legacy_rate(header.tx), None, header.tx, header.aggregate, notes)


def _radio_header_of(packet: Packet, with_snapped: bool) -> tuple[radiotap.RadioHeader, bool]:
    """Return a packet's radio header, and whether its frame is known to end in an FCS."""
    link_type = packet.interface.link_type
    if link_type not in HEADER_KINDS:
        raise _NoFrame(f"of link type {link_type}, which is not 802.11 or one of its radio headers")
    if packet.missing_bytes and not with_snapped:
        raise _NoFrame("cut short by the capture's snap length")
    kind = HEADER_KINDS[link_type]
    header = kind.parse(packet.data)
    if header is None:
        raise _NoFrame(f"with a malformed {kind.name} header")
    if kind.tells_of_fcs:
        return header, bool(header.flags & radiotap.HAS_FCS)
    return header, packet.interface.has_fcs


def _without_padding(frame: bytes, has_fcs: bool) -> bytes:
    """Remove the bytes with which some drivers pad the MAC header to a multiple of four, when a body follows it."""
    header_end = body_start(frame)
    padded_end = aligned(header_end, 4)
    body_end = len(frame) - FCS_BYTES if has_fcs else len(frame)
    if fcs_holds(frame) or body_end < padded_end:
        return frame
    return frame[:header_end] + frame[padded_end:]


def _from_json(place: str, item: Any, ignored: _Ignored) -> CapturedFrame:
    psdu = parse_psdu(place, item)
    if not 1 <= len(psdu) <= MAX_MPDU_BYTES:
        raise InputError(f"{place}: psdu has {len(psdu)} bytes; give 1 to {MAX_MPDU_BYTES}")
    typed = {key: typed_value(item[key]) for key in _JSON_KEYS if key in item}
    row = {key: value for key, value in typed.items() if value is not None}
    tx = _mode_of(row)
    most_seed = highest_seed(tx or TxVector())
    seed = _one_of(row.get("scrambler_seed"), range(1, most_seed + 1))
    time_s = _time_of(row)
    has_mode_fault = tx is None and ("rate_mbps" in row or "mcs" in row)
    if has_mode_fault:
        ignored.setdefault("a rate or mode that cannot be sent", place)
    if seed is None and row.get("scrambler_seed"):  # A row has 0 for a seed that is not known.
        ignored.setdefault(f"a scrambler_seed that is not 1 to {most_seed}", place)
    if row.get("bandwidth_hz", 20e6) not in BANDWIDTHS_HZ:
        ignored.setdefault("a bandwidth_hz that no channel has", place)
    if time_s is None and "time_s" in row:
        ignored.setdefault("a time_s that is no number of seconds", place)
    aggregate = None
    if tx and tx.aggregated and isinstance(row.get("burst"), int):
        aggregate = row["burst"]
    notes = with_outcome(_notes_of(row), item.get("recovered_by"), item.get("reason"))
    if has_mode_fault:
        notes = notes._replace(mode_fault="the row's rate or mode cannot be sent")
    return CapturedFrame(psdu, fcs_holds(psdu), time_s, _legacy_rate(tx), seed, tx, aggregate, notes)


def _notes_of(row: dict[str, Any]) -> CaptureNotes:
    """Return the measurements in a row, but for those that are out of range."""
    known = {
        key: float(row[key])
        for key, (lowest, highest) in _NOTE_RANGES.items()
        if isinstance(row.get(key), int | float) and lowest <= row[key] <= highest
    }
    return CaptureNotes(
        signal_db=known.get("snr_db"),
        noise_db=0.0,
        frequency_hz=known.get("frequency_hz", 0.0),
        clock=clock_ratio(_one_of(row.get("bandwidth_hz"), BANDWIDTHS_HZ) or 20e6),
        duration_us=known.get("duration_us", 0.0),
        header_probability=known.get("header_probability", 1.0),
    )


def _time_of(row: dict[str, Any]) -> float | None:
    time_s = row.get("time_s")
    if isinstance(time_s, int | float) and abs(time_s) < _MAX_TIME_S:
        return float(time_s)
    return None


def _mode_of(row: dict[str, Any]) -> TxVector | None:
    """Return how a row says that its frame was sent, if that makes sense."""
    bandwidth_hz = _one_of(row.get("bandwidth_hz"), BANDWIDTHS_HZ) or 20e6
    phy = FORMATS_BY_NAME.get(str(row.get("phy")))
    try:
        if phy and phy.named_by_mcs:
            options = {name: row[name] for name in _MODE_OPTIONS if name in row} | he_options(phy, row)
            width_mhz = max(int(bandwidth_hz / 1e6), 20)
            aggregated = phy.always_aggregated or "subframe" in row
            return TxVector(phy.value, row.get("mcs", 0), width_mhz=width_mhz, aggregated=aggregated, **options)
        if isinstance(row["rate_mbps"], bool):  # Python would take true for 1 Mb/s.
            return None
        # A row has the true rate, and in a channel of 10 or 5 MHz that is slower than its name.
        slowdown = max(20e6 / bandwidth_hz, 1.0)
        return radiotap.legacy_mode(row["rate_mbps"] * slowdown, row.get("short_preamble") in (True, 1))
    except (InputError, KeyError, TypeError, OverflowError):
        return None


def _legacy_rate(tx: TxVector | None) -> int | None:
    """Return the rate of a burst of 802.11a, and None for any other."""
    if tx is None or not is_legacy_ofdm(tx.phy):
        return None
    return int(tx.rate_mbps)


def _one_of(value: Any, choices: Container[float]) -> int | None:
    if isinstance(value, int | float) and value in choices:
        return int(value)
    return None
