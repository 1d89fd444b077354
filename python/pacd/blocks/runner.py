# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph as a function call: it returns when the work is done, and raises when it is not."""

import re
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing

from gnuradio import gr

from ..bindings.blocks import InterruptibleCall, ThreadLog, block_ids, started_blocks, stop_block
from .guard import connected_blocks_by_id

_POLL_S = 0.1
_SLOW_START_S = 3.0
_STOP_TIMEOUT_S = 5.0  # A source that is stuck reading a pipe never notices that it was stopped.
_THREAD_ERROR = re.compile(r"<block (?P<name>.*?)\((?P<id>\d+)\)>\]: (?P<cause>.*)")
"""How GNU Radio logs the exception that ended a block's thread. A Python traceback follows on further lines."""


class BlockError(RuntimeError):
    """A block of GNU Radio's, or of another module, threw an exception."""

    def __init__(self, block_name: str, cause: str) -> None:
        super().__init__(f"{block_name}: {cause}")
        self.cause = cause


def run_flowgraph(flowgraph: gr.top_block, poll: Callable[[], object] | None = None) -> None:
    """Run a flowgraph to its end. Unlike its own `run()`, raise a block's error again, and Ctrl-C too.

    The error of a block from another module, such as a radio that cannot start, is raised as a RuntimeError.
    However this function ends, the blocks have been stopped first.

    Args:
        flowgraph: a `gr.top_block`.
        poll: is called ten times a second in the caller's thread, to show progress. If it returns True, the flowgraph
            is stopped.

    Example:
        >>> from gnuradio import gr
        >>> transmitter = pacd.frame_source(frames=100), pacd.encoder(), pacd.bpsk_mapper()
        >>> errors = pacd.error_sink()
        >>> flowgraph = gr.top_block()
        >>> flowgraph.connect(*transmitter, pacd.channel(ebn0_db=6), pacd.assisted_decoder(mode="uninformed"), errors)
        >>> pacd.run_flowgraph(flowgraph)
        >>> errors.counts.frames, errors.counts.frame_errors
        (100, 0)
    """
    with closing(ThreadLog()) as log:
        run = _Run(flowgraph, log)
        with ExitStack() as afterwards:
            run.start(afterwards)
            while not run.is_over(_POLL_S):
                if poll is not None and run.is_under_way and poll() is True:
                    break
        errors = run.errors()
    if errors:
        raise errors[0]


class _Run:
    """One run of a flowgraph. Starting it and waiting for it are left to other threads, since either can hang."""

    def __init__(self, flowgraph: gr.top_block, log: ThreadLog) -> None:
        self._flowgraph = flowgraph
        self._log = log
        self._ids = block_ids(flowgraph._impl)
        self._own_errors: list[Exception] = []
        self._is_stuck = False
        self._slow_from_s = time.monotonic() + _SLOW_START_S
        self._start_returned = threading.Event()
        self._over = threading.Event()
        self._waiter = threading.Thread(target=self._wait, daemon=True)

    def start(self, afterwards: ExitStack) -> None:
        """Begin to start the flowgraph, and have `afterwards` stop it."""
        for block_id, block in connected_blocks_by_id().items():
            if block_id in self._ids:
                block._on_failure = self._fail
                afterwards.callback(setattr, block, "_on_failure", None)
        starter = InterruptibleCall(self._start)
        afterwards.callback(self._stop, starter)

    @property
    def is_under_way(self) -> bool:
        """Whether the blocks have started, or are so slow to start that the caller may want to give up."""
        return self._start_returned.is_set() or time.monotonic() > self._slow_from_s

    def is_over(self, timeout_s: float) -> bool:
        """Wait that long for the flowgraph to end or to fail, and return whether it has."""
        return self._over.wait(timeout_s) or bool(self._thread_errors())

    def errors(self) -> list[Exception]:
        """Return what has gone wrong, with the likeliest cause of the rest first."""
        return [*self._thread_errors().values(), *self._own_errors]

    def _start(self) -> None:
        try:
            self._flowgraph.start()
            self._waiter.start()
        except Exception as error:
            if not self._is_stuck:  # Otherwise it is only our own interruption.
                self._fail(error)
        self._start_returned.set()

    def _wait(self) -> None:
        self._flowgraph.wait()
        self._over.set()

    def _fail(self, error: Exception) -> None:
        self._own_errors.append(error)
        self._over.set()

    def _stop(self, starter: InterruptibleCall) -> None:
        self._let_the_blocks_start()
        self._is_stuck = not self._start_returned.is_set()
        starter.interrupt_and_join()
        if self._waiter.is_alive():
            self._flowgraph.stop()
            self._waiter.join(_STOP_TIMEOUT_S)
        elif self._is_stuck and self._waiter.ident is None:
            self._stop_stranded_blocks()

    def _let_the_blocks_start(self) -> None:
        """Wait until each block has started or thrown, since none may be stopped while it starts."""
        deadline_s = time.monotonic() + _STOP_TIMEOUT_S
        while not self._start_returned.wait(_POLL_S) and time.monotonic() < deadline_s:
            failed = self._thread_errors().keys()
            if failed and self._ids <= failed | started_blocks(self._flowgraph._impl).keys():
                return

    def _stop_stranded_blocks(self) -> None:
        """Stop the blocks that wait for one that never started. GNU Radio has no way to end their threads."""
        for block in started_blocks(self._flowgraph._impl).values():
            stop_block(block)

    def _thread_errors(self) -> dict[int, BlockError]:
        """Return the error of each of this flowgraph's blocks whose thread has died, by the block's id."""
        errors = {}
        for line in self._log.lines():
            found = _THREAD_ERROR.search(line.decode(errors="replace"))
            if found and int(found["id"]) in self._ids:
                errors[int(found["id"])] = BlockError(found["name"], found["cause"])
        return errors
