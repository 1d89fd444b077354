# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames in which the demodulator turned its phase, or slipped by a few symbols.

The start of such a frame reads right as its own marker shows, and its end as the next marker does. A turn of 180
degrees is also a danger: the inverse of a Reed-Solomon codeword of full length is another, which was never sent.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..receiver.entry import Symbols
from .framer import MEMORY, symbols_of
from .link import MARKER, ccsds_link, randomising
from .settings import CcsdsSettings
from .sync import Marker

_Bytes = NDArray[np.uint8]

_SPLICE_STEP_BYTES = 4
"""Of each interleaved word. A splice is then at most two bytes from the turn."""
_TELLING_BYTES = 2
_DOUBTFUL_SYMBOLS = 3
"""Two fits are too close to call if they differ by less than the mean size of so many symbols."""


def splices(settings: CcsdsSettings, start: _Bytes, end: _Bytes) -> list[tuple[_Bytes, _Bytes]]:
    """Join the head of one reading to the tail of another, at each place in turn.

    Return the blocks that Reed-Solomon can correct, as they were and as corrected, with the fewest corrections first.
    """
    step = _SPLICE_STEP_BYTES * settings.rs_interleaving
    cuts = np.arange(0, len(start) + step, step)
    joined = np.where(np.arange(len(start)) < cuts[:, None], start, end)
    if settings.rs_interleaving > 1:
        joined = joined[_first_word_is_correctable(settings, joined)]
    if not len(joined):
        return []
    bits, good = ccsds_link(settings).checker.correct_all(np.unpackbits(joined, axis=1))
    pairs = zip(joined[good], np.packbits(bits[good], axis=1), strict=True)
    return sorted(pairs, key=lambda pair: np.count_nonzero(pair[0] != pair[1]))


def _first_word_is_correctable(settings: CcsdsSettings, blocks: _Bytes) -> NDArray[np.bool_]:
    """Try one of each block's interleaved words. Most splices fail there, and are spared the others."""
    depth = settings.rs_interleaving
    one_word = replace(settings, frame_size=settings.frame_size // depth, rs_interleaving=1)
    _, good = ccsds_link(one_word).checker.correct_all(np.unpackbits(blocks[:, ::depth], axis=1))
    return good


def is_inverted(
    settings: CcsdsSettings, marker: Marker, plain: _Bytes, corrected: _Bytes, earlier: bytes = b""
) -> bool:
    """Whether a corrected block is the inverse of the one that was sent.

    The symbols cannot tell if the next marker is missing, or if without a code the turn lies next to a marker. The
    first bytes of an `earlier` frame then decide.
    """
    if settings.precoding == "differential":
        return False
    inverse_head = (~corrected[:_TELLING_BYTES]).tobytes()
    if marker.next_form is None:
        return inverse_head in (plain[:_TELLING_BYTES].tobytes(), earlier[:_TELLING_BYTES])
    if marker.next_form.orientation != marker.form.orientation.inverted():
        return inverse_head == plain[:_TELLING_BYTES].tobytes()
    lead = _fit_with_a_turn(settings, marker, ~corrected) - _fit_with_a_turn(settings, marker, corrected)
    if abs(lead) > _DOUBTFUL_SYMBOLS * abs(marker.symbols).mean():
        return lead > 0
    return earlier[:1] == inverse_head[:1]


def _fit_with_a_turn(settings: CcsdsSettings, marker: Marker, block: _Bytes) -> float:
    """Correlate the symbols with those of this block and both its markers, for the best place of the turn."""
    bits = np.unpackbits(block) ^ randomising(settings)
    sent = symbols_of(settings, np.concatenate([MARKER, bits, MARKER]))
    unknown = MEMORY * len(sent) // (len(bits) + 2 * len(MARKER) - MEMORY)
    before = _running_sum(marker.as_it_starts()[unknown:][: len(sent)] * sent)
    after = _running_sum(marker.as_it_ends()[unknown:][: len(sent)] * sent)
    return float(np.max(before - after) + after[-1])


def _running_sum(values: Symbols) -> NDArray[np.float64]:
    return np.cumsum(np.pad(values, (1, 0)), dtype=np.float64)
