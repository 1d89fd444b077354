# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples that NumPy, MATLAB, Octave or a spreadsheet saved as an array: .npy, .mat, or text."""

import io
import re
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .formats import FORMATS, Capture, SampleFormat, SampleLayout
from .inputs import STANDARD_STREAM, PathLike, read_fully

MAX_LOADED_BYTES = 1 << 28
"""The largest file that is read whole. A .npy file on a disk is mapped, and may be of any size."""

_NPY_MAGIC = b"\x93NUMPY"
_MAT_MAGIC = b"MATLAB "
_OCTAVE_MAGIC = b"# Created by"
_SUFFIXES = (".npy", ".mat", ".txt", ".csv", ".tsv")
_RATE_NAMES = ("fs", "samp_rate", "sample_rate", "samplerate")
_LEAST_VALUES = 16  # A smaller variable is no recording.
_INTEGER_FORMATS = {"int8": FORMATS["cs8"], "uint8": FORMATS["cu8"], "int16": FORMATS["cs16"]}

_FIRST_ROW = re.compile(r'^[ \t"(\[]*[-+]?\.?\d.*', re.MULTILINE)
_OTHER_SEPARATOR = re.compile(r'[;\t]|","|\d +-?\d')
"""Where a row has one of these, its commas are decimal commas."""
_IMAGINARY_UNIT = re.compile(r"[ij](?<=\d.)")
_SPACED_IMAGINARY_PART = re.compile(r" *([-+]) +(?=[\d.]+(?:e[-+]?\d+)?[ij])")
_PUNCTUATION = str.maketrans(dict.fromkeys(',;"()[]\x1a', " "))


def is_array_file(path: PathLike, head: bytes) -> bool:
    """Return whether a file's first bytes, or else its name, say that it is a saved array."""
    return head.startswith((_NPY_MAGIC, _MAT_MAGIC, _OCTAVE_MAGIC)) or has_array_suffix(path)


def has_array_suffix(path: PathLike) -> bool:
    """Return whether a file is named as a saved array is."""
    return Path(path).suffix.lower() in _SUFFIXES


def open_array(path: PathLike, head: bytes, rest: BinaryIO) -> tuple[BinaryIO, SampleLayout]:
    """Return a stream of an array's samples, and their layout. `head` has been read from the file already."""
    sample_rate_hz = None
    if head.startswith(_NPY_MAGIC) or Path(path).suffix.lower() == ".npy":
        array = _load_npy(path, head, rest)
    elif head.startswith(_MAT_MAGIC) or (Path(path).suffix.lower() == ".mat" and b"\0" in head):  # Or of version 4.
        array, sample_rate_hz = _load_mat(_whole(head, rest))
    else:
        array = _load_text(_whole(head, rest))
    rows, sample_format, antennas = _as_rows(array)
    data_bytes = len(rows) * antennas * sample_format.sample_bytes
    layout = SampleLayout(sample_format, data_bytes, (Capture(0, sample_rate_hz),), antennas)
    return cast(BinaryIO, io.BufferedReader(_RowStream(rows))), layout


def _whole(head: bytes, rest: BinaryIO) -> bytes:
    content = head + read_fully(rest, MAX_LOADED_BYTES)
    if len(content) > MAX_LOADED_BYTES:
        raise InputError(f"it is larger than {MAX_LOADED_BYTES >> 20} MB; save it as bare samples, such as cf32")
    return content


def _load_npy(path: PathLike, head: bytes, rest: BinaryIO) -> NDArray:
    can_be_mapped = path != STANDARD_STREAM and Path(path).is_file()
    content = None if can_be_mapped else io.BytesIO(_whole(head, rest))
    try:
        return np.load(content) if content else np.load(path, mmap_mode="r")
    except Exception as error:  # NumPy has no one error for a damaged header.
        raise InputError(f"NumPy cannot read it ({error}); save the samples again with numpy.save") from None


def _load_mat(content: bytes) -> tuple[NDArray, float | None]:
    """Return the samples among a MAT-file's variables, and the sample rate if one of them is named for it."""
    from scipy.io import loadmat  # It is slow to import.

    try:
        loaded = loadmat(io.BytesIO(content))
    except NotImplementedError:
        raise InputError("it is a MAT-file of version 7.3; save it again with -v7") from None
    except Exception as error:  # SciPy has no one error for a damaged file.
        raise InputError(f"SciPy cannot read it ({error}); save it again with -v7") from None
    variables = {name: value for name, value in loaded.items() if _holds_numbers(value)}
    rates = [value.item() for name, value in variables.items() if name.lower() in _RATE_NAMES and value.size == 1]
    sample_rate_hz = float(rates[0].real) if rates else None
    long_ones = {name: value for name, value in variables.items() if value.size >= _LEAST_VALUES}
    return _samples_among(long_ones), sample_rate_hz


