# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings the channel in a recording to where the receiver wants it: upright, centred, and sampled at its bandwidth."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Samples
from ..errors import InputError
from .resampler import Resampler

BANDWIDTHS_HZ = (20e6, 10e6, 5e6, 40e6, 80e6)
OCCUPIED_SHARE = 53 / 64
"""The part of a channel that its carriers fill."""
MAX_OVERSAMPLING = 100
CHIP_RATE_HZ = 11e6
"""802.11b needs only this many samples a second."""
_RATE_TOLERANCE = 1e-6  # Radios report rates such as 19,999,999.98. The receiver tracks far larger clock errors.
_PHASOR_TABLE = 4096


def is_dsss_only(phys: Iterable[str]) -> bool:
    """Return whether 802.11b is the only one among these formats."""
    return set(phys) == {"dsss"}


@dataclass(frozen=True)
class Tuning:
    """How a channel lies in a stream of samples."""

    sample_rate_hz: float = 20e6
    bandwidth_hz: float = 20e6
    frequency_offset_hz: float = 0.0
    """How far the channel's centre is above the stream's, once I and Q are the right way round."""
    swap_iq: bool = False
    dsss_only: bool = False
    """Whether only 802.11b is wanted, which makes do with a sample rate below the bandwidth."""

    def __post_init__(self) -> None:
        rate_mhz = self.sample_rate_hz / 1e6
        bandwidth_mhz = self.bandwidth_hz / 1e6
        if self.bandwidth_hz not in BANDWIDTHS_HZ:
            raise InputError(f"a channel is not {bandwidth_mhz:g} MHz wide; pass --bandwidth 20M, 40M, 80M, 10M or 5M")
        if not self._reaches(self._least_rate_hz):
            raise InputError(
                f"a sample rate of {rate_mhz:g} MS/s is below the bandwidth of {bandwidth_mhz:g} MHz; "
                f"pass the true --sample-rate, of {self._least_rate_hz / 1e6:g}M or more, {self._narrower_choices()}"
            )
        if self.sample_rate_hz > MAX_OVERSAMPLING * self.bandwidth_hz:
            raise InputError(
                f"a sample rate of {rate_mhz:g} MS/s is over {MAX_OVERSAMPLING} times the bandwidth; "
                "pass the true --sample-rate, or decimate first"
            )
        if not abs(self.frequency_offset_hz) <= self.sample_rate_hz / 2:
            raise InputError(
                f"a frequency offset of {self.frequency_offset_hz / 1e6:g} MHz lies outside {rate_mhz:g} MS/s; "
                "--frequency-offset is the channel's centre minus the recording's"
            )

    def holds(self, offset_hz: float) -> bool:
        """Return whether the carriers of a channel that far from the centre lie within the stream."""
        width_hz = self.bandwidth_hz if self._reaches(self.bandwidth_hz) else CHIP_RATE_HZ
        return abs(offset_hz) + OCCUPIED_SHARE * width_hz / 2 <= self.sample_rate_hz / 2

    @property
    def step(self) -> float:
        """The number of the stream's samples to one of the receiver's."""
        step = self.sample_rate_hz / self.bandwidth_hz
        return 1.0 if math.isclose(step, 1, rel_tol=2 * _RATE_TOLERANCE) else step

    @property
    def _least_rate_hz(self) -> float:
        if self.dsss_only and self.bandwidth_hz == 20e6:
            return CHIP_RATE_HZ
        return self.bandwidth_hz

    def _reaches(self, rate_hz: float) -> bool:
        return self.sample_rate_hz >= rate_hz * (1 - _RATE_TOLERANCE)  # NaN does not.

    def _narrower_choices(self) -> str:
        if self.bandwidth_hz == 20e6 and self._reaches(CHIP_RATE_HZ):
            if self.sample_rate_hz == CHIP_RATE_HZ:
                return "or --phy dsss if it is 802.11b"
            return "or --phy dsss if it is 802.11b, or --bandwidth 10M or 5M if it is 802.11p"
        if self.dsss_only:
            return "as 802.11b has no narrower channel"
        choices = [f"{width_hz / 1e6:g}M" for width_hz in BANDWIDTHS_HZ if width_hz <= self.sample_rate_hz]
        if not choices:
            return "as no --bandwidth is that narrow"
        return f"or --bandwidth {' or '.join(choices)}"


class Tuner:
    """Applies a `Tuning` to a stream. The output does not depend on how the stream is cut."""

    def __init__(self, tuning: Tuning) -> None:
        self.tuning = tuning
        self._resampler = Resampler(tuning.step) if tuning.step != 1 else None
        self._turns_per_sample = -tuning.frequency_offset_hz / tuning.sample_rate_hz
        self._taken = 0

    def push(self, samples: Samples) -> Samples:
        """Return the receiver's next samples. With nothing to do, they are `samples` themselves."""
        if self.tuning.swap_iq:
            samples = _swapped(samples)
        if self._turns_per_sample:
            samples = self._shift(samples)
        self._taken += len(samples)
        if self._resampler:
            samples = self._resampler.push(samples)
        return samples

    def flush(self) -> Samples:
        """Return what the resampler still holds."""
        return self._resampler.flush() if self._resampler else np.empty(0, np.complex64)

    def _shift(self, samples: Samples) -> Samples:
        """Mix with a tone. Each phasor is a coarse one times a fine one from the table, which spares the sines."""
        skipped = self._taken % _PHASOR_TABLE
        coarse_positions = np.arange(self._taken - skipped, self._taken + len(samples), _PHASOR_TABLE)
        tone = np.outer(self._phasors(coarse_positions), self._fine_phasors).ravel()
        shifted = tone[skipped : skipped + len(samples)]
        with np.errstate(all="ignore"):  # The receiver copes with samples that are not finite.
            shifted *= samples
        return shifted

    @cached_property
    def _fine_phasors(self) -> Samples:
        return self._phasors(np.arange(_PHASOR_TABLE))

    def _phasors(self, positions: np.ndarray) -> Samples:
        turns = positions * self._turns_per_sample % 1
        return np.exp(2j * np.pi * turns).astype(np.complex64)


def _swapped(samples: Samples) -> Samples:
    swapped = np.empty_like(samples)
    swapped.real = samples.imag
    swapped.imag = samples.real
    return swapped
