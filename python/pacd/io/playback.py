# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a recording as a radio would deliver it: a row of samples for each antenna, and tags."""

import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..arrays import Samples
from ..errors import InputError
from .inputs import PathLike
from .recording import PIPE_WAIT_S, Recording
from .stream_clock import FREQUENCY_TAG, RATE_TAG, TIME_TAG, RadioTags

_LONGEST_LOOP_SAMPLES = 1 << 17


class Playback:
    """The first `antennas` channels of a recording, or with None all of them."""

    def __init__(
        self, path: PathLike, sample_format: str = "auto", repeat: bool = False, antennas: int | None = 1
    ) -> None:
        recording = Recording(path, sample_format)
        self.recording = recording
        self.antennas = antennas or recording.channels
        if not 1 <= self.antennas <= recording.channels:
            raise InputError(
                f"{recording.name} has {recording.channels} channel(s), not {antennas}; set the antennas to that"
            )
        self.is_a_file = not recording.is_pipe
        if repeat and not self.is_a_file:
            raise InputError(f"{recording.name} is a pipe, which cannot repeat; turn repeat off")
        self.repeat = repeat
        self.position = 0
        """The number of the next sample."""
        self.on_read: Callable[[Recording], None] | None = None
        """It is called after each read."""
        self._path = path
        self._format = sample_format
        self._end = sys.maxsize
        self._untagged_captures = deque(recording.captures)
        self._loop: Samples | None = None
        """The whole of a short recording, which repeats from memory."""
        if repeat and (recording.sample_count or 0) < _LONGEST_LOOP_SAMPLES:
            self._loop = np.atleast_2d(recording.read())

    @property
    def has_ended(self) -> bool:
        """Whether no sample is left to play."""
        return self.position >= self._end or (self.recording.ended and not self.repeat)

    def select(self, samples: range, sample_rate_hz: float | None = None) -> None:
        """Play only these samples. A `sample_rate_hz` takes the place of the file's in telling their time."""
        self._end = samples.stop
        if samples.start:
            self._skip_to(samples.start, sample_rate_hz)

    def go_back(self, count: int) -> None:
        """Play the last so many samples of a file again."""
        self._reopen()
        self._skip_to(max(self.position - count, 0))

    def read(self, rows: Sequence[Samples]) -> int:
        """Write the next samples to the start of a row for each antenna, and return how many."""
        rows = [row[: self._end - self.position] for row in rows]
        count = self._read_file(rows) if self._loop is None else self._replay(self._loop, rows)
        self.position += count
        return count

    def new_tags(self) -> Iterator[tuple[int, RadioTags]]:
        """Give the first sample of each capture that the last `read` has reached, with what the file says of it."""
        captures = self._untagged_captures
        while captures and captures[0].sample < self.position:
            capture = captures.popleft()
            values = {RATE_TAG: capture.sample_rate_hz, FREQUENCY_TAG: capture.frequency_hz, TIME_TAG: capture.time_s}
            yield capture.sample, {key: value for key, value in values.items() if value is not None}

    def _reopen(self) -> None:
        self.recording.close()
        self.recording = Recording(self._path, self._format)

    def _skip_to(self, sample: int, sample_rate_hz: float | None = None) -> None:
        self.recording.skip(sample)
        self.position = sample
        later_captures = [capture for capture in self.recording.captures if capture.sample > sample]
        self._untagged_captures = deque([self.recording.capture_at(sample, sample_rate_hz), *later_captures])

    def _read_file(self, rows: Sequence[Samples]) -> int:
        if self.recording.ended:
            self._reopen()
        channels = self.recording.channels
        if channels == 1:
            count = self.recording.read_into(rows[0], PIPE_WAIT_S)
        else:
            interleaved = np.empty(channels * len(rows[0]), np.complex64)
            count = self.recording.read_into(interleaved, PIPE_WAIT_S)
            for channel, row in enumerate(rows):
                row[:count] = interleaved[channel::channels][:count]
        if count and self.on_read:
            self.on_read(self.recording)
        return count

    def _replay(self, loop: Samples, rows: Sequence[Samples]) -> int:
        for row, channel in zip(rows, loop, strict=False):
            row[:] = np.resize(np.roll(channel, -self.position), len(row))
        return len(rows[0])
