"""The test for an encoder whose decoder could make endless errors from a few on the channel."""

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from .trellis import Trellis

MOST_BRANCH_PAIRS = 1 << 22


def is_catastrophic(trellis: Trellis, symbol_masks: NDArray) -> bool:
    """Whether two different endless inputs send the same bits. `symbol_masks` is the puncturing, step by step.

    The nodes of a graph are pairs of states at each step of the period, and its edges are pairs of branches
    that look alike. In a linear code one of the two can be the all-zero path.
    """
    output, next_state = trellis.output.ravel(), trellis.next_state.ravel()
    rivals = output[:1] if trellis.is_linear else output
    period = len(symbol_masks)
    if period * output.size * rivals.size > MOST_BRANCH_PAIRS:
        raise InputError("the code is too large to be checked for being catastrophic; use fewer states or steps")
    phase, rival, branch = np.nonzero((rivals[:, None] ^ output) & symbol_masks[:, None, None] == 0)
    sources = (rival // trellis.inputs * trellis.states + branch // trellis.inputs) * period + phase
    targets = (next_state[rival] * trellis.states + next_state[branch]) * period + (phase + 1) % period
    endless = on_endless_walk(sources, targets)
    return bool(np.any(rival[endless] % trellis.inputs != branch[endless] % trellis.inputs))


def on_endless_walk(sources: NDArray, targets: NDArray) -> NDArray[np.intp]:
    """The indices of the edges from which a walk can go on for ever in both directions."""
    edges = np.arange(len(sources))
    while True:
        kept = np.isin(sources[edges], targets[edges]) & np.isin(targets[edges], sources[edges])
        if kept.all():
            return edges
        edges = edges[kept]
