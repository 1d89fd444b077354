# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Callable
from enum import Enum

import numpy as np
from numpy.typing import NDArray

class Algorithm(Enum):
    EXACT = ...
    MAX_LOG = ...
    SOVA = ...

class Settings:
    def __init__(
        self,
        algorithm: Algorithm,
        iterations: int,
        scale: float,
        offset: bool,
        stop_early: bool,
        crc_words: NDArray[np.uint32],
        crc_target: int,
        /,
    ) -> None: ...

class _Decodable:
    def decode(
        self,
        settings: Settings,
        llr: NDArray[np.float32],
        prior: NDArray[np.float32] | None,
        keep_history: bool,
        with_gain: bool,
        /,
    ) -> tuple[NDArray[np.float32], NDArray[np.int32], NDArray[np.float32]]: ...
    def estimator(
        self, settings: Settings, length: int, /
    ) -> Callable[[object, NDArray[np.float32] | None, bool], NDArray | None]: ...

class TurboCode(_Decodable):
    def __init__(
        self,
        sent: int,
        total: int,
        data: NDArray[np.integer],
        memory: int,
        feedback: int,
        feedforward: int,
        inputs: NDArray[np.integer],
        parities: NDArray[np.integer],
        /,
    ) -> None: ...

class LdpcCode(_Decodable):
    def __init__(self, length: int, starts: NDArray[np.integer], columns: NDArray[np.integer], /) -> None: ...
    def data_positions(self) -> NDArray[np.uint32]: ...
    def encode(self, data: NDArray[np.uint8], /) -> NDArray[np.uint8]: ...
