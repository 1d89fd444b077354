# SPDX-License-Identifier: GPL-3.0-or-later
"""The counts of one station, and those of one channel."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..wlan.mac import frames as mac
from ..wlan.mac.header import CONTROL, DATA
from ..wlan.phy.formats import Format
from ..wlan.phy.rates import carrier_spacing_hz, share_of_width
from .headers import announced_ssid, is_retry
from .history import History
from .transmissions import Allocation, GoodFrame, Transmission

_LONGEST_BARE_FRAME = 36
"""A frame up to this length, such as a null frame or a Block Ack, carries no data, and goes at a basic rate."""
_SAME_START_S = 4e-6
"""The users of one burst start within this of each other. No two bursts do."""


class ChannelResponse(NamedTuple):
    """The channel as one OFDM burst showed it."""

    snr_db: float
    offsets_hz: np.ndarray
    power_gains: np.ndarray

    @property
    def snrs_db(self) -> np.ndarray:
        """The SNR of each carrier."""
        relative_gains = self.power_gains / self.power_gains.mean()
        return self.snr_db + 10 * np.log10(relative_gains + 1e-12)


@dataclass(eq=False)
class Tally:
    """What is counted of a station and of a channel alike."""

    bursts: int = 0
    airtime_us: float = 0.0
    frames: int = 0
    """The frames whose FCS held. `rescued` and `retries` are among them."""
    rescued: int = 0
    retries: int = 0
    collided: int = 0
    """The bursts that another burst overlapped."""
    lost: Counter[str] = field(default_factory=Counter)
    """The frames that stayed lost, by the reason."""
    undecoded: Counter[str] = field(default_factory=Counter)
    """The bursts that gave no frame, by the reason."""
    _shared_start_s: float = -math.inf
    """When the last OFDMA burst began."""

    def add_frame(self, frame: GoodFrame) -> None:
        """Count a good frame."""
        self.frames += 1
        if frame.is_rescued:
            self.rescued += 1
        if is_retry(frame.body):
            self.retries += 1

    def add_burst(self, burst: Transmission) -> None:
        """Count a burst, but not its good frames. The users of OFDMA make one burst together."""
        if not self._is_further_user(burst):
            self.bursts += 1
            self.airtime_us += _airtime_us(burst)
            if burst.has_collided:
                self.collided += 1
        if burst.allocation:
            self._shared_start_s = burst.time_s
        if burst.lost:
            self.lost[burst.reason] += burst.lost
        if not burst.frames:
            self.undecoded[burst.reason] += 1

    def _is_further_user(self, burst: Transmission) -> bool:
        return burst.allocation is not None and abs(burst.time_s - self._shared_start_s) <= _SAME_START_S


@dataclass(eq=False, kw_only=True)
class Station(Tally):
    """One transmitter, which may be an access point."""

    address: bytes
    number: int
    ssid: bytes | None = None
    """The SSID that it announces, and not one that it asks for."""
    acknowledged_losses: int = 0
    """The frames that were lost here, in bursts that their own receiver answered."""
    last_heard_s: float = -math.inf
    """When it last sent a good frame that called for an answer."""
    last_sequence_control: bytes = b""
    data_bytes: int = 0
    dismissals: int = 0
    """Its deauthentications and disassociations."""
    frames_to: Counter[bytes] = field(default_factory=Counter)
    """Its frames that call for an answer, by their receiver."""
    retries_to: Counter[bytes] = field(default_factory=Counter)
    allocations: Counter[Allocation] = field(default_factory=Counter)
    """The resource units on which it sent, and those on which it was sent frames."""
    phys: set[str] = field(default_factory=set)
    frequencies_hz: set[float] = field(default_factory=set)
    channels_hz: set[float] = field(default_factory=set)
    rates_mbps: Counter[float] = field(default_factory=Counter)
    data_rates_mbps: Counter[float] = field(default_factory=Counter)
    snrs_db: Counter[float] = field(default_factory=Counter)
    snr_history: History = field(default_factory=History)
    rate_history: History = field(default_factory=History)
    """It holds the rate of its data alone."""
    response: ChannelResponse | None = None
    """The channel in its clearest OFDM burst."""

    @property
    def snr_db(self) -> float | None:
        """The median SNR of its frames, if that is known."""
        if not self.snrs_db:
            return None
        values, counts = zip(*sorted(self.snrs_db.items()), strict=True)
        ranks = np.cumsum(counts)
        lower, upper = ranks.searchsorted([(ranks[-1] - 1) // 2, ranks[-1] // 2], side="right")
        return (values[lower] + values[upper]) / 2

    @property
    def usual_rate_mbps(self) -> float | None:
        """The rate that it uses most for data, or for its other frames if it sends no data."""
        rates_mbps = self.data_rates_mbps or self.rates_mbps
        return rates_mbps.most_common(1)[0][0] if rates_mbps else None

    def add_frame(self, frame: GoodFrame) -> None:
        super().add_frame(frame)
        body = frame.body
        self.ssid = announced_ssid(body, self.ssid)
        if mac.frame_type(body[0]) == DATA:
            self.data_bytes += frame.length
        if body[0] in (mac.DEAUTHENTICATION, mac.DISASSOCIATION):
            self.dismissals += 1
        receiver = body[mac.RECEIVER]
        if _calls_for_an_answer(body):
            self.last_sequence_control = body[mac.SEQUENCE_CONTROL]
            self.frames_to[receiver] += 1
            if is_retry(body):
                self.retries_to[receiver] += 1

    def add_burst(self, burst: Transmission) -> None:
        super().add_burst(burst)
        if burst.frames and _calls_for_an_answer(burst.frames[0].body):
            self.last_heard_s = burst.time_s
        self.channels_hz.add(burst.channel_hz)
        if burst.allocation:
            self.allocations[burst.allocation] += 1
        if burst.frequency_hz:
            self.frequencies_hz.add(burst.frequency_hz)
        if burst.rate_mbps:
            self._add_rate(burst)
        has_another_bursts_snr = burst.has_collided and not burst.frames
        if not (math.isnan(burst.snr_db) or has_another_bursts_snr):
            self._add_snr(burst)

    def _add_rate(self, burst: Transmission) -> None:
        self.phys.add(burst.phy)
        self.rates_mbps[burst.rate_mbps] += 1
        if carries_data(burst):
            self.data_rates_mbps[burst.rate_mbps] += 1
            self.rate_history.add(burst.time_s, burst.rate_mbps)

    def _add_snr(self, burst: Transmission) -> None:
        self.snrs_db[round(burst.snr_db, 2)] += max(len(burst.frames) + burst.lost, 1)
        self.snr_history.add(burst.time_s, burst.snr_db)
        is_clearer = self.response is None or burst.snr_db > self.response.snr_db
        if is_clearer and not burst.allocation:  # A resource unit shows only a part of the channel.
            self.response = _response_in(burst) or self.response


@dataclass(eq=False, kw_only=True)
class Channel(Tally):
    """One channel. Its centre is 0 if that is not known."""

    frequency_hz: float
    listened_s: float = 0.0
    busy_us: float = 0.0
    """The time in which at least one burst was on the air."""
    beacon_us: float = 0.0
    collisions: int = 0
    """Bursts that collided with each other make one collision."""
    undecoded_us: dict[str, float] = field(default_factory=dict)
    """The airtime of the bursts that gave no frame, by the reason."""
    _busy_until_s: float = -math.inf
    _collision_until_s: float = -math.inf

    @property
    def utilisation(self) -> float | None:
        """The share of the time in which it was busy, if the time is known."""
        return self.share_of_time(self.busy_us)

    def share_of_time(self, duration_us: float) -> float | None:
        """Return a duration as a share of the time for which the channel was heard, if that is known."""
        return min(duration_us / 1e6 / self.listened_s, 1.0) if self.listened_s else None

    def add_burst(self, burst: Transmission) -> None:
        super().add_burst(burst)
        if not burst.frames:
            self.undecoded_us[burst.reason] = self.undecoded_us.get(burst.reason, 0.0) + burst.duration_us
        elif burst.frames[0].body[:1] == bytes([mac.BEACON]):
            self.beacon_us += burst.duration_us
        if burst.has_collided:
            if burst.time_s >= self._collision_until_s:
                self.collisions += 1
            self._collision_until_s = max(self._collision_until_s, burst.end_s)

    def occupy(self, burst: Transmission, has_exact_time: bool) -> None:
        """Count a burst's time as busy. What overlaps an earlier burst counts once, where the times can tell that."""
        overlap_us = 0.0
        if has_exact_time or burst.has_collided or self._is_further_user(burst):
            overlap_us = 1e6 * max(self._busy_until_s - burst.time_s, 0)
        self.busy_us += max(burst.duration_us - overlap_us, 0)
        self._busy_until_s = burst.end_s if overlap_us < burst.duration_us else self._busy_until_s


