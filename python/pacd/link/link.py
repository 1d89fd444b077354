# SPDX-License-Identifier: GPL-3.0-or-later
"""All that assistance needs to know of a link, and one frame's soft bits on it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, cast

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits, Llrs
from ..codes.base import Code, Decoder
from ..codes.convolutional import ConvolutionalCode
from ..codes.crc import CRC32, Crc
from ..codes.polynomials import common_factor
from ..errors import InputError
from ..prediction import FrameContext
from .checks import Check, CrcCheck
from .estimator import K7Decoder
from .scrambler import Scrambler
from .spreading import despread, spread

K7 = K7Decoder()


@dataclass(frozen=True)
class Link:
    """The four facts that assistance needs: a code, a scrambler, a check and a bit order.

    The encoder takes the `lead` bits, the frame with its check, and the `trail` bits. All are scrambled together.

    Example:
        >>> pn9 = pacd.Scrambler.from_polynomial(0x221)
        >>> link = pacd.Link(scrambler=pn9, check=pacd.Crc(16, 0x1021, 0xFFFF), bit_order="big")
        >>> print(link.unpack(b"A"))
        [0 1 0 0 0 0 0 1]
    """

    decoder: Decoder = K7
    """The decoder of the link's code. The default code is the terminated (133, 171) of 802.11 and CCSDS."""
    scrambler: Scrambler = field(default_factory=Scrambler)
    """The scrambler. By default there is none."""
    check: Check | Crc = CRC32
    """The frame check sequence, which ends each frame. The default is 802.11's CRC-32."""
    bit_order: Literal["little", "big"] = "little"
    """Which end of a byte is sent first."""
    lead: tuple[float, ...] = ()
    """The priors of bits before the frame that its check does not cover, such as SERVICE or a sync marker."""
    trail: tuple[float, ...] = ()
    """The priors of such bits after the frame."""
    header_bytes: Callable[[bytes], int] | None = None
    """Gives the length of a frame's header, for the probability that a failed frame has it right."""
    changed_bits: Callable[[FrameContext, FrameContext], Sequence[int]] | None = None
    """Gives the places where a retransmission may differ. It is None on a link that sends nothing twice."""

    def __post_init__(self) -> None:
        for name, kind in (("decoder", Decoder), ("scrambler", Scrambler), ("check", Check | Crc)):
            value = getattr(self, name)
            if not isinstance(value, kind):
                raise InputError(f"a link's {name} must be a pacd.{name.title()}, not {value!r}")
        if self.bit_order not in ("little", "big"):
            raise InputError(f"the bit order is 'little' or 'big', not {self.bit_order!r}")
        for name in ("lead", "trail"):
            priors = getattr(self, name)
            if not isinstance(priors, tuple):
                object.__setattr__(self, name, tuple(map(float, priors)))
        code = getattr(self.decoder, "code", None)
        if isinstance(code, Code) and isinstance(self.checker, CrcCheck):
            for crc in code.crcs:
                _check_independent(self.checker.crc, crc)

    def __str__(self) -> str:
        """Return a few words, since Companion prints them on the blocks."""
        return f"{self.checker.width}-bit check, {self.bit_order}"

    @cached_property
    def checker(self) -> Check:
        """The link's check as a `Check`, even if it was given as a CRC."""
        if isinstance(self.check, Crc):
            return CrcCheck(self.check)
        return self.check

    @cached_property
    def is_k7(self) -> bool:
        """Whether the search can run in the kernels for the (133, 171) code, which serve (171, 133) too."""
        code = self.decoder.code
        return isinstance(code, ConvolutionalCode) and code.is_k7

    def data_length(self, frame_bits: int) -> int:
        """Return how many bits the encoder takes for a frame of `frame_bits` bits."""
        return len(self.lead) + frame_bits + len(self.trail)

    def span(self, data_length: int) -> slice:
        """Return where the frame lies among the `data_length` bits that the encoder takes."""
        return slice(len(self.lead), data_length - len(self.trail))

    def standard_prior(self, data_length: int) -> Llrs:
        """Return the priors that hold for every frame: those of the lead and the trail, with zeros between."""
        span = self.span(data_length)
        prior = np.zeros(data_length, np.float32)
        prior[: span.start] = self._lead_prior
        prior[span.stop :] = self._trail_prior
        return prior

    def mother_llrs(self, llr: Llrs, data_length: int) -> Llrs:
        """Return the LLRs of what the link's code sent, in the form that `SoftFrame.llr` holds."""
        if not self.is_k7:
            return llr
        return cast(ConvolutionalCode, self.decoder.code).k7_llrs(llr, data_length)

    def pack(self, bits: Bits) -> bytes:
        """Return the bytes of a frame whose bits are in the order sent."""
        return np.packbits(bits, bitorder=self.bit_order).tobytes()

    def unpack(self, frame: bytes) -> Bits:
        """Return the bits of a frame, in the order sent."""
        return np.unpackbits(np.frombuffer(frame, np.uint8), bitorder=self.bit_order)

    @cached_property
    def _lead_prior(self) -> Llrs:
        return np.array(self.lead, np.float32)

    @cached_property
    def _trail_prior(self) -> Llrs:
        return np.array(self.trail, np.float32)


