# SPDX-License-Identifier: GPL-3.0-or-later
"""How long frames and the spaces between them take (clauses 10.3.2.3, 16.3.3 and 17.4.4)."""

from functools import lru_cache
from math import ceil

from ..phy.rates import DSSS_RATES, RATES, Rate

OFDM_RATES: dict[float | None, Rate] = {mbps: RATES[mbps] for mbps in RATES}
"""The rates of 802.11a, in a table that may be asked for the rate of any `FrameContext`."""

SIFS_US = 16
"""SIFS in a 20 MHz channel at 5 GHz. At 2.4 GHz it is 10, and an OFDM burst counts 6 more than it lasts."""
SLOT_US = 9
TIME_UNIT_US = 1024
_LONG_DSSS_HEADER_US = 192
_SAMPLES_PER_US = 20


@lru_cache(maxsize=1024)
def airtime_us(length: int, rate_mbps: float | None) -> int:
    """Return how long a frame with its FCS takes at a rate of 802.11a or b. Any other rate is taken to be 6 Mb/s."""
    if rate_mbps and rate_mbps in DSSS_RATES:
        return _LONG_DSSS_HEADER_US + ceil(8 * length / rate_mbps)
    rate = OFDM_RATES.get(rate_mbps, RATES[6])
    return rate.samples(length) // _SAMPLES_PER_US


def response_mbps(rate_mbps: float | None) -> float:
    """Return the rate of the answer to a frame: the highest mandatory rate that is no faster (clause 10.7.6.5)."""
    if rate_mbps and rate_mbps in DSSS_RATES:
        return rate_mbps
    if rate_mbps is None or rate_mbps >= 24:
        return 24
    if rate_mbps >= 12:
        return 12
    return 6
