# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a Python block from hanging its flowgraph with an exception, or crashing it by being collected."""

import logging
import sys
import traceback
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, NamedTuple

import pmt

from ..bindings.blocks import in_flowgraph

WORK_DONE = -1

_log = logging.getLogger(__name__)

_connected: dict[int, "_Halves"] = {}
"""This keeps connected blocks alive. Those whose flowgraph is gone are let go when the next block is made."""

if TYPE_CHECKING:
    from gnuradio.gr import basic_block as _GnuRadioBlock  # The classes below are mixed with one of its kind.
else:
    _GnuRadioBlock = object


class _Halves(NamedTuple):
    """A block, and the part of it that GNU Radio holds."""

    python: "PythonBlock"
    native: Any


def connected_blocks() -> list[Any]:
    """Return the Python blocks of every flowgraph that still exists."""
    return list(connected_blocks_by_id().values())


def connected_blocks_by_id() -> dict[int, Any]:
    """Return the same blocks by their `unique_id()`, which is too slow to ask of them all at every start."""
    return {key: block.python for key, block in list(_connected.items()) if in_flowgraph(block.native)}


def _release_unused_blocks() -> None:
    for key, block in list(_connected.items()):
        if not in_flowgraph(block.native):
            _connected.pop(key, None)


class PythonBlock(_GnuRadioBlock):
    """What every block written in Python needs, whatever its base class in GNU Radio."""

    error: Exception | None = None
    """Why the block failed, if it did."""
    _first_warning: str | None = None
    """A window shows this, since it hides the console."""
    _on_failure: Callable[[Exception], None] | None = None
    """`run_flowgraph` sets this for as long as it runs. Under a plain `run()`, an error is printed."""

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        _release_unused_blocks()
        return super().__new__(cls)

    def to_basic_block(self) -> Any:
        """Return the block's C++ half. GNU Radio calls this to connect a block, and then holds only that half."""
        native = super().to_basic_block()
        _connected[native.unique_id()] = _Halves(self, native)
        return native

    def warn(self, text: str) -> None:
        """Tell the user of something that does not end the block."""
        self._first_warning = self._first_warning or text
        _log.warning("%s: %s", self.alias(), text)

    def fail(self, error: Exception) -> None:
        """End the block because of `error`. Only the first is reported."""
        if self.error is not None:
            return
        self.error = error
        report = self._on_failure or self._print_failure
        report(error)
        # A block with no stream has no work() to end in, so it is told by message.
        self._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))

    def _print_failure(self, error: Exception) -> None:
        is_bad_input = isinstance(error, ValueError | OSError)
        if not is_bad_input:
            traceback.print_exception(error)
        print(f"pacd: {self.alias()}: {error}", file=sys.stderr, flush=True)


def _guarded(method: Callable[..., Any]) -> Callable[..., Any]:
    """Return `start` or `stop` as a method that fails its block, and raises nothing."""

    @wraps(method)
    def call(self: "Guarded") -> bool:
        try:
            method(self)
        except Exception as error:
            self.fail(error)
        return True

    return call


class Guarded(PythonBlock):
    """Guards a block when it comes before the GNU Radio base class: `class my_block(Guarded, gr.basic_block)`.

    An exception in `work`, `general_work`, `forecast`, `start`, `stop` or a message handler ends the block's
    stream. It is kept as `error`, and raised again by `run_flowgraph` or else printed.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name in ("start", "stop"):
            if name in vars(cls):
                setattr(cls, name, _guarded(vars(cls)[name]))

    def handle_general_work(self, *args: Any) -> int:
        """Do the block's work, or end its stream if that fails."""
        if self.error is None:
            try:
                return super().handle_general_work(*args)
            except Exception as error:
                self.fail(error)
        return WORK_DONE

    def handle_forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Return the block's forecast. After a failure it asks for no input, so that its work is called and ends it."""
        if self.error is None:
            try:
                return super().handle_forecast(noutput_items, ninputs)
            except Exception as error:
                self.fail(error)
        return [0] * ninputs

    def set_msg_handler(self, port: Any, handler: Callable[[Any], None], even_after_failure: bool = False) -> None:
        """Have `handler` take the messages of a port. Unlike GNU Radio's own, it may be any callable."""

        def handle(message: Any) -> None:
            if self.error is None or even_after_failure:
                try:
                    handler(message)
                except Exception as error:
                    self.fail(error)

        # GNU Radio finds a handler by its name, as an attribute of the block.
        handle.__name__ = f"_handle_{pmt.symbol_to_string(port)}"
        setattr(self, handle.__name__, handle)
        super().set_msg_handler(port, handle)
