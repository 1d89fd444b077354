# SPDX-License-Identifier: GPL-3.0-or-later
"""A block that plays a recording."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pmt
from gnuradio import gr

from ..arrays import Samples
from ..bindings.blocks import Stream, output_stream
from ..io.inputs import PathLike
from ..io.playback import Playback
from ..io.recording import Recording
from .guard import WORK_DONE, Guarded
from .radio_tags import radio_tag_value

_READ_SAMPLES = 1 << 19
_LEAST_BUFFER_SAMPLES = 1 << 18


class recording_source(Guarded, gr.sync_block):
    """The samples of a recording, of a pipe, or of standard input ("-"). See `Recording` for the formats.

    The first sample of each capture is tagged `rx_rate`, `rx_freq` and `rx_time`, as far as the file gives them.
    There is an output for each of the first `antennas` channels; None takes all.
    """

    def __init__(
        self, path: PathLike | Playback, sample_format: str = "auto", repeat: bool = False, antennas: int | None = 1
    ) -> None:
        self._playback = path if isinstance(path, Playback) else Playback(path, sample_format, repeat, antennas)
        self.antennas = self._playback.antennas
        self.is_a_file = self._playback.is_a_file
        gr.sync_block.__init__(self, "recording_source", None, [np.complex64] * self.antennas)
        self._unread_at_stop = 0
        self._stream: Stream | None = None
        for port in range(self.antennas):
            self.set_min_output_buffer(port, _LEAST_BUFFER_SAMPLES)
        self.set_blkd_input_timer_value(1)

    @property
    def recording(self) -> Recording:
        """The recording that is being played."""
        return self._playback.recording

    @property
    def on_read(self) -> Callable[[Recording], None] | None:
        """What is called with the `Recording` after each read."""
        return self._playback.on_read

    @on_read.setter
    def on_read(self, on_read: Callable[[Recording], None] | None) -> None:
        self._playback.on_read = on_read

    def select(self, samples: range, sample_rate_hz: float | None = None) -> None:
        """Play only these samples. A `sample_rate_hz` takes the place of the file's in telling their time."""
        self._playback.select(samples, sample_rate_hz)

    def start(self) -> None:
        """A restart or an unlock() throws away what was in the buffer, so a file goes back by as much."""
        old_stream = self._stream
        self._stream = output_stream(self.gateway)
        if old_stream is None or old_stream.done or self._playback.repeat or not self.is_a_file:
            return
        # unlock() has emptied the buffer already. Its reader may have taken a little since stop(), and gets that twice.
        self._playback.go_back(self._unread_at_stop if old_stream == self._stream else old_stream.unread)

    def stop(self) -> None:
        self._unread_at_stop = self._stream.unread if self._stream else 0

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        playback = self._playback
        if playback.has_ended:
            playback.recording.close()
            return WORK_DONE
        first = playback.position
        count = playback.read([row[:_READ_SAMPLES] for row in output_items])
        for sample, tags in playback.new_tags():
            offset = self.nitems_written(0) + max(sample - first, 0)
            for key, value in tags.items():
                self.add_item_tag(0, offset, pmt.intern(key), radio_tag_value(key, value))
        return count
