# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the carrier of a continuous BPSK signal in a recording, and follows its Doppler shift.

Squaring takes BPSK's modulation away, and leaves a line at twice the carrier. That line is looked for block by block.
"""

from itertools import cycle
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..arrays import Samples

_NO_SAMPLES = np.zeros(0, np.complex64)
_BLOCK_S = 0.2
_BLOCK_SYMBOLS = (256, 16384)
"""A block has at least and at most this many."""
_STRONGEST_BANDS = 6
_MOST_DRIFT_HZ_S = 1000.0  # That of a low orbit at 2.4 GHz.
_DRIFT_GAIN = 0.4
_FADE_BLOCKS = 8
"""The drift is taken to go on through so many blocks that show no line."""

# Drift smears the line. While there is none, each block is also tried with the next few of a cycle of drifts.
_DRIFT_STEP_HZ_S = 40.0
"""The step between those drifts, for blocks of up to `_BLOCK_S`. The smear grows with the square of their length."""
_CYCLE_BLOCKS = 8
_MOST_GUESSES = 10

# In multiples of the symbol rate.
_HALF_BAND = 0.65
_BAND_STEP = 0.5
_REACH = 0.3

_LEAST_LINE = 19.0
"""The power of a line, over what chance would give. Noise passes this once in exp(19) bins."""
_LEAST_SHARE = 0.01
"""Of the band's mean. What leaks into a filter's stopband is fainter, and its phases are not random."""
_LEAST_LIKENESS = 0.8
"""The correlation of the samples with their own conjugate is 1 for audio, and 0 for I/Q."""


class _Line(NamedTuple):
    strength: float
    carrier_hz: float
    """The carrier in the middle of the block."""
    drift_hz_s: float = 0.0

    def after(self, seconds: float) -> "_Line":
        return self._replace(carrier_hz=self.carrier_hz + self.drift_hz_s * seconds)


class CarrierTracker:
    """Shifts BPSK to within a few hertz of 0, from where a Costas loop takes over.

    With `carrier_hz`, it follows the signal that starts near there, and else the clearest one in the recording.
    `is_real` says that the samples are audio, whose negative frequencies are only a mirror. Audio that came on two
    channels, and so passed for I and Q, is recognised.
    """

    def __init__(self, sample_rate_hz: float, baud: float, carrier_hz: float | None, is_real: bool) -> None:
        self._sample_rate_hz = sample_rate_hz
        self._baud = baud
        self._is_real = is_real
        self._searches = carrier_hz is None
        self._phase = 0.0
        symbols = np.clip(_BLOCK_S * baud, *_BLOCK_SYMBOLS)
        self.block_samples = fft.next_fast_len(round(symbols * sample_rate_hz / baud))
        self.carrier_hz = carrier_hz or 0.0
        """Where the carrier was last found."""
        self.has_found_one = False
        self._drift_hz_s = 0.0
        self._missed_blocks = _FADE_BLOCKS
        self._block_s = self.block_samples / sample_rate_hz
        self._guessed_drifts_hz_s = cycle(_drifts_to_guess(self._block_s))
        self._times_s = np.arange(self.block_samples) / sample_rate_hz - self._block_s / 2
        self._waiting_block = _NO_SAMPLES
        self._waiting_line: _Line | None = None
        self._last_line = _Line(0, self.carrier_hz)

    def push(self, block: Samples) -> Samples:
        """Take `block_samples`, or fewer at the end, and return the block before them, shifted."""
        line = self._find(block)
        shifted = self._shift_waiting_block(following=line)
        self._waiting_block = block
        self._waiting_line = line
        return shifted

    def flush(self) -> Samples:
        """Return the last block, shifted."""
        return self._shift_waiting_block(following=None)

    def _shift_waiting_block(self, following: _Line | None) -> Samples:
        """Shift it by its own carrier. If it shows none, go by the following block's, or else by the last one used."""
        block = self._waiting_block
        self._waiting_block = _NO_SAMPLES
        if not len(block):
            return block
        if self._waiting_line:
            line = self._waiting_line
        elif following:
            line = following.after(-self._block_s)
        else:
            line = self._last_line.after(self._block_s)._replace(drift_hz_s=self._drift_hz_s)
        self._last_line = line
        turns = self._turns(line.carrier_hz, line.drift_hz_s)
        shifted = _turned_back(block, turns - turns[0] + self._phase)
        self._phase = (self._phase + line.carrier_hz * self._block_s) % 1
        return shifted

    def _turns(self, carrier_hz: float, drift_hz_s: float) -> NDArray[np.float64]:
        return (carrier_hz + drift_hz_s / 2 * self._times_s) * self._times_s

    def _find(self, block: Samples) -> _Line | None:
        drifts_hz_s = [self._drift_hz_s]
        if self._missed_blocks:
            drifts_hz_s += next(self._guessed_drifts_hz_s)
        is_audio = self._is_real or self._is_stereo_audio(block)
        line = max(self._clearest_line(block, drift_hz_s, is_audio) for drift_hz_s in drifts_hz_s)
        if line.strength < _LEAST_LINE:
            self._missed_blocks += 1
            if self._missed_blocks > _FADE_BLOCKS:
                self._drift_hz_s = 0.0
            return None
        measured_hz_s = (line.carrier_hz - self.carrier_hz) / self._block_s
        if not self._missed_blocks and abs(measured_hz_s) < _MOST_DRIFT_HZ_S:
            line = line._replace(drift_hz_s=line.drift_hz_s + _DRIFT_GAIN * (measured_hz_s - line.drift_hz_s))
        self._missed_blocks = 0
        self._drift_hz_s = line.drift_hz_s
        self.carrier_hz = line.carrier_hz
        self.has_found_one = True
        return line

    def _is_stereo_audio(self, block: Samples) -> bool:
        """Whether I and Q hold one and the same signal. They do for clear BPSK at 0 Hz too, so that is ruled out."""
        values = block / (abs(block).max() or 1)
        if abs(np.dot(values, values)) <= _LEAST_LIKENESS * np.vdot(values, values).real:
            return False
        powers = np.square(abs(fft.fft(values, self.block_samples)))
        at_positive_baseband = powers[: self._bins(_BAND_STEP)].sum()
        return 4 * at_positive_baseband < powers.sum()

    def _clearest_line(self, block: Samples, drift_hz_s: float, is_audio: bool) -> _Line:
        if drift_hz_s:
            block = _turned_back(block, self._turns(0, drift_hz_s))
        spectrum = fft.fft(block / (abs(block).max() or 1), self.block_samples)
        if is_audio:
            spectrum[len(spectrum) // 2 :] = 0
        centres_hz = [self.carrier_hz + step * self._baud for step in (0, -_BAND_STEP, _BAND_STEP)]
        if self._searches:
            centres_hz += self._strongest_bands(spectrum)
        line = max(self._line_near(spectrum, centre_hz) for centre_hz in centres_hz)
        return line._replace(drift_hz_s=drift_hz_s)

    def _bins(self, bauds: float) -> int:
        return round(bauds * self._baud / self._sample_rate_hz * self.block_samples)

    def _strongest_bands(self, spectrum: Samples) -> list[float]:
        """Return the centres of the bands, each as wide as the signal, that hold the most power."""
        edges = np.arange(0, len(spectrum), self._bins(_BAND_STEP))
        halves = np.add.reduceat(np.square(abs(spectrum)), edges)
        strongest = np.argsort(halves + np.roll(halves, 1))[-_STRONGEST_BANDS:]
        return (edges[strongest] * self._sample_rate_hz / len(spectrum)).tolist()

    def _line_near(self, spectrum: Samples, centre_hz: float) -> _Line:
        """Square one band, and return its strongest line.

        Squaring convolves the spectrum with itself. The same convolution of its powers is what random phases would
        give, so neither a spur nor the edge of a filter passes for a line. A click raises all bins alike.
        """
        bin_hz = self._sample_rate_hz / len(spectrum)
        centre = round(centre_hz / bin_hz)
        half_band = self._bins(_HALF_BAND)
        band = spectrum.take(np.arange(centre - half_band, centre + half_band), mode="wrap")
        offsets = np.arange(-2 * self._bins(_REACH), 2 * self._bins(_REACH))
        powers = np.square(abs(_self_convolution(band)[2 * half_band + offsets]))
        by_chance = 2 * abs(_self_convolution(np.square(abs(band))))
        if not by_chance.any():
            return _Line(0, centre_hz)
        strengths = powers / (by_chance[2 * half_band + offsets] + _LEAST_SHARE * by_chance.mean())
        peak = strengths.argmax()
        strength = strengths[peak] / max(strengths.mean(), 1)
        turns = (centre + offsets[peak] / 2) / len(spectrum)
        return _Line(float(strength), float(turns - round(turns)) * self._sample_rate_hz)


def _drifts_to_guess(block_s: float) -> list[list[float]]:
    """Return the drifts to try on each block of a cycle. Falling ones come first, as in a pass."""
    fineness = max(block_s / _BLOCK_S, 1) ** 2
    guesses = min(round(fineness), _MOST_GUESSES)
    sizes_hz_s = _DRIFT_STEP_HZ_S / fineness * np.arange(1, guesses * _CYCLE_BLOCKS // 2 + 1)
    return np.reshape([-sizes_hz_s, sizes_hz_s], (_CYCLE_BLOCKS, guesses)).tolist()


def _turned_back(block: Samples, turns: NDArray[np.float64]) -> Samples:
    return block * np.exp(np.complex64(-2j * np.pi) * (turns[: len(block)] % 1).astype(np.float32))


def _self_convolution(values: NDArray) -> NDArray[np.complex128]:
    return fft.ifft(np.square(fft.fft(values.astype(complex), fft.next_fast_len(2 * len(values)))))
