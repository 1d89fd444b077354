"""From the bits of a stream's frames to their PSDUs."""

import numpy as np

from ..arrays import Bits
from ..wlan.rates import SERVICE_BITS


def psdus_of(bits: Bits) -> list[bytes]:
    """The bytes that follow SERVICE in each of (frames, n) descrambled bits."""
    return [row.tobytes() for row in np.packbits(bits[:, SERVICE_BITS:], axis=1, bitorder="little")]
