"""Test signals with the faults of real radios. Frames have unit power, and each fault maps samples to samples."""

import json
from functools import cache, lru_cache

import numpy as np
from gnuradio import pacd
from gnuradio.pacd.wlan.phy.transmitter import MEAN_POWER
from numpy.lib.stride_tricks import sliding_window_view

SAMPLE_RATE = 20e6

IDEAL_SNR_DB = {6: -0.4, 9: 2.3, 12: 2.5, 18: 5.2, 24: 8.2, 36: 11.5, 48: 15.7, 54: 17.0}
"""At which an ideal receiver loses one in ten frames of 1,000 bytes."""


def random_psdus(count, length, seed=0):
    generator = np.random.default_rng(seed)
    return [pacd.append_fcs(generator.bytes(length - 4)) for _ in range(count)]


def frame(psdu, rate_mbps, seed=93):
    return _modulated(psdu, rate_mbps, seed)[:-1] * np.float32(MEAN_POWER**-0.5)


_modulated = lru_cache(256)(pacd.modulate)


def train(psdus, rate_mbps, gap=500):
    """The frames with silence before, between and after them."""
    frames = [np.pad(frame(psdu, rate_mbps, index % 127 + 1), (gap, 0)) for index, psdu in enumerate(psdus)]
    return np.pad(np.concatenate(frames), (0, gap))


def receive(samples, **options):
    front_end = pacd.FrontEnd(**options)
    return front_end.push(samples) + front_end.flush()


def decoded(samples, **options):
    return [burst.psdu for burst in receive(samples, **options) if burst.psdu]


def recording(folder, name):
    """The samples of a shared file, and the frames listed for it."""
    path = folder / name
    values = np.fromfile(path, "<i2") / np.float32(32768) if path.suffix == ".cs16" else np.fromfile(path, "<f4")
    listed = [json.loads(line) for line in path.with_suffix(".frames").read_text().splitlines()]
    return values.astype(np.float32).view(np.complex64), listed


def amplitude(level_db):
    return 10 ** (level_db / 20)


@lru_cache(16)
def gaussian(seed, count):
    """Return complex noise of power 2, read-only. Tests often ask again, for the same frames at another level."""
    values = np.random.default_rng(seed).standard_normal(2 * count, np.float32).view(np.complex64)
    values.flags.writeable = False
    return values


def noise(samples, snr_db, seed=0):
    return samples + gaussian((seed, 1), len(samples)) * np.float32(amplitude(-snr_db) / np.sqrt(2))


def phasors(turns):
    """Return exp(2j pi turns) in single precision, which takes a fraction of the time."""
    radians = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    values = np.empty(radians.shape, np.complex64)
    values.real = np.cos(radians)
    values.imag = np.sin(radians)
    return values


def carrier_offset(samples, offset_hz):
    return samples * phasors(offset_hz / SAMPLE_RATE * np.arange(len(samples)))


def tone(samples, level_db, frequency_hz):
    return samples + carrier_offset(np.full(len(samples), amplitude(level_db) * np.exp(0.7j)), frequency_hz)


def dc(samples, level_db):
    return tone(samples, level_db, 0)


def frequency_shift_keying(samples, level_db, frequency_hz):
    """A neighbour like Bluetooth: 1 Mb/s, with a deviation of 160 kHz."""
    signs = np.random.default_rng(3).choice([-1, 1], len(samples) // 20 + 1).repeat(20)[: len(samples)]
    return samples + amplitude(level_db) * phasors(np.cumsum(frequency_hz + 160e3 * signs) / SAMPLE_RATE)


def clock(samples, error_ppm, delay=0.0):
    """Sampled by a clock that is off by so much, through a windowed sinc."""
    reach, steps = 24, 512
    times = np.arange(int(len(samples) / (1 + error_ppm * 1e-6))) * (1 + error_ppm * 1e-6) - delay
    whole, fraction = np.divmod(np.round(times * steps).astype(int), steps)
    padded = np.pad(samples, 2 * reach).astype(np.complex64)
    windows = sliding_window_view(padded, 2 * reach)
    order = np.argsort(fraction.astype(np.uint16), kind="stable")
    sampled = np.empty(len(times), np.complex64)
    for alike in np.split(order, np.flatnonzero(np.diff(fraction[order])) + 1):
        sampled[alike] = windows[whole[alike] + reach + 1] @ _sinc_weights(reach, steps)[fraction[alike[0]]]
    return sampled


@cache
def _sinc_weights(reach, steps):
    distances = np.arange(1 - reach, reach + 1) - np.arange(steps)[:, None] / steps
    return (np.sinc(distances) * np.cos(np.pi / 2 * distances / reach) ** 2).astype(np.complex64)


def echo(samples, delay, level_db, radians=1.0):
    gain = amplitude(level_db) * np.exp(1j * radians)
    return (np.pad(samples, (0, delay)) + gain * np.pad(samples, (delay, 0))) / np.hypot(1, abs(gain))


def clip_magnitude(samples, headroom_db):
    """As a power amplifier does."""
    return samples / np.maximum(abs(samples) / amplitude(headroom_db), 1)


def clip_parts(samples, headroom_db):
    """As a converter does, with the headroom counted from the RMS of I or Q."""
    limit = amplitude(headroom_db) / np.sqrt(2)
    return samples.real.clip(-limit, limit) + 1j * samples.imag.clip(-limit, limit)


def iq_imbalance(samples, gain_db, degrees):
    skew = np.radians(degrees)
    return samples.real + 1j * amplitude(gain_db) * (samples.imag * np.cos(skew) + samples.real * np.sin(skew))


def phase_noise(samples, linewidth_hz, seed=0):
    """A free-running oscillator's random walk."""
    steps = np.random.default_rng([seed, 2]).standard_normal(len(samples))
    return samples * phasors(np.cumsum(steps) * np.sqrt(linewidth_hz / SAMPLE_RATE / (2 * np.pi)))
