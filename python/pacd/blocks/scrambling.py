# SPDX-License-Identifier: GPL-3.0-or-later
"""The scrambler and the optional spreading, with their inverses."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits
from ..bindings.blocks import Frames
from ..errors import InputError
from ..link.channels import bpsk
from ..link.link import Link
from ..link.scrambler import Scrambler
from ..link.spreading import despread, spread, spreading_orders
from ..wlan.link import WLAN_LINK
from ..wlan.mac.template import scrambler_seeds
from .chain_block import ChainBlock
from .checks import bits_of, check_decoded, check_despread, checked_count, checked_link, checked_seed
from .history import HISTORY, History, Stage, Step, history_of, link_key, link_of

_NOT_SPREAD = -1


class scrambler(ChainBlock):
    """Scrambles each frame, and tags it with its `scrambler_seed`.

    That is the given one, which for 802.11 is from 1 to 127; or with 0, a random one for each frame, which depends on
    `seed` alone. The scrambler is that of `link`, or else of the link that the frame source was given.
    """

    def __init__(self, scrambler_seed: int = 0, seed: int = 0, link: Link | None = None) -> None:
        super().__init__({"bits": np.uint8}, np.uint8, batch_by=(HISTORY,))
        self._seed = checked_seed(seed)
        self._link = checked_link(link)
        self._link_key = None if link is None else link_key(link)
        self.set_scrambler_seed(scrambler_seed)

    def set_scrambler_seed(self, scrambler_seed: int) -> None:
        """Scramble the frames to come with this seed, or with random ones for 0."""
        fixed_seed = checked_count(scrambler_seed, "the scrambler seed")
        if fixed_seed:
            _check_seed(fixed_seed, (self._link or WLAN_LINK).scrambler)
        self._fixed_seed = fixed_seed

    def process(self, frames: Frames) -> None:
        """Scramble a batch of frames."""
        bits = bits_of(frames)
        history = history_of(frames)
        key = self._link_key or history.link
        chosen = link_of(key).scrambler
        if chosen.seed_bits == 0:  # This link scrambles nothing.
            self.emit(bits, frames)
            return
        seeds = self._seeds(chosen, frames.first, len(bits))
        scrambled = bits ^ chosen.sequence(seeds, bits.shape[1])
        history = history.after(Step(Stage.SCRAMBLER, key))
        self.emit(scrambled, frames, scrambler_seed=seeds.tolist(), history=history.tag)

    def _seeds(self, chosen: Scrambler, first: int, count: int) -> NDArray[np.integer]:
        fixed_seed = self._fixed_seed  # A control may change it meanwhile.
        if fixed_seed:
            _check_seed(fixed_seed, chosen)
            return np.full(count, fixed_seed)
        return 1 + (scrambler_seeds(self._seed, first, count) - 1) % len(chosen.seeds)


def _check_seed(seed: int, chosen: Scrambler) -> None:
    if seed not in chosen.seeds:
        raise InputError(f"a scrambler seed is from {chosen.seeds[0]} to {chosen.seeds[-1]} on this link, not {seed}")


class descrambler(ChainBlock):
    """Descrambles each frame by its `scrambler_seed` tag, or without one by its first seven bits, sent as zeros.

    No seed leaves all seven at zero, so a stream of such frames was not scrambled, and passes as it is. The scrambler
    is that of `link`, or else the one that the frames tell of. A fixed sequence needs no tag.
    """

    def __init__(self, link: Link | None = None) -> None:
        super().__init__({"bits": np.uint8}, np.uint8, batch_by=(HISTORY,))
        self._link = checked_link(link)
        self.begin()

    def begin(self) -> None:
        """Forget what the last run's frames looked like."""
        self._unscrambled_majority = 0

    def process(self, frames: Frames) -> None:
        """Descramble a batch of frames."""
        check_despread(frames)
        history = history_of(frames)
        if history.steps and history.steps[-1].stage is not Stage.SCRAMBLER:
            check_decoded(frames)
        link = self._link or scrambling_link(history)
        bits = bits_of(frames)
        seeds = frames.integers("scrambler_seed", 0)
        if not seeds.all():
            seeds = np.where(seeds == 0, self._find_seeds(link, bits), seeds)
        history = history.without(Stage.SCRAMBLER)
        self.emit(_descrambled(frames, bits, seeds, link), frames, scrambler_seed=None, history=history.tag)

    def _find_seeds(self, link: Link, bits: Bits) -> NDArray[np.integer]:
        """Return the seed that each frame's first bits show, or 0 if it was not scrambled."""
        if len(link.scrambler.seeds) == 1:
            return np.full(len(bits), link.scrambler.seeds[0])
        start = bits[:, : link.scrambler.seed_bits]
        found = link.scrambler.find_seed(bpsk(start), np.full(start.shape[1], np.inf))
        looks_unscrambled = ~start.any(axis=1)
        # One bit error makes a frame look scrambled, so the frames before it have a say.
        majority = self._unscrambled_majority + np.cumsum(np.where(looks_unscrambled, 1, -1))
        self._unscrambled_majority = int(majority[-1])
        return np.where(looks_unscrambled | (majority >= 0), 0, found)


