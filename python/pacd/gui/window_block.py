# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the blocks that have a window."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pmt
from gnuradio import gr

from ..bindings.blocks import from_pmt, listeners, upstream_ids
from ..blocks.guard import Guarded, PythonBlock, connected_blocks
from ..errors import InputError

if TYPE_CHECKING:
    from .widgets.panel import Panel


class RunState(Enum):
    """Where a block is in the life of its flowgraph."""

    NOT_STARTED = auto()
    RUNNING = auto()
    STOPPED = auto()


@dataclass
class Control:
    """A setting of the flowgraph that a window shows and changes, such as a radio's gain."""

    value: float
    apply: Callable[[float], object] | None
    """The function that puts a new value into effect. Without one, the window does not offer the control."""

    def change(self, value: float) -> None:
        """Put `value` into effect."""
        if self.apply is not None:
            self.apply(value)
            self.value = value


class WindowBlock(Guarded, gr.basic_block):
    """A block that takes messages in its own thread, and keeps what its widget draws in Qt's thread.

    The widget looks a few times a second, so the cost of drawing does not grow with the rate of messages, and no
    thread of GNU Radio ever touches Qt.

    Nor does one ever wait for the lock. Companion's Stop button sends a signal, whose handler may interrupt the drawing
    and then waits for those threads. A message that comes while the lock is held is put by until it is free.
    """

    def __init__(self) -> None:
        gr.basic_block.__init__(self, type(self).__name__, None, None)
        self.lock = threading.RLock()
        """Guards all that the message handlers write."""
        self.state = RunState.NOT_STARTED
        self.revision = 0
        """Counts the changes, so that a widget draws only when there is something new."""
        self._blocks_before: list[PythonBlock] = []
        self._readers: dict[str, Callable[[Any], None]] = {}
        self._put_by: dict[str, deque[Any]] = {}

    @cached_property
    def widget(self) -> "Panel":
        """The QWidget, to show or to add to a layout. It needs a QApplication."""
        from .widgets import check_application

        check_application(type(self).__name__)
        return self._make_widget()

    def start(self) -> None:
        """Note that the flowgraph has started, and which blocks lead to this one."""
        blocks = connected_blocks()
        senders = [block for block in blocks if self.alias() in listeners(block.to_basic_block())]
        earlier_ids = {block_id for sender in senders for block_id in upstream_ids(sender.to_basic_block())}
        self._blocks_before = [block for block in blocks if block.unique_id() in earlier_ids] + senders
        self.state = RunState.RUNNING

    def _failure(self) -> str:
        """Return why this block failed, or one that leads to it, or else an empty text."""
        for block in self._blocks_before:
            if block.error is not None:
                return f"{block.alias()}: {block.error}"
        return str(self.error or "")

    def _warning(self) -> str:
        """Return a warning of a block that leads to this one, or else an empty text."""
        for block in self._blocks_before:
            if block._first_warning is not None:
                return f"{block.alias()}: {block._first_warning}"
        return ""

    def stop(self) -> None:
        """Read the last messages, which a sender's word that it has ended can overtake."""
        self.state = RunState.STOPPED
        self.catch_up()

    def catch_up(self) -> None:
        """Read the messages that were put by, and those that came after the block ended.

        GNU Radio ends a block with the first of its senders, and not the last.
        """
        if self.error is not None:
            return
        try:
            for port in self._readers:
                self._read_waiting(port, also_queued=self.state is RunState.STOPPED)
        except InputError as error:
            self.fail(error)

    def _make_widget(self) -> "Panel":
        raise NotImplementedError

    def _add_input(self, port: str, reader: Callable[[Any], None], sender: str) -> None:
        """Add a message input. `sender` names the port that belongs there, for when another is connected."""

        def read(message: Any) -> None:
            try:
                reader(from_pmt(message))
            except (KeyError, TypeError, ValueError) as error:
                raise InputError(f"the port {port} got a message of another kind; connect it to {sender}") from error
            self.revision += 1

        def handle(message: Any) -> None:
            self._put_by[port].append(message)
            self._read_waiting(port)  # A call from GNU Radio costs more than reading a message does.

        self._readers[port] = read
        self._put_by[port] = deque()
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), handle)

    def _read_waiting(self, port: str, also_queued: bool = True) -> None:
        """Read the port's messages that were put by, and then GNU Radio's queue, unless another thread has the lock."""
        if not self.lock.acquire(blocking=False):
            return
        try:
            while self._put_by[port]:
                self._readers[port](self._put_by[port].popleft())
            name = pmt.intern(port)
            queued = self.nmsgs(name) if also_queued else 0
            for _ in range(queued):
                self._readers[port](self.delete_head_nowait(name))
        finally:
            self.lock.release()