def carries_data(burst: Transmission) -> bool:
    """Return whether a burst holds data, which unlike other frames goes at the rate that its sender chooses."""
    body, length = burst.frames[0][:2] if burst.frames else (burst.damaged, len(burst.damaged))
    return length > _LONGEST_BARE_FRAME and mac.frame_type(body[0]) == DATA


def _airtime_us(burst: Transmission) -> float:
    """Return a burst's duration. An uplink user has only its resource unit's share of that."""
    if burst.allocation and burst.allocation.is_uplink:
        return burst.duration_us * share_of_width(burst.allocation.unit.tones, burst.allocation.width_mhz)
    return burst.duration_us


def _calls_for_an_answer(body: bytes) -> bool:
    if len(body) < mac.HEADER_BYTES:
        return False
    return mac.frame_type(body[0]) != CONTROL and not mac.is_group_address(body[mac.RECEIVER])


def _response_in(burst: Transmission) -> ChannelResponse | None:
    if not (burst.frames and burst.measurements and Format(burst.phy).is_ofdm):
        return None
    power_gains = np.sum(abs(burst.measurements.csi.astype(complex)) ** 2, axis=(0, 1))
    offsets_hz = burst.measurements.carriers * carrier_spacing_hz(burst.bandwidth_hz, burst.phy)
    return ChannelResponse(burst.snr_db, offsets_hz, power_gains)
