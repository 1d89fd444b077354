# SPDX-License-Identifier: GPL-3.0-or-later
"""A stream of samples at another rate, with no delay and nothing lost at either end."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..arrays import Samples
from ..bindings.resample import resample

# At 20 MS/s this filter is flat to 8.5 MHz, past the outermost carrier at the largest carrier offset,
# and 50 dB down from 11.5 MHz, where whatever is left begins to fold onto that carrier.
_SPAN = 22
"""The filter's length, in samples of the lower rate."""
_KAISER_BETA = 5.0
_PHASES = 256
_TAP_MULTIPLE = 8  # The kernel takes this many taps at a time.
_COPIES_OF_A_TAP = 2  # One is for I, and one for Q.


class Resampler:
    """Output sample k is the input at position k * `step`, so `step` is the input's rate over the output's.

    The filter is a low-pass, unless `bank` gives another from `polyphase_bank`.
    """

    def __init__(self, step: float, bank: NDArray[np.float32] | None = None) -> None:
        self.step = step
        self._bank = _low_pass(max(step, 1.0)) if bank is None else bank
        taps = self._bank.shape[1] // _COPIES_OF_A_TAP
        self._half_length = taps // 2
        # Positions count from the start of this padding, which centres the filter on the input's first sample.
        self._padding = self._half_length - 1
        self._kept = np.zeros(self._padding, np.complex64)
        self._first_kept = 0
        self._outputs_given = 0

    def push(self, samples: Samples) -> Samples:
        """Return the output that is complete once `samples` have been added."""
        return self._filter(samples, len(samples))

    def flush(self) -> Samples:
        """Return the rest of the output, as if silence followed. The stream may go on afterwards."""
        return self._filter(np.zeros(self._half_length + 1, np.complex64), 0)

    def _filter(self, samples: Samples, real_count: int) -> Samples:
        """Return the next output. Only the first `real_count` of `samples` belong to the stream."""
        window = np.concatenate([self._kept, samples])
        real_end = len(self._kept) + real_count
        inputs_taken = self._first_kept + real_end - self._padding
        outputs_owed = max(math.ceil(inputs_taken / self.step) - self._outputs_given, 0)
        output = resample(self._bank, self.step, window, self._first_kept, self._outputs_given, outputs_owed)
        self._outputs_given += len(output)
        first_needed = int(self._outputs_given * self.step)
        spent = min(first_needed - self._first_kept, real_end)
        self._kept = window[spent:real_end]
        self._first_kept += spent
        return output


def polyphase_bank(response: Callable[[NDArray], NDArray], reach: float) -> NDArray[np.float32]:
    """Return a filter's taps for each phase. `response` takes distances in samples, up to `reach` or beyond."""
    taps = math.ceil(2 * reach / _TAP_MULTIPLE) * _TAP_MULTIPLE
    positions = np.arange(1 - taps // 2, taps // 2 + 1)
    delays = np.arange(_PHASES) / _PHASES
    distance = positions - delays[:, None]
    return np.repeat(response(distance), _COPIES_OF_A_TAP, axis=1).astype(np.float32)


@lru_cache(maxsize=16)
def _low_pass(stretch: float) -> NDArray[np.float32]:
    """Return a Kaiser-windowed sinc that cuts off at 1 / (2 * `stretch`) of the input's rate."""

    def response(distance: NDArray) -> NDArray:
        window = np.i0(_KAISER_BETA * np.sqrt(1 - (distance / distance.max()) ** 2))
        taps = np.sinc(distance / stretch) * window
        return taps / taps.sum(axis=1, keepdims=True)

    return polyphase_bank(response, _SPAN * stretch / 2)
