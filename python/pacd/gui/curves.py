# SPDX-License-Identifier: GPL-3.0-or-later
"""How the curves of error sinks are told apart, labelled and looked up."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..blocks.messages import Curve
from ..link.labels import DECODER_STYLES
from ..link.levels import Point

SAME_LEVEL_DB = 1e-4
"""Values of Eb/N0 this close are one level. A tag may have carried it as a single-precision float."""

_MARKS = "●■◆▲★"
_UNKNOWN_DECODER_COLOUR = "#666666"


class CurveKey(NamedTuple):
    """What sets a curve apart. A sink begins another curve when its decoder's mode or its chain's settings change."""

    sink: str
    decoder: str
    parameters: frozenset[tuple[str, Any]]


class Trace(NamedTuple):
    """A curve, and how it is shown."""

    curve: Curve
    label: str
    colour: str
    variant: int
    """How many earlier curves have this colour. It chooses the symbol and the dashes."""

    @property
    def mark(self) -> str:
        """The curve's symbol as a character."""
        return _MARKS[self.variant % len(_MARKS)]


def key_of(curve: Curve) -> CurveKey:
    """Return the key that every message of this curve has."""
    return CurveKey(curve.sink, curve.decoder, frozenset(curve.parameters.items()))


def point_at(curve: Curve, ebn0_db: float | None) -> Point | None:
    """Return the curve's point at that Eb/N0, if it has one. None is the level of frames that tell no Eb/N0."""
    for point in curve.points:
        if point.ebn0_db is None or ebn0_db is None:
            if point.ebn0_db is ebn0_db:
                return point
        elif abs(point.ebn0_db - ebn0_db) < SAME_LEVEL_DB:
            return point
    return None


def traces_of(curves: Sequence[Curve]) -> list[Trace]:
    """Give each curve its decoder's colour, and a label that no other has."""
    labels = [_decoder_label(curve) + _differences(curve, curves) for curve in curves]
    colours_used: Counter[str] = Counter()
    traces = []
    for curve, label in zip(curves, labels, strict=True):
        style = DECODER_STYLES.get(curve.decoder)
        colour = style.colour if style else _UNKNOWN_DECODER_COLOUR
        unique_label = label if labels.count(label) == 1 else f"{curve.sink}: {label}"
        traces.append(Trace(curve, unique_label, colour, colours_used[colour]))
        colours_used[colour] += 1
    return traces


def _decoder_label(curve: Curve) -> str:
    """Return what the decoder uses, after the sink's own label if that adds anything."""
    style = DECODER_STYLES.get(curve.decoder)
    if style is None:
        return curve.label or "decoder"
    if not curve.own_label:
        return style.label
    return f"{curve.label}: {style.label}"


def _differences(curve: Curve, curves: Sequence[Curve]) -> str:
    """Return the curve's settings that not all curves share, such as ", spread random", and any `changed_by`."""
    text = ""
    for name, value in curve.parameters.items():
        values = {other.parameters.get(name) for other in curves}
        if name == "list_size":  # Only a list decoder has one, and its label says so already.
            values.discard(None)
        if len(values) > 1 or name == "changed_by":
            text += f", {name.replace('_', ' ')} {value}"
    return text
