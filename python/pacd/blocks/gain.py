# SPDX-License-Identifier: GPL-3.0-or-later
"""What the size of soft values tells of a gain that the user put after the channel."""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Llrs

_POWER_DEVIATIONS = 10.0
"""The log of the mean power of n received symbols is never off by this much over the root of n."""
_ERROR_DEVIATIONS = 3.0
"""The share of wrong signs that n LLRs expect is never off from the true p by this much times the root of p / n."""


def are_unscaled(values: Llrs, llr_scale: float, channel: str | None) -> NDArray[np.bool_]:
    """Tell for each frame whether it is still as the channel gave it.

    A user may have made LLRs with a Multiply Const, which leaves the channel's tags in place. The power shows that.
    """
    if llr_scale == 0:
        return np.ones(len(values), bool)
    if channel in ("bsc", "erasure"):
        return abs(values).max(axis=1) <= 1
    signal_power = 2 if channel == "rayleigh" else 1  # A matched filter gives the square of a fade.
    expected_power = signal_power + 2 / abs(llr_scale)
    power = np.einsum("ij,ij->i", values, values) / values.shape[1]
    with np.errstate(divide="ignore"):
        excess = np.log(power / expected_power)
    chance = _POWER_DEVIATIONS * signal_power / math.sqrt(values.shape[1])
    excess_if_scaled = 2 * math.log(abs(llr_scale))
    return (abs(excess) < chance) | (abs(excess) <= abs(excess - excess_if_scaled))


def fits_channel(llr: Llrs, sign_llr: float) -> bool:
    """Tell whether a frame's LLRs expect as many wrong signs as a channel gives whose signs are worth `sign_llr`."""
    sizes = abs(llr[llr != 0].astype(float))  # A user's own block may have filled punctured places with zeros.
    if len(sizes) == 0:
        return False
    odds = np.exp(-sizes)
    expected_share = np.mean(odds / (1 + odds))
    true_share = 1 / (1 + math.exp(sign_llr))
    chance = _ERROR_DEVIATIONS * math.sqrt(true_share / len(sizes)) + 1 / len(sizes)
    return bool(abs(expected_share - true_share) <= chance)
