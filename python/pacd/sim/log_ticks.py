# SPDX-License-Identifier: GPL-3.0-or-later
"""The ticks of a logarithmic scale. This module imports Matplotlib."""

from collections.abc import Sequence

from matplotlib.ticker import LogLocator

_ROUNDING = 1 + 1e-9


class VisibleLogLocator(LogLocator):
    """Leaves out the decades that Matplotlib adds beyond both ends of the axis. Each tick is slow to make."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        """Return the ticks that lie between the two limits."""
        low, high = sorted((vmin, vmax))
        return [tick for tick in super().tick_values(vmin, vmax) if low / _ROUNDING <= tick <= high * _ROUNDING]
