# SPDX-License-Identifier: GPL-3.0-or-later
"""Other people's blocks between two of the chain's, and the frames that are on their way through them."""

import re
from collections import deque
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..bindings.blocks import Frames, writers
from .changes import DROPPED, Change, Kind, change_between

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


class Detour:
    """Compares the frames that enter some blocks with those that leave them.

    The block before them calls `enter` and the block after them `leave`, each in its own thread.
    """

    def __init__(self, names: list[str]) -> None:
        self.name = " → ".join(names)
        self._entered: deque[tuple[int, NDArray]] = deque()
        """Each frame that is on its way, with its place in the stream."""
        self._entered_count = 0
        self._left_count = 0

    def enter(self, values: NDArray) -> None:
        """Keep a copy of (frames, length) values that are being sent."""
        if len(self._entered) * values.shape[1] < _MOST_ITEMS_KEPT:
            self._entered.extend(enumerate(values.copy(), self._entered_count))
        self._entered_count += len(values)

    def leave(self, frames: Frames) -> tuple[int, Change] | None:
        """Return the first of these frames that was changed on its way, by its number, and the change."""
        is_numbered = _NUMBER in frames.first_tags
        first_place = self._left_count if is_numbered else frames.first  # A second input may skip frames.
        self._left_count += len(frames.values)
        for row, got in enumerate(frames.values):
            sent = self._take(first_place + row)
            if sent is None or np.array_equal(sent, got):
                continue
            change = change_between(sent, got)
            if change is None:
                return None
            if change.kind is not Kind.SCALED and self._comes_later(got):
                change = DROPPED
            return frames.first + row, change
        return None

    def _take(self, place: int) -> NDArray | None:
        """Return the frame that entered at this place in the stream, if it was kept. Forget those before it."""
        while self._entered and self._entered[0][0] <= place:
            own_place, sent = self._entered.popleft()
            if own_place == place:
                return sent
        return None

    def _comes_later(self, got: NDArray) -> bool:
        return any(sent[0] == got[0] and np.array_equal(sent, got) for _, sent in self._entered.copy())
