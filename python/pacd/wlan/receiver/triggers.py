# SPDX-License-Identifier: GPL-3.0-or-later
"""The recent Trigger frames, and what they ask for. A frame with a TRS Control field counts as one."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from ...bindings import wlan
from ..mac.frames import TRIGGER
from ..phy.frontend import Burst
from ..phy.rates import TxVector

_RECENT_REQUESTS = 16
_TRANSMITTER = slice(10, 16)


class TriggeringFrame(NamedTuple):
    """A frame that asks for an uplink burst, and the mode in which it came."""

    mpdu: bytes
    carrier: TxVector


@dataclass(eq=False)
class Request:
    """The Trigger frames of one burst. An aggregate or a downlink burst may hold one for each station."""

    sample: int
    end_us: float
    offset_hz: float
    burst: Burst | None
    """It is let go once the answer has had its turn, since it keeps samples alive."""
    frames: list[TriggeringFrame] = field(default_factory=list)

    @property
    def transmitter(self) -> bytes:
        """The access point's address."""
        return self.frames[0].mpdu[_TRANSMITTER]

    @property
    def names_the_guard(self) -> bool:
        """Whether they give the answer's guard interval. A TRS Control field leaves it to a rule."""
        return self.frames[0].mpdu[0] == TRIGGER

    @cached_property
    def trigger(self) -> wlan.Trigger | None:
        """All that they ask for. It is None unless that is an uplink burst with data."""
        triggers = list(filter(None, (wlan.read_trigger(*frame) for frame in self.frames)))
        return wlan.joined_triggers(triggers) if triggers else None

    def retimed(self, l_sig_length: int) -> Iterator[wlan.Trigger]:
        """Give what they could have asked in a burst of another length, with each way to pad it."""
        of_each_frame = filter(None, (wlan.retimed_triggers(*frame, l_sig_length) for frame in self.frames))
        return map(wlan.joined_triggers, zip(*of_each_frame, strict=False))

    def as_answered(self, l_sig_length: int) -> wlan.Trigger | None:
        """Return what they ask for, if a burst of this length can be the answer."""
        return self.trigger.as_answered(l_sig_length) if self.trigger else None

    def is_near(self, burst: Burst) -> bool:
        """Whether they ask for an uplink burst in a channel that can hold this one."""
        return self.trigger is not None and abs(self.offset_hz - burst.offset_hz) < 1e6 * self.trigger.width_mhz

    def fits(self, burst: Burst) -> bool:
        """Whether they also ask for the width that this uplink burst announced."""
        if self.trigger is None or burst.announced is None:
            return False
        return self.is_near(burst) and self.trigger.width_mhz == burst.announced.width_mhz


class RecentRequests:
    """The last few bursts that held Trigger frames, each content once."""

    def __init__(self) -> None:
        self._requests: deque[Request] = deque(maxlen=_RECENT_REQUESTS)

    def add(self, mpdu: bytes, carrier: TxVector, burst: Burst, end_us: float) -> Request | None:
        """Note a good frame. Return its request if it is the first Trigger frame of its burst."""
        if not wlan.is_triggering(mpdu, carrier):
            return None
        frame = TriggeringFrame(mpdu, carrier)
        requests = self._requests
        if requests and (requests[0].sample, requests[0].offset_hz) == (burst.sample, burst.offset_hz):
            requests[0].frames.append(frame)
            vars(requests[0]).pop("trigger", None)
            return None
        request = Request(burst.sample, end_us, burst.offset_hz, burst, [frame])
        for same in [each for each in requests if (each.frames, each.offset_hz) == ([frame], burst.offset_hz)]:
            requests.remove(same)
        requests.appendleft(request)
        return request

    def allocations_for(self, burst: Burst) -> Iterator[wlan.Trigger]:
        """Give what an uplink burst may be, the latest first: as asked with its length, and then made to fit that."""
        fitting = [request for request in self._requests if request.fits(burst)]
        as_asked = filter(None, (request.as_answered(burst.l_sig_length) for request in fitting))
        retimed = (trigger for request in fitting for trigger in request.retimed(burst.l_sig_length))
        tried = set()
        for trigger in chain(as_asked, retimed):
            users = tuple(trigger.users)
            if users not in tried:
                tried.add(users)
                yield trigger
