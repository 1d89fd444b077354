# SPDX-License-Identifier: GPL-3.0-or-later
"""What the 802.11 source offers to the loop for rescue: a burst, one MPDU of it, or whatever lies beneath it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from ...prediction import FrameContext
from ...receiver.source import FailedFrame, PredictSignal, Reading
from ...receiver.table import FrameTable
from .arrivals import SURE_SNR_DB, Arrival
from .collisions import Collisions
from .data_field import DataField, Mpdu
from .settings import ReceiverSettings, effort_of
from .signal import read_signal


class FailedBurst(FailedFrame):
    """A burst whose signal fields may be in doubt. Its rescue chooses the data field, whose rows the source then gives.

    `collisions` is None if the burst cannot lie under another.
    """

    def __init__(self, arrival: Arrival, settings: ReceiverSettings, collisions: Collisions | None) -> None:
        self._arrival = arrival
        self._settings = settings
        self._collisions = collisions
        self._fields: list[DataField] | None = None
        burst = arrival.burst
        has_candidates_left = burst.attempts < settings.list_size and not arrival.was_offered
        self.is_assisted = settings.assist and burst.rescuable and has_candidates_left
        """Whether it has readings to offer."""
        self.is_replaced = False
        """Whether a clearer copy of it has joined the queue."""

    def uncover(self, deadline_s: float) -> None:
        if self._collisions:
            self.is_replaced = self._collisions.uncover_weak(self._arrival, deadline_s)

    def readings(self, predict_signal: PredictSignal) -> Iterator[Reading]:
        """Give the MPDUs of each likely data field, until one of them has a good frame."""
        if self.is_replaced or not self.is_assisted:
            return
        self._fields = self._likely_fields(predict_signal)
        if len(self._fields) == 1 and len(self._fields[0].mpdus) > 1 and not self._arrival.may_be_remnant:
            return  # An aggregate's frames are rescued as their turn comes, after those before them were learned.
        for field in self._fields:
            for mpdu in field.lost():
                mpdu.was_offered = True
                yield mpdu
            if field.good_count:
                return

    def chosen_field(self) -> DataField | None:
        """Return the first field that gave a frame, or else the likeliest. None means that no frame seems to be there.

        If the signal fields were not read again, the front end's reading stands.
        """
        if self._fields is not None:
            for field in self._fields:
                if field.good_count:
                    return field
            return self._fields[0] if self._fields else None
        burst = self._arrival.burst
        if self._arrival.field or not (burst.rescuable and burst.tx):
            return self._arrival.field
        return DataField(burst, burst.tx, self._settings.bandwidth_hz, thorough=False)

    def _likely_fields(self, predict_signal: PredictSignal) -> list[DataField]:
        """Return the ways to take the burst, the likeliest first, with the candidates shared among them."""
        burst = self._arrival.burst
        known = self._arrival.field
        is_sure = burst.attempts and burst.snr_db > SURE_SNR_DB
        if known and (known.good_count or (is_sure and not self._arrival.is_uncovered)):
            return [known]
        tx = burst.tx
        if tx and is_sure:
            probabilities = {tx: 1.0}
        else:
            expected = predict_signal(self._arrival.sample / self._settings.bandwidth_hz)
            probabilities = read_signal(burst, expected, effort_of(self._settings).signal_readings)

        fields = []
        total = sum(probabilities.values())
        for named, probability in probabilities.items():
            if known and named == known.tx:
                field = known
            else:
                field = DataField(burst, named, self._settings.bandwidth_hz)
            for mpdu in field.mpdus:
                mpdu.share = probability / total
                if self._arrival.is_uncovered:
                    mpdu.needs_first_attempt = False
            fields.append(field)
        return fields


@dataclass
class FailedMpdu(FailedFrame):
    """One MPDU of a data field that has been chosen. It is tried now, unless that was done in choosing the field."""

    mpdu: Mpdu
    tabulate: Callable[[Sequence[Mpdu]], FrameTable | None]

    def readings(self, predict_signal: PredictSignal) -> Iterable[Reading]:
        return () if self.mpdu.was_offered else (self.mpdu,)

    def lost_reading(self) -> Reading | None:
        return None if self.mpdu.is_good else self.mpdu

    def frames(self) -> FrameTable | None:
        return self.tabulate([self.mpdu]) if self.mpdu.decoded else None

    def missed(self) -> FrameContext:
        return self.mpdu.context_without_neighbours()


@dataclass
class Beneath(FailedFrame):
    """Whatever made a decoded burst noisier than the air before it."""

    strong: Arrival
    collisions: Collisions

    def uncover(self, deadline_s: float) -> None:
        self.collisions.uncover_beneath(self.strong, deadline_s)
