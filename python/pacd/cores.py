# SPDX-License-Identifier: GPL-3.0-or-later
"""How much of the machine there is to work with."""

import os

_MOST_JOBS = 8


def local_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def usual_jobs() -> int:
    """Return the number of threads that a receiver gets unless it is told otherwise."""
    return useful_jobs(local_cores())


def useful_jobs(jobs: int) -> int:
    """Return how many of these jobs a receiver starts. More would only take memory, and wait for its serial part."""
    return min(jobs, _MOST_JOBS)
