# SPDX-License-Identifier: GPL-3.0-or-later
"""Other people's blocks between two of the chain's, and the frames that are on their way through them."""

import re
from collections import deque
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..bindings.blocks import Frames, writers
from .changes import DROPPED, JOINED, Change, Kind, change_between

_MOST_ITEMS_KEPT = 1 << 22
"""Far more than the buffers between two blocks hold. Frames pile up so high only if nobody reads them."""
_NUMBER = "frame_number"


class Route(NamedTuple):
    """The way by which a stream reaches a block from the nearest of some other blocks."""

    start_ids: set[int]
    names: list[str]
    """The aliases of the blocks on the way, in the stream's order."""


def route_from(start_ids: Collection[int], last: Any) -> Route:
    """Follow a running flowgraph's streams back from the block `last`, as far as the blocks with those ids."""
    if last.unique_id() in start_ids:
        return Route({last.unique_id()}, [])
    routes = [route_from(start_ids, writer) for writer in writers(last)]
    reached = {start_id for route in routes for start_id in route.start_ids}
    if not reached:
        return Route(set(), [])
    names = [name for route in routes for name in route.names]
    own_name = re.sub("<.*>", "", last.alias())  # Some have the parameters of a C++ template in theirs.
    return Route(reached, [*dict.fromkeys(names), own_name])


class Entrance:
    """Copies of the frames that one block has sent into a detour, until they come out."""

    def __init__(self) -> None:
        self._frames: deque[tuple[int, NDArray]] = deque()
        """Each frame, with its place in the stream."""
        self._count = 0

    def add(self, values: NDArray) -> None:
        """Keep (frames, length) values, which the caller must not change afterwards."""
        if len(self._frames) * values.shape[1] < _MOST_ITEMS_KEPT:
            self._frames.extend(enumerate(values, self._count))
        self._count += len(values)

    def take(self, place: int) -> NDArray | None:
        """Return the frame at this place in the stream, if it was kept. Forget those before it."""
        while self._frames and self._frames[0][0] <= place:
            own_place, frame = self._frames.popleft()
            if own_place == place:
                return frame
        return None

    def holds(self, frame: NDArray) -> bool:
        """Tell whether this is one of the frames that have not been taken."""
        return any(own[0] == frame[0] and np.array_equal(own, frame) for _, own in self._frames.copy())


class Detour:
    """Compares the frames that leave some blocks with those that entered them.

    It has an entrance for each of the chain's blocks that feeds it, which that block fills in its own thread.
    """

    def __init__(self, route: Route) -> None:
        self.name = " → ".join(route.names)
        self.entrances = {start_id: Entrance() for start_id in route.start_ids}
        self._count = 0

    def first_change(self, frames: Frames) -> tuple[int, Change] | None:
        """Return the number of the first of these frames that was changed on its way, and the change."""
        is_numbered = _NUMBER in frames.first_tags
        first_place = self._count if is_numbered else frames.first  # A second input may skip frames.
        self._count += len(frames.values)
        for row, got in enumerate(frames.values):
            taken = [entrance.take(first_place + row) for entrance in self.entrances.values()]
            sent = [frame for frame in taken if frame is not None]
            if not sent or any(np.array_equal(frame, got) for frame in sent):
                continue
            change = JOINED if len(self.entrances) > 1 else change_between(sent[0], got)
            if change is None:
                return None
            if change.kind is not Kind.SCALED and any(entrance.holds(got) for entrance in self.entrances.values()):
                change = DROPPED
            return frames.first + row, change
        return None
