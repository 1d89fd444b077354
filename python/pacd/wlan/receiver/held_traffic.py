# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds traffic back behind a burst whose lost frames may still be found, so that all comes out in order."""

from collections import deque
from math import inf

import numpy as np

from ...receiver.table import join_frames
from .burst_log import BurstLog, WaitingBurst, mpdu_rows, with_their_bursts
from .columns import Traffic, join_traffic


class HeldTraffic:
    """The traffic from the first burst on that waits for a retransmission."""

    def __init__(self, log: BurstLog) -> None:
        self._log = log
        self._held: deque[Traffic] = deque()

    @property
    def horizon(self) -> float:
        """Nothing that is held starts before this sample."""
        return min((waiting.sample for waiting in self._log.waiting), default=inf)

    def release(self, traffic: Traffic, now_s: float) -> Traffic:
        """Take the latest traffic, and return all that is settled. No burst still to come starts before `now_s`."""
        if not self._log.waiting:
            return traffic
        if len(traffic.bursts):
            self._held.append(traffic)
        for waiting in self._log.end_waits(now_s):
            if waiting.found():
                self._held = deque(_amended(held, waiting) for held in self._held)
        return self._take_before(self.horizon)

    def _take_before(self, sample: float) -> Traffic:
        released = []
        while self._held and self._held[0].bursts["sample"][-1] < sample:
            released.append(self._held.popleft())
        if self._held and self._held[0].bursts["sample"][0] < sample:
            frames, bursts = self._held[0]
            is_early_frame = frames["sample"] < sample
            is_early_burst = bursts["sample"] < sample
            released.append(Traffic(frames.take(is_early_frame), bursts.take(is_early_burst)))
            self._held[0] = Traffic(frames.take(~is_early_frame), bursts.take(~is_early_burst))
        return join_traffic(released)


def _amended(traffic: Traffic, waiting: WaitingBurst) -> Traffic:
    """Return the traffic with the frames that were found while this burst waited. Each replaces its estimate."""
    frames, bursts = traffic
    is_its_burst = bursts["burst"] == waiting.number
    if not is_its_burst.any():
        return traffic
    found = waiting.found()
    reason = np.uint8(waiting.reason)
    bursts = bursts.with_columns(
        frames=bursts["frames"] + len(found) * is_its_burst,
        lost=bursts["lost"] - len(found) * is_its_burst,
        reason=np.where(is_its_burst, reason, bursts["reason"]),
    )

    rows = mpdu_rows(waiting.field, found, waiting.number)
    rows = with_their_bursts(rows, bursts, is_its_burst.nonzero()[0].repeat(len(rows)))
    is_replaced = (frames["burst"] == waiting.number) & np.isin(frames["index"], rows["index"])
    frames = join_frames([frames.take(~is_replaced), rows])
    frames = frames.with_columns(reason=np.where(frames["burst"] == waiting.number, reason, frames["reason"]))
    return Traffic(frames.take(np.lexsort([frames["index"], frames["burst"], frames["sample"]])), bursts)
