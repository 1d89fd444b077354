"""Runs a flowgraph as a function call: it returns when the work is done, and raises when it is not."""

import sys
import threading
import traceback
from collections.abc import Callable

from gnuradio import gr

_POLL_S = 0.1
_STOP_TIMEOUT_S = 5.0  # A source that is stuck reading a pipe never notices that it was stopped.


class _Run:
    """A flowgraph under way, and the first error of its blocks."""

    def __init__(self, flowgraph: gr.top_block) -> None:
        self.flowgraph = flowgraph
        self.error: Exception | None = None
        self.over = threading.Event()
        self.waiter = threading.Thread(target=self._wait, daemon=True)
        self.edges = ""

    def start(self) -> None:
        self.flowgraph.start()
        self.edges = self._current_edges()  # GNU Radio forgets them on stop, when a block can still fail.
        self.waiter.start()

    def stop(self) -> None:
        if self.waiter.is_alive():
            self.flowgraph.stop()
            self.waiter.join(_STOP_TIMEOUT_S)

    def holds(self, block: gr.basic_block) -> bool:
        ends = (self.edges or self._current_edges()).replace("->", "\n").splitlines()
        return block.alias() in {end.rpartition(":")[0] for end in ends}

    def _current_edges(self) -> str:
        return self.flowgraph.edge_list() + self.flowgraph.msg_edge_list()

    def _wait(self) -> None:
        self.flowgraph.wait()
        self.over.set()


_runs: list[_Run] = []


def report_failure(block: gr.basic_block, error: Exception) -> None:
    """Hand a block's error to the `run_flowgraph` that runs it. Under a plain `run()`, print it."""
    for run in list(_runs):
        if run.holds(block):
            run.error = run.error or error
            run.over.set()
            return
    if not isinstance(error, ValueError | OSError):  # A fault in the code, and not in its input.
        traceback.print_exception(error)
    print(f"pacd: {block.alias()}: {error}", file=sys.stderr, flush=True)


def run_flowgraph(flowgraph: gr.top_block, poll: Callable[[], object] | None = None) -> None:
    """Run `flowgraph` to its end. Unlike its own `run()`, raise a block's error again, and Ctrl-C too.

    `poll` is called ten times a second in the caller's thread, to show progress; if it returns True, the
    flowgraph is stopped. However this function ends, the blocks have been stopped first.
    """
    run = _Run(flowgraph)
    _runs.append(run)
    try:
        run.start()
        while not run.over.wait(_POLL_S):
            if poll is not None and poll() is True:
                break
    finally:
        try:
            run.stop()
        finally:
            _runs.remove(run)
    if run.error is not None:
        raise run.error
