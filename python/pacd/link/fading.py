# SPDX-License-Identifier: GPL-3.0-or-later
"""Rayleigh fading with an exponential delay profile, and with Clarke's Doppler spectrum if it moves."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Samples
from ..errors import InputError

_PROFILE_SPREADS = 10
"""The profile is cut off after this many delay spreads, where it is 43 dB down."""
_MAX_SPREAD_SAMPLES = 100
_MAX_DOPPLER_SHARE = 1e-3
"""The largest Doppler shift, as a share of the sample rate."""
_RAYS = 32
"""A moving tap is the sum of this many rays, each from another direction."""
_STEPS_PER_CYCLE = 200
"""Taps are computed this often in a cycle of the largest shift. Straight lines between them are right to -80 dB."""


@dataclass(frozen=True)
class FadingChannel:
    """Multipath that is drawn afresh for each frame, and holds still for it or moves. It adds no noise.

    There is a complex Gaussian tap at every sample. Their mean powers fall exponentially, at the pace that makes
    the sampled profile's RMS delay spread `delay_spread_ns`, and add up to 1. With `normalise` the taps have a
    power of exactly 1 at all times, which leaves the distortion and takes away the fading of the frame as a whole.
    A frame's taps depend only on `seed` and the frame's index.

    `doppler_hz` is the Doppler spread, taken as the largest shift: the speed over the wavelength. Each tap then fades
    by itself as in Clarke's model, with the autocorrelation J0(2 pi doppler_hz t). It starts where the still tap is.
    """

    delay_spread_ns: float = 50.0
    seed: int = 0
    sample_rate_hz: float = 20e6
    normalise: bool = False
    doppler_hz: float = 0.0

    def __post_init__(self) -> None:
        if not 0 < self.sample_rate_hz < math.inf:
            raise InputError(f"the sample rate must be a positive number of hertz, not {self.sample_rate_hz}")
        if not 0 <= self._spread_samples <= _MAX_SPREAD_SAMPLES:
            limit_ns = _MAX_SPREAD_SAMPLES / self.sample_rate_hz * 1e9
            raise InputError(f"the delay spread must be from 0 to {limit_ns:g} ns, not {self.delay_spread_ns}")
        if not isinstance(self.seed, int | np.integer) or self.seed < 0:
            raise InputError(f"a seed is a whole number from 0 up, not {self.seed}")
        limit_hz = _MAX_DOPPLER_SHARE * self.sample_rate_hz
        if not 0 <= self.doppler_hz <= limit_hz:
            raise InputError(f"the Doppler spread must be from 0 to {limit_hz:g} Hz, not {self.doppler_hz}")

    @property
    def _spread_samples(self) -> float:
        return self.delay_spread_ns * self.sample_rate_hz / 1e9

    def profile(self) -> np.ndarray:
        """Return the mean power of each tap."""
        spread = self._spread_samples
        # Powers in the ratio r have an RMS spread of sqrt(r) / (1 - r) samples.
        ratio = (2 * spread / (1 + math.sqrt(1 + 4 * spread**2))) ** 2
        powers = ratio ** np.arange(math.ceil(_PROFILE_SPREADS * spread) + 1)
        return powers / powers.sum()

    def taps(self, frame_index: int = 0, time_s: ArrayLike = 0.0) -> Samples:
        """Return the impulse response that the frame of this index meets, `time_s` after its start.

        An array of times gives a row for each.
        """
        powers = self.profile()
        generator = np.random.default_rng([self.seed, frame_index, *b"fading"])
        taps = generator.standard_normal(2 * len(powers)).view(complex) * np.sqrt(powers / 2)
        cycles = self.doppler_hz * np.asarray(time_s, float)
        if cycles.any():
            paths = [_moving_tap(tap, power, cycles, generator) for tap, power in zip(taps, powers, strict=True)]
            taps = np.stack(paths, axis=-1)
        else:
            taps = np.broadcast_to(taps, (*cycles.shape, len(taps)))
        if self.normalise:
            taps = taps / np.linalg.norm(taps, axis=-1, keepdims=True)
        return taps.astype(np.complex64)

    def apply(self, samples: ArrayLike, frame_index: int = 0) -> Samples:
        """Return one frame's samples after the channel. The echoes make it longer, by one less than there are taps."""
        frame = np.asarray(samples, np.complex64)
        if frame.ndim != 1 or not frame.size:
            raise InputError(f"the fading channel takes one frame's samples at a time, not the shape {frame.shape}")
        if self.doppler_hz:
            return self._apply_moving(frame, frame_index)
        return np.convolve(frame, self.taps(frame_index))

    def _apply_moving(self, frame: Samples, frame_index: int) -> Samples:
        """Add up the frame's echoes, each weighted by its tap at the time when it arrives."""
        faded = np.zeros(len(frame) + len(self.profile()) - 1, np.complex64)
        step = min(self.sample_rate_hz / (_STEPS_PER_CYCLE * self.doppler_hz), len(faded))
        computed_at = np.arange(0, len(faded) + step, step)
        taps = self.taps(frame_index, computed_at / self.sample_rate_hz)
        slopes = np.diff(taps, axis=0, append=taps[-1:])
        places = np.arange(len(faded)) / step
        before = places.astype(np.intp)
        fractions = (places - before).astype(np.float32)
        for delay, (tap, slope) in enumerate(zip(taps.T, slopes.T, strict=True)):
            gains = tap.take(before) + fractions * slope.take(before)
            arrivals = slice(delay, delay + len(frame))
            faded[arrivals] += gains[arrivals] * frame
        return faded


def _moving_tap(start: complex, power: float, cycles: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return a tap of this mean power, so many cycles of the largest shift after it had the value `start`."""
    directions = np.pi * (np.arange(_RAYS) + generator.uniform()) / _RAYS
    rays = generator.standard_normal(2 * _RAYS).view(complex) * math.sqrt(power / (2 * _RAYS))
    # The sum of Gaussian rays is independent of their differences, so it can be set and they stay Gaussian.
    rays += (start - rays.sum()) / _RAYS
    turns = np.multiply.outer(cycles, np.cos(directions))
    radians = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)  # Its sines are several times as fast.
    return (np.cos(radians) + 1j * np.sin(radians)) @ rays.astype(np.complex64)
