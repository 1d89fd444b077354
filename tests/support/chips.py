"""What a real chip makes of the standard's waveform. It is formed at four times the rate, and then filtered."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from gnuradio.pacd.wlan.phy.formats import format_of, layout_of
from gnuradio.pacd.wlan.phy.transmitter import MEAN_POWER
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import fft, ifft
from scipy.linalg import convolution_matrix
from scipy.signal import firwin, resample_poly

from .impairments import amplitude, iq_imbalance, phase_noise

_FINER = 4
_TAIL_SAMPLES = 16
_LONGEST_SYMBOL_US = 20
_LOW_PASS = firwin(20 * _FINER + 1, 1 / _FINER, window=("kaiser", 5.0)).astype(np.float32)
_BLOCK = 16
_DECIMATOR = convolution_matrix(_LOW_PASS, _FINER * _BLOCK)[:, ::_FINER].copy()


def _decimated(chains):
    """Return what `resample_poly(chains, 1, _FINER, axis=1)` does, as a product of matrices for each block."""
    count = -(-chains.shape[1] // _FINER)
    reach = len(_LOW_PASS) // 2
    parts = np.zeros((2, len(chains), _FINER * (count + _BLOCK) + 2 * reach), np.float32)
    parts[..., reach : reach + chains.shape[1]] = chains.real, chains.imag
    blocks = sliding_window_view(parts, len(_DECIMATOR), axis=2)[:, :, :: _FINER * _BLOCK]
    real, imaginary = (blocks.copy() @ _DECIMATOR).reshape(2, len(chains), -1)[..., :count]
    return real + 1j * imaginary


def _interpolated(periods):
    """Return what `resample` does at `_FINER` times the rate. The carrier at half the rate is unused."""
    half = periods.shape[1] // 2
    spectrum = fft(periods, norm="forward")
    finer = np.zeros((len(periods), _FINER * 2 * half), np.complex64)
    finer[:, :half] = spectrum[:, :half]
    finer[:, -half:] = spectrum[:, half:]
    return ifft(finer, norm="forward", overwrite_x=True)


@cache
def _window(steps, ramp, power):
    """Return the times from a ramp before a symbol to a ramp after it, and its weight at each."""
    times = np.arange(-ramp, steps + ramp)
    inside = np.minimum(times, steps - times)
    return times, (np.sin(np.pi / 2 * np.clip(inside / ramp + 0.5, 0, 1)) ** (2 * power)).astype(np.float32)


def _add_overlapping(sent, waves, steps):
    """Add [chain][symbol][time] waves to the start of `sent`, each so many steps after the one before."""
    chains, symbols, length = waves.shape
    for first in range(0, length, steps):
        part = waves[..., first : first + steps]
        by_symbol = sent[:, first : first + symbols * steps].reshape(chains, symbols, steps)
        by_symbol[..., : part.shape[2]] += part


@dataclass(frozen=True)
class Chip:
    """The faults of one transmitter. The defaults are those of an ordinary one."""

    window_ns: float = 300
    """Each OFDM symbol fades into the next over this time."""
    window_power: float = 1
    """The raised cosine is raised to this. At any other than 1, the two symbols' weights do not add up to 1."""
    second_chain_ns: tuple[float, float] | None = (-200, -400)
    """One stream also goes out on a second antenna, with these cyclic shifts in the legacy fields and the others."""
    imbalance: tuple[float, float] = (0.5, 3)
    """Between I and Q, in decibels and degrees."""
    linewidth_hz: float = 200
    backoff_db: float = 12
    """From the mean power to that at which the amplifier saturates."""

    def send(self, rows, tx, seed):
        """Return a row for each antenna, from the standard's rows."""
        if not format_of(tx).is_ofdm:
            chains = resample_poly(rows, _FINER, 1, axis=1)
        elif len(rows) == 1 and self.second_chain_ns:
            chains = self._windowed(rows[0] * 0.5**0.5, tx, [(0, 0), self.second_chain_ns])
        else:
            chains = np.concatenate([self._windowed(row, tx, [(0, 0)]) for row in rows])
        chains = self._amplified(iq_imbalance(chains, *self.imbalance))
        chains = _decimated(chains)
        return chains * phase_noise(np.ones(chains.shape[1], np.float32), self.linewidth_hz * 20 / tx.width_mhz, seed)

    def _windowed(self, row, tx, shifts_ns):
        """Return a chain for each pair of cyclic shifts."""
        steps_per_ns = _FINER * tx.width_mhz / 1e3
        ramp = max(round(self.window_ns * steps_per_ns), 1)
        legacy_shifts, own_shifts = np.rint(np.transpose(shifts_ns) * steps_per_ns).astype(int)
        end = _FINER * (len(row) + _TAIL_SAMPLES) + 2 * ramp
        sent = np.zeros((len(shifts_ns), end + _FINER * _LONGEST_SYMBOL_US * tx.width_mhz), np.complex64)
        for field in layout_of(tx).fields:
            length = field.samples // field.symbols
            fft_size = min(field.numerology.fft_size, length - field.guard or length)
            symbols = row[field.start : field.start + field.samples].reshape(field.symbols, length)
            periods = _interpolated(symbols[:, -fft_size:])
            times, window = _window(_FINER * length, ramp, self.window_power)
            shifts = (legacy_shifts if field.is_legacy else own_shifts) + _FINER * field.guard
            waves = window * periods.take((times - shifts[:, None]) % periods.shape[1], axis=1)
            _add_overlapping(sent[:, _FINER * field.start :], waves.swapaxes(0, 1), _FINER * length)
        return sent[:, ramp:end]

    def _amplified(self, chains):
        """Apply Rapp's model of a solid-state amplifier."""
        saturation = np.sqrt(MEAN_POWER / len(chains)) * amplitude(self.backoff_db)
        powers = (chains.real**2 + chains.imag**2) / saturation**2
        return chains * (1 / np.sqrt(np.sqrt(1 + powers**2)))
