# SPDX-License-Identifier: GPL-3.0-or-later
"""The distance spectrum of a convolutional code: how many wrong paths lie at each distance from the one sent."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...codes.convolutional.ambiguity import on_endless_walk
from ...codes.convolutional.code import ConvolutionalCode
from ...codes.convolutional.decoders import convolutional
from ...codes.options import check_count
from ...errors import InputError
from .masks import LONGEST_MASK, UNKNOWN, mask_by_step, symbol_of

MOST_TERMS = 100
_FAR = 1 << 40
"""This distance marks a state that no path has reached."""
_MOST_SYMBOL_BITS = 16
_LARGEST_SAFE_COUNT = 1 << 50


@dataclass(frozen=True)
class DistanceSpectrum:
    """Counts of the paths that leave the one sent and meet it again only at their end.

    `paths` and `bit_weights` have an entry for each distance from `free_distance` up: how many such paths there
    are, and how many data bits they get wrong in all. Both are summed over every start within `data_bits` bits
    (a step, a period of the puncturing, or a mask), of which `unknown_bits` can be wrong.
    """

    free_distance: int
    paths: tuple[int, ...]
    bit_weights: tuple[int, ...]
    rate: float
    data_bits: int
    unknown_bits: int
    symbol_bits: int = 1
    """The bits in each of the symbols that a distance counts."""
    symbol_weights: tuple[int, ...] | None = None
    """How many data symbols the paths get wrong in all, if the symbols are not bits."""
    input_weight: int | None = None
    """For a turbo code, whose paths are whole words: the most ones in the inputs that were tried."""

    @property
    def distances(self) -> range:
        """The distances that `paths` and `bit_weights` have entries for."""
        return range(self.free_distance, self.free_distance + len(self.paths))


def free_distance(code: ConvolutionalCode, *, symbol_bits: int = 1) -> int:
    """Return the least number of coded bits, or of symbols of so many bits, in which two paths differ.

    Args:
        code: the `ConvolutionalCode`.
        symbol_bits: the number of coded bits that count as one symbol.

    Example:
        >>> pacd.free_distance(pacd.ConvolutionalCode("133,171"))
        10
    """
    return distance_spectrum(code, terms=1, symbol_bits=symbol_bits).free_distance


def distance_spectrum(
    code: ConvolutionalCode,
    terms: int = 20,
    *,
    mask: ArrayLike | None = None,
    repeat_mask: bool = False,
    symbol_bits: int = 1,
) -> DistanceSpectrum:
    """Return the distance spectrum of a code that runs for ever, or of a frame with known bits.

    Args:
        code: the `ConvolutionalCode`.
        terms: how many distances to count, from the free distance up.
        mask: 0 or 1 for each known data bit, and 2 for each unknown one. No path may differ at a known bit. It is one
            whole frame, which ends as the code does.
        repeat_mask: whether the mask repeats for ever, as it also does for a tail-biting code.
        symbol_bits: a distance counts the symbols of so many bits that differ, as for a code that is not binary.

    Example:
        >>> spectrum = pacd.distance_spectrum(pacd.ConvolutionalCode("133,171"), terms=5)
        >>> print(spectrum.free_distance, *spectrum.paths)
        10 11 0 38 0 193
    """
    check_count("terms", terms, MOST_TERMS)
    weights = branch_weights(code, symbol_bits)
    unknown = np.ones((1, code.input_bits), bool)
    if mask is not None:
        unknown = mask_by_step(mask, code.input_bits) == UNKNOWN
    endless = mask is None or repeat_mask or code.termination == "tail-biting"
    if endless:
        unknown = _over_common_period(unknown, len(weights))
    else:
        code.coded_length(unknown.size)  # Refuses a length that makes no frame.
    allowed_inputs = (np.arange(code.trellis.inputs) & symbol_of(~unknown)[:, None]) == 0
    follow = _follow_for_ever if endless else _follow_frame

    events = _ErrorEvents(code, terms, input_symbol_bits=1)
    follow(events, weights, allowed_inputs)
    if not events.paths:
        raise InputError("the mask leaves no wrong path that ends, so there is no spectrum; mark more bits unknown")
    distances = range(min(events.paths), min(events.paths) + terms)

    symbol_weights = None
    if symbol_bits > 1:
        in_symbols = _ErrorEvents(code, terms, symbol_bits)
        follow(in_symbols, weights, allowed_inputs)
        symbol_weights = tuple(in_symbols.input_weights[distance] for distance in distances)
    return DistanceSpectrum(
        free_distance=distances[0],
        paths=tuple(events.paths[distance] for distance in distances),
        bit_weights=tuple(events.input_weights[distance] for distance in distances),
        rate=code.rate,
        data_bits=unknown.size,
        unknown_bits=int(unknown.sum()),
        symbol_bits=symbol_bits,
        symbol_weights=symbol_weights,
    )


def symbol_weight(values: NDArray, symbol_bits: int) -> NDArray:
    """Return how many of the groups of `symbol_bits` bits in each value are not zero."""
    shifts = np.arange(0, _MOST_SYMBOL_BITS, symbol_bits)
    symbols = (values[..., None] >> shifts) & ((1 << symbol_bits) - 1)
    return np.count_nonzero(symbols, axis=-1)


def check_symbol_bits(symbol_bits: int, sent: int, unit: str) -> None:
    """Refuse symbols that do not fill the `sent` bits of each `unit`."""
    check_count("symbol_bits", symbol_bits, _MOST_SYMBOL_BITS)
    if sent % symbol_bits:
        raise InputError(f"{unit} of {sent} bits is no whole number of {symbol_bits}-bit symbols; choose a divisor")


def branch_weights(code: ConvolutionalCode, symbol_bits: int = 1) -> NDArray[np.int64]:
    """Return the weight that each branch sends, as (puncturing period, states, inputs).

    A code that has no spectrum is refused.
    """
    trellis = convolutional(code).trellis
    if not trellis.is_linear:
        raise InputError("this table is not linear, so its distances depend on the data; give a linear code")
    check_symbol_bits(symbol_bits, code.output_bits, "a step's output")
    if code.input_bits > symbol_bits:
        check_symbol_bits(symbol_bits, code.input_bits, "a step's input")
    kept = code.puncturer.sent.reshape(-1, symbol_bits)
    if (kept != kept[:, :1]).any():
        raise InputError("the puncturing cuts symbols apart; keep or drop all the bits of each")
    weights = symbol_weight(trellis.output & code.puncturer.symbol_masks[:, None, None], symbol_bits)
    has_unreached_state = np.unique(trellis.next_state).size < trellis.states
    if has_unreached_state or _has_silent_loop(trellis.next_state, weights):
        raise InputError(
            "this encoder has states that are never reached or never show in what is sent, so its paths cannot be "
            "counted; give the same code with fewer states"
        )
    return weights


def _has_silent_loop(next_state: NDArray, weights: NDArray) -> bool:
    """Return whether a path can stay out of state 0 for ever and send no weight."""
    period = len(weights)
    phase, state, symbol = np.nonzero(weights[:, 1:] == 0)
    state = state + 1
    sources = state * period + phase
    targets = next_state[state, symbol] * period + (phase + 1) % period
    return on_endless_walk(sources, targets).size > 0


def _over_common_period(unknown: NDArray, puncturing_period: int) -> NDArray:
    """Repeat a mask until it and the puncturing start again together."""
    period = np.lcm(len(unknown), puncturing_period)
    if period > LONGEST_MASK:
        raise InputError(f"the mask and the puncturing repeat together only after {period} steps; shorten one")
    return np.resize(unknown, (period, unknown.shape[1]))


class _ErrorEvents:
    """The paths that have left state 0 and not yet come back, and a tally by distance of those that have.

    Each state keeps its least distance and the counts at `terms` distances from there up. A path that is further
    behind can never end within `terms` of the free distance.
    """

    def __init__(self, code: ConvolutionalCode, terms: int, input_symbol_bits: int) -> None:
        trellis = code.trellis
        self.code = code
        self.terms = terms
        self.paths: Counter[int] = Counter()
        self.input_weights: Counter[int] = Counter()
        self.least_distance = np.full(trellis.states, _FAR)
        # Paths and their input weights. The last column stays 0, for counts that are shifted out.
        self._counts = np.zeros((2, trellis.states, terms + 1), np.int64)
        # The branches into each state, as (inputs, states).
        incoming = np.argsort(trellis.next_state.ravel(), kind="stable").reshape(trellis.states, trellis.inputs)
        self._source, self._input = np.divmod(incoming.T.copy(), trellis.inputs)
        self._source_row = (terms + 1) * self._source[..., None]
        # For a branch that arrives so far behind the best, the column of its source that each column takes.
        shifted = np.arange(terms) - np.arange(terms + 1)[:, None]
        self._columns_by_lag = np.where(shifted < 0, terms, shifted)
        self._input_weight = symbol_weight(self._input, input_symbol_bits)[..., None]

    def step(self, weights: NDArray, allowed: NDArray, *, may_start: bool, carries_data: bool = True) -> None:
        """Extend every path by one branch. `weights` and `allowed` are indexed by state and input."""
        self.least_distance[0] = 0 if may_start else _FAR
        self._counts[:, 0] = 0
        self._counts[0, 0, 0] = 1

        branch = self._source, self._input
        arriving = self.least_distance[self._source] + weights[branch]
        arriving[~np.broadcast_to(allowed, weights.shape)[branch]] = _FAR
        arriving[0, 0] = _FAR  # The path sent.
        self.least_distance = np.minimum(arriving.min(axis=0), _FAR)

        lag = arriving - self.least_distance
        columns = self._columns_by_lag.take(lag, axis=0, mode="clip")
        paths, input_weights = self._counts.reshape(2, -1).take(self._source_row + columns, axis=1)
        if carries_data:
            input_weights = input_weights + paths * self._input_weight
        self._counts[0, :, :-1] = paths.sum(axis=0)
        self._counts[1, :, :-1] = input_weights.sum(axis=0)
        if self._counts.dtype != object and self._counts.max() > _LARGEST_SAFE_COUNT:
            self._counts = self._counts.astype(object)  # Python's integers are slow, but never overflow.
        self.end_in(0)

    def end_in(self, state: int) -> None:
        """Tally the paths that are in this state, and follow them no further."""
        least = int(self.least_distance[state])
        if least < _FAR:
            for excess, (paths, input_weight) in enumerate(self._counts[:, state, :-1].T.tolist()):
                self.paths[least + excess] += paths
                self.input_weights[least + excess] += input_weight
        self.least_distance[state] = _FAR


def _follow_for_ever(events: _ErrorEvents, weights: NDArray, allowed: NDArray) -> None:
    """Tally the paths that start within one period, until the rest are too far away to count."""
    period = len(allowed)
    # A path that can end at all can do so without passing the same state twice at the same phase.
    longest_first_path = period * (events.code.trellis.states + 1)
    for step in count():
        events.step(weights[step % len(weights)], allowed[step % period], may_start=step < period)
        if events.paths:
            horizon = min(events.paths) + events.terms
        elif step < longest_first_path:
            horizon = _FAR
        else:
            return
        if step >= period - 1 and events.least_distance.min() >= horizon:
            return


def _follow_frame(events: _ErrorEvents, weights: NDArray, allowed: NDArray) -> None:
    """Tally the paths that start within one frame, which ends as the code does."""
    trellis = events.code.trellis
    for step, step_allowed in enumerate(allowed):
        events.step(weights[step % len(weights)], step_allowed, may_start=True)
    if events.code.termination == "terminated":
        for step, tail_input in enumerate(trellis.tail_inputs(), len(allowed)):
            forced = np.arange(trellis.inputs) == tail_input[:, None]
            events.step(weights[step % len(weights)], forced, may_start=False, carries_data=False)
    for state in range(trellis.states):
        events.end_in(state)
