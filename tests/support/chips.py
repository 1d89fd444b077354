"""What a real chip makes of the standard's waveform. It is formed at four times the rate, and then filtered."""

from dataclasses import dataclass

import numpy as np
from gnuradio.pacd.wlan.phy.formats import format_of, layout_of
from gnuradio.pacd.wlan.phy.transmitter import MEAN_POWER
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import firwin, resample, resample_poly

from .impairments import amplitude, iq_imbalance, phase_noise

_FINER = 4
_TAIL_SAMPLES = 16
_LOW_PASS = firwin(20 * _FINER + 1, 1 / _FINER, window=("kaiser", 5.0)).astype(np.float32)


def _decimated(chains):
    """Return what `resample_poly(chains, 1, _FINER, axis=1)` does, several times as fast."""
    parts = np.pad([chains.real, chains.imag], ((0, 0), (0, 0), (len(_LOW_PASS) // 2,) * 2))
    windows = sliding_window_view(parts, len(_LOW_PASS), axis=2)[:, :, ::_FINER]
    real, imaginary = np.einsum("pcwt,t->pcw", windows, _LOW_PASS)
    return real + 1j * imaginary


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
            shifts = ((0, 0), self.second_chain_ns)
            chains = np.array([self._windowed(rows[0], tx, *each) for each in shifts]) / np.sqrt(2)
        else:
            chains = np.array([self._windowed(row, tx, 0, 0) for row in rows])
        chains = self._amplified(iq_imbalance(chains, *self.imbalance))
        chains = _decimated(chains)
        return chains * phase_noise(np.ones(chains.shape[1]), self.linewidth_hz * 20 / tx.width_mhz, seed)

    def _windowed(self, row, tx, legacy_shift_ns, own_shift_ns):
        steps_per_ns = _FINER * tx.width_mhz / 1e3
        ramp = max(round(self.window_ns * steps_per_ns), 1)
        sent = np.zeros(_FINER * (len(row) + _TAIL_SAMPLES) + 2 * ramp, np.complex64)
        for field in layout_of(tx).fields:
            length = field.samples // field.symbols
            fft_size = min(field.numerology.fft_size, length - field.guard or length)
            symbols = row[field.start : field.start + field.samples].reshape(field.symbols, length)
            periods = resample(symbols[:, -fft_size:], _FINER * fft_size, axis=1)
            times = np.arange(-ramp, _FINER * length + ramp)
            inside = np.minimum(times, _FINER * length - times)
            window = np.sin(np.pi / 2 * np.clip(inside / ramp + 0.5, 0, 1)) ** (2 * self.window_power)
            shift = round((legacy_shift_ns if field.is_legacy else own_shift_ns) * steps_per_ns)
            waves = window.astype(np.float32) * periods.take(times - shift - _FINER * field.guard, 1, mode="wrap")
            for number, wave in enumerate(waves):
                first = _FINER * (field.start + number * length)
                sent[first : first + len(wave)] += wave
        return sent[ramp:]

    def _amplified(self, chains):
        """Apply Rapp's model of a solid-state amplifier."""
        saturation = np.sqrt(MEAN_POWER / len(chains)) * amplitude(self.backoff_db)
        powers = (chains.real**2 + chains.imag**2) / saturation**2
        return chains * (1 + powers**2) ** (-1 / 4)
