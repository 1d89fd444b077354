"""A case for every link in the table of links, and for every format and code of 802.11.

The cases are made from those tables, and each finds its own limit of sensitivity. A new link or format needs only to
name a recording from outside here, or to say that there is none.
"""

import json
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from gnuradio import pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.links import LINKS
from gnuradio.pacd.receiver.deframer import Deframer
from gnuradio.pacd.receiver.entry import SampleLink, SymbolLink
from gnuradio.pacd.wlan.phy.formats import CodeKind, Format, layout_of

from .modern import Ether, data_frames
from .neighbours import PAIRS
from .soft_frames import changed
from .wlan_cases import OutsideFile

STRONG_DB = 40
BAUD = 1e6

_WLAN_RECORDINGS = {
    ("dsss", "bcc"): "modern/dsss",
    ("ofdm", "bcc"): "recordings/ap_6mbps",
    ("ht", "bcc"): "recordings-11n/mcs7",
    ("ht", "ldpc"): "outside/ht_ldpc",
    ("vht", "bcc"): "modern/vht_mcs8",
    ("vht", "ldpc"): "outside/vht_ldpc",
    ("he", "bcc"): "outside/lc_su_bcc",
    ("he", "ldpc"): "outside/lc_su_ldpc",
    ("he-er-su", "bcc"): "outside/lc_er_su",
    ("he-mu", "ldpc"): "outside/lc_mu",
    ("he-tb", "bcc"): "outside/lc_tb",
    ("eht", "bcc"): "outside/lc_eht20",
    ("eht", "ldpc"): "outside/eht20",
}
_SATELLITES = {
    "ccsds": ("trisat", {"convolutional": "NASA-DSN"}),
    "ccsds-precoding=differential": ("by70-1", {"frame_size": 114, "rs_basis": "conventional"}),
    "ccsds-convolutional=none": ("astrocast", {"frame_size": 1115, "rs_interleaving": 5}),
}


class Received(NamedTuple):
    start: int
    frame: bytes
    recovered_by: int


class Signal(NamedTuple):
    """What a receiver is given, and the start and the bytes of each frame in it."""

    values: np.ndarray
    sent: list[tuple[int, bytes]]
    duration_s: float


class Case(ABC):
    name: str
    tolerance: int
    """How far from its true place a frame may be reported."""
    retransmits: bool

    @abstractmethod
    def frames(self, count, first=0):
        """Return typical frames, which are all different and all of one length."""

    @abstractmethod
    def signal(self, frames, levels_db, seed=0):
        """Send each frame at its own SNR."""

    @abstractmethod
    def receiver(self, assist=True, budget_s=None):
        """Return the link's receiver, as its entry makes it."""

    @abstractmethod
    def rows(self, table):
        """Return what the receiver's `push_table` or `flush_table` gave, as a list of `Received`."""

    @abstractmethod
    def outside(self, shared):
        """Return what was decoded of somebody else's signal in this code, and what is listed for it; or None."""

    @abstractmethod
    def neighbours(self):
        """Return two frames that lie as close together in this code as any that are known."""

    def retransmitted(self, frame):
        """Return a frame as it is sent for the second time."""
        return frame

    def receive(self, signal, piece=None, receiver=None, **options):
        receiver = receiver or self.receiver(**options)
        length = signal.values.shape[-1]
        piece = piece or length
        tables = [receiver.push_table(signal.values[..., first : first + piece]) for first in range(0, length, piece)]
        return [row for table in (*tables, receiver.flush_table()) for row in self.rows(table)]

    def delivered(self, signal, **options):
        """Return whether each frame came out. No other may, and none twice."""
        return self.among(signal, self.receive(signal, **options))

    def among(self, signal, received):
        """As `delivered`, from what `receive` gave."""
        tolerance = self.tolerance
        delivered = np.zeros(len(signal.sent), bool)
        for start, frame, _ in received:
            places = [
                place
                for place, (sent_start, sent) in enumerate(signal.sent)
                if abs(sent_start - start) <= tolerance and frame.startswith(sent) and not delivered[place]
            ]
            assert places, f"a false frame at {start}: {frame.hex()}"
            delivered[places[0]] = True
        return delivered


