# SPDX-License-Identifier: GPL-3.0-or-later
"""The constellations of OFDM's carriers, from BPSK to 4096-QAM (clauses 17.3.5.8, 21.3.10.9 and 36.3.13.7)."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bits, Llrs, Samples


def map_bits(air: Bits) -> Samples:
    """Return the (..., carrier) points of (..., bit of the point, carrier) bits."""
    bits_per_carrier = air.shape[-2]
    labels: np.ndarray = air[..., 0, :].astype(np.uint16)
    for place in range(1, bits_per_carrier):
        labels |= air[..., place, :].astype(np.uint16) << place
    return constellation(bits_per_carrier)[labels]


def expected_points(llr: Llrs) -> Samples:
    """Return the same from the bits' LLRs, as the mean of the points that they leave possible."""
    signs = -np.tanh(llr / 2)
    bits_per_carrier = llr.shape[-2]
    if bits_per_carrier == 1:
        return signs[..., 0, :].astype(np.complex64)
    in_phase, quadrature = np.split(signs, 2, axis=-2)
    points = _expected_levels(in_phase) + 1j * _expected_levels(quadrature)
    mean_power = 2 * (2**bits_per_carrier - 1) / 3
    return (points / np.sqrt(mean_power)).astype(np.complex64)


def _expected_levels(signs: NDArray) -> NDArray:
    """Return the mean Gray-coded levels. Each bit, as a sign, mirrors those of the later bits about its own step."""
    levels = np.zeros_like(signs[..., 0, :])
    for power, sign in enumerate(np.moveaxis(signs, -2, 0)[::-1]):
        levels = sign * (2**power - levels)
    return levels


@cache
def constellation(bits_per_carrier: int) -> Samples:
    """Return the point of each label, whose least significant bit is sent first. Their mean power is 1."""
    labels = np.arange(2**bits_per_carrier)
    bits = (labels[:, np.newaxis] >> np.arange(bits_per_carrier)) & 1
    if bits_per_carrier == 1:
        points = _gray_levels(bits)
    else:
        in_phase, quadrature = np.hsplit(bits, 2)
        points = _gray_levels(in_phase) + 1j * _gray_levels(quadrature)
    return (points / np.sqrt(np.mean(abs(points) ** 2))).astype(np.complex64)


def _gray_levels(bits: NDArray) -> NDArray:
    """Return the levels ... -3, -1, 1, 3 ... of rows of Gray-coded bits, the most significant first."""
    width = bits.shape[1]
    binary = np.bitwise_xor.accumulate(bits, axis=1)
    rank = binary @ (1 << np.arange(width)[::-1])
    return 2 * rank - (2**width - 1)
