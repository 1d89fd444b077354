# SPDX-License-Identifier: GPL-3.0-or-later
"""What the native search and its acceptance rule ask of a code, answered from any decoder."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Bits, Llrs, as_bits
from ..bindings import assist
from ..codes.base import Code, Decoder, SoftDecoder
from ..codes.batch import extended
from ..codes.convolutional import ConvolutionalCode
from .channels import bpsk
from .checks import CrcCheck
from .estimator import padded_prior, posterior_of
from .link import SoftFrame

Structure: TypeAlias = assist.ConvolutionalStructure | assist.DsssStructure | assist.UnknownStructure
"""Tells the acceptance rule where to look for a candidate's neighbours."""


@dataclass(frozen=True)
class FixedCode(Code):
    """A stretch of a burst, as a code of one length."""

    data_bits: int
    coded_bits: int
    encoder: Callable[[Bits], Bits]

    @property
    def rate(self) -> float:
        return self.data_bits / self.coded_bits

    def coded_length(self, data_length: int) -> int:
        return self.coded_bits

    def data_length(self, coded_length: int) -> int:
        return self.data_bits

    def encode(self, bits: ArrayLike) -> Bits:
        return self.encoder(as_bits(bits))


class StructuredDecoder(Decoder):
    """A decoder that tells the acceptance rule more than its `code` does."""

    @property
    @abstractmethod
    def structure(self) -> Structure:
        """The structure of its code."""

    def agreement(self, llr: Llrs, bits: Bits) -> Llrs:
        """Return the LLR of each coded bit, positive where it agrees with these data bits."""
        return llr * bpsk(self.code.encode(bits))


class _Decoding(NamedTuple):
    llr: Llrs
    posterior: Llrs


class FrameCode:
    """One frame's code, with the methods of `Code` in assist.h. Bits and priors are scrambled and spread."""

    def __init__(self, frame: SoftFrame) -> None:
        self._frame = frame
        self._decoder = frame.decoder
        self._length = frame.data_length
        self._is_coded_modulation = frame.llr.dtype.kind == "c"
        self._latest: _Decoding | None = None
        self.structure = _structure_of(self._decoder, self._length)

    def posterior(self, llr: Llrs) -> Llrs:
        """Return the LLRs of the data bits on which guesses are scored."""
        latest = self._latest
        if latest is None or not np.array_equal(llr, latest.llr):
            latest = _Decoding(llr, posterior_of(self._decoder, llr.view(self._frame.llr.dtype), self._length))
            self._latest = latest
        return latest.posterior

    def agreement(self, llr: Llrs, bits: Bits) -> Llrs:
        """Return the LLR of each coded bit, positive where it agrees with these data bits."""
        code = self._decoder.code
        if isinstance(self._decoder, StructuredDecoder):
            return self._decoder.agreement(llr, bits)
        if self._is_coded_modulation:  # It has no coded bits, so the data bits stand in for them.
            return self.posterior(llr) * bpsk(bits)
        agreement = llr * bpsk(self._encode(bits))
        if isinstance(code, ConvolutionalCode) and isinstance(self.structure, assist.ConvolutionalStructure):
            return code.puncturer.depuncture(agreement, self._length + code.tail_steps)
        return agreement

    def coded_extrinsic(self, llr: Llrs, prior: Llrs) -> Llrs | None:
        """Return the extrinsic LLR of each coded bit, or None if the decoder gives none."""
        if not isinstance(self._decoder, SoftDecoder):
            return None
        return self._decoder.soft_output(llr, padded_prior(self._decoder, self._length, prior)).coded_extrinsic

    def responses(self, places: NDArray[np.uint32]) -> Bits:
        """Return a row of the coded bits' changes for each of these data bits, or no rows if the code is not linear."""
        no_rows = np.empty((0, 0), np.uint8)
        if self._is_coded_modulation:
            return no_rows
        # The frames have each bit alone, then none of them, and then all.
        frames = np.zeros((len(places) + 2, self._length), np.uint8)
        frames[np.arange(len(places)), places] = 1
        frames[-1, places] = 1
        coded = self._encode(frames)
        changes = coded ^ coded[-2]
        responses = changes[:-2]
        is_linear = np.array_equal(np.bitwise_xor.reduce(responses), changes[-1])
        return responses if is_linear else no_rows

    def decodes_to(self, llr: Llrs, standard: Llrs, bits: Bits) -> bool:
        """Return whether an ordinary receiver would get from these soft bits the frame that `bits` hold."""
        if self._is_coded_modulation:
            return False
        frame = self._frame
        prior = padded_prior(self._decoder, self._length, standard)
        decided = self._decoder.decide(frame.without_pad(llr), prior)[: self._length]
        errors = self._frame_part(decided ^ bits)
        if not errors.any():
            return True
        # A check other than a CRC may correct them. It works on descrambled bits, so it needs the seed.
        checker = frame.link.checker
        if isinstance(checker, CrcCheck):
            return False
        for seed in frame.possible_seeds:
            candidate = self._frame_part(bits) ^ frame.scrambling(seed)[frame.span]
            if checker.holds(candidate):
                corrected = checker.correct(candidate ^ errors)
                return corrected is not None and np.array_equal(corrected, candidate)
        return False

    def _encode(self, bits: Bits) -> Bits:
        code = self._decoder.code
        return code.encode(extended(bits, code.padded_length(self._length), 0))

    def _frame_part(self, bits: Bits) -> Bits:
        return self._frame.despread(bits)[self._frame.span]


def _structure_of(decoder: Decoder, data_length: int) -> Structure:
    if isinstance(decoder, StructuredDecoder):
        return decoder.structure
    code = decoder.code
    if not isinstance(code, ConvolutionalCode) or code.termination != "terminated" or len(code.registers) != 1:
        return assist.UnknownStructure()
    (register,) = code.registers
    is_padded = code.padded_length(data_length) != data_length
    if register.memory == 0 or code.tail_steps != register.memory or is_padded:
        return assist.UnknownStructure()
    return assist.ConvolutionalStructure(register.generators, register.feedback or 0, register.memory)