class spreader(ChainBlock):
    """Shuffles each frame's bits in an order of its own, so that known bits lie among the unknown ones.

    This is an experiment, not part of 802.11. The `spreading_seed` tag tells the order to the receiver.
    """

    def __init__(self, seed: int = 0, enabled: bool = True) -> None:
        super().__init__({"bits": np.uint8}, np.uint8, batch_by=(HISTORY,))
        self._seed = checked_seed(seed)
        self.set_enabled(enabled)

    def set_enabled(self, enabled: bool) -> None:
        """Spread the frames to come, or pass them as they are."""
        self._enabled = bool(enabled)

    def process(self, frames: Frames) -> None:
        """Spread a batch of frames."""
        if not self._enabled:
            self.emit(frames.values, frames)
            return
        orders = spreading_orders(self._seed, frames.first, *frames.values.shape)
        history = history_of(frames).after(Step(Stage.SPREADER))
        self.emit(spread(frames.values, orders), frames, spreading_seed=self._seed, history=history.tag)


class despreader(ChainBlock):
    """Undoes the spreader. A frame with no `spreading_seed` tag passes as it is."""

    def __init__(self) -> None:
        super().__init__({"bits": np.uint8}, np.uint8, batch_by=("spreading_seed", HISTORY))

    def process(self, frames: Frames) -> None:
        """Despread a batch of frames."""
        orders = tagged_orders(frames, frames.values.shape[1])
        if orders is None:
            self.emit(frames.values, frames)
            return
        history = history_of(frames)
        if history.steps and history.steps[-1].stage is not Stage.SPREADER:
            check_decoded(frames)
        history = history.without(Stage.SPREADER)
        self.emit(despread(frames.values, orders), frames, spreading_seed=None, history=history.tag)


def tagged_seeds(frames: Frames) -> NDArray[np.int64]:
    """Return the scrambler seed of each frame, or 0 where it has none."""
    seeds = frames.integers("scrambler_seed", 0)
    _check_tagged_seeds(frames, seeds, WLAN_LINK.scrambler)  # No scrambler has more seeds than 802.11's.
    return seeds


def _check_tagged_seeds(frames: Frames, seeds: NDArray[np.integer], chosen: Scrambler) -> None:
    largest = chosen.seeds[-1]
    wrong = np.flatnonzero((seeds < 0) | (seeds > largest))
    if len(wrong):
        raise InputError(
            f"frame {frames.first + wrong[0]} has a scrambler_seed tag of {seeds[wrong[0]]}; "
            f"make it a whole number from 1 to {largest}, and give both ends the same link"
        )


def tagged_orders(frames: Frames, length: int) -> NDArray[np.int32] | None:
    """Return the orders in which the spreader sent the `length` bits of these frames, or None if it did not."""
    seed = int(frames.integers("spreading_seed", _NOT_SPREAD)[0])
    if seed < 0:
        return None
    return spreading_orders(seed, frames.first, len(frames.values), length)


def scrambling_link(history: History, otherwise: Link | None = None) -> Link:
    """Return the link whose scrambler a frame passed. If no scrambler block tells, it is `otherwise` or the frame's."""
    step = history.step(Stage.SCRAMBLER)
    if step is not None:
        return link_of(step.setting)
    return otherwise or link_of(history.link)


def original_bits(frames: Frames, link: Link) -> Bits:
    """Return the frames as they left their source: despread and descrambled, where their tags ask for it."""
    bits = bits_of(frames)
    orders = tagged_orders(frames, bits.shape[1])
    if orders is not None:
        bits = despread(bits, orders)
    seeds = frames.integers("scrambler_seed", 0)
    if seeds.any():
        bits = _descrambled(frames, bits, seeds, scrambling_link(history_of(frames), link))
    return bits


def _descrambled(frames: Frames, bits: Bits, seeds: NDArray[np.integer], link: Link) -> Bits:
    _check_tagged_seeds(frames, seeds, link.scrambler)
    return bits ^ link.scrambler.sequence(seeds, bits.shape[1])
