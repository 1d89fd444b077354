# SPDX-License-Identifier: GPL-3.0-or-later
"""Tasks on a Dask cluster. Dask runs a lost worker's tasks again; the counts do not depend on who ran them."""

import ctypes
import logging
import queue
import re
import time
from concurrent.futures import CancelledError
from importlib import import_module
from typing import Any

from ...errors import InputError
from .tasks import Task, TaskResult, perform
from .workers import Workers

CONNECT_TIMEOUT_S = 4
WORKER_TIMEOUT_S = 30
_RECOUNT_INTERVAL_S = 1.0
_TASKS_PER_S = 100
"""The scheduler is given about so many, however large the cluster."""
_LONGEST_TASK_S = 10.0
_TASKS_PER_THREAD = 2
"""One task runs while the next is on its way."""
_ADDRESS = re.compile(r"(?:(?:tcp|tls|wss?)://)?(?:[\w.-]+|\[[0-9a-fA-F:.]+\]):(?P<port>[0-9]{1,5})")
_HIGHEST_PORT = 65535
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_LARGEST_HEAP_BLOCK_BYTES = 32 << 20
"""glibc serves blocks of up to this size from its heap, once it has adapted to them."""

_log = logging.getLogger(__name__)


class Cluster(Workers):
    """The workers of the Dask scheduler at `address`."""

    def __init__(self, address: str) -> None:
        parts = _ADDRESS.fullmatch(address)
        if not parts or int(parts["port"]) > _HIGHEST_PORT:
            raise InputError(f"{address!r} is not a scheduler's address; write it as tcp://HOST:PORT")
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask; run `scripts/setup cluster`, or `pip install distributed`"
            ) from None
        self._address = address
        try:
            self._client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except Exception as error:  # What answers at a wrong address can make Dask fail in any way.
            cure = "check the address, or start one with `dask scheduler`"
            raise InputError(f"no Dask scheduler answers at {address}; {cure}") from error
        self._tasks: dict[Any, Task] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = 1
        self._had_workers_s = time.monotonic()
        self._recount_due_s = 0.0

    @property
    def task_cpu_s(self) -> float:
        """Tasks grow with the cluster, so that the scheduler sees no more of them in a second."""
        return min(max(super().task_cpu_s, self._threads / _TASKS_PER_S), _LONGEST_TASK_S)

    def has_room(self) -> bool:
        self._count_threads()
        return len(self._tasks) < _TASKS_PER_THREAD * self._threads

    def submit(self, task: Task) -> None:
        self._check_scheduler()
        future = self._client.submit(_perform_with_version, task, _version(), pure=False)
        self._tasks[future] = task
        future.add_done_callback(self._ended.put)

    def collect(self, timeout_s: float) -> list[tuple[Task, TaskResult]]:
        from distributed import KilledWorker

        try:
            future = self._ended.get(timeout=timeout_s)
            return [(self._tasks.pop(future), future.result())]
        except queue.Empty:
            return []
        except CancelledError:
            raise self._lost() from None
        except KilledWorker:
            raise ChildProcessError("several workers died on the same frames; see their logs") from None
        except (ImportError, RuntimeError) as error:
            first_sentence = str(error).partition(". ")[0]
            cure = f"install gr-pacd {_version()} for the scheduler and every worker"
            raise InputError(f"the cluster could not run a task ({first_sentence}); {cure}") from error

    def close(self) -> None:
        # A client that is closed while it looks for a lost scheduler logs a traceback, and we have said why.
        dask_log = logging.getLogger("distributed.client")
        was_disabled = dask_log.disabled
        dask_log.disabled = True
        try:
            self._client.close(timeout=CONNECT_TIMEOUT_S)
        finally:
            dask_log.disabled = was_disabled

    def _count_threads(self) -> None:
        """Count the workers' threads anew now and then, since workers may join and leave at any time."""
        now_s = time.monotonic()
        if now_s < self._recount_due_s:
            return
        self._recount_due_s = now_s + _RECOUNT_INTERVAL_S
        self._check_scheduler()
        try:
            threads = sum(self._client.nthreads().values())
        except OSError:
            raise self._lost() from None
        if threads:
            self._had_workers_s = now_s
        elif self._threads:
            _log.warning("waiting %d s for a worker to join %s", WORKER_TIMEOUT_S, self._address)
        elif now_s - self._had_workers_s > WORKER_TIMEOUT_S:
            raise InputError(f"the scheduler has no workers; start some with `dask worker {self._address}`")
        self._threads = threads

    def _check_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"lost the Dask scheduler at {self._address}; restart it, and run the command again")


def _version() -> str:
    """Return the version of gr-pacd in this process, which on a worker may be another."""
    return import_module("...", __package__).__version__


def reuse_freed_memory() -> None:
    """Give `malloc` the thresholds that it would adapt to in an ordinary process.

    Dask starts its workers with MALLOC_TRIM_THRESHOLD_, which makes them return each freed array to the system.
    The page faults for the next batch's arrays then take several times as long as decoding it.
    """
    libc = ctypes.CDLL(None)
    libc.mallopt(_M_MMAP_THRESHOLD, _LARGEST_HEAP_BLOCK_BYTES)
    libc.mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_HEAP_BLOCK_BYTES)


def _perform_with_version(task: Task, version: str) -> TaskResult:
    if version != _version():
        raise InputError(f"a worker has gr-pacd {_version()}, not {version}; install the same version everywhere")
    reuse_freed_memory()
    return perform(task)
