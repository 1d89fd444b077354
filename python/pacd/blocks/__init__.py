"""GNU Radio blocks: thin adapters over the plain objects."""

from .runner import run_flowgraph

__all__ = [
    "run_flowgraph",
]
