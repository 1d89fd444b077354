# SPDX-License-Identifier: GPL-3.0-or-later
"""802.11ax's uplink bursts, which do not say how they are sent. Only the Trigger frame before them does."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from math import inf

from ...bindings import phy, wlan
from ...receiver.source import FailedFrame
from ..phy.frontend import Burst, FrontEnd
from ..phy.reasons import FAILURES, Reason
from .arrivals import SURE_SNR_DB, Arrival, arrivals_of, samples_per_us
from .settings import ReceiverSettings
from .triggers import RecentRequests, Request

_SIFS_US = 16.0
_SIFS_TOLERANCE_US = 4.0
_LONGEST_GAP_US = 60.0
"""A lost Trigger frame and two SIFS would last longer than this. By then an answer's own training has begun."""
_MOST_GUESSES = 64
_MOST_ACCESS_POINTS = 64
_UNREAD = FAILURES | {Reason.HE, Reason.EHT}
_RANDOM_ACCESS_IDS = (0, 2045)
_LEAST_PRESENT_SNR_DB = -2.0


class Uplink:
    """Reads the users of uplink bursts by the Trigger frames that it is shown, in the order of the air."""

    def __init__(self, front_end: FrontEnd, settings: ReceiverSettings) -> None:
        self.more_unsupported = 0
        """What to add to the front end's count of unsupported bursts, now that users have taken the place of some."""
        self._front_end = front_end
        self._is_wanted = "he" in settings.phy
        self._samples_per_us = samples_per_us(settings.bandwidth_hz)
        self._recent = RecentRequests()
        self._open: list[Request] = []
        """Those whose answer may still come, the oldest first."""
        self._colors: dict[bytes, int] = {}
        """The BSS colour in the answers to each access point."""
        self._unselected: Burst | None = None

    @property
    def awaits_answer(self) -> bool:
        """Whether a Trigger frame's answer may still come."""
        return bool(self._open)

    @property
    def horizon(self) -> float:
        """No answer still to come starts before this sample."""
        return self._open[0].end_us * self._samples_per_us if self._open else inf

    def note(self, burst: Burst, tx: phy.TxVector, good_frames: Iterable[bytes]) -> None:
        """Keep the Trigger frames among a burst's frames, however they were decoded."""
        end_us = burst.sample / self._samples_per_us + tx.duration_us
        for frame in good_frames:
            request = self._recent.add(frame, tx, burst, end_us)
            if request and self._is_wanted:
                self._open.append(request)

    def triggered_users(self, arrival: Arrival) -> list[Arrival]:
        """Return the users of a burst that answers the Trigger frames just before it; none if it does not."""
        if arrival.reason is Reason.NOT_SELECTED:
            self._unselected = arrival.burst
        elif arrival.reason is Reason.NO_TRIGGER:
            self._read_unselected(arrival)
        for request in reversed(self._open):
            if self._answers(arrival, request):
                if arrival.reason is Reason.NO_TRIGGER:
                    self._learn_color(request, arrival.burst)
                return self._users_of(arrival, self._read_answer(arrival.burst, request))
        return []

    def undetected_users(self, next_start: float) -> list[Arrival]:
        """Return the users who answered too weakly for their preamble to be detected.

        A station on a narrow unit spreads its preamble over 20 MHz. The Trigger frame gives its time and its carrier.
        No burst still to come starts before the sample `next_start`.
        """
        next_start_us = next_start / self._samples_per_us
        while self._open and next_start_us > self._open[0].end_us + _LONGEST_GAP_US:
            request = self._open[0]
            if request.trigger is None or request.burst is None:
                self._open.remove(request)
                request.burst = None
            elif users := _triggered(filter(_is_present, self._at_the_usual_time(request))):
                return users
        return []

    def note_other(self, arrival: Arrival) -> None:
        """Give up looking for an undetected answer where this burst, which is none, has taken the air."""
        for request in self._open:
            if request.sample != arrival.sample and self._gap_us(arrival, request) > 0:
                request.burst = None

    def guessed_users(self, arrival: Arrival, list_size: int, deadline_s: float) -> list[Arrival]:
        """Return the users by whichever recent allocation gives most frames; none if no frame comes of any.

        Each guess counts against the list of every user's frames. None is made once `time.thread_time` has passed the
        deadline.
        """
        best: list[Burst] = []
        attempts = 0
        for trigger in islice(self._recent.allocations_for(arrival.burst), _MOST_GUESSES):
            if attempts >= list_size or time.thread_time() > deadline_s:
                break
            if best and _stations(trigger.users) != _stations(user.tx or user.announced for user in best):
                continue  # Only the padding is still in doubt.
            users = self._front_end.uplink_users(arrival.burst, trigger, attempts, is_guess=True)
            attempts = max((user.attempts for user in users), default=attempts)
            if _merit(users) > _merit(best):
                best = users
            if best and all(user.psdu for user in best if user.tx and _is_present(user)):
                break
        guessed = self._users_of(arrival, best)
        for user in guessed:
            user.is_guessed = True
        return guessed

    def _read_answer(self, answer: Burst, request: Request) -> list[Burst]:
        """Return the users as they were asked for. If a strong answer to TRS gives no frame so, try the other guard."""
        asked = self._close(request)
        users = self._front_end.uplink_users(answer, asked.as_answered(answer.l_sig_length) or asked)
        if request.names_the_guard or answer.snr_db < SURE_SNR_DB or any(_merit(users)):
            return users
        for other in request.retimed(answer.l_sig_length):
            if other.users[0].guard_us != asked.users[0].guard_us:
                attempts = max((user.attempts for user in users), default=0)
                guessed = self._front_end.uplink_users(answer, other, attempts, is_guess=True)
                users = max(users, guessed, key=_merit)
        return users

    def _gap_us(self, arrival: Arrival, request: Request) -> float:
        return arrival.sample / self._samples_per_us - request.end_us

    def _answers(self, arrival: Arrival, request: Request) -> bool:
        burst = arrival.burst
        gap_us = self._gap_us(arrival, request)
        if arrival.is_triggered or request.trigger is None or not request.is_near(burst):
            return False
        if arrival.reason is Reason.NO_TRIGGER and request.fits(burst):
            has_its_length = request.as_answered(burst.l_sig_length) is not None
            if has_its_length and -_SIFS_US < gap_us < _LONGEST_GAP_US:
                return True
        return abs(gap_us - _SIFS_US) < _SIFS_TOLERANCE_US and _may_be_misread(arrival)

    def _at_the_usual_time(self, request: Request) -> list[Burst]:
        """Return the users that start SIFS after a request, where no preamble was detected."""
        asking = request.burst
        assert asking
        start = round((request.end_us + _SIFS_US) * self._samples_per_us)
        return self._front_end.undetected_users(asking, self._close(request), start)

    def _close(self, request: Request) -> wlan.Trigger:
        """Take a request as answered, and return what it asked for."""
        assert request.trigger
        self._open.remove(request)
        request.burst = None
        return request.trigger.with_color(self._colors.get(request.transmitter, 0))

    def _learn_color(self, request: Request, answer: Burst) -> None:
        if len(self._colors) >= _MOST_ACCESS_POINTS:
            self._colors.clear()
        if answer.announced:
            self._colors[request.transmitter] = answer.announced.bss_color

    def _read_unselected(self, arrival: Arrival) -> None:
        """Look for Trigger frames in the burst before this one, if its format is not among those to be reported."""
        burst = self._unselected
        self._unselected = None
        if burst is None or burst.tx is None:
            return
        gap_us = (arrival.sample - burst.sample) / self._samples_per_us - burst.duration_us
        if gap_us > _LONGEST_GAP_US or burst.log_likelihood(burst.tx) == -inf:
            return
        psdu, _ = phy.decode(burst.tx, burst.soft_bits(burst.tx))
        good = (mpdu for mpdu in phy.split(burst.tx, psdu) if mpdu.fcs_ok)
        self.note(burst, burst.tx, [psdu[mpdu.offset : mpdu.offset + mpdu.length] for mpdu in good])

    def _users_of(self, host: Arrival, bursts: list[Burst]) -> list[Arrival]:
        """Wrap the users of a burst. A unit that was open to any station, and that none took, is left out."""
        users = _triggered(burst for burst in bursts if _is_present(burst) or not _is_open_to_any(burst))
        for user in users:
            user.is_uncovered = host.is_uncovered
        if users and not host.is_uncovered:
            self.more_unsupported += sum(map(_is_unsupported, users)) - _is_unsupported(host)
        return users


