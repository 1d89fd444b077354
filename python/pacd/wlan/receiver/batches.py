# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the front end within the budget, and gives its bursts in batches whose rescue takes a bounded memory."""

from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from ...arrays import Samples
from ...receiver.source import Demodulated
from ..phy.frontend import Burst, FrontEnd
from .arrivals import Arrival, arrivals_of, find_mpdus
from .settings import ReceiverSettings

_MOST_FAILED_BYTES = 32_000
"""A batch has no more, unless they are all of one burst. Each takes about 300 bytes until it has had its turn."""
_NOTHING_FAILED = Demodulated()
_STARTED: Samples = np.empty(0, np.complex64)
"""It stands for a piece that the front end has already taken."""


class BurstBatch(NamedTuple):
    """Bursts that a piece of the stream completed."""

    arrivals: list[Arrival]
    horizon: int
    """No burst of a later batch starts before this sample."""
    ends_the_stream: bool

    def split(self) -> "tuple[BurstBatch, BurstBatch | None]":
        """Return as many bursts as one batch may have, and the rest if there is any."""
        failed_bytes = 0
        for place, arrival in enumerate(self.arrivals):
            if not arrival.reason:
                continue
            length = arrival.burst.length
            if failed_bytes and failed_bytes + length > _MOST_FAILED_BYTES and not arrival.earlier_user:
                rest = self.arrivals[place:]
                horizon = min(self.horizon, *(later.sample for later in rest))
                return BurstBatch(self.arrivals[:place], horizon, False), self._replace(arrivals=rest)
            failed_bytes += length
        return self, None


class Batches:
    """The half of `WlanSource` that may run ahead of the loop. Its methods are those of a `FrameSource`."""

    def __init__(self, front_end: FrontEnd) -> None:
        self._front_end = front_end
        # The front end's threads work ahead, so they may have spent more than the loop has been told.
        self._reported_retry_s = 0.0
        self._reported_repair_s = 0.0
        self._repair_limits = (0.0, 0)
        self._retry_limit_s = inf

    def allow_repairs(self, seconds: float, candidates: int) -> None:
        """Limit the repairs from now on."""
        if self._repair_limits == (seconds, candidates) and seconds == inf:
            return
        self._repair_limits = (seconds, candidates)
        unreported_s = self._front_end.repair_s - self._reported_repair_s
        self._front_end.allow_repairs(seconds - unreported_s, candidates)

    def start(self, piece: Samples, retry_allowance_s: float) -> Samples:
        """Give the piece to the front end's threads, and return what stands for it."""
        self._allow_retries(retry_allowance_s)
        self._front_end.start(piece)
        return _STARTED

    def demodulate(
        self, piece: Samples | None, settings: ReceiverSettings, retry_allowance_s: float
    ) -> tuple[BurstBatch, Demodulated]:
        """Return the first batch of the bursts that this piece completes."""
        self._allow_retries(retry_allowance_s)
        bursts = self._bursts_of(piece)
        if not bursts and retry_allowance_s == inf:  # Small pieces seldom complete a burst.
            return BurstBatch([], self._front_end.horizon, piece is None), _NOTHING_FAILED
        whole = BurstBatch(arrivals_of(bursts), self._front_end.horizon, piece is None)
        return self._first_batch(whole, settings, retry_allowance_s)

    def _first_batch(
        self, whole: BurstBatch, settings: ReceiverSettings, retry_allowance_s: float
    ) -> tuple[BurstBatch, Demodulated]:
        batch, rest = whole.split()
        failed = [arrival for arrival in batch.arrivals if arrival.reason]
        retry_s = self._front_end.retry_s - self._reported_retry_s
        self._reported_retry_s += retry_s
        retry_s += find_mpdus(failed, settings, retry_allowance_s - retry_s)
        repair_s = self._front_end.repair_s - self._reported_repair_s
        self._reported_repair_s += repair_s
        lost = [arrival.field.lost() for arrival in failed if arrival.field and arrival.field.was_decoded_plainly]
        next_batch = partial(self._first_batch, rest, settings) if rest else None
        return batch, Demodulated(retry_s, list(filter(None, lost)), repair_s, next_batch)

    def _allow_retries(self, seconds: float) -> None:
        if self._retry_limit_s == seconds == inf:
            return
        self._retry_limit_s = seconds
        unreported_s = self._front_end.retry_s - self._reported_retry_s
        self._front_end.allow_retries(seconds - unreported_s)

    def _bursts_of(self, piece: Samples | None) -> list[Burst]:
        if piece is None:
            return self._front_end.flush()
        if piece is _STARTED:
            return self._front_end.collect()
        return self._front_end.push(piece)
