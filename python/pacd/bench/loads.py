# SPDX-License-Identifier: GPL-3.0-or-later
"""Synthetic air for the 802.11 receiver's benchmarks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, repeat

import numpy as np

from ..arrays import Samples
from ..wlan.mac import build
from ..wlan.mac.fcs import FCS_BYTES
from ..wlan.mac.frames import HEADER_BYTES
from ..wlan.phy.rates import TxVector
from ..wlan.phy.scrambler import seed_of_burst
from ..wlan.phy.transmitter import MEAN_POWER, modulate

STRETCH_SAMPLES = 1_000_000
ACK_BYTES = 14
_GOOD_SNR_DB = 30
_ADDRESSES = b"\2\0\0\0\0\2", b"\2\0\0\0\0\1", b"\2\0\0\0\0\1"
_SEQUENCE_NUMBERS = 4096


@dataclass(frozen=True)
class Load:
    """A channel with frames of `length` bytes, or an idle one if that is 0. By default they fill half of the time."""

    length: int = 0
    rate_mbps: int = 6
    dc: bool = False
    """Whether there is a DC offset 20 dB above the noise."""
    snr_db: float = _GOOD_SNR_DB
    mode: TxVector | None = None
    """It takes the place of the rate."""
    frames_per_burst: int = 1
    copies: int = 1
    """How often each burst is sent, as when no ACK comes."""
    gap_samples: int | None = None
    cut_samples: int | None = None
    """Each burst breaks off after so many."""
    oversampling: float = 1
    """The sample rate over the bandwidth. Only an idle channel may have another than 1."""

    @property
    def bandwidth_hz(self) -> float:
        """The channel's width."""
        return 1e6 * self.mode.width_mhz if self.mode else 20e6

    @property
    def sample_rate_hz(self) -> float:
        """The rate of the samples."""
        return self.oversampling * self.bandwidth_hz

    @property
    def is_clear(self) -> bool:
        """Whether every frame should be decoded."""
        return self.snr_db == _GOOD_SNR_DB and self.cut_samples is None

    def stretch(self, seed: int = 0) -> tuple[Samples, int]:
        """Return `STRETCH_SAMPLES` of the channel, and how many frames they hold."""
        rng = np.random.default_rng(seed)
        noise_rms = np.sqrt(MEAN_POWER / 10 ** (self.snr_db / 10))
        samples = rng.standard_normal(2 * STRETCH_SAMPLES, np.float32).view(np.complex64)
        samples *= noise_rms / np.sqrt(2)
        if self.dc:
            samples += 10 * noise_rms
        if self.length == 0:
            return samples, 0
        period = self._period(len(self._burst(self._frames(0, rng), 0)))
        contents = STRETCH_SAMPLES // (period * self.copies)
        for content in range(contents):
            frames = self._frames(seed * contents + content, rng)
            for index in range(content * self.copies, (content + 1) * self.copies):
                burst = self._burst(frames, seed * contents * self.copies + index)
                start = index * period + (period - len(burst)) // 4
                samples[start : start + len(burst)] += burst
                frames = [build.retry(frame) for frame in frames]
        return samples, contents * self.frames_per_burst

    def stretches(self) -> Iterator[tuple[Samples, int]]:
        """Give stretches without end. Weak ones all differ, or the receiver would remember their frames."""
        if self.snr_db == _GOOD_SNR_DB:
            return repeat(self.stretch())
        return map(self.stretch, count())

    def _period(self, burst_samples: int) -> int:
        return burst_samples + (burst_samples if self.gap_samples is None else self.gap_samples)

    def _frames(self, number: int, rng: np.random.Generator) -> list[bytes]:
        first = number * self.frames_per_burst
        return [self._frame(first + index, rng) for index in range(self.frames_per_burst)]

    def _burst(self, frames: list[bytes], number: int) -> Samples:
        psdu = frames if len(frames) > 1 else frames[0]
        return modulate(psdu, self.rate_mbps, seed_of_burst(number, None), tx=self.mode)[: self.cut_samples]

    def _frame(self, number: int, rng: np.random.Generator) -> bytes:
        if self.length == ACK_BYTES:
            return build.ack(_ADDRESSES[number % 2])
        body = rng.bytes(self.length - HEADER_BYTES - FCS_BYTES)
        return build.data_frame(body, *_ADDRESSES, sequence=number % _SEQUENCE_NUMBERS)