@dataclass
class Untriggered(FailedFrame):
    """An uplink burst whose Trigger frame was lost. Its rescue finds the users, if a recent allocation fits."""

    arrival: Arrival
    uplink: Uplink
    list_size: int
    users: list[Arrival] | None = None

    def uncover(self, deadline_s: float) -> None:
        self.users = self.uplink.guessed_users(self.arrival, self.list_size, deadline_s)


def _triggered(bursts: Iterable[Burst]) -> list[Arrival]:
    users = arrivals_of(list(bursts))
    for user in users:
        user.is_triggered = True
    return users


def _may_be_misread(arrival: Arrival) -> bool:
    """Whether a burst gave no frame and no sure header, and its samples were kept."""
    burst = arrival.burst
    if burst.scrambler_seed or not (burst.rescuable or burst.duration_us > 0):
        return False
    if burst.tx or burst.announced:
        return burst.snr_db < SURE_SNR_DB
    return arrival.reason in _UNREAD


def _is_unsupported(arrival: Arrival) -> bool:
    return arrival.reason is not Reason.NONE and arrival.reason not in FAILURES


def _is_present(user: Burst) -> bool:
    return user.scrambler_seed != 0 or user.snr_db > _LEAST_PRESENT_SNR_DB


def _is_open_to_any(user: Burst) -> bool:
    return user.tx is not None and user.tx.sta_id in _RANDOM_ACCESS_IDS


def _stations(users: Iterable[phy.TxVector | None]) -> list[tuple[int, ...]]:
    return [(tx.sta_id, tx.ru, tx.ru_index, tx.mcs) for tx in users if tx]


def _merit(users: list[Burst]) -> tuple[int, int]:
    """Return how many frames these users gave, and how many of them gave all theirs."""
    frames = sum(mpdu.fcs_ok for user in users for mpdu in user.mpdus)
    return frames, sum(user.psdu is not None for user in users)