@dataclass(frozen=True)
class WlanCase(Case):
    entry: SampleLink
    tx: TxVector
    aggregate: int = 1
    """Each frame that is asked for goes second in an aggregate of this many."""

    retransmits = True

    @property
    def name(self):
        user = layout_of(self.tx).user
        words = [self._kind, f"mcs{self.tx.mcs}", user.code.name.lower()]
        if user.encoders > 1:
            words.append("two-encoders")
        if self.aggregate > 1:
            words.append("aggregate")
        return "-".join(words)

    @property
    def _kind(self):
        if self.tx.format in (None, "su"):
            return self.tx.phy
        return "-".join([self.tx.phy, *self.tx.format.split()])

    @property
    def tolerance(self):
        return 5 * self.tx.width_mhz

    def frames(self, count, first=0):
        return data_frames(count, 200, first)

    def signal(self, frames, levels_db, seed=0):
        ether = Ether(seed, antennas=self.tx.streams, width_mhz=self.tx.width_mhz)
        sent = []
        for number, (frame, level_db) in enumerate(zip(frames, levels_db, strict=True)):
            burst = data_frames(self.aggregate - 1, 100, 2000 + self.aggregate * number % 2000, seed)
            burst.insert(1, frame)
            start = ether.send_in_turn(burst if self.aggregate > 1 else frame, self.tx, level_db)
            sent.append((start, frame))
        others = [each for each in ether.sent if each not in sent]
        samples = ether.samples()
        return Signal(samples, sent + others, samples.shape[-1] / (1e6 * self.tx.width_mhz))

    def receiver(self, assist=True, budget_s=None):
        radio = {"bandwidth_hz": 1e6 * self.tx.width_mhz, "antennas": self.tx.streams}
        return self.entry.receiver(replace(self.entry.settings, assist=assist, budget_s=budget_s, **radio), None)

    def rows(self, table):
        frames = table.frames
        return list(map(Received, frames["sample"].tolist(), frames.frames(), frames["recovered_by"].tolist()))

    def outside(self, shared):
        if layout_of(self.tx).user.encoders > 1:
            return None  # There is no recording. tests/wlan holds it to a transmitter written from the standard.
        file = OutsideFile(_WLAN_RECORDINGS[self._kind, self.tx.coding])
        received = self.receive(Signal(file.samples(shared), [], 0), receiver=file.receiver())
        return [row.frame.hex() for row in received], [row["psdu"] for row in file.listed(shared)]

    def neighbours(self):
        def unlikeness(pair):
            has_other_code = _code_of(pair.mode) != _code_of(self.tx)
            return has_other_code, pair.in_aggregate != (self.aggregate > 1), pair.distance

        same_kind = [pair for pair in PAIRS.values() if isinstance(pair.mode, TxVector)]
        pair = min((each for each in same_kind if _code_of(each.mode)[0] is _code_of(self.tx)[0]), key=unlikeness)
        return pair.remembered, pair.sent

    def retransmitted(self, frame):
        return changed(frame, 1, 0x08)  # The Retry bit.


@dataclass(frozen=True)
class SymbolCase(Case):
    entry: SymbolLink
    changes: tuple[tuple[str, object], ...] = ()

    tolerance = 0

    @property
    def name(self):
        return "-".join([self.entry.name, *(f"{name}={value}" for name, value in self.changes)])

    @property
    def settings(self):
        return self.entry.settings_with(dict(self.changes))

    @property
    def retransmits(self):
        return self.entry.source(self.settings).link.changed_bits is not None

    def frames(self, count, first=0):
        return [self.entry.traffic(self.settings, 0, number) for number in range(first, first + count)]

    def signal(self, frames, levels_db, seed=0):
        framer = self.entry.framer(self.settings)
        clean = np.array([framer.push(frame) for frame in frames], np.float32)
        deviations = 10 ** (-np.array(levels_db, np.float32)[:, None] / 20)
        noisy = clean + deviations * np.random.default_rng(seed).standard_normal(clean.shape, np.float32)
        starts = range(0, clean.size, clean.shape[1])
        return Signal(noisy.ravel(), list(zip(starts, frames, strict=True)), clean.size / BAUD)

    def receiver(self, assist=True, budget_s=None):
        return Deframer(self.entry, self.settings, assist=assist, budget_s=budget_s, baud=BAUD)

    def rows(self, table):
        return list(map(Received, table["symbol"].tolist(), table.frames(), table["recovered_by"].tolist()))

    def outside(self, shared):
        if self.name not in _SATELLITES:
            return None
        name, changes = _SATELLITES[self.name]
        satellite = SymbolCase(self.entry, (*self.changes, *changes.items()))
        received = satellite.receive(Signal(np.fromfile(shared / f"satellites/{name}.f32", np.float32), [], 0))
        lines = (shared / f"satellites/{name}.frames").read_text().splitlines()
        listed = {json.loads(line)["frame"] for line in lines}  # They are in no order.
        return sorted({row.frame.hex() for row in received}), sorted(listed)

    def neighbours(self):
        (typical,) = self.frames(1)
        for pair in PAIRS.values():
            if pair.mode == self.settings:
                return pair.remembered[: len(typical)], pair.sent[: len(typical)]
        return typical, typical[:-1] + bytes([typical[-1] ^ 1])


