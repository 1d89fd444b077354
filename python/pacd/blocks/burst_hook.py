# SPDX-License-Identifier: GPL-3.0-or-later
"""The records that `wlan_receiver.on_bursts` gets. They are made from the monitor's tables only if it is set."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..receiver.table import Table
from ..wlan.receiver.columns import Traffic
from ..wlan.receiver.frame import BurstReport, ReceivedFrame, burst_reports
from ..wlan.receiver.receiver import Receiver, frames_of


class Channel(NamedTuple):
    """One of the block's channels."""

    receiver: Receiver
    frequency_hz: float | None
    """Its entry in `channels_hz`, or None if the block has none."""


class Place(NamedTuple):
    """Where a burst lies in the stream."""

    burst: int
    sample: int
    time_s: float
    frequency_hz: float | None
    """The centre of the channel, or None if it is not known."""
    bandwidth_hz: float


@dataclass
class PlacedBurst:
    """A burst, with its frames and its place in the stream."""

    sample: int
    channel: Channel
    place: Place
    frames: list[ReceivedFrame] = field(default_factory=list)
    report: BurstReport | None = None
    """It is None unless the monitor reports every burst."""


def placed_bursts(traffic: Traffic, bandwidth_hz: float, receivers: Mapping[float, Receiver]) -> list[PlacedBurst]:
    """Return a record for each burst in either table. `receivers` has one for each of `channels_hz`, or for 0."""

    def records_of(table: Table) -> list[PlacedBurst]:
        records = []
        for number, sample, time_s, channel_hz in table.values("burst", "sample", "time_s", "channel_hz"):
            given_hz = channel_hz if channel_hz in receivers else 0
            channel = Channel(receivers[given_hz], given_hz or None)
            place = Place(number, sample, time_s, None if math.isnan(channel_hz) else channel_hz, bandwidth_hz)
            records.append(PlacedBurst(sample, channel, place))
        return records

    by_number: dict[int, PlacedBurst] = {}
    if len(traffic.bursts):
        for record, report in zip(records_of(traffic.bursts), burst_reports(traffic.bursts), strict=True):
            record.report = report
            by_number[report.number] = record
    if len(traffic.frames):
        for record, frame in zip(records_of(traffic.frames), frames_of(traffic), strict=True):
            by_number.setdefault(frame.burst, record).frames.append(frame)
    return list(by_number.values())
