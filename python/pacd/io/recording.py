# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the samples of a recording, from a file or a pipe, a piece at a time."""

from __future__ import annotations

import logging
import math
import os
import select
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..arrays import Samples
from ..errors import InputError
from . import arrays, file_meta, sigmf, wav
from .formats import FORMAT_CHOICES, FORMATS, Capture, SampleFormat, SampleLayout, format_named, format_of_file
from .inputs import PathLike, file_size, input_name, is_pipe, open_input, read_fully, read_into, widen_pipe
from .packets import is_capture

_log = logging.getLogger(__name__)

PIPE_WAIT_S = 0.1
"""A block waits no longer than this for a silent pipe, so that it can be stopped."""
_READ_SAMPLES = 1 << 18
_DEFAULT_RATE_HZ = 20e6
_HEAD_BYTES = max(wav.MAGIC_BYTES, file_meta.MAGIC_BYTES)
_SELF_DESCRIBED = ("auto", "wav", "sigmf", "npy", "mat", "text")
_COMPRESSORS = {
    b"\x1f\x8b\x08": "gzip",
    b"\xfd7zXZ\0": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"BZh91AY&SY": "bzip2",
    sigmf.ZIP_MAGIC: "zip",
}


class Recording:
    """An open recording: bare samples, WAV, SigMF, a saved array, or from a File Meta Sink.

    `sample_rate_hz`, `frequency_hz` and `start_time_s` are those of its start, or None unless the file gives them;
    `captures` has the later ones too.

    Args:
        path: the file. "-" is standard input.
        sample_format: such as "cs16", for a file whose name does not tell it, or tells it wrongly.
        may_be_audio: whether to read a WAV file of one channel too, as samples whose Q is 0.

    Example:
        >>> np.array([16384, 0, 0, -8192], np.int16).tofile("two.cs16")
        >>> with pacd.Recording("two.cs16") as recording:
        ...     print(recording.read().round(2))
        [0.5+0.j   0. -0.25j]
    """

    def __init__(self, path: PathLike, sample_format: str | None = None, *, may_be_audio: bool = False) -> None:
        self._may_be_audio = may_be_audio
        self.name = input_name(path)
        self.paths: list[PathLike] = [path]
        """The files that it reads."""
        self.samples_read = 0
        self.ended = False
        self.is_bare = False
        self.last_bytes = np.empty(0, np.uint8)
        """The latest samples as the file stores them. The next read overwrites them."""
        self._pending = b""
        """Bytes that were read from the file, and not yet given out."""
        self._buffer = np.empty(0, np.uint8)
        chosen_format = None
        if sample_format and sample_format.lower() not in _SELF_DESCRIBED:
            chosen_format = format_named(sample_format)
        is_text = str(sample_format).lower() == "text"
        with ExitStack() as stack:
            try:
                self._file, layout = self._open(path, chosen_format is not None, is_text, stack)
                self._check_not_empty(layout)
                self.format = _known_format(chosen_format or layout.format)
            except sigmf.ARCHIVE_ERRORS:
                raise self._damaged() from None
            except InputError as error:
                raise self._naming_the_file(error) from None
            self._adopt(layout)
            self.is_pipe = is_pipe(self._file)
            """Whether the samples come as they are made. A pipe's header may give their number all the same."""
            if self.is_pipe:
                widen_pipe(self._file)
            self._stack = stack.pop_all()

    def read(self, count: int | None = None) -> Samples:
        """Return the next `count` samples, or all that are left. There are fewer only at the end.

        A recording of two channels gives a row for each.
        """
        pieces = [np.empty(0, np.complex64)]
        wanted = math.inf if count is None else count
        while wanted > 0 and not self.ended:
            piece = np.empty(self.channels * int(min(wanted, _READ_SAMPLES)), np.complex64)
            added = self.read_into(piece)
            pieces.append(piece[: self.channels * added])
            wanted -= added
        samples = np.concatenate(pieces)
        if self.channels == 1:
            return samples
        return np.ascontiguousarray(samples.reshape(-1, self.channels).T)

    def skip(self, count: int) -> None:
        """Pass over that many samples."""
        if self.sample_count and self._file.seekable():
            self._seek_forward(min(max(count, 0), self.sample_count - self.samples_read))
            return
        while count > 0 and not self.ended:
            count -= self.read(min(count, _READ_SAMPLES)).shape[-1]

    def capture_at(self, sample: int, sample_rate_hz: float | None = None) -> Capture:
        """Return the rate, frequency and time at a sample. Where the file gives none, time counts from 0 at 20 MS/s.

        A `sample_rate_hz` takes the place of the file's.
        """
        current = Capture(time_s=0.0, sample_rate_hz=sample_rate_hz)
        for capture in self.captures:
            if capture.sample <= sample:
                capture = capture._replace(sample_rate_hz=sample_rate_hz or capture.sample_rate_hz)
                current = current.followed_by(capture, _DEFAULT_RATE_HZ)
        return current.followed_by(Capture(sample), _DEFAULT_RATE_HZ)

    def read_into(self, out: Samples, timeout_s: float | None = None) -> int:
        """Write the next samples to the start of `out`, and return how many. Two channels take turns in it.

        From a pipe, they are those that have arrived, and none if `timeout_s` passes first. See `ended` for the end.
        """
        if self.ended or not len(out):
            return 0
        stride = self.format.sample_bytes * self.channels
        bytes_left = math.inf if self._data_bytes is None else self._data_bytes - self.samples_read * stride
        bytes_wanted = len(out) // self.channels * stride
        data = self._space(out, int(min(bytes_wanted, bytes_left)))
        filled, exhausted = self._fill(data, timeout_s)
        count, spare_bytes = divmod(filled, stride)
        self.last_bytes = data[: count * stride]
        self._pending = data[count * stride : filled].tobytes() + self._pending
        self.samples_read += count
        if exhausted or filled == bytes_left:
            self._end(spare_bytes)
        self.format.decode(self.last_bytes, out)
        return count

    def close(self) -> None:
        """Close the file."""
        self._stack.close()

    def __enter__(self) -> Recording:
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()

    def _open(
        self, path: PathLike, format_given: bool, is_text: bool, stack: ExitStack
    ) -> tuple[BinaryIO, SampleLayout]:
        """Find out what kind of recording it is. Return a stream that is at its first sample, and the layout."""
        pair = sigmf.pair_of(path)
        if pair and (pair.meta.exists() or not format_given):
            file, layout, pair = sigmf.open_pair(pair, stack)
            self.paths += pair
            return file, layout
        file = stack.enter_context(open_input(path))
        size = file_size(file)
        if sigmf.is_archive(path) and size != 0:
            return sigmf.open_archive(file, stack)
        head = read_fully(file, _HEAD_BYTES)
        if wav.is_wav(head):
            return file, self._read_wav_header(file, size)
        if file_meta.is_file_meta(head):
            return file_meta.open_file_meta(file, size, None)
        detached = file_meta.detached_header(path) if size else None
        if detached:
            self.paths.append(detached)
            return file_meta.open_file_meta(file, size, stack.enter_context(open_input(detached)))
        if not format_given:
            _check_bare(path, head)
            if head and (is_text or arrays.is_array_file(path, head)):
                return arrays.open_array(path, head, file)
        self._pending = head
        self.is_bare = True
        return file, SampleLayout(format_of_file(path), size)

    def _read_wav_header(self, file: BinaryIO, size: int | None) -> SampleLayout:
        layout = wav.read_wav_header(file, size, self._may_be_audio)
        present_bytes = file_size(file)
        if present_bytes is None:
            return layout
        if layout.data_bytes is not None:
            missing_bytes = layout.data_bytes - present_bytes
            if missing_bytes <= 0:
                return layout
            _log.warning("%s is cut off: %d bytes of its samples are missing", self.name, missing_bytes)
        return replace(layout, data_bytes=present_bytes)

    def _check_not_empty(self, layout: SampleLayout) -> None:
        if not self._pending:
            self._pending = read_fully(self._file, 1)
        if not self._pending or layout.data_bytes == 0:
            raise InputError("it is empty; record some samples first")

    def _adopt(self, layout: SampleLayout) -> None:
        self._data_bytes = layout.data_bytes
        self.channels = layout.channels
        self.captures = layout.captures
        first = layout.captures[0]
        self.sample_rate_hz = first.sample_rate_hz
        self.frequency_hz = first.frequency_hz
        self.start_time_s = first.time_s
        self.sample_count: int | None = None
        """The number of samples. Of a pipe it is known only from a header."""
        if layout.data_bytes is not None:
            self.sample_count = layout.data_bytes // (self.format.sample_bytes * self.channels)
        if self.sample_count == 0:
            raise self._too_short()

    def _seek_forward(self, count: int) -> None:
        size = count * self.format.sample_bytes * self.channels
        self._file.seek(max(size - len(self._pending), 0), os.SEEK_CUR)
        self._pending = self._pending[size:]
        self.samples_read += count

    def _space(self, out: Samples, size: int) -> np.ndarray:
        """Return where to read bytes to. Those that need no conversion go straight to `out`."""
        if self.format == FORMATS["cf32"]:
            return out.view(np.uint8)[:size]
        if len(self._buffer) < size:
            self._buffer = np.empty(size, np.uint8)
        return self._buffer[:size]

    def _fill(self, data: np.ndarray, timeout_s: float | None) -> tuple[int, bool]:
        """Return how many bytes came, and whether the input has ended. It waits only for the first sample."""
        filled = min(len(self._pending), len(data))
        data[:filled] = np.frombuffer(self._pending, np.uint8)[:filled]
        self._pending = self._pending[filled:]
        while filled < len(data):
            has_a_sample = filled >= self.format.sample_bytes
            if not self._is_ready(0 if has_a_sample else timeout_s):
                break
            added = self._read_some(data[filled:])
            if not added:
                return filled, True
            filled += added
        return filled, False

    def _is_ready(self, timeout_s: float | None) -> bool:
        if not self.is_pipe:
            return True
        readable, _, _ = select.select([self._file], [], [], timeout_s)
        return bool(readable)

    def _read_some(self, buffer: np.ndarray) -> int:
        try:
            return read_into(self._file, buffer.data)
        except sigmf.ARCHIVE_ERRORS:
            raise self._damaged() from None
        except OSError as error:
            raise OSError(error.errno, error.strerror or str(error), self.name) from None

    def _end(self, spare_bytes: int) -> None:
        self.ended = True
        if not self.samples_read:
            raise self._too_short()
        if spare_bytes:
            message = "%s: the last sample is cut off, with %d of its %d bytes, and is ignored"
            _log.warning(message, self.name, spare_bytes, self.format.sample_bytes)

    def _naming_the_file(self, error: InputError) -> InputError:
        if str(error).startswith(self.name):
            return error
        return InputError(f"{self.name}: {error}")

    def _damaged(self) -> InputError:
        return InputError(f"{self.name} is damaged after {self.samples_read} samples; copy it again")

    def _too_short(self) -> InputError:
        return InputError(f"{self.name} is shorter than one {self.format.name} sample; record some samples first")


