# SPDX-License-Identifier: GPL-3.0-or-later
"""A row of the benchmark: our side and a peer's, measured in the same run by CPU time."""

import fnmatch
import math
import pkgutil
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError

_ROUNDS = 5


class PeerMissingError(Exception):
    """A peer cannot run here. The message says what to install."""


class Case(NamedTuple):
    """What a side is asked for: a frame length, and about how much CPU time to spend."""

    frame_bits: int
    seconds: float


class Measurement(NamedTuple):
    """Units of work for each second of CPU time, and the error rate of that work where it has one."""

    per_second: float
    ber: float | None = None


Side = Callable[[Case], Measurement]
"""Measures our side of a row, or the peer's."""


@dataclass(frozen=True)
class Row:
    """Two sides that do the same work, each with a description and a function that measures it."""

    name: str
    ours: str
    measure_ours: Side
    peer: str
    measure_peer: Side
    required: float | None = None
    """The least ratio of our speed to the peer's."""
    frame_bits: tuple[int, ...] = (552, 12_000)
    max_ber: float = 0.02
    """Neither side may make more errors than this."""
    unit: str = "b"


def speed(work: Callable[[], object], units: int, seconds: float) -> float:
    """Return the units done in each CPU second, when one call of `work` does `units` of them.

    It is the best of a few rounds, since other load on the machine can only slow a round down.
    """
    deadline_s = time.process_time() + seconds
    best_call_s = math.inf
    calls = 1
    while True:
        start_s = time.process_time()
        for _ in range(calls):
            work()
        end_s = time.process_time()
        if end_s == start_s:  # Some systems count CPU time in ticks of several milliseconds.
            calls *= 2
            continue
        best_call_s = min(best_call_s, (end_s - start_s) / calls)
        if end_s >= deadline_s:
            return units / best_call_s
        calls = max(1, round(seconds / _ROUNDS / best_call_s))


def bit_error_rate(decided: ArrayLike, sent: ArrayLike) -> float:
    """Return the share of bits that differ."""
    return float(np.mean(np.not_equal(decided, sent)))


def find_rows(names: Iterable[str] = (), more: Iterable[Row] = ()) -> list[Row]:
    """Return the rows that these patterns name, or all: the `ROWS` of this package's modules, and `more`."""
    rows: dict[str, Row] = {}
    for found in pkgutil.iter_modules([str(Path(__file__).parent)]):
        module = import_module(f".{found.name}", __package__)
        rows |= {row.name: row for row in getattr(module, "ROWS", ())}
    rows |= {row.name: row for row in more}
    wanted: list[str] = []
    for pattern in list(names) or ["*"]:
        matching = fnmatch.filter(rows, pattern)
        if not matching:
            raise InputError(f"there is no row {pattern!r}; choose from {', '.join(rows)}")
        wanted += matching
    return [rows[name] for name in dict.fromkeys(wanted)]


def run_rows(rows: Iterable[Row], seconds: float) -> Iterator[dict[str, Any]]:
    """Yield one record for each row and frame length. A peer that serves several rows is measured once."""
    measure_once = cache(lambda side, case: side(case))
    for row in rows:
        for frame_bits in row.frame_bits:
            case = Case(frame_bits, seconds)
            ours = row.measure_ours(case)
            try:
                peer = measure_once(row.measure_peer, case)
            except PeerMissingError as error:
                yield _record(row, case, ours, None) | {"skipped": str(error)}
            else:
                yield _record(row, case, ours, peer)


def _record(row: Row, case: Case, ours: Measurement, peer: Measurement | None) -> dict[str, Any]:
    error_rates = [side.ber for side in (ours, peer) if side is not None and side.ber is not None]
    record = {
        "name": row.name,
        "frame_bits": case.frame_bits,
        "unit": f"M{row.unit}/s",
        "ours": row.ours,
        "speed": ours.per_second / 1e6,
        "ber": ours.ber,
        "peer": row.peer,
        "peer_speed": None,
        "peer_ber": None,
        "ratio": None,
        "required": row.required,
        "ber_ok": all(rate <= row.max_ber for rate in error_rates),
        "skipped": None,
    }
    if peer is not None:
        record["peer_speed"] = peer.per_second / 1e6
        record["peer_ber"] = peer.ber
        record["ratio"] = ours.per_second / peer.per_second
    return record
