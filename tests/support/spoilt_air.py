"""An overdriven converter, and a Bluetooth neighbour.

For the tables of docs/measurements/repairs.md, run this from tests/ as python -m support.spoilt_air [TABLE...].
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gnuradio import pacd
from gnuradio.pacd import TxVector
from scipy.signal import fftconvolve
from scipy.special import ndtri

from .impairments import amplitude, recording
from .modern import Ether, data_frames, stretched
from .tables import print_tables

SHARED = Path(__file__).parents[3] / "shared"


def converted(samples, rail):
    """Return the samples as a converter of 8 bits gives them, if its full scale is `rail`."""
    values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    steps = np.rint(values * np.float32(128 / rail)).clip(-128, 127)
    return (steps / 128).view(np.complex64)


def rail_for(share, power):
    """Return the level beyond which this share of a Gaussian signal's values lies."""
    return -ndtri(share / 2) * np.sqrt(power / 2)


def bluetooth(count, frequency_hz, rate_hz=20e6, seed=0):
    """Return GFSK of unit power: 1 Mb/s, with a deviation of 160 kHz and a bandwidth-time product of 0.5."""
    each = round(rate_hz / 1e6)
    signs = np.random.default_rng([seed, 3]).choice([-1, 1], count // each + 1).repeat(each)[:count]
    times = np.arange(-2 * each, 2 * each + 1) / each
    pulse = np.exp(-((np.pi * times) ** 2) / (2 * np.log(2)))
    frequencies_hz = frequency_hz + 160e3 * fftconvolve(signs, pulse / pulse.sum(), "same")
    return np.exp(2j * np.pi * np.cumsum(frequencies_hz) / rate_hz)


@dataclass(frozen=True)
class Scene:
    """One kind of burst, and how it is received."""

    tx: TxVector
    snr_db: float = 32
    length: int = 1000
    each: int = 1
    """The MPDUs in a burst."""
    spread_ns: float | None = None
    cfo_hz: float = 61e3
    antennas: int = 1
    width_mhz: int | None = None
    offset_mhz: int = 0

    def ether(self, bursts, seed=0):
        ether = Ether(seed, self.antennas, self.width_mhz or self.tx.width_mhz, self.spread_ns)
        for burst in range(bursts):
            frames = data_frames(self.each, self.length, burst * self.each, seed)
            payload = frames if self.each > 1 else frames[0]
            ether.send(payload, self.tx, self.snr_db, offset_mhz=self.offset_mhz, cfo_hz=self.cfo_hz)
        return ether

    def overdriven(self, samples, share):
        return converted(samples, rail_for(share, 1 + amplitude(self.snr_db) ** 2))

    def beside_bluetooth(self, samples, level_db, frequency_hz=3.1e6):
        rate_hz = 1e6 * (self.width_mhz or self.tx.width_mhz)
        return samples + amplitude(self.snr_db + level_db) * bluetooth(samples.shape[-1], frequency_hz, rate_hz)


class RealFrames:
    """The frames of one recording of the public access point."""

    def __init__(self, path):
        self.samples, listed = recording(path.parent, path.name)
        self.sent = [(row["sample"], bytes.fromhex(row["psdu"])) for row in listed]
        self.data_starts = [start for start, psdu in self.sent if len(psdu) > 100]
        fields = np.array([self.samples[start + 400 : start + 880] for start in self.data_starts])
        self._values = abs(fields.view(np.float32))
        self._level = np.sqrt(np.mean(abs(fields) ** 2))

    def overdriven(self, share):
        return converted(self.samples, np.quantile(self._values, 1 - share))

    def beside_bluetooth(self, level_db, frequency_hz=3.1e6):
        return self.samples + self._level * amplitude(level_db) * bluetooth(len(self.samples), frequency_hz)

    def share_heard(self, samples, **settings):
        """Return the share of the data frames that come out. No frame may that was not sent at its place."""
        receiver = pacd.Receiver(pacd.ReceiverSettings(**settings))
        frames = receiver.push(samples) + receiver.flush()
        for frame in frames:
            assert any(abs(start - frame.sample) < 100 and psdu == frame.psdu for start, psdu in self.sent)
        return sum(len(frame.psdu) > 100 for frame in frames) / len(self.data_starts)


LEGACY = TxVector.legacy(54)
LDPC = TxVector("ht", 7, coding="ldpc")
QAM_256 = TxVector("vht", 8)
RECORDINGS = ("recordings/ap_48mbps.cs16", "recordings-11n/mcs7.cs16")
BURSTS = 100


def _print_row(name, share_heard, versions):
    """Print the percentages of each version of the samples, without assistance and with it."""
    cells = [[round(100 * share_heard(samples, assist=assist)) for assist in (False, True)] for samples in versions]
    print(f"| {name} |", *(f"{plain}, {assisted} |" for plain, assisted in cells))


def _print_scene(name, scene, spoil, strengths):
    ether = scene.ether(BURSTS)
    samples = ether.samples()
    versions = (spoil(scene, samples, strength) for strength in strengths)
    _print_row(name, lambda spoilt, assist: ether.heard(spoilt, assist=assist).mean(), versions)


def _print_recordings(spoil, strengths):
    for name in RECORDINGS:
        real = RealFrames(SHARED / name)
        _print_row(
            f"{name}, {len(real.data_starts)} frames", real.share_heard, (spoil(real, each) for each in strengths)
        )


def clipping():
    shares = (0.05, 0.12, 0.17, 0.24, 0.34)
    scenes = {
        "54 Mb/s": Scene(LEGACY),
        "54 Mb/s, 50 ns, 230 kHz": Scene(LEGACY, spread_ns=50, cfo_hz=230e3),
        "HT MCS 7, LDPC": Scene(LDPC),
        "HT MCS 7, LDPC, 50 ns, 230 kHz": Scene(LDPC, spread_ns=50, cfo_hz=230e3),
        "VHT MCS 8": Scene(QAM_256),
    }
    for name, scene in scenes.items():
        _print_scene(name, scene, Scene.overdriven, shares)
    _print_recordings(RealFrames.overdriven, shares)


def clipped_at_another_rate(scene, samples, share, factor=1.25):
    """Return the samples as they are when a converter at `factor` times their rate clips them."""
    fast = scene.overdriven(stretched(samples[None], factor), share)
    return stretched(fast, 1 / factor)[0]


def resampling():
    for rate_mbps in (54, 36, 24):
        scene = Scene(TxVector.legacy(rate_mbps))
        _print_scene(f"{rate_mbps} Mb/s", scene, clipped_at_another_rate, (0.02, 0.05, 0.12, 0.17, 0.24, 0.34))


def interference():
    levels_db = (-20, -15, -10, -5)
    scenes = {
        "HT MCS 7": Scene(TxVector("ht", 7), snr_db=27),
        "VHT MCS 8": Scene(QAM_256),
        "VHT MCS 8, LDPC": Scene(TxVector("vht", 8, coding="ldpc")),
        "VHT MCS 8, 50 ns": Scene(QAM_256, spread_ns=50),
    }
    for name, scene in scenes.items():
        _print_scene(name, scene, Scene.beside_bluetooth, levels_db)
    _print_recordings(RealFrames.beside_bluetooth, levels_db)


if __name__ == "__main__":
    print_tables(clipping, resampling, interference)
