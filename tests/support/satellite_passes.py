"""Passes as people record them: the files of a weather satellite's demodulator, and recordings of BPSK."""

import numpy as np
from gnuradio.filter import firdes
from gnuradio.pacd.links import LINKS
from gnuradio.pacd.receiver.deframer import Deframer
from scipy.signal import resample_poly

from .impairments import phasors

WRITERS = {
    "f32": lambda symbols: symbols.astype("<f4").tobytes(),
    "s8": lambda symbols: (48 * symbols).round().clip(-128, 127).astype(np.int8).tobytes(),
    "u8": lambda symbols: (48 * symbols + 128).clip(0, 255).astype(np.uint8).tobytes(),
    "packed bits": lambda symbols: np.packbits(symbols > 0).tobytes(),
    "a byte for each bit": lambda symbols: (symbols > 0).tobytes(),
    "bytes of 0 and 255": lambda symbols: (np.uint8(255) * (symbols > 0)).tobytes(),
    "text bits": lambda symbols: "\r\n".join("01"[bit] for bit in (symbols > 0).tolist()).encode("utf-8-sig"),
}


def sent(link, count, **changes):
    """Return a link's typical frames, and their symbols."""
    entry = LINKS[link]
    settings = entry.settings_with(changes)
    framer = entry.framer(settings)
    frames = [entry.traffic(settings, 0, number) for number in range(count)]
    return frames, np.concatenate([framer.push(frame) for frame in frames])


def noisy(symbols, deviation, seed=0):
    return (symbols + deviation * np.random.default_rng(seed).standard_normal(len(symbols))).astype(np.float32)


def received(link, symbols, assist=True, **changes):
    """Return the start and the bytes of each frame."""
    deframer = Deframer(LINKS[link], LINKS[link].settings_with(changes), assist=assist)
    tables = [deframer.push_table(symbols), deframer.flush_table()]
    return [row for table in tables for row in zip(table["symbol"].tolist(), table.frames(), strict=True)]


def turned(symbols, quarters, is_mirrored=False):
    """Return I, Q, I, Q as a demodulator gives them that has locked so many quarter turns off."""
    points = symbols[0::2] + 1j * symbols[1::2]
    points = (points.conj() if is_mirrored else points) * 1j**quarters
    return np.stack([points.real, points.imag], axis=1).ravel().astype(np.float32)


def interleaved(symbols):
    """Meteor-M's 80 kBd mode: 36 branches with delays of 2,048 rounds each, and the byte 0x27 before every 72."""
    symbols = np.pad(symbols, (0, -len(symbols) % 72))
    rounds = symbols.reshape(-1, 36)
    delayed = np.zeros_like(rounds)
    for branch in range(36):
        late = delayed[2048 * branch :, branch]
        late[:] = rounds[: len(late), branch]
    groups = delayed.reshape(-1, 72)
    return np.hstack([np.tile(np.float32([-1, -1, 1, -1, -1, 1, 1, 1]), (len(groups), 1)), groups]).ravel()


def bpsk(symbols, sample_rate, baud, carrier_hz, esn0_db, drift_hz_s=0.0, lead_s=0.5):
    """Return I/Q samples of a burst between two stretches of noise. Its real part is audio that is 3 dB weaker."""
    padded = np.pad(symbols, round(lead_s * baud))
    pulses = np.convolve(np.kron(padded, [1, 0, 0, 0]), firdes.root_raised_cosine(4, 4, 1, 0.35, 45), "same")
    pulses = resample_poly(pulses, sample_rate, 4 * baud)
    times_s = np.arange(len(pulses)) / sample_rate
    signal = pulses * phasors((carrier_hz + drift_hz_s * times_s / 2) * times_s)
    deviation = np.sqrt(sample_rate / baud / 2 / 10 ** (esn0_db / 10))
    return signal + deviation * np.random.default_rng(0).standard_normal(2 * len(signal)).view(complex)
