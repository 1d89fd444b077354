# SPDX-License-Identifier: GPL-3.0-or-later
"""802.11 as a `FrameProtocol`."""

from collections.abc import Hashable, Sequence
from functools import lru_cache

from ....knowledge.layout import FrameBody, FrameLayout
from ....knowledge.logged_frame import LoggedFrame
from ....knowledge.protocol import FrameProtocol, Suggestion, Topics
from ....knowledge.seeds import ScramblerModel
from ....prediction import FrameContext
from ...phy.rates import DSSS_RATES, TxVector
from ...phy.scrambler import PERIOD, scrambler_sequence
from .. import frames
from ..fcs import FCS_BYTES
from ..frames import RECEIVER, RTS_BYTES, TRANSMITTER
from ..timing import OFDM_RATES, response_mbps
from . import suggestions
from .directory import StationDirectory
from .layouts import choose_layout
from .topics import topics_of

_SAVED_PAYLOAD_BYTES = 64

_CONTROL_SHARES = {frames.ACK_BYTES: 3, frames.RTS_BYTES: 1, frames.BLOCK_ACK_BYTES: 1}
_USUAL_SIGNALS: dict[tuple[float, int], float] = {
    (rate_mbps, size + FCS_BYTES): 0.003 * share for size, share in _CONTROL_SHARES.items() for rate_mbps in (6, 24, 12)
}
"""Control frames at the mandatory rates may come at any time."""
_ANSWER_AT_USUAL_RATE = 0.5
_ANSWER_AT_LOWEST_RATE = 0.03


def _scrambled_bits(context: FrameContext) -> int | None:
    """Return how many bits of the scrambler's output a frame took, if its mode tells."""
    if isinstance(context.mode, TxVector):
        return context.mode.data_length
    return _legacy_data_bits(context.rate_mbps, context.length)


@lru_cache(maxsize=1024)
def _legacy_data_bits(rate_mbps: float | None, length: int) -> int | None:
    rate = OFDM_RATES.get(rate_mbps)
    if rate is None:
        return None
    return rate.symbols(length) * rate.data_bits_per_symbol


SCRAMBLER = ScramblerModel(scrambler_sequence(1, PERIOD).tolist(), _scrambled_bits)


def _sender(data: bytes, previous: bytes | None) -> Hashable:
    if len(data) >= RTS_BYTES:
        return data[TRANSMITTER]
    # An ACK or a CTS does not name its sender, but the frame that it answers does.
    if previous is not None and previous[TRANSMITTER] == data[RECEIVER]:
        return previous[RECEIVER]
    return None


class Wlan(FrameProtocol):
    """The MAC of 802.11, and the Internet protocols in its unencrypted frames."""

    _directory_type = StationDirectory

    def __init__(self) -> None:
        super().__init__("802.11", [], FCS_BYTES)
        self._sender_from_bytes = _sender

    def layout(self, data: bytes) -> FrameLayout:
        """Return the table for a frame's MAC header and for the headers that follow it."""
        return choose_layout(data)

    def topics(self, data: bytes, layout: FrameLayout) -> Topics:
        """Return the links and the counters that a flow shares with others."""
        return topics_of(data, layout)

    def sender(self, data: bytes, previous: LoggedFrame | None) -> Hashable:
        """Return the address of the station that sent a frame, or None if that cannot be told."""
        previous_data = previous.data if previous else None
        return _sender(data, previous_data)

    def implied(self, size: int, recent: Sequence[LoggedFrame], missed: int) -> list[Suggestion]:
        """Return the next step of an exchange, and new frames between the stations that sent last."""
        return suggestions.implied(size, recent, missed)

    def among_neighbours(self, context: FrameContext) -> list[Suggestion]:
        """Return the headers of an aggregate's nearest good frames, counted on or back to this one."""
        return suggestions.among_neighbours(context.index or 0, context.neighbours)

    def strangers(self, size: int) -> list[Suggestion]:
        """Return the frames that the standard allows at this size."""
        return suggestions.from_unknown_station(size)

    def anything(self) -> Suggestion:
        """Return what holds for every frame: its protocol version is 0."""
        return suggestions.ANYTHING

    def implied_signals(self, previous: LoggedFrame | None) -> dict[tuple[float, int], float]:
        """Return weights for the usual control frames, and above all for those that answer `previous`."""
        weights = dict(_USUAL_SIGNALS)
        if previous is None:
            return weights
        usual_mbps = response_mbps(previous.context.rate_mbps)
        lowest_mbps = 1 if usual_mbps in DSSS_RATES else 6
        for answer in suggestions.answers(previous):
            for rate_mbps, share in ((usual_mbps, _ANSWER_AT_USUAL_RATE), (lowest_mbps, _ANSWER_AT_LOWEST_RATE)):
                signal = (rate_mbps, answer.size + FCS_BYTES)
                weights[signal] = weights.get(signal, 0.0) + share * answer.weight
        return weights

    def worth_saving(self, data: bytes) -> bytes:
        """Return a frame's headers, with a management body or the start of an open payload, and nothing encrypted."""
        layout = choose_layout(data)
        if layout.body is FrameBody.OPAQUE:
            return data[: layout.size]
        if layout.body is FrameBody.PAYLOAD:
            return data[: max(layout.size, frames.HEADER_BYTES) + _SAVED_PAYLOAD_BYTES]
        return data
