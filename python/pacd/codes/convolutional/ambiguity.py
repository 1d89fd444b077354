# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds different inputs that send the same bits, which no decoder can tell apart."""

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from .trellis import Trellis

MOST_BRANCH_PAIRS = 1 << 22


class LookAlikes:
    """A graph of the ways in which two paths can send the same bits.

    Its nodes are pairs of states at each step of the puncturing period, and its edges are pairs of branches that send
    the same bits. In a linear code, the first of the two can be the all-zero path.
    """

    def __init__(self, trellis: Trellis, symbol_masks: NDArray) -> None:
        output = trellis.output.ravel()
        next_state = trellis.next_state.ravel()
        first_outputs = output[:1] if trellis.is_linear else output
        period = len(symbol_masks)
        if period * output.size * first_outputs.size > MOST_BRANCH_PAIRS:
            raise InputError("the code is too large to be checked for being catastrophic; use fewer states or steps")

        def node(first_state: NDArray, second_state: NDArray, phase: NDArray) -> NDArray:
            return (first_state * trellis.states + second_state) * period + phase % period

        sent_differences = (first_outputs[:, None] ^ output) & symbol_masks[:, None, None]
        phase, first_branch, second_branch = np.nonzero(sent_differences == 0)
        first_state, first_input = np.divmod(first_branch, trellis.inputs)
        second_state, second_input = np.divmod(second_branch, trellis.inputs)
        self._period = period
        self._sources = node(first_state, second_state, phase)
        self._targets = node(next_state[first_branch], next_state[second_branch], phase + 1)
        self._inputs_differ = first_input != second_input
        self._paths_part = self._inputs_differ & (first_state == second_state)

    def go_on_for_ever(self) -> bool:
        """Return whether the encoder is catastrophic: a few errors on the channel can make endless errors of data."""
        return bool(self._inputs_differ[on_endless_walk(self._sources, self._targets)].any())

    def unresolved_phases(self) -> frozenset[int]:
        """Return the numbers of steps, modulo the period, after which two paths that parted can still look alike."""
        newest = np.unique(self._targets[self._paths_part])
        reached = newest
        while newest.size:
            newest = np.setdiff1d(self._targets[np.isin(self._sources, newest)], reached)
            reached = np.concatenate([reached, newest])
        return frozenset((reached % self._period).tolist())


def on_endless_walk(sources: NDArray, targets: NDArray) -> NDArray[np.intp]:
    """Return the indices of the edges from which a walk can go on for ever in both directions."""
    edges = np.arange(len(sources))
    nodes, numbers = np.unique(np.concatenate([sources, targets]), return_inverse=True)
    sources, targets = numbers.reshape(2, len(edges))
    while True:
        has_predecessor = np.bincount(targets[edges], minlength=len(nodes))[sources[edges]] > 0
        has_successor = np.bincount(sources[edges], minlength=len(nodes))[targets[edges]] > 0
        kept = has_predecessor & has_successor
        if kept.all():
            return edges
        edges = edges[kept]
