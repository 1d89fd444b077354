# SPDX-License-Identifier: GPL-3.0-or-later
"""The soft bits of failed frames, in the form in which they are compared, decoded together and kept."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits, Llrs
from ..codes.base import Decoder
from ..codes.k7 import K7Bcjr, k7_encode
from ..prediction import FrameContext
from .channels import bpsk
from .estimator import KNOWN_LLR, posterior_of
from .link import K7, Link, SoftFrame
from .scrambler import Scrambler
from .words import Words

_EXACT_K7 = K7Bcjr("log-map")


def coded_sequence(scrambler: Scrambler, seed: int, length: int, start: int) -> Bits:
    """Return what `length` bits of a scrambler's sequence add to the bits of the K=7 code."""
    memory = K7.code.tail_steps
    sequence = scrambler.sequence(seed, memory + length, start - memory)
    return k7_encode(sequence)[2 * memory : -2 * memory]


class Part(NamedTuple):
    """One failed frame of a transmission."""

    body: slice
    """Where it lies among the data bits, up to its check."""
    context: FrameContext


@dataclass(frozen=True, eq=False)
class Transmission:
    """A stretch of the code with a failed frame in it, or with several that share its words."""

    link: Link
    decoder: Decoder
    llr: NDArray
    data_length: int
    seed: int | None
    scrambler_start: int
    parts: Sequence[Part]
    known_in_field: Llrs | None = None
    """`known`, if it is not the link's standard prior."""
    earlier_llr: Llrs | None = None
    """What earlier copies in the same code add to `llr`."""
    earlier_prior: Llrs | None = None
    """What other earlier copies say of the scrambled data bits."""

    @classmethod
    def of(cls, frame: SoftFrame, llr: NDArray, context: FrameContext) -> "Transmission":
        """Make the transmission of one frame, whose best soft bits are `llr`."""
        link = frame.link
        span = frame.span
        part = Part(slice(span.start, span.stop - link.checker.width), context)
        own_llr = frame.without_pad(llr)
        return cls(link, frame.decoder, own_llr, frame.data_length, frame.seed, frame.scrambler_start, (part,))

    @cached_property
    def known(self) -> Llrs:
        """The priors that hold whatever the frames are, one for each data bit, before scrambling."""
        if self.known_in_field is None:
            return self.link.standard_prior(self.data_length)
        return self.known_in_field

    @property
    def is_k7(self) -> bool:
        """Whether its soft bits are those of the K=7 mother code."""
        return self.decoder is K7

    @property
    def unknown_scrambler(self) -> Scrambler | None:
        """Its scrambler, unless the seed is known."""
        return self.link.scrambler if self.seed is None else None

    @cached_property
    def soft_bits(self) -> NDArray:
        """Its own LLRs, together with those of earlier copies."""
        if self.earlier_llr is None:
            return self.llr
        return self.llr + self.earlier_llr

    @property
    def prior(self) -> Llrs:
        """All that is known of the scrambled data bits without the soft bits."""
        prior = np.zeros_like(self.known)
        if self.seed is not None:
            prior += self.known * bpsk(self.scrambling(self.seed))
        if self.earlier_prior is not None:
            prior += self.earlier_prior
        return prior

    @cached_property
    def data_llrs(self) -> Llrs:
        """LLRs of the scrambled data bits, by which it can be compared with a copy in any code."""
        if isinstance(self.decoder, Words):
            return self.decoder.systematic_llrs(self.soft_bits) + self.prior
        return self.posterior(self.prior).clip(-KNOWN_LLR, KNOWN_LLR)  # A decoder that failed is too sure.

    def posterior(self, prior: Llrs) -> Llrs:
        """Return the posteriors of the scrambled data bits under these priors."""
        if self.is_k7:
            return _EXACT_K7.decode(self.soft_bits, prior)
        return posterior_of(self.decoder, self.soft_bits, len(prior), prior)

    def scrambling(self, seed: int) -> Bits:
        """Return the sequence that the scrambler adds to the data bits."""
        return self.link.scrambler.sequence(seed, self.data_length, self.scrambler_start)

    def likeliest_seed(self, posterior: Llrs) -> int:
        """Return its seed if that is known, and otherwise the one that these posteriors show in the lead."""
        if self.seed is not None:
            return self.seed
        lead = slice(self.parts[0].body.start)
        return int(self.link.scrambler.find_seed(posterior[lead], self.known[lead]))


@dataclass(frozen=True, eq=False)
class FailedCopy:
    """One frame of a transmission."""

    transmission: Transmission
    body: slice
    context: FrameContext

    @property
    def coded_llrs(self) -> Llrs:
        """The soft bits of the body, if they are those of the K=7 code."""
        return self.transmission.soft_bits[2 * self.body.start : 2 * self.body.stop]

    @cached_property
    def known_signs(self) -> Llrs:
        """The signs that the scrambler gives the body's bits. They are all 1 if the seed is unknown."""
        return bpsk(self.transmission.link.scrambler.sequence(*self._scrambling))

    @cached_property
    def known_coded_signs(self) -> Llrs:
        """The same for `coded_llrs`."""
        return bpsk(coded_sequence(self.transmission.link.scrambler, *self._scrambling))

    @cached_property
    def descrambled_llrs(self) -> Llrs:
        """The LLRs of the body's bits, descrambled if the seed is known."""
        return self.transmission.data_llrs[self.body] * self.known_signs

    @cached_property
    def descrambled_coded_llrs(self) -> Llrs:
        """The same for `coded_llrs`."""
        if self.transmission.seed is None:
            return self.coded_llrs
        return self.coded_llrs * self.known_coded_signs

    @property
    def _scrambling(self) -> tuple[int, int, int]:
        """The seed, the length and the start of the body's sequence. Seed 0 adds nothing."""
        length = self.body.stop - self.body.start
        return self.transmission.seed or 0, length, self.transmission.scrambler_start + self.body.start


class Repeat(NamedTuple):
    """A new frame, and the earlier copy that it repeats."""

    body: slice
    """Where the new frame lies in its transmission."""
    copy: FailedCopy
    signs: Llrs
    """For each scrambled bit of the body: 1 where the two agree, -1 where they differ, and 0 where either may be."""
    coded_signs: Llrs | None
    """The same for the coded bits of the body, if both are in the K=7 code."""
