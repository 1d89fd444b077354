# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

def to_pmt(value: object) -> Any:
    """Return a Python value as a PMT. A tuple of a dict and bytes becomes a PDU."""

def from_pmt(value: Any) -> Any:
    """Return a PMT as a Python value, or as it is if it has no counterpart."""

def publish_pdus(
    block: Any,
    port: Any,
    frames: list[bytes],
    dicts: list[Any],
    columns: dict[str, list],
    measurements: list[Any],
    estimates: dict[str, str],
) -> None:
    """Send a PDU for each frame. Its metadata are its dict, which is a PMT, and its value in each of the columns.

    `estimates` has further keys, each with the name of the array in `measurements` that it stands for.
    """

def take_pdus(
    block: Any, port: Any, first: Any, most: int, with_vectors: bool
) -> tuple[list[tuple[bytes, dict[str, Any]]], bool]:
    """Return the bytes and the metadata of `first`, and of up to `most` messages that wait behind it at the port.

    They end before any message that is no PDU of bytes, and the second result is then False.
    """

def block_ids(flowgraph: Any) -> set[int]:
    """Return the `unique_id` of each block in a flowgraph."""

def upstream_ids(block: Any) -> set[int]:
    """Return the `unique_id` of each block whose stream leads to this running block."""

def writers(block: Any) -> list[Any]:
    """Return the block that writes to each input of this running block."""

def in_flowgraph(block: Any) -> bool:
    """Tell whether a flowgraph still holds the block."""

def output_ended(block: Any) -> bool:
    """Tell whether the block's first output is read no more."""

def items_before_end(block: Any) -> int:
    """Return the fewest items left on an input whose writer has ended, or -1 until one has."""

def mark_done(block: Any, message: Any) -> None:
    """Do what GNU Radio does with a message on the port `system`."""

def listeners(block: Any) -> list[str]:
    """Return the alias of the block at the end of each of this block's message connections."""

def input_stream(block: Any) -> Stream:
    """Return the buffer at a running block's first input."""

def output_stream(block: Any) -> Stream:
    """Return the buffer at a running block's first output."""

def started_blocks(flowgraph: Any) -> dict[int, Any]:
    """Return the blocks of a flowgraph whose `start` has returned, by their `unique_id`."""

def stop_block(block: Any) -> bool:
    """Call a block's `stop`, as its own thread would."""

class ThreadLog:
    """Collects what GNU Radio logs of the exceptions that end blocks' threads, until it is closed."""

    def lines(self) -> list[bytes]: ...
    def close(self) -> None: ...

class InterruptibleCall:
    """Calls a function, which must raise nothing, on a thread that can be called away from GNU Radio's waits."""

    def __init__(self, function: Callable[[], None]) -> None: ...
    def interrupt_and_join(self) -> None: ...

class Stream:
    """The buffer at a running block's first port. Two are equal if they are the same buffer."""

    capacity: int
    unread: int
    done: bool
    source_name: str
    """The name of the block that the items first came from."""
    source_id: int
    source_position: int
    """The number in this buffer of the item that the source writes next."""
    rate_ratio: float
    """This buffer gets that many items for each of the source's."""

class Frames:
    """Frames of one length that follow each other on one input."""

    @property
    def values(self) -> NDArray:
        """Return the items, as a (frames, length) array."""

    @property
    def first(self) -> int:
        """Return the first frame's number: its tag `frame_number`, or else how many frames came before it."""

    @property
    def first_tags(self) -> Mapping[str, Any]:
        """Return the same as `tags(0)`, but quickly, and not to be changed."""

    def integers(self, key: str, absent: int) -> NDArray[np.int64]:
        """Return the whole number in a tag at the start of each frame, or `absent` where there is none."""

    def column(self, key: str) -> list[Any]:
        """Return the value of a tag at the start of each frame, or None where there is none."""

    def tags(self, row: int) -> dict[str, Any]:
        """Return all tags at the start of one frame, but for its length."""

class frame_block(gr.block):
    def __init__(
        self,
        name: str,
        inputs: dict[str, np.dtype],
        required_inputs: int,
        output_size: int,
        batch_keys: tuple[str, ...],
        untagged: bool,
    ) -> None: ...
    def subscribers(self, port: str) -> list[str]:
        """Return the aliases of the blocks that listen to `port`."""

    def publish(self, port: str, message: object) -> None:
        """Send a Python value. A tuple of a dict and bytes is a PDU."""

    # include/gnuradio/pacd/frame_block.h describes these.
    @property
    def _unpaired(self) -> int: ...
    @property
    def _second_input_ended(self) -> bool: ...
    def _emit(self, values: NDArray, origin: Frames | None, changes: dict[str, Any]) -> None: ...
    def _widen_inputs(self) -> None: ...
    def _read_apart(self, second_frames: int) -> None: ...
    def _listen(self, port: Any) -> None: ...
