# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts the users of uplink bursts into the queue of arrivals, in their turn or ahead of it."""

from collections import deque
from collections.abc import Generator
from math import inf

from ...receiver.source import Step
from ..phy.reasons import Reason
from .arrivals import Arrival, find_mpdus
from .collisions import Collisions
from .settings import ReceiverSettings
from .uplink import Untriggered, Uplink

_UPLINK_REASONS = frozenset({Reason.NO_TRIGGER, Reason.NOT_SELECTED})
"""Such a burst may be an uplink one, or hold its Trigger frame."""


class Answers:
    """Replaces each answer to a Trigger frame with its users, as `uplink` reads them."""

    def __init__(
        self, uplink: Uplink, queue: deque[Arrival], collisions: Collisions, settings: ReceiverSettings
    ) -> None:
        self.retry_allowance_s = inf
        """The CPU time that finding the MPDUs of one burst's users may take."""
        self._uplink = uplink
        self._queue = queue
        self._collisions = collisions
        self._settings = settings

    def may_concern(self, arrival: Arrival) -> bool:
        """Whether a burst may be an answer, or have a bearing on one."""
        return self._uplink.awaits_answer or arrival.reason in _UPLINK_REASONS

    def note_triggers(self, arrival: Arrival) -> None:
        """Show the Trigger frames of a burst that the plain decoder gave whole to the uplink, once."""
        if arrival.holds_trigger and arrival.burst.tx:
            self._uplink.note(arrival.burst, arrival.burst.tx, arrival.good_frames())
            arrival.holds_trigger = False

    def queue_undetected(self, next_start: float) -> None:
        """Queue the users of an answer that was due before this sample, and that the front end did not detect."""
        self._put_first(self._uplink.undetected_users(next_start))

    def replace_by_its_users(self, arrival: Arrival) -> Generator[Step, None, bool]:
        """If a Trigger frame describes a burst that has left the queue, queue its users first, and return True."""
        users = [] if arrival.is_decoded else self._uplink.triggered_users(arrival)
        if not users and arrival.reason is Reason.NO_TRIGGER and self._settings.assist:
            untriggered = Untriggered(arrival, self._uplink, self._settings.list_size)
            yield None, untriggered
            users = untriggered.users or []
        if not users:
            self._uplink.note_other(arrival)
            return False
        self._put_first(users)
        return True

    def read_those_over(self, weak: Arrival) -> None:
        """Read the users of the uplink bursts over this one ahead of their turn, so that they can be subtracted."""
        for later in self._collisions.starting_within(weak):
            if later.reason is Reason.NONE:
                self.note_triggers(later)
            elif later.reason is Reason.NO_TRIGGER and (users := self._uplink.triggered_users(later)):
                self._find_mpdus(users)
                self._collisions.replace(later, users)

    def _put_first(self, users: list[Arrival]) -> None:
        self._find_mpdus(users)
        self._queue.extendleft(reversed(users))

    def _find_mpdus(self, users: list[Arrival]) -> None:
        find_mpdus([user for user in users if not user.is_decoded], self._settings, self.retry_allowance_s)
