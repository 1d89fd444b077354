# SPDX-License-Identifier: GPL-3.0-or-later
"""Traffic through a receiver that learns as it goes, over the whole OFDM radio or over BPSK."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from ...arrays import Llrs, Samples
from ...bindings import phy
from ...errors import InputError
from ...link.assisted import checked_soft_frame
from ...link.channels import Channel, bpsk
from ...link.counts import Outcomes
from ...link.fading import FadingChannel
from ...link.rescue import plain_frame
from ...prediction import FrameContext
from ...receiver.llr_source import LlrFrame, llr_loop
from ...streams import RandomStream
from ...wlan.bursts import User, modulate_users, on_every_unit, sent_modes
from ...wlan.link import WLAN_LINK
from ...wlan.mac.captured import CapturedFrame
from ...wlan.mac.knowledge import Knowledge
from ...wlan.mac.template import scrambler_seeds
from ...wlan.phy import transmitter
from ...wlan.phy.formats import layout_of
from ...wlan.phy.rates import RATES, TxVector
from ...wlan.phy.scrambler import highest_seed
from ...wlan.receiver.columns import Traffic
from ...wlan.receiver.receiver import Receiver
from ...wlan.receiver.settings import ReceiverSettings
from .base import Experiment
from .judging import Placed, judged
from .sources import Source

WARM_GAIN_DB = 25.0
SAMPLE_RATE_HZ = 20e6
_PIECE_SAMPLES = 1 << 17
_SHORTEST_GAP = 320
"""The samples of a SIFS."""
_LONGEST_GAP = 2000
"""The samples of 100 us, to which longer pauses are cut."""
_TIMING_TOLERANCE = 160

_MIXING_WITHOUT_FADING = np.array([[1, 1], [1, -1]], np.float32)
"""The channel from each stream to each antenna."""


class _Transmission(NamedTuple):
    users: list[User]
    scrambler_seed: int
    number: int
    """The frame index of its random values."""
    start: int
    """Its first sample in the session."""
    end: int
    gain_db: float

    @property
    def psdus(self) -> list[bytes]:
        """The frames of all its users."""
        return [psdu for user in self.users for psdu in user.frames]


@dataclass(frozen=True)
class TrafficExperiment(Experiment):
    """A batch is a session: each receiver starts with no knowledge, and gets the frames in order."""

    decoders: ClassVar[tuple[str, ...]]

    source: Source
    settings: ReceiverSettings
    seed: int
    session_frames: int
    warm_frames: int
    """The frames before each session's own, which are `WARM_GAIN_DB` stronger and are not counted."""
    span_db: float
    """The width of the range in which each frame's level is uniform."""
    tx: TxVector
    aggregate: int
    """The most frames that a burst has for one user."""

    @property
    def batch_frames(self) -> int:
        return self.session_frames

    def check(self, decoder: str) -> None:
        if decoder not in self.decoders:
            raise InputError(f"this receiver has no decoder {decoder!r}; choose from {', '.join(self.decoders)}")

    def run(self, first: int, count: int, decoders: Sequence[str]) -> dict[str, Outcomes]:
        total = self.warm_frames + count
        sent = self._schedule(first // self.session_frames, total)
        placed = [Placed(burst.start, psdu) for burst in sent for psdu in burst.psdus]
        outcomes = {}
        for name, received in self._receive(sent, decoders).items():
            outcomes[name] = judged(placed, received, _TIMING_TOLERANCE, slice(self.warm_frames, total))
        return outcomes

    @abstractmethod
    def _receive(self, sent: list[_Transmission], decoders: Sequence[str]) -> dict[str, list[Placed]]:
        """Return the frames that each decoder gives as good, from the same signal."""

    def _schedule(self, session: int, count: int) -> list[_Transmission]:
        """Return the bursts that hold a session's first `count` frames."""
        length = self.warm_frames + self.session_frames
        first = session * length
        frames = self.source.session(self.seed, session, length)
        seeds = scrambler_seeds(self.seed, first, length).tolist()
        gains_db = self.span_db * (RandomStream(self.seed, "level").uniform(first, length, 1)[:, 0] - 0.5)
        gains_db[: self.warm_frames] += WARM_GAIN_DB

        sent = []
        start = _LONGEST_GAP
        place = 0
        for users in self._bursts_of(frames):
            if place >= count:
                break
            end = start + layout_of(sent_modes(users)[0]).samples
            seed = frames[place].scrambler_seed or seeds[place]
            seed = min(seed, highest_seed(self.tx))  # A capture of 802.11be may have a longer one.
            sent.append(_Transmission(users, seed, first + place, start, end, float(gains_db[place])))
            place += len(sent[-1].psdus)
            following = frames[min(place, length - 1)]
            start = end + _gap(frames[place - 1], following) * self.tx.width_mhz // 20
        return sent

    def _bursts_of(self, frames: Sequence[CapturedFrame]) -> Iterator[list[User]]:
        """Group the frames into bursts, which fill every unit of OFDMA. None holds warm frames and counted ones."""
        modes = on_every_unit(self.tx)
        if self.tx.has_resource_units:
            modes = [mode.replace(sta_id=mode.ru_index) for mode in modes]
        for part in (frames[: self.warm_frames], frames[self.warm_frames :]):
            groups = transmitter.bursts_of((frame.psdu for frame in part), modes[0], self.aggregate)
            while users := list(map(User, modes, groups)):
                yield users


@dataclass(frozen=True)
class OfdmTraffic(TrafficExperiment):
    """The receiver gets samples and nothing else. SNR is mean frame power over the noise in the whole band."""

    decoders = ("unassisted", "assisted", "deep")

    snr_db: float
    cfo_hz: float
    fading: FadingChannel | None

    def _receive(self, sent: list[_Transmission], decoders: Sequence[str]) -> dict[str, list[Placed]]:
        settings = replace(self.settings, bandwidth_hz=1e6 * self.tx.width_mhz, antennas=self.tx.streams)
        receivers = {
            name: Receiver(replace(settings, assist=name != "unassisted", deep=name == "deep")) for name in decoders
        }
        received: dict[str, list[Placed]] = {name: [] for name in decoders}
        for samples in _in_long_pieces(self._air(sent)):
            for name, receiver in receivers.items():
                received[name] += _placed(receiver.push_table(samples))
        for name, receiver in receivers.items():
            received[name] += _placed(receiver.flush_table())
        return received

    def _air(self, sent: list[_Transmission]) -> Iterator[Samples]:
        """Give the received samples a burst at a time, each with the silence before it."""
        noise = RandomStream(self.seed, "noise")
        deviation = (transmitter.MEAN_POWER / 2 * 10 ** (-self.snr_db / 10)) ** 0.5
        position = 0
        echo = np.zeros((self.tx.streams, 0), np.complex64)
        for burst in sent:
            is_last = burst is sent[-1]
            silence_after = _LONGEST_GAP if is_last else 0
            air = np.pad(self._signal(burst), ((0, 0), (burst.start - position, silence_after)))
            air[:, : echo.shape[1]] += echo
            if not is_last:
                air, echo = np.split(air, [burst.end - position], axis=1)
            parts = air.ravel().view(np.float32)
            noisy = noise.add_normal(burst.number, parts[None], deviation)[0].view(np.complex64)
            yield noisy if len(air) == 1 else noisy.reshape(air.shape)
            position = burst.end

    def _signal(self, burst: _Transmission) -> Samples:
        """Return a row for each receiving antenna, which gets the whole of the transmitter's power."""
        tx = self.tx
        signal = self._through_the_channel(modulate_users(burst.users, burst.scrambler_seed), burst.number)
        turns = RandomStream(self.seed, "phase").uniform(burst.number, 1, 1)[0]
        if self.cfo_hz:
            turns = turns + self.cfo_hz / (1e6 * tx.width_mhz) * np.arange(signal.shape[1])
        return signal * (10 ** (burst.gain_db / 20) * np.exp(2j * np.pi * turns)).astype(np.complex64)

    def _through_the_channel(self, rows: Samples, number: int) -> Samples:
        """Mix the transmitting antennas' rows into the receiving ones'. Each path of each burst fades on its own."""
        antennas = self.tx.streams
        if not self.fading:
            return _MIXING_WITHOUT_FADING[:antennas, : len(rows)] @ rows
        path_count = antennas * len(rows)
        paths = number * path_count + np.arange(path_count).reshape(antennas, -1)
        return np.array([sum(map(self.fading.apply, rows, to_antenna)) for to_antenna in paths.tolist()])


@dataclass(frozen=True)
class BpskTraffic(TrafficExperiment):
    """The data field's rate-1/2 code alone. The receiver is told each frame's time and length, but not its seed."""

    decoders = ("unassisted", "assisted")

    channel: Channel

    def _receive(self, sent: list[_Transmission], decoders: Sequence[str]) -> dict[str, list[Placed]]:
        received: dict[str, list[Placed]] = {name: [] for name in decoders}
        loop = llr_loop(WLAN_LINK, self.settings.list_size, Knowledge(), self.settings.mechanisms)
        for burst in sent:
            llr, context = self._send(burst)
            soft = checked_soft_frame(WLAN_LINK, llr, context.length)
            plain = plain_frame(soft)
            for name in decoders:
                frame = LlrFrame(soft, context, plain)
                if name == "assisted":
                    loop.push([frame])
                if frame.decoded:
                    received[name].append(Placed(burst.start, frame.decoded.psdu))
        return received

    def _send(self, frame: _Transmission) -> tuple[Llrs, FrameContext]:
        tx = self.tx.replace(length=len(frame.psdus[0]))
        coded = phy.encode(tx, phy.data_bits(tx, frame.psdus[0], frame.scrambler_seed))
        channel = replace(self.channel, ebn0_db=self.channel.ebn0_db + frame.gain_db)
        llr = channel.llrs(channel.transmit(bpsk(coded), frame.number))
        return llr, FrameContext(
            tx.length, round(tx.rate_mbps), frame.start / SAMPLE_RATE_HZ, frame.end / SAMPLE_RATE_HZ
        )


def _in_long_pieces(pieces: Iterator[Samples]) -> Iterator[Samples]:
    """Join short pieces of the air, since each call to a receiver costs as much as a burst does."""
    gathered = []
    count = 0
    for piece in pieces:
        gathered.append(piece)
        count += piece.shape[-1]
        if count >= _PIECE_SAMPLES:
            yield np.concatenate(gathered, axis=-1)
            gathered = []
            count = 0
    if gathered:
        yield np.concatenate(gathered, axis=-1)


def _placed(traffic: Traffic) -> Iterator[Placed]:
    return map(Placed, traffic.frames["sample"].tolist(), traffic.frames.frames())


def _gap(frame: CapturedFrame, following: CapturedFrame) -> int:
    """Return the silence that lay between two frames, within limits."""
    if frame.time_s is None or following.time_s is None:
        return _LONGEST_GAP
    airtime = RATES[frame.rate_mbps or 54].samples(len(frame.psdu))
    gap = round((following.time_s - frame.time_s) * SAMPLE_RATE_HZ) - airtime
    return min(max(gap, _SHORTEST_GAP), _LONGEST_GAP)
