# SPDX-License-Identifier: GPL-3.0-or-later
"""Offers a burst to the loop for rescue, after those over it, and has the loop look beneath a decoded one.

The code for failed bursts is imported when the first one comes.
"""

from collections.abc import Generator, Iterator

from ...receiver.source import Step
from ..phy.reasons import FAILURES
from .answers import Answers
from .arrivals import Arrival
from .collisions import Collisions
from .settings import ReceiverSettings


class Offers:
    """Looks ahead of a burst that has left the queue, since only a burst that has been decoded can be subtracted."""

    def __init__(self, collisions: Collisions, answers: Answers, settings: ReceiverSettings) -> None:
        self._collisions = collisions
        self._answers = answers
        self._settings = settings

    def may_collide(self, arrival: Arrival) -> bool:
        """Whether the bursts that start within this one must be known before it has its turn."""
        if not self._settings.assist:
            return False
        return arrival.reason in FAILURES or (arrival.is_overlapped and not arrival.is_uncovered)

    def rescue(self, arrival: Arrival, may_collide: bool) -> Generator[Step, None, bool]:
        """Let the loop choose a failed burst's data field. Return whether a clearer copy has taken its place."""
        if may_collide and self._collisions.any_starts_within(arrival):
            self._answers.read_those_over(arrival)
            yield from self._rescue_those_over(arrival)
        may_lie_under = may_collide and self._collisions.has_decoded_after(arrival)
        if not (may_lie_under or arrival.burst.rescuable):
            return False
        from .failed import FailedBurst

        failed = FailedBurst(arrival, self._settings, self._collisions if may_lie_under else None)
        if may_lie_under or failed.is_assisted:
            yield None, failed
        if failed.is_replaced:
            return True
        arrival.field = failed.chosen_field()
        return False

    def look_beneath(self, arrival: Arrival) -> Iterator[Step]:
        """Let the loop subtract a burst that has been reported, if a weaker one may lie under it."""
        if self._settings.assist and not arrival.is_uncovered and self._collisions.hides_something(arrival):
            from .failed import Beneath

            yield None, Beneath(arrival, self._collisions)

    def _rescue_those_over(self, weak: Arrival) -> Iterator[Step]:
        for strong in self._collisions.failed_over(weak):
            from .failed import FailedBurst

            failed = FailedBurst(strong, self._settings, None)
            if failed.is_assisted:
                yield None, failed
                strong.field = failed.chosen_field() or strong.field
                strong.was_offered = True
                self._collisions.note_if_decoded(strong)