def _check_independent(check: Crc, in_code: Crc) -> None:
    """Refuse a check that the decoder would help to pass, by making the code's own CRC hold.

    A wrong frame then differs from the right one by a multiple of that CRC's polynomial. The check loses a bit for each
    degree of the factor that the two share. Most CRCs share x + 1, so that one bit is allowed.
    """
    shared = common_factor(check.polynomial | 1 << check.width, in_code.polynomial | 1 << in_code.width)
    lost_bits = shared.bit_length() - 1
    if lost_bits > 1:
        raise InputError(
            f"the decoder makes its own CRC hold, and {lost_bits} of the {check.width} bits of the frame's check then "
            "hold with it, even in a wrong frame; give the code's CRC and the frame's check different polynomials"
        )


@dataclass(frozen=True, eq=False)
class SoftFrame:
    """One frame's soft bits, as a front end hands them over."""

    link: Link
    llr: NDArray
    """The LLRs, which are finite and at their true scale.

    For the K=7 code they are those of the mother code (133, 171), with 0 where a bit was punctured. They may then go on
    past the tail, into a pad of scrambled zeros.
    """
    data_length: int
    """How many bits the encoder took."""
    seed: int | None = None
    """The scrambler's seed, if the receiver is told it or has it from another frame."""
    scrambler_start: int = 0
    """How far the scrambler's sequence had run before the encoder's first bit."""
    order: NDArray[np.int32] | None = None
    """The order in which the frame's bits were spread, if they were."""
    demodulate: Callable[[Llrs], Llrs] | None = None
    """Demodulates the frame again, with the given LLRs of its coded bits as pilots, and returns a new `llr`."""
    takes_pilots: bool = True
    """If it is false, `demodulate` has pilots of its own, and is called once and with none."""
    peers: Callable[[], NDArray[np.intp]] | None = None
    """Gives a number for each of `llr`, the same for those that came over the same channel."""

    @property
    def span(self) -> slice:
        """Where the frame lies among the encoder's bits."""
        return self.link.span(self.data_length)

    @property
    def possible_seeds(self) -> range:
        """The scrambler seeds that the frame may have been sent with."""
        if self.seed is None:
            return self.link.scrambler.seeds
        return range(self.seed, self.seed + 1)

    @property
    def decoder(self) -> Decoder:
        """The decoder that takes this frame's soft bits, once they are without their pad."""
        if self.link.is_k7:
            return K7
        return self.link.decoder

    def without_pad(self, llr: NDArray | None = None) -> NDArray:
        """Return the frame's soft bits, or the other soft bits `llr` of the same frame, without the pad."""
        if llr is None:
            llr = self.llr
        if self.link.is_k7:
            return llr[: 2 * (self.data_length + K7.code.tail_steps)]
        return llr

    def spread(self, values: NDArray) -> NDArray:
        """Return values of the encoder's bits in the order that it took them, from their order before spreading."""
        if self.order is None:
            return values
        return spread(values, self.order)

    def despread(self, values: NDArray) -> NDArray:
        """Return values of the encoder's bits in their order before spreading."""
        if self.order is None:
            return values
        return despread(values, self.order)

    def scrambling(self, seed: int) -> Bits:
        """Return the sequence that the scrambler adds to the encoder's bits, in their order before spreading."""
        return self.link.scrambler.sequence(seed, self.data_length, self.scrambler_start)
