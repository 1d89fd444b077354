# SPDX-License-Identifier: GPL-3.0-or-later
"""The sources of the weather satellites' links: Meteor-M's LRPT, and HRIT and LRIT."""

from ..receiver.entry import Symbols
from .interleaver import Deinterleaver
from .settings import CcsdsSettings
from .source import CcsdsSource
from .sync import Marker

_LRPT_BAUD = 72_000
_INTERLEAVED_LRPT_BAUD = 80_000
_GOES_HRIT_BAUD = 927_000
_GOES_LRIT_BAUD = 293_883


class LrptSource(CcsdsSource):
    """Takes QPSK as I, Q, I, Q. It finds out by itself whether the stream is interleaved."""

    symbols_per_baud = 2
    usual_baud = _LRPT_BAUD
    least_present_share = 0.55  # What an interleaved frame lacks is spread evenly, and the code can fill it in.

    def __init__(self, settings: CcsdsSettings) -> None:
        super().__init__(settings)
        self._deinterleaver = Deinterleaver()

    def find_markers(self, piece: Symbols | None) -> list[Marker]:
        deinterleaver = self._deinterleaver
        was_locked = deinterleaver.start is not None
        passed, deinterleaved = deinterleaver.push(piece)
        markers = super().find_markers(passed)
        if deinterleaver.start is not None and not was_locked:
            self.was_interleaved = True
            markers += super().find_markers(None)
            self.usual_baud = _INTERLEAVED_LRPT_BAUD
        later = super().find_markers(deinterleaved)
        if piece is None:
            later += super().find_markers(None)
            self._deinterleaver = Deinterleaver()
        if deinterleaver.start is None:
            self.usual_baud = _LRPT_BAUD
            return markers + later
        return markers + [marker._replace(symbol=deinterleaver.place_of(marker.symbol)) for marker in later]


class HritSource(CcsdsSource):
    """Takes the rate to be that of GOES, whose HRIT has differential precoding and whose LRIT has none."""

    usual_baud = _GOES_HRIT_BAUD

    def baud_of(self, marker: Marker) -> float:
        return _GOES_HRIT_BAUD if marker.form.precoding == "differential" else _GOES_LRIT_BAUD
