# SPDX-License-Identifier: GPL-3.0-or-later
"""A sender's 802.11a bursts in a recording, among whatever else was on the air."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

from ...arrays import Llrs, Samples
from ...errors import InputError
from ...link.link import K7
from ...wlan.phy.frontend import Burst, FrontEnd
from ...wlan.phy.rates import RATES, TxVector, snr_over_ebn0_db
from .bursts import Sender, SoftBurst
from .numbering import FrameNumbers

_MOST_WAITING = 10_000
_LEAST_SIGNAL_FIELDS = 10
"""Noise alone passes for a few."""


class OfdmBursts:
    """Finds, demodulates and numbers a sender's bursts. The front end is told the frames' length, and nothing else.

    A burst's Eb/N0 is that of its data carriers, which is what a decoder gets. `with_pilots` adds the pilots' energy.
    """

    def __init__(self, sender: Sender, bandwidth_hz: float, with_pilots: bool = False) -> None:
        self._with_pilots = with_pilots
        self._tx: TxVector | None = None
        self._sender = sender
        self._front_end = FrontEnd(deep=True, bandwidth_hz=bandwidth_hz, phy="ofdm")
        self._numbers = FrameNumbers(sender)
        self._modes = [TxVector.legacy(rate_mbps, sender.template.length) for rate_mbps in RATES]
        self._coded_length = K7.code.coded_length(sender.template.bit_count)
        self._next_number = 0
        self._waiting: deque[SoftBurst] = deque(maxlen=_MOST_WAITING)
        """Failed bursts that are not near the last number. A later burst may show where the sender has got to."""

    def read(self, pieces: Iterable[Samples]) -> Iterator[SoftBurst]:
        """Yield the sender's bursts in a stream of samples, in order."""
        for samples in pieces:
            for burst in self._front_end.push(samples):
                yield from self._take(burst)
        for burst in self._front_end.flush():
            yield from self._take(burst)

    def mode(self) -> TxVector:
        """Return the mode of the bursts that were read. Raise InputError if there were none."""
        if self._tx is not None:
            return self._tx
        counts = self._front_end.counts
        if counts.fcs_good == 0 and counts.signal_fields < _LEAST_SIGNAL_FIELDS:
            raise InputError("the recording holds no 802.11a burst; check --sample-rate and --format, or --link")
        raise self._sender.mismatch(
            f"none of the recording's {counts.signal_fields} bursts is one of the sender's frames"
        )

    def snr_over_ebn0_db(self, tx: TxVector) -> float:
        """Return what must be added to the Eb/N0 of a burst in this mode to give its SNR in the whole channel."""
        if self._with_pilots:
            return snr_over_ebn0_db(tx)
        data_share = len(tx.numerology.data_carriers) / len(tx.numerology.carriers)
        return snr_over_ebn0_db(tx) - 10 * math.log10(data_share)

    def _take(self, burst: Burst) -> list[SoftBurst]:
        """Return the bursts that this one lets be numbered: none, or itself after any that were waiting."""
        tx = self._mode_of(burst)
        if tx is None:
            return []
        llr = burst.soft_bits(tx)[: self._coded_length]
        if not llr[-2:].any():  # The recording ended inside it, which is no fault of the link.
            return []
        soft = SoftBurst(0, burst.sample, burst.snr_db - self.snr_over_ebn0_db(tx), llr)
        number = self._number(burst, llr)
        if number is None:
            if burst.psdu is None:
                self._waiting.append(soft)
            return []
        if self._tx is not None and tx.rate_mbps != self._tx.rate_mbps:
            rates = f"{self._tx.rate_mbps:g} and {tx.rate_mbps:g} Mb/s"
            raise InputError(f"the recording has the sender's frames at both {rates}; record each rate by itself")
        self._tx = tx
        found = [*self._numbered_waiting(number), soft._replace(frame=number)]
        self._next_number = number + 1
        return found

    def _mode_of(self, burst: Burst) -> TxVector | None:
        """Return the mode to demodulate a burst in, or None if it is plainly not the sender's."""
        if burst.psdu is not None:
            return burst.tx if len(burst.psdu) == self._sender.template.length else None
        if self._tx is not None:
            return self._tx
        return max(self._modes, key=burst.log_likelihood)

    def _number(self, burst: Burst, llr: Llrs) -> int | None:
        number = self._numbers.near(llr, self._next_number)
        if burst.psdu is None:
            return number
        return self._numbers.of_psdu(burst.psdu, self._next_number if number is None else number)

    def _numbered_waiting(self, later_number: int) -> list[SoftBurst]:
        """Number the waiting bursts backwards from the one that followed them, and drop those that are not ours."""
        found = []
        while self._waiting:
            burst = self._waiting.pop()
            number = self._numbers.near(burst.llr, later_number)
            if number is not None and number < later_number:
                found.append(burst._replace(frame=number))
                later_number = number
        return found[::-1]
