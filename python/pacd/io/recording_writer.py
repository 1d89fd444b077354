# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes samples as a recording, of the kind that the file's name asks for."""

from __future__ import annotations

import io
import logging
import os
import sys
import tarfile
import tempfile
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..arrays import Samples
from ..atomic import atomic_write
from ..errors import InputError
from . import sigmf, wav
from .arrays import has_array_suffix
from .formats import FORMATS, SampleFormat, format_named, format_of_file
from .inputs import STANDARD_STREAM, PathLike
from .outputs import naming_failures, output_name

_log = logging.getLogger(__name__)

_FRAME_SUFFIXES = (".pcap", ".pcapng", ".cap", ".json", ".jsonl")
_PAIR_SUFFIXES = (sigmf.META, sigmf.DATA)


def recording_paths(path: PathLike) -> list[PathLike]:
    """Return the files that `write_recording` would write for that name."""
    pair = _pair_to_write(path)
    return [*pair] if pair else [path]


def write_recording(
    path: PathLike, pieces: Samples | Iterable[Samples], sample_rate_hz: float = 20e6, sample_format: str | None = None
) -> SampleFormat:
    """Write samples to a file, and return the format used. The file appears whole or not at all.

    Args:
        path: the file. "-" is standard output.
        pieces: an array, or several one after another. An array with a row for each of two antennas needs SigMF.
        sample_rate_hz: the rate, for the formats that store it.
        sample_format: such as "cs16". Where neither it nor the name tells the format, it is cs16 in a WAV file and cf32
            otherwise.

    Example:
        >>> _ = pacd.write_recording("silence.sigmf-data", np.zeros(100, np.complex64), sample_rate_hz=10e6)
        >>> with pacd.Recording("silence.sigmf-data") as recording:
        ...     print(recording.sample_rate_hz, len(recording.read()))
        10000000.0 100
    """
    suffix = Path(path).suffix.lower()
    if suffix in _FRAME_SUFFIXES:
        raise InputError(f"will not write samples over {path}, the name of a file of frames; end it in .cf32 or .cs16")
    chosen = format_named(sample_format) if sample_format else _default_format(path)
    if has_array_suffix(path):
        _log.warning(
            "%s will hold bare %s samples, not an array or text; end it in .%s", path, chosen.name, chosen.name
        )
    if isinstance(pieces, np.ndarray):
        pieces = [pieces]
    later_pieces = iter(pieces)
    first_piece = next(later_pieces, np.empty(0, np.complex64))
    channels = len(np.atleast_2d(first_piece))
    if channels > 1 and suffix not in (*_PAIR_SUFFIXES, sigmf.ARCHIVE):
        raise InputError(f"the signals of {channels} antennas need a SigMF file; end the name in .sigmf or .sigmf-meta")
    encoded = (chosen.encode(piece.T.ravel()) for piece in chain([first_piece], later_pieces))
    with naming_failures(output_name(path)):
        _write(path, chosen, sample_rate_hz, channels, encoded)
    return chosen


def _pair_to_write(path: PathLike) -> sigmf.Pair | None:
    return sigmf.pair_of(path) if Path(path).suffix.lower() in _PAIR_SUFFIXES else None


def _default_format(path: PathLike) -> SampleFormat:
    if Path(path).suffix.lower() == ".wav":
        return FORMATS["cs16"]
    return format_of_file(path) or FORMATS["cf32"]


def _write(
    path: PathLike, sample_format: SampleFormat, sample_rate_hz: float, channels: int, pieces: Iterable[bytes]
) -> None:
    pair = _pair_to_write(path)
    if os.fspath(path) == STANDARD_STREAM:
        _write_all(sys.stdout.buffer, pieces)
    elif pair:
        with atomic_write(pair.meta) as meta, atomic_write(pair.data) as data:
            _write_all(meta, [sigmf.sigmf_metadata(sample_format, sample_rate_hz, channels)])
            _write_all(data, pieces)
    elif sigmf.is_archive(path):
        _write_archive(Path(path), sigmf.sigmf_metadata(sample_format, sample_rate_hz, channels), pieces)
    elif Path(path).suffix.lower() == ".wav":
        _write_wav(path, sample_format, sample_rate_hz, pieces)
    else:
        with atomic_write(path) as file:
            _write_all(file, pieces)


def _write_all(file: BinaryIO, pieces: Iterable[bytes]) -> int:
    """Write each piece out at once, and return their size in all."""
    size = 0
    for piece in pieces:
        size += file.write(piece)
        file.flush()
    return size


def _write_wav(path: PathLike, sample_format: SampleFormat, sample_rate_hz: float, pieces: Iterable[bytes]) -> None:
    header_without_size = wav.wav_header(sample_format, sample_rate_hz, None)
    with atomic_write(path) as file:
        file.write(header_without_size)
        size = _write_all(file, pieces)
        if file.seekable():
            file.seek(0)
            file.write(wav.wav_header(sample_format, sample_rate_hz, size))


def _write_archive(path: Path, metadata: bytes, pieces: Iterable[bytes]) -> None:
    if path.suffix.lower() != sigmf.ARCHIVE:
        raise InputError(f"cannot write a compressed archive such as {path}; name it .sigmf, and compress it after")
    stem = f"{path.stem}/{path.stem}"
    # A tar header gives its member's size, so the samples are gathered first.
    with atomic_write(path) as file, tempfile.TemporaryFile(dir=path.parent) as data:
        data_bytes = _write_all(data, pieces)
        data.seek(0)
        with tarfile.open(fileobj=file, mode="w|", format=tarfile.PAX_FORMAT) as tar:
            tar.addfile(_member(stem + sigmf.META, len(metadata)), io.BytesIO(metadata))
            tar.addfile(_member(stem + sigmf.DATA, data_bytes), data)


def _member(name: str, size: int) -> tarfile.TarInfo:
    member = tarfile.TarInfo(name)
    member.size = size
    return member
