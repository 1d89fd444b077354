"""Error counts, and the rates and confidence intervals that follow from them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A rate and its 95% confidence interval. With no errors, `high` is all that is known: an upper bound."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, errors: float, trials: float) -> "Estimate":
        """Clopper and Pearson's exact interval for independent trials."""
        from scipy.special import betaincinv

        if trials == 0:
            return cls(0.0, 0.0, 1.0)
        tail = (1 - CONFIDENCE) / 2
        low = betaincinv(errors, trials - errors + 1, tail) if errors > 0 else 0.0
        high = betaincinv(errors + 1, trials - errors, 1 - tail) if errors < trials else 1.0
        return cls(errors / trials, float(low), float(high))

    def __str__(self) -> str:
        return f"{self.value:.3g} [{self.low:.2g}, {self.high:.2g}]" if self.value else f"< {self.high:.2g}"


@dataclass(frozen=True, slots=True)
class ErrorCounts:
    """Errors in a run of frames. Counts add up with `+`."""

    frames: int = 0
    header_errors: int = 0
    frame_errors: int = 0
    bits: int = 0
    bit_errors: int = 0
    bit_error_squares: int = 0
    """The sum over frames of the square of each one's bit errors, which tells how much the errors cluster."""

    def __add__(self, other: "ErrorCounts") -> "ErrorCounts":
        return ErrorCounts(*(getattr(self, name) + getattr(other, name) for name in self.__slots__))

    @property
    def her(self) -> Estimate:
        return Estimate.of(self.header_errors, self.frames)

    @property
    def fer(self) -> Estimate:
        return Estimate.of(self.frame_errors, self.frames)

    @property
    def ber(self) -> Estimate:
        """A decoder's errors come in bursts, so bits count as fewer trials: as many as would vary as much."""
        if self.bit_errors in (0, self.bits):
            return Estimate.of(self.frame_errors, self.frames)  # Nothing shows how large a burst is.
        rate = self.bit_errors / self.bits
        scatter = self.bit_error_squares - self.bit_errors**2 / self.frames
        burst = max(scatter / (self.bit_errors * (1 - rate)), 1.0)
        return Estimate.of(self.bit_errors / burst, self.bits / burst)._replace(value=rate)


def count_errors(sent: NDArray[np.uint8], decoded: NDArray[np.uint8], header: NDArray | slice) -> ErrorCounts:
    """Compare (frames, n) or (n,) bits. `header` picks the places at which an error is also a header error."""
    wrong = np.atleast_2d(sent != decoded)
    per_frame = np.count_nonzero(wrong, axis=1).astype(np.int64)
    return ErrorCounts(
        frames=len(wrong),
        header_errors=np.count_nonzero(wrong[:, header].any(axis=1)),
        frame_errors=np.count_nonzero(per_frame),
        bits=wrong.size,
        bit_errors=int(per_frame.sum()),
        bit_error_squares=int(per_frame @ per_frame),
    )
