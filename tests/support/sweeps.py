"""Helpers for tests that run `pacd simulate`."""

import json
import subprocess
import sys
import time

from gnuradio import pacd


def rows_of(text):
    return [json.loads(line) for line in text.splitlines()]


def counts_of(jobs=1, **parameters):
    """The counts of each row of a sweep."""
    return [row.counts for row in pacd.simulate(pacd.Sweep(**parameters), jobs=jobs).rows]


def start_simulate(*arguments, cwd, python=sys.executable):
    """In a process group of its own, as a shell would start it."""
    command = [python, "-m", "gnuradio.pacd", "simulate", *map(str, arguments)]
    return subprocess.Popen(
        command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
    )


def wait_until(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_rows(path):
    return path.exists() and path.read_bytes().count(b"\n") > 1
