# SPDX-License-Identifier: GPL-3.0-or-later
"""Error counts, and the rates and confidence intervals that follow from them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits

CONFIDENCE = 0.95
_NARROW_SHARE = 0.1
"""An interval narrower than this share of its rate is written with three digits, since two would not show it."""


class Estimate(NamedTuple):
    """A rate and its 95% confidence interval. With no errors, `high` is all that is known: an upper bound."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, errors: float, trials: float) -> "Estimate":
        """Return the rate with Clopper and Pearson's exact interval for independent trials."""
        from scipy.special import betaincinv

        if trials == 0:
            return cls(0.0, 0.0, 1.0)
        tail = (1 - CONFIDENCE) / 2
        low = 0.0
        if errors > 0:
            low = betaincinv(errors, trials - errors + 1, tail)
        high = 1.0
        if errors < trials:
            high = betaincinv(errors + 1, trials - errors, 1 - tail)
        return cls(errors / trials, float(low), float(high))

    def __str__(self) -> str:
        if self.value == 0:
            return f"< {self.high:.2g}"
        is_narrow = self.high - self.low < _NARROW_SHARE * self.value
        digits = 3 if is_narrow else 2
        return f"{self.value:.3g} [{self.low:.{digits}g}, {self.high:.{digits}g}]"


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
    false_frames: int = 0
    """Frames that a receiver gave as good and that were never sent."""

    def __add__(self, other: "ErrorCounts") -> "ErrorCounts":
        return ErrorCounts(*(getattr(self, name) + getattr(other, name) for name in self.__slots__))

    @property
    def her(self) -> Estimate:
        """The header error rate."""
        return Estimate.of(self.header_errors, self.frames)

    @property
    def fer(self) -> Estimate:
        """The frame error rate."""
        return Estimate.of(self.frame_errors, self.frames)

    @property
    def ber(self) -> Estimate:
        """The bit error rate.

        A decoder's errors come in bursts, so for the interval the bits count as fewer trials: as many independent ones
        as would vary as much.
        """
        # In these two cases nothing shows how large a burst is, so each frame is one trial.
        if self.bit_errors == 0:
            return Estimate.of(0, self.frames - self.frame_errors)  # Any failed frames were lost, and had no bits.
        if self.bit_errors == self.bits:
            return Estimate.of(self.frame_errors, self.frames)
        rate = self.bit_errors / self.bits
        scatter = self.bit_error_squares - self.bit_errors**2 / self.frames
        burst = max(scatter / (self.bit_errors * (1 - rate)), 1.0)
        return Estimate.of(self.bit_errors / burst, self.bits / burst)._replace(value=rate)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """How each of a run of frames fared. The arrays have an entry for each frame."""

    bits: NDArray[np.int64]
    bit_errors: NDArray[np.int64]
    header_wrong: NDArray[np.bool_]
    wrong: NDArray[np.bool_] | None = None
    """Which bits were wrong, as (frames, n), where the frames are all of one length."""
    invented: NDArray[np.int64] | None = None
    """How many false frames the receiver gave in each frame's place."""

    @classmethod
    def compare(cls, sent: Bits, decoded: Bits, header: NDArray | slice) -> "Outcomes":
        """Compare (frames, n) or (n,) bits. `header` picks the places at which an error is also a header error."""
        wrong = np.atleast_2d(sent != decoded)
        bit_errors = wrong.view(np.uint8).sum(axis=1, dtype=np.uint32).astype(np.int64)
        return cls(np.full(len(wrong), wrong.shape[1]), bit_errors, wrong[:, header].any(axis=1), wrong)

    @classmethod
    def joined(cls, parts: "list[Outcomes]") -> "Outcomes":
        """Return the outcomes of several runs as those of one."""
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in parts[0]._columns()}
        return cls(**columns)

    def after(self, frames: int) -> "Outcomes":
        """Return the outcomes without that many frames at the start."""
        return Outcomes(**{name: column[frames:] for name, column in self._columns().items()})

    def _columns(self) -> dict[str, NDArray]:
        """Return the arrays that are there, by name."""
        return {name: column for name, column in vars(self).items() if column is not None}

    def counts(self, max_errors: int | None = None) -> ErrorCounts:
        """Return the totals, up to and with the frame that makes `max_errors` frame errors."""
        failed = np.flatnonzero(self.bit_errors)[:max_errors]
        frames = len(self.bits)
        if len(failed) == max_errors:
            frames = int(failed[-1]) + 1
        false_frames = 0
        if self.invented is not None:
            false_frames = int(self.invented[:frames].sum())
        bit_errors = self.bit_errors[failed]
        return ErrorCounts(
            frames=frames,
            header_errors=int(self.header_wrong[:frames].sum()),
            frame_errors=len(failed),
            bits=int(self.bits[:frames].sum()),
            bit_errors=int(bit_errors.sum()),
            bit_error_squares=int(bit_errors @ bit_errors),
            false_frames=false_frames,
        )
