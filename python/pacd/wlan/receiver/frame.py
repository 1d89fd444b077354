# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames and bursts as records, which are made from the receiver's tables when a caller asks for them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...arrays import Samples
from ...bindings.wlan import Burst, Measurements
from ...link.recovery import LABELS
from ...prediction import NO_INDEX
from ...receiver.table import FrameTable, Table
from ..phy.rates import TxVector, nominal_rate
from ..phy.reasons import Reason

if TYPE_CHECKING:
    from ...link.rescue import DecodedFrame

_RECORDED_COLUMNS = (
    "offset",
    "length",
    "rate_mbps",
    "fcs_ok",
    "scrambler_seed",
    "recovered_by",
    "header_probability",
    "tx",
    "burst",
    "index",
)


@dataclass(frozen=True, slots=True, eq=False)
class ReceivedFrame:
    """A decoded frame, with what the radio measured of its burst. It holds no samples."""

    sample: int
    """The preamble's first sample, counted at the receiver's input."""
    rate_mbps: float
    """The rate, to one decimal. A narrowed 802.11a rate goes by its name in a 20 MHz channel."""
    psdu: bytes
    """One MPDU, with its FCS."""
    fcs_ok: bool
    snr_db: float
    cfo_hz: float
    scrambler_seed: int
    """The seed is 0 for 802.11b."""
    recovered_by: str
    """The mechanism that rescued the frame, such as "priors", "list" or "combining". It is "viterbi" if the plain
    decoder got the frame, whatever its code, and "none" if its FCS failed."""
    header_probability: float
    """The probability that the MAC header is right. It is 1 when the FCS holds."""
    signal_dbfs: float
    noise_dbfs: float
    channel: Samples
    """The legacy preamble's channel estimate, for the carriers -26 to -1 and 1 to 26."""
    points: Callable[[], Samples]
    """Gives the burst's first 4,608 equalised points, for a constellation plot."""
    tx: TxVector | None = None
    """How the burst was sent. A receiver always gives it, as it does `measurements`."""
    burst: int = 0
    """The burst's number, which the frames of an aggregate share."""
    index: int | None = None
    """The frame's place in its aggregate, if it is in one."""
    measurements: Measurements | None = None

    @classmethod
    def of(cls, burst: Burst, rate_mbps: int, decoded: DecodedFrame) -> ReceivedFrame:
        """Make the record of a frame that the caller decoded from a burst of 802.11a."""
        return cls(
            sample=burst.sample,
            rate_mbps=rate_mbps,
            psdu=decoded.psdu,
            fcs_ok=decoded.fcs_ok,
            snr_db=burst.snr_db,
            cfo_hz=burst.cfo_hz,
            scrambler_seed=decoded.scrambler_seed,
            recovered_by=decoded.recovered_by,
            header_probability=decoded.header_probability,
            signal_dbfs=burst.signal_dbfs,
            noise_dbfs=burst.noise_dbfs,
            channel=burst.channel,
            points=burst.points,
            tx=TxVector.legacy(rate_mbps, len(decoded.psdu)),
            measurements=burst.measurements,
        )

    @property
    def length(self) -> int:
        """The frame's bytes, with the FCS."""
        return len(self.psdu)

    @property
    def evm_db(self) -> float:
        """The error of the equalised points, against the nearest points of the constellation."""
        return self._measured().evm_db

    @property
    def clock_ppm(self) -> float:
        """By how much the transmitter's sample clock is the faster. A short burst shows little of it."""
        return self._measured().clock_ppm

    @property
    def carriers(self) -> NDArray[np.int32]:
        """The numbers of the carriers that `csi` has."""
        return self._measured().carriers

    @property
    def csi(self) -> Samples:
        """The data field's channel: [antenna][space-time stream][carrier]."""
        return self._measured().csi

    def _measured(self) -> Measurements:
        if self.measurements is None:
            raise AttributeError("this frame was made without measurements")
        return self.measurements


@dataclass(frozen=True, slots=True, eq=False)
class BurstReport:
    """One burst, decoded or not."""

    number: int
    sample: int
    tx: TxVector | None
    """None if its signal fields were not read, or name what is not decoded."""
    duration_us: float
    """Its duration at the clock of a 20 MHz channel, or 0 if that is not known."""
    width_mhz: int
    frames: int
    """How many of its frames have a good FCS."""
    lost: int
    """How many frames are known to be in it, and stayed lost."""
    reason: str
    """Why it did not give all its frames, or else empty."""
    measurements: Measurements


def received_frames(table: FrameTable, bursts: Sequence[Burst]) -> list[ReceivedFrame]:
    """Return a record for each row of a table of frames, given the burst of each."""
    records = []
    last_burst = None
    for burst, row in zip(bursts, table.values(*_RECORDED_COLUMNS), strict=True):
        offset, length, rate_mbps, fcs_ok, seed, recovery, header_probability, tx, number, index = row
        if burst is not last_burst:
            measured = burst.measurements  # They keep no samples alive. The frames of an aggregate share them.
            last_burst = burst
        record = ReceivedFrame(
            burst.sample,
            nominal_rate(rate_mbps),
            table.data[offset : offset + length],
            fcs_ok,
            measured.snr_db,
            measured.cfo_hz,
            seed,
            LABELS[recovery],
            header_probability,
            measured.signal_dbfs,
            measured.noise_dbfs,
            measured.channel,
            measured.first_points,
            tx,
            number,
            None if index == NO_INDEX else index,
            measured,
        )
        records.append(record)
    return records


def burst_reports(table: Table) -> list[BurstReport]:
    """Return a record for each row of a table of bursts."""
    return list(
        map(
            BurstReport,
            table["burst"].tolist(),
            table["sample"].tolist(),
            table["tx"].tolist(),
            table["duration_us"].tolist(),
            table["width_mhz"].tolist(),
            table["frames"].tolist(),
            table["lost"].tolist(),
            [Reason(reason).label for reason in table["reason"].tolist()],
            [burst.measurements for burst in table["measurements"]],
        )
    )
