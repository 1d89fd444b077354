# SPDX-License-Identifier: GPL-3.0-or-later
"""The bursts of `pacd transmit --as-captured`: each in its captured mode, or else with a warning."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from ..bindings import wlan
from ..errors import InputError
from ..wlan.bursts import User, sent_modes
from ..wlan.mac.captured import CapturedFrame
from ..wlan.phy.formats import format_of, unit_of
from ..wlan.phy.frontend import clock_ratio
from ..wlan.phy.rates import TxVector
from ..wlan.phy.transmitter import bursts_of
from .quantities import plural
from .transmit_settings import TransmitSettings

_SAME_START_S = 4e-6
"""The users of one burst start within this of each other. No two bursts do."""


class PlannedBurst(NamedTuple):
    """One burst, before it is modulated."""

    users: list[User]
    time_s: float | None


class _Change(NamedTuple):
    """How some frames went out, and why not as they were captured."""

    outcome: str
    cause: str


class CapturedModes:
    """Puts captured frames back into their bursts. `psdu_of` gives the bytes to send for a frame."""

    def __init__(self, settings: TransmitSettings, psdu_of: Callable[[CapturedFrame], bytes]) -> None:
        self._settings = settings
        self._psdu_of = psdu_of
        self._frames = 0
        self._changes: Counter[_Change] = Counter()
        self._invited: list[TxVector] = []
        """The uplink users that a Trigger frame in the last burst asked for."""

    def warnings(self) -> list[str]:
        """Return a line for each way in which a mode was not kept."""
        return [
            f"{plural(count, 'frame')} sent {change.outcome}, not as captured: {change.cause}"
            for change, count in self._changes.items()
        ]

    def bursts(self, frames: Iterable[CapturedFrame]) -> Iterator[PlannedBurst]:
        """Yield the bursts in order. One of OFDMA waits until its last user has been read."""
        shared: PlannedBurst | None = None
        for _, run in groupby(frames, _user_key):
            members = list(run)
            time_s = members[0].time_s
            if shared and not _is_at(shared, time_s):
                yield self._noted(shared)
                shared = None
            for user in self._users_of(members):
                if shared and _fit_together([*shared.users, user]):
                    shared.users.append(user)
                    continue
                if shared:
                    yield self._noted(shared)
                    shared = None
                if user.mode.has_resource_units:
                    shared = PlannedBurst([user], time_s)
                else:
                    yield self._noted(PlannedBurst([user], time_s))
        if shared:
            yield shared

    def _noted(self, burst: PlannedBurst) -> PlannedBurst:
        """Note whom a burst's Trigger frames invite, and return it."""
        triggers = (wlan.read_trigger(frame, user.mode) for user in burst.users for frame in user.frames)
        self._invited = [tx for trigger in triggers if trigger for tx in trigger.users if tx.valid]
        return burst

    def _users_of(self, members: list[CapturedFrame]) -> list[User]:
        """Return the frames of one aggregate as one user, or as several if no burst can hold them all."""
        psdus = list(map(self._psdu_of, members))
        mode = self._mode_of(members)
        if mode.format == "tb":
            mode = self._uplink_mode(mode, psdus)
        self._frames += len(members)
        most = len(members) if mode.aggregated else 1
        return [User(mode, group) for group in bursts_of(psdus, mode, most)]

    def _mode_of(self, members: list[CapturedFrame]) -> TxVector:
        """Return the mode that the capture gives, or else the usual one."""
        settings = self._settings
        first = members[0]
        mode = first.tx or settings.mode
        if first.notes.mode_fault:
            outcome = f"as {format_of(mode).standard} at {mode.rate_mbps * clock_ratio(settings.bandwidth_hz):.4g} Mb/s"
            self._changes[_Change(outcome, first.notes.mode_fault)] += len(members)
        if first.tx is None:
            return mode
        if first.notes.clock != clock_ratio(settings.bandwidth_hz):
            cause = f"for that, pass --bandwidth {mode.width_mhz * first.notes.clock:g}M"
            self._changes[_Change("in a channel of another width", cause)] += len(members)
        refusal = f"frame {self._frames + 1} was sent with more streams or width than this signal has"
        if mode.streams > settings.antennas:
            raise InputError(f"{refusal}; pass --antennas 2")
        if mode.width_mhz > settings.width_mhz:
            raise InputError(f"{refusal}; pass --bandwidth {mode.width_mhz}M")
        if first.aggregate is not None and format_of(mode).has_aggregates:
            return mode.replace(aggregated=True)
        return mode

    def _uplink_mode(self, captured: TxVector, psdus: list[bytes]) -> TxVector:
        """Return the mode that the Trigger frame asked for. Without one, no receiver could decode an uplink user."""
        for invited in self._invited:
            if (unit_of(invited), invited.mcs) != (unit_of(captured), captured.mcs):
                continue
            mode = invited.replace(bss_color=captured.bss_color, txop=captured.txop)
            if mode.width_mhz <= self._settings.width_mhz and _fit_together([User(mode, psdus)]):
                return mode
        cause = "an uplink user of OFDMA needs the Trigger frame that asked for it, just before it"
        self._changes[_Change("as a single user", cause)] += len(psdus)
        return TxVector(
            captured.phy,
            captured.mcs,
            width_mhz=captured.width_mhz,
            streams=captured.streams,
            bss_color=captured.bss_color,
            uplink=True,
        )


def _user_key(frame: CapturedFrame) -> object:
    """Return a value that is equal only for the members of one user's aggregate."""
    if frame.aggregate is None:
        return object()
    if frame.tx and frame.tx.has_resource_units:
        return frame.aggregate, unit_of(frame.tx)
    return frame.aggregate


def _is_at(burst: PlannedBurst, time_s: float | None) -> bool:
    """Return whether a user with that time may belong to a burst."""
    if burst.time_s is None or time_s is None:
        return burst.time_s is time_s
    return abs(time_s - burst.time_s) <= _SAME_START_S


def _fit_together(users: list[User]) -> bool:
    try:
        sent_modes(users)
    except InputError:
        return False
    return True
