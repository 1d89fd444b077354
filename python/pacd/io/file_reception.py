# SPDX-License-Identifier: GPL-3.0-or-later
"""Feeds files to a `Monitor`. A file waits for its reader, so this needs neither a flowgraph nor a large buffer."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from ..arrays import Samples
from ..wlan.receiver.columns import Traffic
from .monitor import Monitor
from .playback import Playback

_PIECE_SAMPLES = 1 << 19


def traffic_of_files(playbacks: Sequence[Playback], monitor: Monitor) -> Iterator[Traffic]:
    """Give what each piece of the files completes. The caller then flushes the monitor, wherever it has stopped.

    There is one file with all the antennas, or one for each. The tags are those of the first.
    """
    antennas = sum(playback.antennas for playback in playbacks)
    has_threads = monitor.receivers[0].settings.jobs > 1  # They work on one buffer while the other is read into.
    buffers = cycle(np.empty((2 if has_threads else 1, antennas, _PIECE_SAMPLES // antennas), np.complex64))
    while not any(playback.has_ended for playback in playbacks):
        buffer = next(buffers)
        rows_of_each = np.split(buffer, len(playbacks))
        first = playbacks[0].position
        count = min(playback.read(list(rows)) for playback, rows in zip(playbacks, rows_of_each, strict=True))
        done = 0
        for sample, tags in playbacks[0].new_tags():
            place = max(sample - first, 0)
            yield from _push(monitor, buffer[:, done:place])
            yield monitor.follow(tags)
            done = place
        yield from _push(monitor, buffer[:, done:count])


def _push(monitor: Monitor, rows: Samples) -> Iterator[Traffic]:
    if not rows.size:
        return
    if not monitor.clock.started:
        monitor.follow({})
    yield monitor.push(list(rows), more=True, copy=False)
