# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the blocks that work on whole frames."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pmt
from numpy.typing import DTypeLike, NDArray

from ..bindings.blocks import Frames, frame_block, from_pmt
from ..errors import InputError
from .guard import PythonBlock

_BATCH_ITEMS = 1 << 16


def frames_in_a_batch(length: int) -> int:
    """Return how many frames of `length` items a source should make at a time."""
    return max(_BATCH_ITEMS // length, 1)


class MalformedStream(InputError):
    """An input is no sequence of whole frames. Those before the fault were processed as usual."""


class FrameBlock(PythonBlock, frame_block):
    """Gathers frames of any length from tagged streams, and hands them to `process` in batches.

    `inputs` gives the name and item type of each input, of which the last `optional_inputs` may stay
    unconnected. The first leads: the block ends with it. A block with no inputs is a source. The frames of a
    batch have one length, and agree in the tags that `batch_by` names. Where the first input's frames have a
    `frame_number`, those of the others are paired with them by it. An `untagged` input has no frames: it comes in
    pieces, and after the last `process` is called with none.

    An exception in any method ends the stream. It is kept as `error`, and raised again by `run_flowgraph`, or else
    printed.
    """

    def __init__(
        self,
        inputs: Mapping[str, DTypeLike],
        output: DTypeLike = None,
        *,
        optional_inputs: int = 0,
        batch_by: tuple[str, ...] = (),
        untagged: bool = False,
    ) -> None:
        self._output = None if output is None else np.dtype(output)
        self._handlers: dict[str, Callable[[Any], None]] = {}
        self._is_untagged = untagged
        self._ended = False
        self._warnings: set[str] = set()
        types = {name: np.dtype(kind) for name, kind in inputs.items()}
        output_size = 0 if self._output is None else self._output.itemsize
        required_inputs = len(types) - optional_inputs
        frame_block.__init__(self, type(self).__name__, types, required_inputs, output_size, batch_by, untagged)

    def process(self, *inputs: Any, **unused: Any) -> None:
        """Take the same number of frames from each connected input, and `emit` the result.

        An input's `values` is a (frames, length) array, `first` is the first frame's number, `tags(row)` gives
        the tags at the start of a frame, and `column(key)` or `integers(key, absent)` one tag of every frame. A
        source is called whenever there is room for more.
        """
        raise NotImplementedError

    def begin(self) -> None:
        """Get ready for a run. It is called at each start, also at `unlock()`, when frames count from 0 again."""

    def finish(self) -> None:
        """End a run. It is called when the flowgraph ends or is stopped, also after an error."""

    def emit(self, values: NDArray, origin: Frames | None = None, /, **tags: Any) -> None:
        """Send (frames, length) `values`, with the tags of the frames of `origin`.

        Each keyword sets a tag: to one value, or by a list to a value for each frame. None takes the tag away.
        """
        values = np.ascontiguousarray(values, self._output)
        if values.ndim != 2 or self._output is None:
            raise TypeError("emit takes a (frames, length) array, in a block that has an output")
        if values.size:
            self._emit(values, origin, tags)

    def end(self) -> None:
        """End the stream after what has been emitted."""
        self._ended = True

    def warn_once(self, text: str) -> None:
        """Give a warning, unless the same one has been given in this run."""
        if text not in self._warnings:
            self._warnings.add(text)
            self.warn(text)

    def add_message_input(self, port: str, handler: Callable[[Any], None]) -> None:
        """Add a port whose messages go to `handler` as Python values. A PDU is a tuple of a dict and bytes."""
        self._handlers[port] = handler
        self._listen(pmt.intern(port))

    def add_message_output(self, port: str) -> None:
        """Add a port, on which `publish(port, value)` sends a Python value. `subscribers(port)` lists who listens."""
        self.message_port_register_out(pmt.intern(port))

    def _attempt(self, action: Callable[[], None]) -> bool:
        """Run `action`, and return whether the block goes on."""
        try:
            action()
        except Exception as error:
            self.fail(error)
        return self.error is None and not self._ended

    def _process(self, inputs: list[Frames | None]) -> None:
        self.process(*inputs)

    # The C++ half calls these.

    def _on_start(self) -> bool:
        self._ended = False
        self.error = None
        self._first_warning = None
        self._warnings.clear()
        return self._attempt(self._begin)

    def _begin(self) -> None:
        self.begin()

    def _on_frames(self, inputs: list[Frames | None]) -> bool:
        return self._attempt(lambda: self._process(inputs))

    def _on_message(self, port: str, message: Any) -> bool:
        if self.error is not None:
            return False
        handler = self._handlers[port]
        return self._attempt(lambda: handler(from_pmt(message)))

    def _on_fault(self, reason: str) -> bool:
        self.fail(MalformedStream(reason))
        return False

    def _on_finish(self) -> bool:
        return self._attempt(self.finish)
