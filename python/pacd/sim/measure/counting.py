# SPDX-License-Identifier: GPL-3.0-or-later
"""Decodes a sender's bursts by each decoder, and counts the errors by measured Eb/N0."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from ...arrays import Bits, Samples
from ...codes.base import Decoder
from ...errors import InputError
from ...link.counts import Outcomes
from ...link.levels import LevelCounts, Point
from ...link.spreading import spreading_orders
from ...receiver.batch import SoftBatch
from ...wlan.mac.template import mask_priors
from ...wlan.phy.rates import SERVICE_BITS
from ...wlan.receiver.frame import ReceivedFrame
from ...wlan.receiver.receiver import Receiver
from ...wlan.receiver.settings import ReceiverSettings
from ..experiments.header import compare_decoders, header_link
from .bursts import Sender, SoftBurst

_BATCH_FRAMES = 256
_SIGN_LLR = 2.0
"""What `hard` takes a sign to be worth, as in the decoder block: about one in eight is wrong."""
_TIMING_TOLERANCE = 160
"""Two receivers place one burst within so many samples of each other."""
_RANDOM_SHARE = 0.4
"""If this share of the payload's and the FCS's bits is wrong, they were compared with other frames."""


class Judge(Protocol):
    """Some decoders, and how each fares on the sender's bursts."""

    def outcomes(self, run: Sequence[SoftBurst]) -> dict[str, Outcomes]:
        """Return each decoder's outcomes for bursts of consecutive numbers."""


def count_by_level(
    bursts: Iterable[SoftBurst], sender: Sender, judge: Judge, decoders: Sequence[str], step_db: float
) -> dict[str, list[Point]]:
    """Return each decoder's counts at each level. A gap in the bursts' numbers counts as lost frames."""
    levels = {name: LevelCounts(step_db) for name in decoders}
    next_frame = None if sender.frames is None else 0
    for run in _runs(bursts):
        if sender.frames is not None and run[-1].frame >= sender.frames:
            raise InputError(
                f"the recording has frame {run[-1].frame}, so more than {sender.frames} were sent; raise --frames"
            )
        lost = 0 if next_frame is None else max(run[0].frame - next_frame, 0)  # A sender may start again.
        next_frame = run[-1].frame + 1
        ebn0_db = [burst.ebn0_db for burst in run]
        for name, outcomes in judge.outcomes(run).items():
            levels[name].add_lost(lost)
            levels[name].add(ebn0_db, outcomes)
    if sender.frames is not None and next_frame:
        for counts in levels.values():
            counts.add_lost(sender.frames - next_frame)
    return {name: counts.points() for name, counts in levels.items()}


def _runs(bursts: Iterable[SoftBurst]) -> Iterator[list[SoftBurst]]:
    """Gather bursts of consecutive numbers into batches."""
    run: list[SoftBurst] = []
    for burst in bursts:
        if run and (burst.frame != run[-1].frame + 1 or len(run) == _BATCH_FRAMES):
            yield run
            run = []
        run.append(burst)
    if run:
        yield run


