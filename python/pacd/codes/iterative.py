# SPDX-License-Identifier: GPL-3.0-or-later
"""What the turbo and LDPC decoders share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Bits, Llrs
from ..bindings import iterative as kernels
from ..errors import InputError
from .base import SoftDecoder, SoftOutput
from .crc import Crc
from .options import check_choice, check_count
from .words import Frames

MAX_ITERATIONS = 1000


class Iterations(NamedTuple):
    """How decoding went, iteration by iteration."""

    posterior: Llrs
    """(..., iterations, n). A word that has stopped keeps its last values."""
    used: NDArray[np.int32]
    """(..., words in a frame): how many iterations each word took."""


class Rule(NamedTuple):
    """What the name of an algorithm stands for."""

    algorithm: kernels.Algorithm
    default_scale: float
    offset_by_default: bool = False
    """Whether min-sum takes an offset off its messages when no scale is given."""


class _KernelOutput(NamedTuple):
    """What a kernel gives, with a row for each word."""

    posteriors: Llrs
    iterations: NDArray[np.int32]
    gain: Llrs
    """What the word's other bits say of each bit."""


class Word(NamedTuple):
    """One word of a systematic code."""

    kernel: kernels.TurboCode | kernels.LdpcCode
    length: int
    data_positions: NDArray[np.intp]


class _Plan(NamedTuple):
    """All that a decoder needs for frames of one length."""

    coded_length: int
    word: Word
    settings: kernels.Settings
    estimate: Callable[[object, Llrs | None, bool], NDArray | None]
    """Takes frames and their priors to posteriors, or to bits. It gives None unless they are ready for the kernel."""


class IterativeDecoder(SoftDecoder):
    """A decoder that passes messages within each word of a frame.

    A quasi-cyclic word, or a long turbo word under max-log, fills the SIMD lanes by itself. Other words take one lane
    each, so large batches of those are much faster for each bit.
    """

    ALGORITHMS: ClassVar[dict[str, Rule]]

    __slots__ = ("_latest_plan",)  # It is no part of the decoder's state.
    _latest_plan: _Plan | None

    def __init__(
        self,
        algorithm: str,
        iterations: int,
        scale: float | None,
        early_stop: bool,
        crc: Crc | None = None,
        crc_span: slice | None = None,
    ) -> None:
        check_choice("algorithm", algorithm, self.ALGORITHMS)
        check_count("iterations", iterations, MAX_ITERATIONS)
        check_choice("early_stop", early_stop, (True, False))
        if scale is not None and not (isinstance(scale, Real) and 0 < scale <= 1):
            raise InputError(f"scale cannot be {scale!r}; give a number above 0 and at most 1, such as 0.75")
        if not isinstance(crc, Crc) and (crc is not None or crc_span is not None):
            raise InputError("to stop by CRC, give a Crc, such as pacd.CRC32")
        self.algorithm = algorithm
        self.iterations = iterations
        self.scale = self.ALGORITHMS[algorithm].default_scale if scale is None else float(scale)
        self.offset = scale is None and self.ALGORITHMS[algorithm].offset_by_default
        self.early_stop = bool(early_stop)
        self.crc = crc
        self.crc_span = crc_span

    def __setattr__(self, name: str, value: object) -> None:
        """Set an attribute, and forget the plan that was made from the old settings."""
        super().__setattr__("_latest_plan", None)
        super().__setattr__(name, value)

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, None]]:
        return vars(self), {"_latest_plan": None}

    def decode(self, llr: ArrayLike, prior: ArrayLike | None = None) -> Llrs:
        """Return the posterior LLR of each data bit after its word's last iteration."""
        return self._estimate(llr, prior, False)

    def decide(self, llr: ArrayLike, prior: ArrayLike | None = None) -> Bits:
        """Return the likelier value of each data bit after its word's last iteration."""
        return self._estimate(llr, prior, True)

    def soft_output(self, llr: ArrayLike, prior: ArrayLike | None = None) -> SoftOutput:
        """Return the posteriors and extrinsics of the data bits and of the bits sent."""
        frames = Frames(self.code, llr, prior)
        gain = self._run(frames, with_gain=True).gain
        return frames.systematic_output(gain, self._word(self.code, frames.data_length).data_positions)

    def decode_iterations(self, llr: ArrayLike, prior: ArrayLike | None = None) -> Iterations:
        """Decode as `decode` does, and return the posteriors after every iteration."""
        frames = Frames(self.code, llr, prior)
        written, used, _ = self._run(frames, keep_history=True)
        last_written = np.minimum(np.arange(self.iterations), used[:, None] - 1)
        history = written[np.arange(len(used))[:, None], last_written]

        batch = frames.data_shape[:-1]
        words = frames.data_length // history.shape[-1]
        by_iteration = history.reshape(*batch, words, *history.shape[1:]).swapaxes(-3, -2)
        posterior = by_iteration.reshape(*batch, self.iterations, frames.data_length)
        return Iterations(posterior, used.reshape(*batch, words))

    @staticmethod
    @abstractmethod
    def _word(code: Any, data_length: int) -> Word:
        """Return the kind of word that a frame of `data_length` bits is made of."""

    def _estimate(self, llr: ArrayLike, prior: ArrayLike | None, hard: bool) -> NDArray:
        # Most calls are like the one before, and checking them in Python would add a tenth to a short word.
        plan = self._latest_plan
        if plan is not None and prior is None:
            output = plan.estimate(llr, None, hard)
            if output is not None:
                return output
        frames = Frames(self.code, llr, prior)
        aligned = np.require(frames.llr, requirements="A")
        output = self._plan(aligned.shape[-1]).estimate(aligned, frames.prior, hard)
        assert output is not None
        return output.reshape(frames.data_shape)

    def _run(self, frames: Frames, keep_history: bool = False, with_gain: bool = False) -> _KernelOutput:
        _, word, settings, _ = self._plan(frames.llr.shape[-1])
        llr, prior = frames.words(word.length, len(word.data_positions))
        return _KernelOutput(*word.kernel.decode(settings, llr, prior, keep_history, with_gain))

    def _plan(self, coded_length: int) -> _Plan:
        """Return the plan for such frames. It is kept, since making it takes as long as decoding a short word."""
        plan = self._latest_plan
        if plan is not None and plan.coded_length == coded_length:
            return plan
        word = self._word(self.code, self.code.data_length(coded_length))
        checks, target = np.empty(0, np.uint32), 0
        if self.crc is not None:
            checks, target = self.crc.parity_checks(len(word.data_positions), self.crc_span)
        algorithm = self.ALGORITHMS[self.algorithm].algorithm
        settings = kernels.Settings(
            algorithm, self.iterations, self.scale, self.offset, self.early_stop, checks, target
        )
        plan = _Plan(coded_length, word, settings, word.kernel.estimator(settings, coded_length))
        self._latest_plan = plan
        return plan
