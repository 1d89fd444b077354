# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver asks of the `TxVector` of every failed burst. Most bursts are sent as a recent one was."""

from functools import lru_cache
from typing import NamedTuple

from ...prediction import FrameContext
from ..phy.formats import format_of
from ..phy.frontend import clock_ratio
from ..phy.rates import TxVector, nominal_rate


class Mode(NamedTuple):
    """The facts of a `TxVector` in a channel of some bandwidth."""

    length: int
    rate_mbps: float
    duration_s: float
    beyond_the_rate: TxVector | None
    """The TxVector itself, where the rate and the length do not say all."""
    is_aggregate: bool
    is_ldpc: bool

    def context(self, start_s: float) -> FrameContext:
        """Return the context of a burst that starts then."""
        return FrameContext(self.length, self.rate_mbps, start_s, start_s + self.duration_s, self.beyond_the_rate)


@lru_cache(maxsize=1024)
def mode_of(tx: TxVector, bandwidth_hz: float) -> Mode:
    """Return the facts of a burst that was sent like this."""
    duration_s = tx.duration_us / (1e6 * clock_ratio(bandwidth_hz))
    beyond_the_rate = tx if format_of(tx).named_by_mcs else None
    is_ldpc = tx.coding == "ldpc"
    return Mode(tx.length, nominal_rate(tx.rate_mbps), duration_s, beyond_the_rate, tx.aggregated, is_ldpc)
