# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts that overlap. A decoded one is rebuilt and subtracted, and what is left is searched again."""

from collections import deque
from collections.abc import Iterator
from itertools import takewhile
from math import inf

from ..phy.frontend import FrontEnd
from ..phy.reasons import Reason
from .arrivals import SAME_START_US, Arrival, Subtraction, arrivals_of, samples_per_us

_HEADER_US = 40.0
"""What a burst lasts at least, if its signal fields were not read."""
_MOST_SUBTRACTED = 8
_MOST_WEAKER_DB = 6.0
"""A burst at a low rate can decode over a somewhat stronger one. One that is weaker still does not really overlap."""
_MOST_BELOW_NOISE_DB = 1.0
"""In weaker air, a burst mostly seems to overlap others only because its length was misread."""
_LEAST_UNDECODED_SNR_DB = 3.0
"""A user that failed is subtracted with the others, by its soft bits. Below this it may not be there at all."""


class Collisions:
    """Subtracts bursts from each other, and puts those that show then into the queue of arrivals.

    That queue must hold all that start before the burst at hand ends.
    """

    def __init__(self, front_end: FrontEnd, queue: deque[Arrival], bandwidth_hz: float) -> None:
        self._front_end = front_end
        self._queue = queue
        self._bandwidth_hz = bandwidth_hz
        self._samples_per_us = samples_per_us(bandwidth_hz)
        self._latest_decoded = -1
        """No burst in the queue that starts after this sample has been decoded."""

    def enqueue(self, arrivals: list[Arrival]) -> None:
        """Add the front end's next bursts to the queue."""
        self._queue.extend(arrivals)
        for arrival in reversed(arrivals):
            if arrival.is_decoded:
                self._latest_decoded = max(self._latest_decoded, arrival.sample)
                break

    def note_if_decoded(self, arrival: Arrival) -> None:
        """Note that a burst in the queue may have been rescued."""
        if arrival.is_decoded:
            self._latest_decoded = max(self._latest_decoded, arrival.sample)

    def end_of(self, arrival: Arrival) -> float:
        """Return the sample at which a burst ends."""
        duration_us = arrival.duration_us or _HEADER_US
        return arrival.sample + duration_us * self._samples_per_us

    def has_decoded_after(self, arrival: Arrival) -> bool:
        """Whether a burst that starts no earlier than this one has been decoded, and so may lie over it."""
        return self._latest_decoded >= arrival.sample

    def any_starts_within(self, weak: Arrival) -> bool:
        """Whether a burst starts within one which has left the queue."""
        return bool(self._queue) and self._queue[0].sample <= self.end_of(weak)

    def starting_within(self, weak: Arrival) -> list[Arrival]:
        """Return the bursts that start within one which has left the queue."""
        return list(self._starting_until(self.end_of(weak)))

    def replace(self, burst: Arrival, users: list[Arrival]) -> None:
        """Put the users of a burst in its place in the queue."""
        place = self._queue.index(burst)
        del self._queue[place]
        for user in reversed(users):
            self._queue.insert(place, user)
            self.note_if_decoded(user)

    def failed_over(self, weak: Arrival) -> list[Arrival]:
        """Return the bursts that start within one which has left the queue, and whose data failed."""
        failed = (each for each in self.starting_within(weak) if each.field and not each.is_decoded)
        return [each for each in failed if not each.shares_a_burst(weak) and self._may_lie_over(each, weak)]

    def uncover_weak(self, weak: Arrival, deadline_s: float) -> bool:
        """Subtract the decoded bursts that start within one which failed, and has left the queue.

        If it showed only when others were subtracted, those are subtracted again with them. Return whether a clearer
        copy of it has joined the queue in its place.
        """
        host, earlier = weak.uncovered_by or Subtraction(weak, [])
        decoded = [arrival for arrival in self._decoded_over(weak) if arrival not in earlier]
        if not decoded or len(earlier) >= _MOST_SUBTRACTED:
            return False
        for arrival in decoded:
            arrival.is_subtracted = True
        self._queue.appendleft(weak)  # Where `_insert` looks for the burst that a clearer copy replaces.
        self._subtract(Subtraction(host, (earlier + decoded)[:_MOST_SUBTRACTED]), weak, deadline_s)
        if weak not in self._queue:
            return True
        self._queue.remove(weak)
        return False

    def hides_something(self, arrival: Arrival) -> bool:
        """Whether a burst that has left the queue with this, its last user, is overlapped and can be subtracted."""
        if self._queue and self._queue[0].shares_a_burst(arrival):
            return False
        users = arrival.users_so_far()
        return any(user.is_overlapped for user in users) and any(user.is_decoded for user in users)

    def uncover_beneath(self, strong: Arrival, deadline_s: float) -> None:
        """Subtract a burst that `hides_something` from its own samples."""
        if not strong.is_subtracted:
            self._subtract(Subtraction(strong, [strong]), strong, deadline_s)

    def lay_in_the_clear(self, uncovered: Arrival) -> bool:
        """Whether an uncovered burst, at the length that was chosen for it, touches none that was subtracted.

        A burst whose length was misread seems to reach under later ones. All that it spans is then searched again.
        """
        if not (uncovered.field and uncovered.subtracted_spans):
            return False
        end = uncovered.sample + uncovered.field.tx.duration_us * self._samples_per_us
        return all(end <= start or stop <= uncovered.sample for start, stop in uncovered.subtracted_spans)

    def _decoded_over(self, weak: Arrival) -> list[Arrival]:
        """Return the last user of each burst over this one, if any of its users was decoded."""
        end = self.end_of(weak)
        later = [each for each in self._starting_until(min(end, self._latest_decoded)) if each.sample < end]
        decoded = [arrival for arrival in later if arrival.is_decoded and not arrival.shares_a_burst(weak)]
        if not decoded:
            return []
        last_users: dict[Arrival, None] = {}
        for arrival in decoded:
            if self._may_lie_over(arrival, weak) and not arrival.is_uncovered:
                last_user = [each for each in later if each is arrival or each.shares_a_burst(arrival)][-1]
                last_users[last_user] = None
        return list(last_users)

    def _subtract(self, subtraction: Subtraction, at_hand: Arrival, deadline_s: float) -> None:
        """Queue the bursts that show after a subtraction, which is made for the sake of the burst at hand."""
        host, last_users = subtraction
        users = [user for last in last_users for user in last.users_so_far() if _can_be_rebuilt(user)]
        bursts = self._front_end.without(host.burst, [user.as_sent() for user in users], deadline_s)
        reported = [user for user in host.users_so_far()[:-1] if user.is_decoded]
        spans = [(user.sample, self.end_of(user)) for user in users]
        # An earlier subtraction has shown what comes before an uncovered burst.
        earliest = at_hand.sample - SAME_START_US * self._samples_per_us if at_hand.is_uncovered else -inf
        for arrival in arrivals_of([burst for burst in bursts if burst.sample > earliest]):
            is_reported = any(
                self._is_same_user(arrival, user) and _is_copy_of_user(arrival, user) for user in reported
            )
            if self._may_give_frames(arrival, last_users) and not is_reported:
                if arrival.reason:
                    arrival.uncovered_by = subtraction
                self._insert(arrival, spans, at_hand)

    def _may_give_frames(self, uncovered: Arrival, subtracted: list[Arrival]) -> bool:
        """Whether a burst was decoded, can be rescued, or is spoilt by a later one that has yet to be subtracted."""
        if uncovered.reason is Reason.NONE or uncovered.burst.rescuable:
            return True
        if uncovered.reason is not Reason.COLLISION or not uncovered.duration_us:
            return False
        after = max(uncovered.sample, *(each.sample for each in subtracted))
        return any(later.sample > after for later in self.starting_within(uncovered))

    def _insert(self, uncovered: Arrival, subtracted_spans: list[tuple[int, float]], at_hand: Arrival) -> None:
        """Queue an uncovered burst, in place of a failed detection of it unless something would be lost by that."""
        near = SAME_START_US * self._samples_per_us
        earlier = self._starting_until(uncovered.sample + near)
        same = [each for each in earlier if self._is_same_user(each, uncovered)]
        failed = [each for each in same if (each is at_hand or not each.is_uncovered) and not each.is_decoded]
        if failed:
            if not self._loses_nothing(failed[0], uncovered):
                return
            self._queue.remove(failed[0])
            if failed[0].reason is not Reason.COLLISION or failed[0].subtracted_spans:
                uncovered.subtracted_spans = subtracted_spans
        elif any(each.is_uncovered or _is_copy_of_user(uncovered, each) for each in same):
            return
        uncovered.is_uncovered = True
        uncovered.may_be_remnant = not failed or failed[0].may_be_remnant
        self._latest_decoded = max(self._latest_decoded, uncovered.sample)
        place = len(list(self._starting_until(uncovered.sample)))
        self._queue.insert(place, uncovered)

    def _loses_nothing(self, failed: Arrival, uncovered: Arrival) -> bool:
        """Whether an uncovered copy can replace a failed burst. If need be, it takes over that burst's good frames."""
        from .data_field import DataField

        failed_tx = failed.burst.tx
        uncovered_tx = uncovered.burst.tx
        if uncovered.reason is Reason.NONE:
            return True
        if not uncovered.burst.rescuable:
            return not failed.burst.rescuable
        if failed_tx is None:
            return True
        if uncovered_tx is None:
            return False
        field = failed.field or DataField(failed.burst, failed_tx, self._bandwidth_hz)
        if not field.good_count:
            return True
        uncovered.field = DataField(uncovered.burst, uncovered_tx, self._bandwidth_hz)
        return uncovered.field.adopt(field)

    def _starting_until(self, sample: float) -> Iterator[Arrival]:
        return takewhile(lambda arrival: arrival.sample <= sample, self._queue)

    def _is_same_user(self, first: Arrival, second: Arrival) -> bool:
        """Whether the two may be detections of one burst, and of the same user of it."""
        are_together = abs(first.sample - second.sample) < SAME_START_US * self._samples_per_us
        return are_together and first.burst.user == second.burst.user and self._share_a_channel(first, second)

    def _may_lie_over(self, later: Arrival, failed: Arrival) -> bool:
        noise_dbfs = min(later.burst.noise_dbfs, failed.burst.noise_dbfs)
        least_dbfs = max(failed.burst.signal_dbfs - _MOST_WEAKER_DB, noise_dbfs - _MOST_BELOW_NOISE_DB)
        return later.burst.signal_dbfs > least_dbfs and self._share_a_channel(later, failed)

    def _share_a_channel(self, first: Arrival, second: Arrival) -> bool:
        return first.detection(self._samples_per_us).shares_a_band(second.detection(self._samples_per_us))


def _can_be_rebuilt(user: Arrival) -> bool:
    burst = user.burst
    return user.is_decoded or (burst.rescuable and burst.tx is not None and burst.snr_db > _LEAST_UNDECODED_SNR_DB)


def _is_copy_of_user(uncovered: Arrival, decoded: Arrival) -> bool:
    """Whether it is a user of OFDMA again. A burst can have more users than the source remembers."""
    tx = decoded.burst.tx
    return tx is not None and tx.has_resource_units and tx == uncovered.burst.tx