def _code_of(tx):
    """Return what sets the distances between frames: the kind of code, its encoders, and its rate."""
    user = layout_of(tx).user
    if user.code is CodeKind.DSSS:
        return user.code, tx.mcs
    return user.code, user.encoders, tx.modulation.rate_numerator, tx.modulation.rate_denominator


@cache
def limit_db(case, frame=None):
    """Return the SNR at which the plain decoder gives half of these frames, or of typical ones."""
    if frame is None:
        level_db = _level_of_half(case, case.frames(12), 12, span_db=48)
    else:
        level_db = limit_db(case) - 1  # The frames that are asked for are no longer than typical ones.
    for count, span_db in ((10, 6), (24, 2.4)):
        level_db = _level_of_half(case, case.frames(count) if frame is None else [frame] * count, level_db, span_db)
    return level_db


def _level_of_half(case, frames, middle_db, span_db):
    """Send each frame a step weaker than the last. The limit lies as many steps down as frames come out."""
    step_db = span_db / len(frames)
    top_db = middle_db + span_db / 2
    levels_db = top_db - step_db * (np.arange(len(frames)) + 0.5)
    delivered = case.delivered(case.signal(frames, levels_db), assist=False)[: len(frames)]
    return top_db - step_db * delivered.sum()


_MORE_MODES = [TxVector.legacy(11), TxVector("vht", 8, streams=2, width_mhz=80)]
"""Codes that a format uses only at a higher MCS: CCK, and two encoders."""

_MORE_LAYOUTS = [
    TxVector("he", 1, format="er su", coding="bcc", dcm=True),
    TxVector("he", 4, format="mu", ru=106, ru_index=2, sta_id=5, stbc=True),
    TxVector("he", 4, format="tb", ru=52, ru_index=3, sta_id=5, coding="bcc", guard_us=1.6),
]
"""The other bursts of 802.11ax, and the other ways to spread a code over the carriers."""

_SHORT_FRAMES = (("frame_size", 64), ("rs_en", False))
_MORE_SETTINGS = {
    "ccsds": [
        (("precoding", "differential"),),
        (("convolutional", "none"),),
        _SHORT_FRAMES,
        (*_SHORT_FRAMES, ("convolutional", "none")),
    ]
}
"""Settings that change a link's code or its check."""


def _wlan_cases(entry):
    modes = []
    for format, coding in product(Format, ("bcc", "ldpc")):
        with suppress(pacd.InputError):  # The format has no such code.
            modes.append(TxVector(format.value, 1 if format.named_by_mcs else 0, coding=coding))
    for tx in modes + _MORE_MODES + _MORE_LAYOUTS:
        if not Format(tx.phy).always_aggregated or tx in _MORE_MODES:
            yield WlanCase(entry, tx)
        if Format(tx.phy).has_aggregates and tx not in _MORE_MODES:
            yield WlanCase(entry, tx, aggregate=3)


def _cases_of(entry):
    if isinstance(entry, SampleLink):
        return list(_wlan_cases(entry))
    return [SymbolCase(entry, changes) for changes in [(), *_MORE_SETTINGS.get(entry.name, [])]]


CASES = [case for entry in LINKS.values() for case in _cases_of(entry)]
