# SPDX-License-Identifier: GPL-3.0-or-later
"""Learn how a transmitter chooses its scrambler seeds, as a mixture of the schemes that chips are known to use."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..bindings.learning import SeedMixture
from ..bindings.traffic_log import LARGEST_SEED
from ..prediction import FrameContext
from .logged_frame import FlowEntry, LoggedFrame

_REGISTER_BITS = 7

# The schemes, as places in a list.
_CONSTANT = 0  # The flow's last seed again.
_SENDER_COUNT = 1  # One more than the sender's last.
_SENDER_COUNT_LOOSE = 2  # The same, but some of the frames missed were the sender's.
_SHARED_COUNT = 3  # One count that runs across all frames on the air.
_SHARED_COUNT_LOOSE = 4  # The same, but a few frames went unnoticed, or were miscounted.
_FREE_RUNNING = 5  # The register as the sender's last frame left it.
_SAME_JUMP = 6  # The register, moved on by as many bits as last time.
_FIXED_SEQUENCE = 7  # What followed the sender's last seed before.
_RANDOM = 8

_INITIAL_WEIGHTS = {
    _CONSTANT: 0.15,
    _SENDER_COUNT: 0.10,
    _SENDER_COUNT_LOOSE: 0.04,
    _SHARED_COUNT: 0.10,
    _SHARED_COUNT_LOOSE: 0.03,
    _FREE_RUNNING: 0.06,
    _SAME_JUMP: 0.03,
    _FIXED_SEQUENCE: 0.04,
    _RANDOM: 0.45,
}
_MISCOUNTED_FRAMES = 3
_WIDEST_COUNT = 16
"""A count that may have reached more seeds than this says nothing."""
_NEARLY_RANDOM = 0.9
"""Above this weight of the random scheme, a prior is not worth its cost."""

_Run = tuple[int, int]
"""The first of the seeds that a scheme allows, and how many it allows in a row. After 127 comes 1."""
_CANNOT_TELL = (1, 0)
_ALL_SEEDS = (1, LARGEST_SEED)


class ScramblerModel:
    """A seven-bit scrambler that is seeded for each frame.

    It is made from one period of its output, and a function that gives the number of bits that a frame takes.
    """

    def __init__(self, period: Sequence[int], bits_taken: Callable[[FrameContext], int | None]) -> None:
        bits = "".join(map(str, [*period, *period]))
        self._states = [int(bits[step : step + _REGISTER_BITS], 2) for step in range(LARGEST_SEED)]
        self._steps = {state: step for step, state in enumerate(self._states)}
        self.bits_taken = bits_taken

    def advanced(self, state: int, bits: int) -> int:
        """Return the register's state after that many more bits."""
        return self._states[(self._steps[state] + bits) % LARGEST_SEED]

    def distance(self, start: int, end: int) -> int:
        """Return a number of bits that takes the register from one state to the other."""
        return self._steps[end] - self._steps[start]


class SeedLearner:
    """Weighs each scheme by how often it gave the seed of a flow's frames."""

    __slots__ = ("_jump", "_last_seed", "_mixture", "_scrambler", "_successors")

    def __init__(self, scrambler: ScramblerModel) -> None:
        self._scrambler = scrambler
        self._mixture = SeedMixture(list(_INITIAL_WEIGHTS.values()))
        self._last_seed: int | None = None
        self._jump: int | None = None
        self._successors: dict[int, int] = {}

    def observe(self, entry: FlowEntry) -> None:
        """Learn from the seed of a flow's frame."""
        seed = entry.frame.scrambler_seed
        if seed is None:
            return
        if self._last_seed is not None:
            self._mixture.observe(self._seeds_by_scheme(entry, self._last_seed), seed)
        self._last_seed = seed

        earlier = entry.last_from_sender
        if earlier and earlier.scrambler_seed and earlier.missed == entry.frame.missed:
            self._jump = self._scrambler.distance(earlier.scrambler_seed, seed)
            self._successors[earlier.scrambler_seed] = seed

    def log_prior(self, entry: FlowEntry) -> NDArray[np.float32] | None:
        """Return the log probabilities of the seeds 1 to 127, or None if they are nearly alike."""
        if self._last_seed is None or self._mixture.weight(_RANDOM) > _NEARLY_RANDOM:
            return None
        return self._mixture.predict(self._seeds_by_scheme(entry, self._last_seed))

    def _seeds_by_scheme(self, entry: FlowEntry, last_seed: int) -> list[_Run]:
        by_scheme = [_CANNOT_TELL] * len(_INITIAL_WEIGHTS)
        by_scheme[_CONSTANT] = (last_seed, 1)
        by_scheme[_RANDOM] = _ALL_SEEDS
        frame = entry.frame
        if entry.last_decoded:
            _add_shared_counts(by_scheme, frame, entry.last_decoded)
        if entry.last_from_sender:
            self._add_sender_schemes(by_scheme, frame, entry.last_from_sender)
        return by_scheme

    def _add_sender_schemes(self, by_scheme: list[_Run], frame: LoggedFrame, earlier: LoggedFrame) -> None:
        """Fill in the schemes that go on from the sender's last frame."""
        seed = earlier.scrambler_seed
        if not seed or earlier.recording != frame.recording:
            return
        missed = frame.missed - earlier.missed
        by_scheme[_SENDER_COUNT] = (seed % LARGEST_SEED + 1, 1)
        by_scheme[_SENDER_COUNT_LOOSE] = _counted_on(seed, 1, 2 + missed)
        bits = self._scrambler.bits_taken(earlier.context)
        if bits:
            by_scheme[_FREE_RUNNING] = (self._scrambler.advanced(seed, bits), 1)
        if self._jump is not None:
            by_scheme[_SAME_JUMP] = (self._scrambler.advanced(seed, self._jump), 1)
        if seed in self._successors:
            by_scheme[_FIXED_SEQUENCE] = (self._successors[seed], 1)


def _add_shared_counts(by_scheme: list[_Run], frame: LoggedFrame, earlier: LoggedFrame) -> None:
    """Fill in the schemes that count on from the last frame on the air."""
    seed = earlier.scrambler_seed
    if not seed or earlier.recording != frame.recording:
        return
    steps = frame.number - earlier.number
    by_scheme[_SHARED_COUNT] = _counted_on(seed, steps, steps)
    by_scheme[_SHARED_COUNT_LOOSE] = _counted_on(seed, max(1, steps - _MISCOUNTED_FRAMES), steps + _MISCOUNTED_FRAMES)


def _counted_on(seed: int, fewest_steps: int, most_steps: int) -> _Run:
    """Return the seeds that a count from `seed` reaches in so many steps."""
    if most_steps - fewest_steps >= _WIDEST_COUNT:
        return _CANNOT_TELL
    return (seed + fewest_steps - 1) % LARGEST_SEED + 1, most_steps - fewest_steps + 1