class MaskedDecoders:
    """The decoders of the header experiment, which get each burst's soft bits and the template's mask."""

    def __init__(self, sender: Sender, decoder: Decoder, names: Sequence[str], list_size: int) -> None:
        self._sender = sender
        self._link = header_link(decoder)
        self._names = names
        self._list_size = list_size
        self._random_bits = 0
        self._wrong_random_bits = 0
        self.spread: bool | None = None
        """Whether the frames were spread, once one has come."""

    def outcomes(self, run: Sequence[SoftBurst]) -> dict[str, Outcomes]:
        template = self._sender.template
        first = run[0].frame
        sent = template.bits(self._sender.seed, first, len(run))
        received = self._soft_batch(run)
        self._check_frames(sent, received, first)
        prior = mask_priors(template.masks(first, len(run)))
        return compare_decoders(template, sent, received, prior, self._names, self._list_size)

    def decodes(self, burst: SoftBurst) -> bool:
        """Tell whether a burst passes its check with no help."""
        return bool(self._soft_batch([burst]).plain.good[0])

    def check_agreement(self) -> None:
        """Refuse a whole run whose frames have nothing to do with the sender's, though none had a good FCS."""
        if self._wrong_random_bits > _RANDOM_SHARE * self._random_bits:
            raise self._sender.mismatch(
                "the decoded payloads are no nearer to the sender's than chance; check --code and the order of its "
                "generators"
            )

    def _soft_batch(self, run: Sequence[SoftBurst]) -> SoftBatch:
        length = self._sender.template.bit_count
        llr = np.stack([burst.llr for burst in run])
        seeds = None
        if run[0].scrambler_seed is not None:
            seeds = np.array([burst.scrambler_seed for burst in run], np.uint8)
        if self.spread is None:
            self.spread = run[0].spreading_seed is not None
        if any((burst.spreading_seed is not None) != self.spread for burst in run):
            raise InputError("the recording has frames both with and without spreading; record each by itself")
        orders = None
        if self.spread:
            orders = np.concatenate([spreading_orders(each.spreading_seed or 0, each.frame, 1, length) for each in run])
        return SoftBatch(self._link, llr, length, seeds, orders, _SIGN_LLR)

    def _check_frames(self, sent: Bits, received: SoftBatch, first: int) -> None:
        """Refuse a frame whose FCS holds and that is not the sender's, since every count would then be wrong."""
        wrong = (received.plain.bits != sent)[:, SERVICE_BITS:]
        foreign = np.flatnonzero(received.plain.good & wrong.any(axis=1))
        if len(foreign):
            raise self._sender.mismatch(f"frame {first + foreign[0]} has a good FCS, but is not the sender's frame")
        *_, payload, _fcs = self._sender.template.fields
        self._random_bits += wrong[:, payload.offset :].size
        self._wrong_random_bits += int(wrong[:, payload.offset :].sum())


class _Frame(NamedTuple):
    """A frame that a receiver gave as good."""

    sample: int
    psdu: bytes


class WholeReceivers:
    """The receivers of `pacd decode`, which get the samples and nothing else, and learn as they go.

    As in a sweep of traffic, a frame comes out whole or not at all.
    """

    def __init__(self, sender: Sender, names: Sequence[str], settings: ReceiverSettings) -> None:
        self._sender = sender
        self._receivers = {
            name: Receiver(replace(settings, assist=name != "unassisted", deep=name == "deep")) for name in names
        }
        self._frames: dict[str, list[_Frame]] = {name: [] for name in names}

    def listen(self, pieces: Iterable[Samples]) -> Iterator[Samples]:
        """Pass a stream of samples on, and give it to each receiver too. `outcomes` needs the whole of it."""
        for samples in pieces:
            for name, receiver in self._receivers.items():
                self._keep(name, receiver.push(samples))
            yield samples
        for name, receiver in self._receivers.items():
            self._keep(name, receiver.flush())
            self._frames[name].sort()

    def outcomes(self, run: Sequence[SoftBurst]) -> dict[str, Outcomes]:
        psdus = self._sender.template.psdus(self._sender.seed, run[0].frame, len(run))
        bits = np.full(len(run), 8 * self._sender.template.length)
        outcomes = {}
        for name, frames in self._frames.items():
            lost = np.ones(len(run), bool)
            invented = np.zeros(len(run), np.int64)
            for place, (burst, psdu) in enumerate(zip(run, psdus, strict=True)):
                given = _psdus_near(frames, burst.sample)
                lost[place] = psdu.tobytes() not in given
                invented[place] = len(given - {psdu.tobytes()})
            outcomes[name] = Outcomes(bits, np.where(lost, bits, 0), lost, invented=invented)
        return outcomes

    def _keep(self, name: str, frames: Iterable[ReceivedFrame]) -> None:
        self._frames[name] += [_Frame(frame.sample, frame.psdu) for frame in frames]


def _psdus_near(frames: Sequence[_Frame], sample: int) -> set[bytes]:
    first = bisect_left(frames, sample - _TIMING_TOLERANCE, key=lambda frame: frame.sample)
    end = bisect_right(frames, sample + _TIMING_TOLERANCE, key=lambda frame: frame.sample)
    return {frame.psdu for frame in frames[first:end]}