def names_a_recording(path: PathLike) -> bool:
    """Return whether a file's extension is that of a recording."""
    suffix = Path(path).suffix.lower()
    return format_of_file(path) is not None or suffix in (".wav", sigmf.META, sigmf.DATA) or sigmf.is_archive(path)


def is_recording(path: PathLike) -> bool:
    """Return whether a file's name says that it holds samples, or else its header does."""
    if format_of_file(path) or sigmf.pair_of(path) or sigmf.is_archive(path) or Path(path).suffix.lower() == ".wav":
        return True
    if not Path(path).is_file():
        return False
    with open_input(path) as file:
        head = read_fully(file, _HEAD_BYTES)
    return wav.is_wav(head) or file_meta.is_file_meta(head)


def _known_format(sample_format: SampleFormat | None) -> SampleFormat:
    if sample_format is None:
        raise InputError(f"its name does not tell the sample format; pass --format {FORMAT_CHOICES}, or text")
    return sample_format


def _check_bare(path: PathLike, head: bytes) -> None:
    """Refuse a file whose name or first bytes say that it is something other than bare samples."""
    if is_capture(head):
        raise InputError(
            "it is a packet capture, not samples; `pacd survey --format pcap` reads one, "
            "and `pacd transmit` turns one into samples"
        )
    if Path(path).suffix.lower() == ".npz":
        raise InputError(
            "it is an archive of arrays; save the samples alone with numpy.save, or, to survey decoded frames, "
            "write them as .pcapng or .jsonl"
        )
    for magic, compressor in _COMPRESSORS.items():
        if head.startswith(magic):
            raise InputError(f"it is compressed with {compressor}; unpack it, or pipe it in unpacked, with --format")
    if head and Path(path).suffix.lower() == ".wav":
        raise InputError(f"it has no WAV header; if it is bare samples, pass --format {FORMAT_CHOICES}")
