"""Bursts of any format through fading, to one or two antennas, with unit noise."""

from functools import lru_cache
from itertools import product

import numpy as np
from gnuradio import pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.bindings import phy
from gnuradio.pacd.wlan.mac import build
from gnuradio.pacd.wlan.phy.scrambler import highest_seed
from gnuradio.pacd.wlan.phy.transmitter import MEAN_POWER, pack

from .impairments import amplitude, gaussian, phasors
from .wlan_frames import ACCESS_POINT, STATION


def data_frames(count, length, first=0, seed=0):
    """Of one station, with ciphertext that nothing predicts."""
    return list(_data_frames(count, length, first, seed))


@lru_cache(1024)
def _data_frames(count, length, first, seed):
    rng = np.random.default_rng([seed, first])
    return [
        build.data_frame(
            build.ccmp_header(700 + sequence) + rng.bytes(length - 38),
            *(ACCESS_POINT, STATION, ACCESS_POINT, sequence),
            flags=0x41,
            duration_us=48,
            tid=0,
        )
        for sequence in range(first, first + count)
    ]


class Ether:
    def __init__(self, seed=0, antennas=1, width_mhz=20, spread_ns=None, gap_us=30, ppm=0.0):
        self.rng = np.random.default_rng(seed)
        self.antennas, self.width_mhz, self.spread_ns, self.gap_us, self.ppm = (
            antennas,
            width_mhz,
            spread_ns,
            gap_us,
            ppm,
        )
        self.sent = []
        """The start and the bytes of each frame."""
        self.end = 0
        self._bursts = []

    def taps(self, streams):
        """[antenna][stream][delay]. Without a spread, a unitary channel of random phases."""
        if self.spread_ns is None:
            mixing = np.array([[1, 1], [1, -1]])[: self.antennas, :streams]
            return (mixing * np.exp(2j * np.pi * self.rng.random((self.antennas, 1))))[..., None]
        powers = np.exp(
            -np.arange(1 + int(self.spread_ns * self.width_mhz / 200)) * 1e3 / self.width_mhz / self.spread_ns
        )
        taps = self.rng.standard_normal((self.antennas, streams, 2 * len(powers))).view(complex) * np.sqrt(powers)
        return taps / np.sqrt(np.sum(abs(taps) ** 2) / (self.antennas * streams))

    def send(self, frames, tx, snr_db, start=None, offset_mhz=0, cfo_hz=61e3, chip=None):
        """A `Chip` adds the faults of a real transmitter."""
        seed = int(self.rng.integers(1, highest_seed(tx) + 1))
        payload = tuple(frames) if isinstance(frames, list) else frames
        rows = _from_chip(payload, seed, tx, chip, len(self.sent)) if chip else _modulated(payload, seed, tx)
        return self.send_rows(rows, frames, tx, snr_db, start, offset_mhz, cfo_hz)

    def send_in_turn(self, frames, tx, snr_db, **more):
        """As `send`, but an uplink user first gets a strong Trigger frame."""
        if tx.format != "tb":
            return self.send(frames, tx, snr_db, **more)
        (user,) = phy.share_burst([pack(frames, tx)[0]])
        self.send(build.trigger(ACCESS_POINT, [user]), TxVector.legacy(24), 30)
        return self.send(frames, user, snr_db, self.end + 16 * self.width_mhz, **more)

    def send_rows(self, rows, frames, tx, snr_db, start=None, offset_mhz=0, cfo_hz=61e3):
        """Send samples that were made elsewhere, and carry those frames."""
        rows = stretched(rows, self.width_mhz / tx.width_mhz / (1 + 1e-6 * self.ppm))
        taps = self.taps(len(rows)) * (amplitude(snr_db) / np.sqrt(MEAN_POWER))
        heard = _convolved(rows.astype(np.complex64, copy=False), taps.astype(np.complex64))
        heard *= _carrier((1e6 * offset_mhz + cfo_hz) / (1e6 * self.width_mhz), heard.shape[1])
        start = self.end + self.gap_us * self.width_mhz if start is None else start
        self._bursts.append((start, heard))
        self.sent += [(start, frame) for frame in (frames if isinstance(frames, list) else [frames])]
        self.end = max(self.end, start + heard.shape[1])
        return start

    def samples(self):
        length = self.end + self.gap_us * self.width_mhz
        air = gaussian(self.end, self.antennas * length).reshape(self.antennas, length) * np.float32(0.5**0.5)
        for start, burst in self._bursts:
            air[:, start : start + burst.shape[1]] += burst
        return air[0] if self.antennas == 1 else air

    def receiver(self, knowledge=None, **settings):
        chosen = pacd.ReceiverSettings(bandwidth_hz=1e6 * self.width_mhz, antennas=self.antennas, **settings)
        return pacd.Receiver(chosen, knowledge)

    def frames(self, samples=None, **settings):
        receiver = self.receiver(**settings)
        return receiver.push(self.samples() if samples is None else samples) + receiver.flush()

    def heard(self, samples=None, **settings):
        """Which frames come out. No other may, and none twice."""
        return self.among(self.frames(samples, **settings))

    def among(self, received):
        """As `heard`, from what `frames` gave."""
        heard = np.zeros(len(self.sent), bool)
        places = {}
        for place, (start, psdu) in enumerate(self.sent):
            places.setdefault(psdu, []).append((start, place))
        for got in received:
            (place,) = (place for start, place in places[got.psdu] if abs(start - got.sample) < 5 * self.width_mhz)
            assert not heard[place]
            heard[place] = True
        return heard


@lru_cache(256)
def _modulated(frames, seed, tx):
    rows = np.atleast_2d(pacd.modulate(frames, scrambler_seed=seed, tx=tx))
    rows.flags.writeable = False
    return rows


@lru_cache(256)
def _from_chip(frames, seed, tx, chip, chip_seed):
    rows = chip.send(_modulated(frames, seed, tx), pack(frames, tx)[0], chip_seed)
    rows.flags.writeable = False
    return rows


@lru_cache(8)
def _carrier(turns_per_sample, length):
    return phasors(turns_per_sample * np.arange(length))


def _convolved(rows, taps):
    """Return a row for each antenna, from a row for each stream and the taps of `Ether.taps`."""
    antennas, streams, delays = taps.shape
    length = rows.shape[1]
    heard = np.zeros((antennas, length + delays - 1), np.complex64)
    for antenna, stream, delay in product(range(antennas), range(streams), range(delays)):
        heard[antenna, delay : delay + length] += taps[antenna, stream, delay] * rows[stream]
    return heard


def stretched(rows, factor):
    """Resampled to `factor` times as many samples."""
    if factor == 1:
        return rows
    from scipy.fft import fft, fftshift, next_fast_len
    from scipy.signal import fftconvolve

    # This is Bluestein's chirp z-transform of the centred spectrum.
    size = next_fast_len(rows.shape[1] + 64)
    count = int(rows.shape[1] * factor)
    bins = np.arange(size) - size // 2
    chirp = phasors(np.arange(count + size) ** 2 / (2 * size * factor))
    spectrum = fftshift(fft(rows, size, norm="forward"), axes=1) * chirp[abs(bins)]
    kernel = chirp[abs(np.arange(-bins[-1], count - bins[0]))].conj()
    return fftconvolve(spectrum, kernel[None], "valid", axes=1) * chirp[:count]
