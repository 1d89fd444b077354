# SPDX-License-Identifier: GPL-3.0-or-later
"""How a receiver keeps up with a source that cannot wait: its budget, and how far it has fallen behind."""

import time
from collections.abc import Callable
from importlib import import_module
from math import inf
from typing import cast

from ..bindings.blocks import Stream
from .guard import connected_blocks_by_id

_FILE_SOURCES = (
    "file_source",
    "file_meta_source",
    "wavfile_source",
    "vector_source",
    "wlan_transmitter",
    "ccsds_framer",
)
"""GNU Radio's names of the sources that wait for their reader as a file does, and so never overflow."""
_NEARLY_EMPTY = 1 / 16  # Of the buffer.
_ASSISTED_SHARE = 1 / 3
_CLOCK_TOLERANCE = 1e-3
"""A radio's clock may be this much faster than the computer's. Its samples would otherwise pile up unnoticed."""


def reads_a_file(stream: Stream) -> bool:
    """Return whether the stream's source waits for its reader, however slow that is."""
    if stream.source_name in _FILE_SOURCES:
        return True
    own_source = connected_blocks_by_id().get(stream.source_id)
    return getattr(own_source, "is_a_file", False)


class Backlog:
    """Watches an input buffer of `capacity` samples. Assistance may fill a third of it. The rest is a reserve.

    A full buffer does not by itself mean that the receiver is late: a source that runs faster than real time, such
    as a simulation, keeps it full. So the backlog is the lesser of the samples that wait, and the time by which the
    receiver lags the wall clock. With a radio the two are the same.
    """

    def __init__(self, capacity: int, wall_clock: Callable[[], float] = time.monotonic) -> None:
        self._capacity = capacity
        self._wall_clock = wall_clock
        self._checked_s = wall_clock()
        self._lag_s = 0.0

    def note_progress(self, signal_s: float) -> None:
        """Note that the receiver has worked through that much more signal."""
        self._lag_s -= signal_s

    def spare_s(self, waiting: int, held: int, sample_rate_hz: float) -> float:
        """Return the time until the buffer would be a third full. It is negative if the buffer is fuller.

        `waiting` samples are still to be worked on, and `held` ones have been, but keep their room in the buffer.
        """
        now_s = self._wall_clock()
        self._lag_s += (now_s - self._checked_s) * (1 + _CLOCK_TOLERANCE)
        self._checked_s = now_s
        waiting_s = waiting / sample_rate_hz
        if waiting <= _NEARLY_EMPTY * self._capacity:
            self._lag_s = waiting_s  # It has caught up, whatever pauses and gaps the source has had.
        room_s = (_ASSISTED_SHARE * self._capacity - held) / sample_rate_hz
        return room_s - min(waiting_s, self._lag_s)


class Pace:
    """Decides, whenever a receiver block starts, what budget it has and whether it backs off.

    `budget_s` is the block's argument. `rescue_module` is what its receiver imports at the first failed frame.
    """

    def __init__(self, budget_s: float | str | None, rescue_module: str) -> None:
        self._is_automatic = budget_s == "auto"
        self._rescue_module = rescue_module
        self.first_budget_s = None if self._is_automatic else cast(float | None, budget_s)
        """The budget until the block starts. It is for the receiver to refuse any other text."""
        self.backlog: Backlog | None = None
        """It is None unless the block backs off."""

    def start(self, stream: Stream, budget_s: float | None, automatic_s: float, can_keep_up: bool) -> float | None:
        """Return the budget that follows `budget_s`. The automatic one is `automatic_s` if the source cannot wait.

        Unless it `can_keep_up`, a receiver takes every source for a file.
        """
        is_live = can_keep_up and not reads_a_file(stream)
        if is_live:  # A radio cannot wait for this import when the first frame fails.
            import_module(self._rescue_module, __package__)
        if self._is_automatic:
            budget_s = automatic_s if is_live else None
        backs_off = is_live and budget_s not in (None, inf)
        self.backlog = Backlog(stream.capacity) if backs_off else None
        return budget_s
