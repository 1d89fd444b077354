# SPDX-License-Identifier: GPL-3.0-or-later
"""The code, the randomiser, the check and the bit order of a CCSDS link."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bits, Llrs
from ..codes.base import Decoder
from ..codes.convolutional import BcjrDecoder, ConvolutionalCode
from ..codes.crc import Crc
from ..codes.reed_solomon import ReedSolomonCode
from ..link.link import K7, Link
from ..link.reed_solomon import ReedSolomonCheck
from ..link.scrambler import Scrambler
from .settings import RS_CHECK_BYTES, CcsdsSettings

MARKER_BYTES = bytes.fromhex("1acffc1d")
MARKER = np.unpackbits(np.frombuffer(MARKER_BYTES, np.uint8))
CRC16 = Crc(16, 0x1021, 0xFFFF)
_RANDOMISER = Scrambler.from_polynomial(0x1A9)
"""The sequence of x^8 + x^7 + x^5 + x^3 + 1, which starts from all ones."""


class _Precoded(Decoder):
    """NRZ-M before a code is the same code with the feedback 1 + D. Without priors, the plain decoder will do."""

    soft = True

    def __init__(self, plain: Decoder, generators: list[int], feedback: int) -> None:
        self.code = ConvolutionalCode(generators, feedback=feedback)
        self._plain = plain
        self._bcjr = BcjrDecoder(self.code, "max-log")

    def decode(self, llr: ArrayLike, prior: ArrayLike | None = None) -> Llrs:
        return self._bcjr.decode(llr, prior)

    def decide(self, llr: ArrayLike, prior: ArrayLike | None = None) -> Bits:
        if prior is not None and np.any(prior):
            return super().decide(llr, prior)
        levels = self._plain.decide(llr)
        bits = levels.copy()
        bits[..., 1:] ^= levels[..., :-1]
        return bits


def plain_decoder(settings: CcsdsSettings) -> Decoder:
    """Return the decoder of the code alone. With none, that is a code of memory 1 which sends each bit as it is."""
    if settings.convolutional == "none":
        return _uncoded()
    return K7


@cache
def _uncoded() -> Decoder:
    return BcjrDecoder(ConvolutionalCode([0b10], constraint_length=2), "max-log")


@cache
def ccsds_link(settings: CcsdsSettings) -> Link:
    """Return the link. The marker is no part of it: the deframer takes its effect away, to leave a terminated code."""
    scrambler = _RANDOMISER if settings.scrambler == "CCSDS" else Scrambler()
    check = ReedSolomonCheck(reed_solomon(settings)) if settings.rs_en else CRC16
    return Link(_decoder(settings), scrambler, check, "big")


def _decoder(settings: CcsdsSettings) -> Decoder:
    plain = plain_decoder(settings)
    if settings.precoding != "differential":
        return plain
    if plain is K7:
        return _Precoded(plain, [0o133, 0o171], feedback=0o140)
    return _Precoded(plain, [0b10], feedback=0b11)


def reed_solomon(settings: CcsdsSettings) -> ReedSolomonCode:
    """Return the (255, 223) code of 131.0-B, section 4, shortened to the frame and interleaved."""
    return _reed_solomon(settings.frame_size // settings.rs_interleaving, settings.rs_basis, settings.rs_interleaving)


@lru_cache(maxsize=32)
def _reed_solomon(data_bytes: int, basis: str, depth: int) -> ReedSolomonCode:
    return ReedSolomonCode(
        data_bytes + RS_CHECK_BYTES,
        data_bytes,
        8,
        polynomial=0x187,
        first_root=112,
        root_step=11,
        dual_basis=117 if basis == "dual" else None,
        depth=depth,
    )


def randomising(settings: CcsdsSettings) -> Bits:
    """Return the bits that the randomiser adds to each block."""
    scrambler = ccsds_link(settings).scrambler
    return scrambler.sequence(scrambler.seeds[0], 8 * settings.block_size)
