# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst as a survey counts it, and the bursts in the receiver's tables."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..arrays import pack_bits, unpack_bits
from ..bindings.wlan import Burst, Measurements
from ..link.recovery import Recovery
from ..receiver.table import FrameTable
from ..wlan.mac import frames as mac
from ..wlan.mac.fcs import FCS_BYTES
from ..wlan.phy.formats import ResourceUnit, unit_of
from ..wlan.phy.rates import TxVector
from ..wlan.phy.reasons import Reason
from ..wlan.receiver.columns import Traffic, lost_frames

LEAST_HEADER_PROBABILITY = 0.5
"""An estimate that is less sure may only repeat the priors."""
_LEAST_VOTERS = 3


class GoodFrame(NamedTuple):
    """A frame whose FCS held."""

    body: bytes
    """Its bytes without the FCS, or as many of them as a capture kept."""
    length: int
    is_rescued: bool


class Allocation(NamedTuple):
    """One user's part of an OFDMA burst."""

    is_uplink: bool
    unit: ResourceUnit
    width_mhz: int


def allocation_of(tx: TxVector | None) -> Allocation | None:
    """Return the allocation of a user of OFDMA, and None for any other burst."""
    if tx is None or not tx.has_resource_units:
        return None
    return Allocation(tx.uplink, unit_of(tx), tx.width_mhz)


class Transmission(NamedTuple):
    """One burst, or one user of an OFDMA burst. A number that is not known is 0, but an SNR is NaN."""

    time_s: float
    duration_us: float
    channel_hz: float = 0.0
    frequency_hz: float = 0.0
    """The burst's own centre, which is another in a wide channel."""
    snr_db: float = math.nan
    phy: str = ""
    rate_mbps: float = 0.0
    length: int = 0
    """The bytes of its PSDU."""
    frames: Sequence[GoodFrame] = ()
    lost: int = 0
    reason: str = ""
    """Why it did not give all its frames, or else empty."""
    has_collided: bool = False
    damaged: bytes = b""
    """A frame that it lost, with errors. Its header may still name the transmitter."""
    bandwidth_hz: float = 20e6
    measurements: Measurements | None = None
    allocation: Allocation | None = None

    @property
    def end_s(self) -> float:
        """When it left the air."""
        return self.time_s + self.duration_us / 1e6


@dataclass(slots=True)
class _BurstFrames:
    """The frames that the receiver gave for one burst."""

    good: list[GoodFrame] = field(default_factory=list)
    estimates: list[bytes] = field(default_factory=list)
    """Those that failed, and whose header is probably right."""
    were_uncovered: bool = False
    """Whether they showed only when another burst was subtracted."""


def _frames_by_burst(frames: FrameTable) -> defaultdict[int, _BurstFrames]:
    by_burst: defaultdict[int, _BurstFrames] = defaultdict(_BurstFrames)
    rows = frames.values("burst", "fcs_ok", "recovered_by", "header_probability")
    for psdu, (number, fcs_ok, recovery, header_probability) in zip(frames.frames(), rows, strict=True):
        of_burst = by_burst[number]
        if fcs_ok:
            of_burst.good.append(GoodFrame(psdu[:-FCS_BYTES], len(psdu), recovery != Recovery.VITERBI))
            of_burst.were_uncovered |= recovery == Recovery.CANCELLATION
        elif header_probability >= LEAST_HEADER_PROBABILITY:
            of_burst.estimates.append(psdu)
    return by_burst


def received_transmissions(traffic: Traffic, origin_s: float) -> Iterator[Transmission]:
    """Give each burst that a `Monitor` reports, with its time counted from `origin_s`."""
    frames, bursts = traffic
    if not len(bursts):
        return
    frames_by_burst = _frames_by_burst(frames)
    places = bursts.values("time_s", "duration_us", "channel_hz", "frequency_hz", "snr_db")
    details = bursts.values("burst", "reported_mode", "tx", "reason", "bandwidth_hz", "measurements")
    for place, detail, lost in zip(places, details, lost_frames(bursts), strict=True):
        time_s, duration_us, channel_hz, frequency_hz, snr_db = place
        number, mode, tx, reason, bandwidth_hz, burst = detail
        its_frames = frames_by_burst[number]
        damaged = b""
        if lost:
            damaged = likeliest_of(its_frames.estimates or _plain_estimates(burst))
        yield Transmission(
            time_s - origin_s,
            duration_us,
            0.0 if math.isnan(channel_hz) else channel_hz,
            frequency_hz,
            snr_db,
            phy=mode.phy if mode else "",
            rate_mbps=mode.rate_mbps if mode else 0.0,
            length=tx.length if tx else 0,
            frames=its_frames.good,
            lost=lost,
            reason=Reason(reason).label if reason else "",
            has_collided=reason == Reason.COLLISION or its_frames.were_uncovered,
            damaged=damaged,
            bandwidth_hz=bandwidth_hz,
            measurements=burst,
            allocation=allocation_of(tx),
        )


def likeliest_of(damaged: Sequence[bytes]) -> bytes:
    """Return the first of a burst's damaged frames, with each bit up to the third address as most of them have it."""
    size = mac.ADDRESS3.stop
    headers = [frame[:size] for frame in damaged if len(frame) >= size]
    if len(headers) < _LEAST_VOTERS:
        return damaged[0] if damaged else b""
    bits = unpack_bits(b"".join(headers)).reshape(len(headers), -1)
    majority = (2 * bits.sum(axis=0) > len(headers)).astype(bits.dtype)
    return pack_bits(majority) + damaged[0][size:]


def _plain_estimates(burst: Burst) -> list[bytes]:
    """Return what the plain decoder made of a burst's frames."""
    psdu = burst.damaged or b""
    if not (burst.tx and burst.tx.aggregated):
        return [psdu]
    return [psdu[mpdu.offset : mpdu.offset + mpdu.length] for mpdu in burst.mpdus if mpdu.delimited]