def _holds_numbers(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iufc"


def _samples_among(variables: dict[str, NDArray]) -> NDArray:
    """Return the one complex variable, or I beside Q, or the only variable."""
    complex_ones = [value for value in variables.values() if np.iscomplexobj(value)]
    if len(complex_ones) == 1:
        return complex_ones[0]
    parts = {name.lower(): value.ravel() for name, value in variables.items()}
    if not complex_ones and "i" in parts and "q" in parts and len(parts["i"]) == len(parts["q"]):
        return np.column_stack([parts["i"], parts["q"]])
    if not variables:
        raise InputError("it holds no array of numbers; save the samples as a variable of their own, not in a struct")
    if len(variables) > 1:
        raise InputError(f"any of its variables {', '.join(variables)} could be the samples; save only that one")
    return next(iter(variables.values()))


def _load_text(content: bytes) -> NDArray:
    """Return the table of numbers below any heading, without a first column of times or row numbers."""
    text = content.decode("utf-8-sig", errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError("it is not UTF-8 text; save it as that, or pass the --format of its bare samples")
    first_row = _FIRST_ROW.search(text)
    if not first_row:
        raise InputError("no line of it starts with a number; give I and Q on each line")
    if "psdu" in text[: first_row.start()]:
        raise InputError("it is a table of frames, not samples; to survey them, write them as .pcapng or .jsonl")
    text = text[first_row.start() :]
    if _OTHER_SEPARATOR.search(first_row[0].strip()) and "." not in text and "(" not in first_row[0]:
        text = text.replace('","', ";").replace(",", ".")
    is_complex = bool(_IMAGINARY_UNIT.search(text))
    if is_complex:
        text = _SPACED_IMAGINARY_PART.sub(r"\1", text).replace("i", "j").replace("+-", "-")
    try:
        lines = io.StringIO(text.translate(_PUNCTUATION))
        table = np.loadtxt(lines, complex if is_complex else float, comments=("#", "%"), ndmin=2)
    except ValueError as error:
        cause = str(error).partition(";")[0].rstrip(".")
        raise InputError(f"it is not a table of numbers ({cause}); give I and Q on each line") from None
    has_a_column_to_spare = table.shape[1] > 1 if is_complex else table.shape[1] > 2
    if has_a_column_to_spare and len(table) >= _LEAST_VALUES and np.all(np.diff(table[:, 0].real) > 0):
        return table[:, 1:]
    return table


def _as_rows(array: NDArray) -> tuple[NDArray, SampleFormat, int]:
    """Return a view with a row for each instant, the format in which `_RowStream` gives it, and the antennas."""
    if not _holds_numbers(array):
        raise InputError(f"its values are of the type {array.dtype}; save complex numbers, or I and Q as two columns")
    if not array.size:
        raise InputError("it is empty; record some samples first")
    rows = np.atleast_2d(array.squeeze())
    if rows.ndim == 2 and rows.shape[0] < rows.shape[1]:
        rows = rows.T
    values_per_sample = 1 if np.iscomplexobj(rows) else 2
    if rows.shape[1:] == (1,) and values_per_sample == 2:  # I and Q take turns.
        rows = rows[: len(rows) // 2 * 2].reshape(-1, 2)
    if rows.ndim != 2 or rows.shape[1] not in (values_per_sample, 2 * values_per_sample):
        shape = " by ".join(map(str, array.shape))
        raise InputError(f"its array is {shape}; give a complex column, or I and Q, for each of one or two antennas")
    sample_format = _INTEGER_FORMATS.get(rows.dtype.name, FORMATS["cf32"])
    return rows, sample_format, rows.shape[1] // values_per_sample


class _RowStream(io.RawIOBase):
    """Gives the rows of an array as little-endian bytes, converting only as many as are asked for."""

    def __init__(self, rows: NDArray) -> None:
        self._rows = rows
        self._dtype = np.dtype(np.complex64 if np.iscomplexobj(rows) else np.float32)
        if rows.dtype.name in _INTEGER_FORMATS:
            self._dtype = rows.dtype.newbyteorder("<")
        self._position = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = len(buffer) // (self._rows.shape[1] * self._dtype.itemsize)
        rows = self._rows[self._position : self._position + count]
        self._position += len(rows)
        with np.errstate(all="ignore"):
            data = rows.astype(self._dtype).tobytes()
        buffer[: len(data)] = data
        return len(data)
