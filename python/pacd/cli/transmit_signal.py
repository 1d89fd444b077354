# SPDX-License-Identifier: GPL-3.0-or-later
"""The second stage of `pacd transmit`: the samples of the bursts, and of the silence between them."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Samples
from ..errors import InputError
from ..io.resampler import Resampler
from ..wlan.bursts import modulate_users
from ..wlan.phy.frontend import clock_ratio
from ..wlan.phy.scrambler import seed_of_burst, seeds_of_users
from .captured_modes import PlannedBurst
from .transmit_settings import TransmitSettings

_MAX_SILENCE_S = 60
_PIECE_SAMPLES = 1 << 20


class SentBurst(NamedTuple):
    """What is reported of a burst, or of one of its users."""

    sample: int
    """Its first, at the output's sample rate."""
    rate_mbps: float
    scrambler_seed: int
    frames: list[bytes]


class _Stretch(NamedTuple):
    """A burst, or the silence between two."""

    samples: Samples
    is_silence: bool


class SignalMaker:
    """Makes the samples of planned bursts, and counts what it has made. `on_burst` is told of each, if given."""

    def __init__(self, settings: TransmitSettings, on_burst: Callable[[SentBurst], None] | None = None) -> None:
        self._settings = settings
        self._on_burst = on_burst
        self._bursts = 0
        self._origin_s: float | None = None
        """The capture's time at the signal's first sample."""
        self.frames = 0
        self.samples = 0
        """They are counted at one a hertz of the bandwidth."""
        self.rates_mbps: set[float] = set()

    def pieces(self, bursts: Iterable[PlannedBurst], is_stopped: Callable[[], bool]) -> Iterator[Samples]:
        """Yield the signal at the output's sample rate, with a row for each antenna.

        No piece is long, whatever the gaps and the sample rate. Once `is_stopped`, each silence is cut short.
        """
        step = self._settings.tuning.step
        pieces = self._cut(self._stretches(bursts), math.ceil(_PIECE_SAMPLES / step), is_stopped)
        if step == 1:
            yield from pieces
            return
        resamplers = [Resampler(1 / step) for _ in range(self._settings.antennas)]
        for piece in pieces:
            yield np.array([resampler.push(row) for resampler, row in zip(resamplers, piece, strict=True)])
        yield np.array([resampler.flush() for resampler in resamplers])

    def _cut(self, stretches: Iterable[_Stretch], most: int, is_stopped: Callable[[], bool]) -> Iterator[Samples]:
        for samples, is_silence in stretches:
            for start in range(0, samples.shape[1], most):
                piece = samples[:, start : start + most]
                self.samples += piece.shape[1]
                yield piece
                if is_silence and is_stopped():
                    break

    def _stretches(self, bursts: Iterable[PlannedBurst]) -> Iterator[_Stretch]:
        settings = self._settings
        gap_due = 0  # Where times are kept, the gap after a burst stands only if the next has no time.
        for burst in bursts:
            if settings.keeps_times and burst.time_s is not None:
                yield self._silence(self._samples_until(burst.time_s, gap_due))
            else:
                yield self._silence(gap_due)
            yield _Stretch(self._send(burst), is_silence=False)
            if settings.keeps_times:
                gap_due = settings.gap_samples
            else:
                yield self._silence(settings.gap_samples)
        yield self._silence(gap_due)

    def _samples_until(self, time_s: float, gap_due: int) -> int:
        """Return the silence before a burst at that time. The first burst with a time comes after the usual gap."""
        bandwidth_hz = self._settings.bandwidth_hz
        if self._origin_s is None:
            self._origin_s = time_s - (self.samples + gap_due) / bandwidth_hz
        start = round((time_s - self._origin_s) * bandwidth_hz)
        silence = max(start - self.samples, 0)
        if silence > _MAX_SILENCE_S * bandwidth_hz:
            raise InputError(
                f"frame {self.frames + 1} comes over {_MAX_SILENCE_S} s after the last; cut the capture there"
            )
        return silence

    def _silence(self, samples: int) -> _Stretch:
        zeros = np.broadcast_to(np.complex64(0), (self._settings.antennas, samples))
        return _Stretch(zeros, is_silence=True)

    def _send(self, burst: PlannedBurst) -> Samples:
        """Return the samples of a burst, and report and count it."""
        settings = self._settings
        seed = seed_of_burst(self._bursts, settings.scrambler_seed)
        samples = self._modulate(burst, seed)
        seeds = seeds_of_users([user.mode for user in burst.users], seed)
        for (mode, frames), own_seed in zip(burst.users, seeds, strict=True):
            rate_mbps = round(mode.rate_mbps, 1) * clock_ratio(settings.bandwidth_hz)
            if self._on_burst:
                self._on_burst(SentBurst(round(self.samples * settings.tuning.step), rate_mbps, own_seed, frames))
            self.frames += len(frames)
            self.rates_mbps.add(rate_mbps)
        self._bursts += 1
        return samples

    def _modulate(self, burst: PlannedBurst, seed: int) -> Samples:
        settings = self._settings
        mode = max((user.mode for user in burst.users), key=lambda each: each.space_time_streams)
        antennas = min(settings.antennas, mode.space_time_streams)
        try:
            rows = modulate_users(burst.users, seed, antennas)
        except InputError as error:
            raise InputError(f"frame {self.frames + 1}: {error}") from None
        if mode.width_mhz < settings.width_mhz:
            rows = np.array([_in_lowest_part(row, mode.width_mhz / settings.width_mhz) for row in rows])
        silent_antennas = settings.antennas - len(rows)
        return np.pad(rows, ((0, silent_antennas), (0, 0)))


def _in_lowest_part(burst: Samples, share_of_width: float) -> Samples:
    """Return a narrow burst as it lies at the lower edge of a wider channel."""
    resampler = Resampler(share_of_width)
    wide = np.concatenate([resampler.push(burst), resampler.flush()])
    shift = np.exp(1j * np.pi * (share_of_width - 1) * np.arange(len(wide)))
    return (wide * shift).astype(np.complex64)
