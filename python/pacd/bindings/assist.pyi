# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits, Llrs
from ..link.search import NativeFrame, NativePlan
from ..link.words import Words
from ..prediction import Hypothesis

class ConvolutionalStructure:
    """A terminated convolutional code with one input, or several that take the data bits in turn."""

    def __init__(self, generators: Sequence[int], feedback: int, memory: int, encoders: int = 1) -> None: ...

class DsssStructure:
    """802.11b's scrambler and differential coding."""

    def __init__(self, mcs: int) -> None: ...

class UnknownStructure:
    """Any other code. assist.h explains `tilt`."""

    def __init__(self, tilt: float | None = None) -> None: ...

class Search:
    """The search of assist.h. Arrays are in the encoder's order, but for the hypotheses."""

    def __init__(self, parts: NativeFrame) -> None: ...
    def copy(self) -> Search: ...
    def rank(
        self, hypotheses: Sequence[Hypothesis], unguessed_log_weight: float, limit: int
    ) -> list[tuple[Llrs, int, float]]: ...
    def was_sent(self, bits: Bits) -> bool: ...
    def llr(self) -> Llrs: ...
    def is_unconfirmed(self) -> bool: ...
    def refinements(self) -> int: ...
    def candidates(self) -> int: ...

def run_each(plans: Sequence[NativePlan], unguessed_log_weight: float) -> list[tuple[Bits, int, str] | None]:
    """Return each plan's frame, its seed and the mechanism that found it, or None."""

def information(llr: Llrs) -> float: ...
def flip_search(posterior: Llrs, words: NDArray[np.uint32], target: int, allowance: int) -> tuple[Bits | None, int]: ...
def dsss_search(
    mcs: int, llr: Llrs, prior: Llrs, words: NDArray[np.uint32], target: int, allowance: int
) -> tuple[Bits | None, int]: ...
def dsss_decide(mcs: int, llr: Llrs, prior: Llrs) -> Bits: ...
def compare_copies(llr: Llrs, others: Sequence[Llrs], masks: NDArray[np.uint8]) -> NDArray[np.float32]:
    """Return the log likelihood ratio that each of `others` is a copy, as [other][difference of the seeds]."""

def k7_pilots(llr: Llrs, prior: Llrs) -> Llrs:
    """Return extrinsic LLRs of the K=7 code's bits, which are quick to find and err towards doubt."""

def ldpc_pilots(words: Words, llr: Llrs, prior: Llrs) -> Llrs:
    """Return extrinsic LLRs of all the words' bits, after a few iterations."""

def decode_words(words: Words, llr: Llrs, prior: Llrs | None) -> Llrs: ...
def score_prior(llr: Llrs, prior: Llrs) -> float: ...
