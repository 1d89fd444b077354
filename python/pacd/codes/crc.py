# SPDX-License-Identifier: GPL-3.0-or-later
"""Cyclic redundancy checks, on bits in the order sent."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Bits, as_bits
from ..bindings import crc as kernels
from ..errors import InputError

MAX_WIDTH = 32

ParityChecks = tuple[NDArray[np.uint32], int]
"""A word for each bit, and a target. The checks hold if the XOR of the set bits' words equals the target."""


@dataclass(frozen=True)
class Crc:
    """A CRC of 1 to 32 bits. The check bits follow the message, highest power first.

    Args:
        width: the number of check bits.
        polynomial: as catalogues write it, without its leading term: x^8 + x^2 + x + 1 is `Crc(8, 0x07)`.
        initial: the register's first value.
        final_xor: is added to the register's last value.

    Example:
        >>> crc = pacd.Crc(16, 0x1021, initial=0xFFFF)
        >>> message = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
        >>> np.packbits(crc.check_bits(message)).tobytes().hex()
        '29b1'
        >>> print(crc.holds(crc.append(message)))
        True
    """

    width: int
    polynomial: int
    initial: int = 0
    final_xor: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.width, Integral) or not 1 <= self.width <= MAX_WIDTH:
            raise InputError(f"a CRC is from 1 to {MAX_WIDTH} bits wide, not {self.width!r}")
        for name in ("polynomial", "initial", "final_xor"):
            value = getattr(self, name)
            if not isinstance(value, Integral) or not 0 <= int(value) < 1 << int(self.width):
                raise InputError(f"{name} must fit in {self.width} bits (a polynomial omits its leading term)")

    def check_bits(self, bits: ArrayLike) -> Bits:
        """Return the (..., width) check bits of (..., n) message bits."""
        return kernel_of(self).check_bits(as_bits(bits))

    def of_bytes(self, data: bytes | NDArray[np.uint8]) -> NDArray[np.uint32]:
        """Return the check of each frame of (..., n) bytes, sent least significant bit first. Bit 0 is sent first."""
        is_bytes = isinstance(data, bytes | bytearray)
        array = np.frombuffer(data, np.uint8) if is_bytes else np.asarray(data)
        if array.dtype != np.uint8 or array.ndim == 0:
            raise InputError("data must be bytes, or an array of uint8")
        return kernel_of(self).of_bytes(array)[..., 0]

    def append(self, bits: ArrayLike) -> Bits:
        """Return each message followed by its check bits."""
        message = as_bits(bits)
        return np.concatenate([message, self.check_bits(message)], axis=-1)

    def holds(self, bits: ArrayLike) -> NDArray[np.bool_]:
        """Return whether each frame of (..., n) bits ends with the check bits of the rest."""
        frames = as_bits(bits)
        self._covered(frames.shape[-1], None)
        expected = self.check_bits(frames[..., : -self.width])
        return np.all(expected == frames[..., -self.width :], axis=-1)

    def parity_checks(self, length: int, span: slice | None = None) -> ParityChecks:
        """Return a word for each of `length` bits, and the target that the set bits' words XOR to if the CRC holds.

        `span` is the part of the frame that the CRC covers, check bits included. Other bits get the word 0.
        """
        start, stop = self._covered(length, span)
        return _parity_checks(self, length, start, stop)

    def _covered(self, length: int, span: slice | None) -> tuple[int, int]:
        """Return where `span` starts and stops in a frame of `length` bits, or refuse it."""
        if span is None:
            span = slice(None)
        start, stop, step = span.indices(length)
        is_within_frame = abs(span.start or 0) <= length and abs(span.stop or 0) <= length
        if step != 1 or stop - start < self.width or not is_within_frame:
            raise InputError(
                f"the CRC's span must be {self.width} or more consecutive bits within the frame, which has {length}"
            )
        return start, stop


CRC32 = Crc(32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF)
"""The FCS of 802.11 and Ethernet, for bytes sent least significant bit first."""


@lru_cache(maxsize=16)
def kernel_of(crc: Crc) -> kernels.Crc:
    """Return the native twin of a CRC."""
    return kernels.Crc(crc.width, crc.polynomial, crc.initial, crc.final_xor)


@lru_cache(maxsize=32)
def _parity_checks(crc: Crc, length: int, start: int, stop: int) -> ParityChecks:
    covered = stop - start
    words = np.zeros(length, np.uint32)
    words[start:stop] = _last_words(crc, 1 << covered.bit_length())[-covered:]
    words.flags.writeable = False
    return words, kernel_of(crc).of_zeros(covered - crc.width)


@lru_cache(maxsize=16)
def _last_words(crc: Crc, count: int) -> NDArray[np.uint32]:
    """Return the words of a frame's last bits. They depend on the distance from its end, and not on its length."""
    return kernel_of(crc).parity_words(count)
