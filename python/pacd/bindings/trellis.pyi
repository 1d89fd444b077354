# SPDX-License-Identifier: GPL-3.0-or-later
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits, Llrs

MOST_BRANCHES: int
MOST_DEPTH: int

class Ending(Enum):
    OPEN = 0
    ZERO_STATE = 1
    TAIL = 2
    TAIL_BITING = 3

class Algorithm(Enum):
    LOG_MAP = 0
    MAX_LOG = 1
    SOVA = 2

class Trellis:
    def __init__(self, inputs: int, outputs: int, next_state: NDArray, output: NDArray, /) -> None: ...
    def tail_steps(self) -> int: ...
    def tail_input(self, tail_step: int, state: int, /) -> int: ...
    def encode(self, ending: Ending, symbols: NDArray, /) -> tuple[NDArray[np.uint16], NDArray[np.int32]]: ...
    def viterbi(self, ending: Ending, steps: int, llr: Llrs, prior: Llrs | None, /) -> Bits: ...
    def list_viterbi(
        self, ending: Ending, steps: int, llr: Llrs, prior: Llrs | None, words: NDArray, target: int, list_size: int, /
    ) -> tuple[Bits, NDArray[np.bool_], NDArray[np.int64]]: ...
    def list_paths(
        self, ending: Ending, steps: int, llr: Llrs, prior: Llrs | None, count: int, /
    ) -> tuple[Bits, int]: ...
    def soft_output(
        self, ending: Ending, steps: int, llr: Llrs, prior: Llrs | None, algorithm: Algorithm, everything: bool, /
    ) -> tuple[Llrs, Llrs, Llrs, Llrs]: ...
    def viterbi_symbols(
        self, ending: Ending, steps: int, log_likelihood: Llrs, log_prior: Llrs | None, /
    ) -> NDArray[np.uint8]: ...
    def soft_symbols(
        self, ending: Ending, steps: int, log_likelihood: Llrs, log_prior: Llrs | None, algorithm: Algorithm, /
    ) -> Llrs: ...

class StreamViterbi:
    def __init__(self, trellis: Trellis, depth: int, known_start: bool, /) -> None: ...
    def push(self, steps: int, llr: Llrs, prior: Llrs | None, /) -> Bits: ...
    def flush(self) -> Bits: ...

def lightest_turbo_words(
    constituent: Trellis, order: NDArray, sent: NDArray, tails: NDArray, most_ones: int, terms: int, most_tries: int, /
) -> list[tuple[int, NDArray[np.int64], NDArray[np.int64]]]: ...
