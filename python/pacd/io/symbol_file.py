# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a file of symbols, as demodulators write them: floats, signed or unsigned bytes, or hard bits."""

import logging
import os
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..errors import InputError
from ..receiver.entry import Symbols
from .inputs import PathLike, is_pipe

_log = logging.getLogger(__name__)

SYMBOL_FORMATS = {"f32": "32-bit floats", "s8": "signed bytes", "u8": "unsigned bytes", "bits": "hard bits"}
"""What each name that `--format` takes stands for."""
_SUFFIXES = {".f32": "f32", ".s8": "s8", ".soft": "s8", ".s": "s8", ".u8": "u8", ".bits": "bits", ".hard": "bits"}

_FLOAT_BYTES = 4
_UNSIGNED_ZERO = np.float32(127.5)
_PIECE_BYTES = 1 << 18
_JUDGED_BYTES = 1 << 19
"""So many bytes from a file's middle tell which formats it could have."""

LONGEST_STRETCH = 3 << 20
"""The most symbols that can be read again. They hold whole frames even of Meteor-M's interleaved mode."""

_TEXT_TO_BITS = bytes(byte & 1 for byte in range(256))
_TEXT_SEPARATORS = b" \t\r\n,\xef\xbb\xbf"  # With the bytes of a byte order mark.
_UNPACKED_ALPHABETS = (b"\x00\x01", b"\x00\xff", b"01" + _TEXT_SEPARATORS)
_TELLING_BYTES = 64
"""So many bytes that are not zero tell how hard bits are stored."""

_MOST_NOT_FINITE = 1e-3
_MOST_DECADES = 12
"""Other data, read as floats, has sizes that spread over more powers of ten than this."""


def symbol_format_of(path: PathLike) -> str | None:
    """Return the format that a file's extension names, if it names one."""
    return _SUFFIXES.get(Path(path).suffix.lower())


class SymbolFile:
    """Gives the symbols of a file or a pipe in pieces."""

    def __init__(self, file: BinaryIO, name: str, symbol_format: str) -> None:
        self._file = file
        self.name = name
        self.format = symbol_format
        self.is_live = is_pipe(file)
        self.head = bytearray()
        """Its first bytes."""
        self._size = 0

    def pieces(self) -> Iterator[Symbols]:
        """Give the symbols as they arrive."""
        yield from _decoded(self._reads(), self.format)
        symbol_bytes = _symbol_bytes(self.format)
        if self._size < symbol_bytes:
            raise InputError(f"{self.name} is empty; give it symbols as {SYMBOL_FORMATS[self.format]}")
        if self._size % symbol_bytes:
            _log.warning("%s: the last symbol is cut off, and is ignored", self.name)

    def possible_formats(self) -> list[str]:
        """Return the formats that its bytes could have. Call it after `pieces`."""
        return _possible_formats(self._bytes_around(None, _JUDGED_BYTES))

    def stretch(self, symbol_format: str, count: int, around_byte: int | None = None) -> Symbols:
        """Read up to `count` symbols again in any format, by default from the middle. Call it after `pieces`."""
        data = self._bytes_around(around_byte, count * _symbol_bytes(symbol_format))
        symbols = np.concatenate(list(_decoded([data], symbol_format)))
        first = max(len(symbols) - count, 0) // 2  # Packed bits give more than was asked for.
        return symbols[first : first + count]

    def _bytes_around(self, centre: int | None, count: int) -> bytes:
        """Return `count` bytes, if there are so many. Of a pipe, only the head can be read again."""
        size = len(self.head) if self.is_live else self._size
        if centre is None:
            centre = size // 2
        first = max(min(centre - count // 2, size - count), 0)
        first -= first % _FLOAT_BYTES
        if self.is_live:
            return bytes(self.head[first : first + count])
        return os.pread(self._file.fileno(), count, first)

    def _reads(self) -> Iterator[bytes]:
        while data := os.read(self._file.fileno(), _PIECE_BYTES):
            self._size += len(data)
            self.head += data[: LONGEST_STRETCH - len(self.head)]
            yield data


def _symbol_bytes(symbol_format: str) -> int:
    return _FLOAT_BYTES if symbol_format == "f32" else 1


def _decoded(reads: Iterable[bytes], symbol_format: str) -> Iterator[Symbols]:
    if symbol_format == "f32":
        return _floats(reads)
    if symbol_format == "bits":
        return _hard_bits(iter(reads))
    if symbol_format == "u8":
        return (np.frombuffer(data, np.uint8) - _UNSIGNED_ZERO for data in reads)
    return (np.frombuffer(data, np.int8).astype(np.float32) for data in reads)


def _floats(reads: Iterable[bytes]) -> Iterator[Symbols]:
    spare = b""
    for read in reads:
        data = spare + read
        piece = np.frombuffer(data, "<f4", len(data) // _FLOAT_BYTES)
        spare = data[piece.nbytes :]
        yield piece


def _hard_bits(reads: Iterator[bytes]) -> Iterator[Symbols]:
    """Read bits that are packed with the first in the highest place, or are one to a byte, or are text."""
    head = bytearray()
    telling_bytes = 0
    for data in reads:
        head += data
        telling_bytes += len(data) - data.count(0)
        if telling_bytes >= _TELLING_BYTES:
            break
    is_packed = not _has_a_byte_for_each_bit(bytes(head))
    for data in chain([bytes(head)], reads):
        if is_packed:
            bits = np.unpackbits(np.frombuffer(data, np.uint8))
        else:
            bits = np.frombuffer(data.translate(_TEXT_TO_BITS, _TEXT_SEPARATORS), np.uint8)
        yield bits * np.float32(2) - 1


def _has_a_byte_for_each_bit(data: bytes) -> bool:
    return any(not data.translate(None, alphabet) for alphabet in _UNPACKED_ALPHABETS)


def _possible_formats(data: bytes) -> list[str]:
    if _has_a_byte_for_each_bit(data):
        return ["bits"]
    if _holds_floats(data):
        return ["f32"]
    return ["s8", "u8", "bits"]


def _holds_floats(data: bytes) -> bool:
    """Whether the bytes look like floats, and not like other data that was read as such."""
    sizes = abs(np.frombuffer(data, "<f4", len(data) // _FLOAT_BYTES))
    with np.errstate(all="ignore"):
        sizes = sizes[sizes != 0]
        is_finite = np.isfinite(sizes)
        if not is_finite.any() or np.mean(~is_finite) > _MOST_NOT_FINITE:
            return False
        return np.ptp(np.percentile(np.log10(sizes[is_finite]), (10, 90))) < _MOST_DECADES
