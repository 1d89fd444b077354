# SPDX-License-Identifier: GPL-3.0-or-later
"""The 802.11a interleaver and its inverse."""

import numpy as np

from ..bindings.blocks import Frames
from ..errors import InputError
from ..wlan.phy.interleaver import deinterleave, interleave
from ..wlan.phy.interleaver_rate import DISTINCT_RATES_MBPS, RateFinder, fitting_rates
from ..wlan.phy.rates import rate_named
from .chain_block import ChainBlock
from .checks import check_order
from .history import HISTORY, Stage, Step, history_of


def _symbol_bits(rate_mbps: int) -> int:
    return rate_named(rate_mbps).coded_bits_per_symbol


class interleaver(ChainBlock):
    """Interleaves as 802.11a does. It fills the last OFDM symbol with zeros, and tags the length as `coded_len`."""

    def __init__(self, rate_mbps: int = 6) -> None:
        super().__init__({"coded": np.uint8}, np.uint8, batch_by=(HISTORY,))
        self._rate_mbps = rate_named(rate_mbps).mbps

    def process(self, frames: Frames) -> None:
        """Interleave a batch of frames."""
        length = frames.values.shape[1]
        fill = -length % _symbol_bits(self._rate_mbps)
        filled = np.pad(frames.values, [(0, 0), (0, fill)])
        history = history_of(frames).after(Step(Stage.INTERLEAVER, self._rate_mbps))
        self.emit(interleave(filled, self._rate_mbps), frames, coded_len=length, history=history.tag)


class deinterleaver(ChainBlock):
    """Undoes the interleaver on soft values, and drops its fill."""

    _follows_channel = True

    def __init__(self, rate_mbps: int = 6) -> None:
        super().__init__({"soft": np.float32}, np.float32, batch_by=("coded_len", HISTORY))
        self._rate_mbps = rate_named(rate_mbps).mbps
        self.begin()

    def begin(self) -> None:
        """Forget what the last run showed of the interleaver's rate."""
        self._finder = RateFinder()

    def process(self, frames: Frames) -> None:
        """Deinterleave a batch of frames."""
        check_order(frames)
        tags = frames.first_tags
        filled = frames.values.shape[1]
        if tags.get("mapped_len", filled) > filled:
            raise InputError(f"frame {frames.first} is still in symbols; put the soft demapper before this block")
        history = history_of(frames)
        length = int(frames.integers("coded_len", filled)[0])
        if "coded_len" in tags:
            self._check_rate(frames, length)
            history = history.without(Stage.INTERLEAVER)
        elif filled % _symbol_bits(self._rate_mbps) == 0:  # The interleaver may be somebody else's block.
            history = history.changed(unmatched_deinterleaver_mbps=self._rate_mbps)
        else:
            raise InputError(
                f"frame {frames.first} was not interleaved, or is deinterleaved already; "
                "add the interleaver, or remove the deinterleaver"
            )
        soft = deinterleave(frames.values, self._rate_mbps)[:, :length]
        self.emit(soft, frames, coded_len=None, history=history.tag)

    def _check_rate(self, frames: Frames, length: int) -> None:
        rates_mbps = possible_rates(frames, length)
        if len(rates_mbps) > 1:
            rates_mbps = self._finder.narrowed(rates_mbps, frames.values, length)
        if _symbol_bits(self._rate_mbps) not in map(_symbol_bits, rates_mbps):
            raise InputError(
                f"frame {frames.first} was interleaved as for {' or '.join(map(str, rates_mbps))} Mb/s, and this "
                f"block is set to {self._rate_mbps}; give the interleaver and the deinterleaver the same rate"
            )


def possible_rates(frames: Frames, length: int, filled: int | None = None) -> tuple[int, ...]:
    """Return the rates at which `length` coded bits may have been interleaved, and filled up to `filled`.

    There is just one if the interleaver's tag came with the frames. A burst's header tells only the two lengths.
    """
    filled = filled or frames.values.shape[1]
    step = history_of(frames).step(Stage.INTERLEAVER)
    rates_mbps = DISTINCT_RATES_MBPS if step is None else (step.setting,)
    fitting = fitting_rates(length, filled, rates_mbps)
    if not fitting:
        raise InputError(
            f"frame {frames.first} has {filled} values for {length} coded bits, which is not what the interleaver "
            "makes of them; give the mapper and the demapper the same modulation, and keep the frame's length"
        )
    return fitting
