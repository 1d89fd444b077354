# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames and bursts as the receiver reports them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Samples
from ...bindings.wlan import Burst, Measurements
from ...frozen import quick_maker
from ...link.assisted import DecodedFrame
from ...prediction import FrameContext
from ..phy.rates import TxVector

_make_context = quick_maker(FrameContext)


class Mode(NamedTuple):
    """What is asked of a `TxVector` for every frame."""

    phy: str
    mcs: int
    streams: int
    short_gi: bool
    coding: str
    stbc: bool
    rate_mbps: float
    duration_us: float
    aggregated: bool
    width_mhz: int
    beyond_rate: TxVector | None
    """The TxVector itself, where the rate and the length do not say all."""


@lru_cache(maxsize=1024)
def mode_of(tx: TxVector) -> Mode:
    rate_mbps = round(tx.rate_mbps, 1)
    rate_mbps = int(rate_mbps) if rate_mbps.is_integer() else rate_mbps
    later = tx if tx.phy in ("ht", "vht") else None
    return Mode(
        tx.phy,
        tx.mcs,
        tx.streams,
        tx.short_gi,
        tx.coding,
        tx.stbc,
        rate_mbps,
        tx.duration_us,
        tx.aggregated,
        tx.width_mhz,
        later,
    )


def lost_context(length: int, start_s: float, end_s: float) -> FrameContext:
    """Of a burst whose frames are not known."""
    return _make_context(length, None, start_s, end_s, None, None, ())


def frame_context(
    mode: Mode, length: int, start_s: float, clock: float, index: int = 0, neighbours: Sequence[tuple[int, bytes]] = ()
) -> FrameContext:
    """Of a frame in a burst that starts then. `clock` is the channel's `clock_ratio`."""
    end_s = start_s + mode.duration_us / (1e6 * clock)
    return _make_context(
        length, mode.rate_mbps, start_s, end_s, mode.beyond_rate, index if mode.aggregated else None, neighbours
    )


@dataclass(frozen=True, slots=True, eq=False)
class ReceivedFrame:
    """A decoded frame, with what the radio measured of its burst. It holds no samples."""

    sample: int
    """The preamble's first sample, counted at the receiver's input."""
    rate_mbps: float
    """To one decimal. A narrowed 802.11a rate goes by its name in a 20 MHz channel."""
    psdu: bytes
    """One MPDU, with its FCS."""
    fcs_ok: bool
    snr_db: float
    cfo_hz: float
    scrambler_seed: int
    """0 for 802.11b."""
    recovered_by: str
    """It is "viterbi" from the plain decoder of any code, or what rescued it: "priors", "refinement", "list",
    "combining" or "cancellation"; "none" if its FCS failed."""
    header_probability: float
    """That the MAC header is right. It is 1 when the FCS holds."""
    signal_dbfs: float
    noise_dbfs: float
    channel: Samples
    """The legacy preamble's channel estimate, for the carriers -26 to -1 and 1 to 26."""
    points: Callable[[], Samples]
    """Gives the burst's first 4,608 equalised points, for a constellation plot."""
    tx: TxVector = None  # type: ignore[assignment]
    """How the burst was sent."""
    burst: int = 0
    """The burst's number, which the frames of an aggregate share."""
    index: int | None = None
    """The frame's place in its aggregate, if it is in one."""
    measurements: Measurements = None  # type: ignore[assignment]

    @classmethod
    def of(cls, burst: Burst, rate_mbps: int, decoded: DecodedFrame) -> "ReceivedFrame":
        """A frame that the caller decoded from a burst of 802.11a."""
        tx = TxVector.legacy(rate_mbps, len(decoded.psdu))
        frame = received_frame(burst, burst.measurements, tx, rate_mbps, decoded, decoded.recovered_by)
        return cls(**{each.name: getattr(frame, each.name) for each in fields(frame)} | {"points": burst.points})

    @property
    def length(self) -> int:
        return len(self.psdu)

    @property
    def evm_db(self) -> float:
        """Of the equalised points, against the nearest of the constellation."""
        return self.measurements.evm_db

    @property
    def clock_ppm(self) -> float:
        """By how much the transmitter's sample clock is the faster. A short burst shows little of it."""
        return self.measurements.clock_ppm

    @property
    def carriers(self) -> NDArray[np.int32]:
        return self.measurements.carriers

    @property
    def csi(self) -> Samples:
        """The data field's channel: [antenna][space-time stream][carrier]."""
        return self.measurements.csi


_make_frame = quick_maker(ReceivedFrame)


def received_frame(
    burst: Burst,
    measured: Measurements,
    tx: TxVector,
    rate_mbps: float,
    decoded: DecodedFrame,
    recovered_by: str,
    number: int = 0,
    index: int | None = None,
) -> ReceivedFrame:
    """`measured` is the burst's `measurements`, which its frames share."""
    return _make_frame(
        burst.sample,
        rate_mbps,
        decoded.psdu,
        decoded.fcs_ok,
        measured.snr_db,
        measured.cfo_hz,
        decoded.scrambler_seed,
        recovered_by,
        decoded.header_probability,
        measured.signal_dbfs,
        measured.noise_dbfs,
        measured.channel,
        measured.first_points,
        tx,
        number,
        index,
        measured,
    )


@dataclass(frozen=True, slots=True, eq=False)
class BurstReport:
    """One burst, decoded or not."""

    number: int
    sample: int
    tx: TxVector | None
    """None if its signal fields were not read, or name what is not decoded."""
    duration_us: float
    """At the clock of a 20 MHz channel. 0 if it is not known."""
    width_mhz: int
    frames: int
    """Whose FCS held."""
    lost: int
    """Frames that are known to be in it, and stayed lost."""
    reason: str
    """Why it did not give all its frames, or else empty."""
    measurements: Measurements
