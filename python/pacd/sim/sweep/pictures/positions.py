# SPDX-License-Identifier: GPL-3.0-or-later
"""The error rate at each place in the frame."""

from collections import Counter, defaultdict
from typing import TYPE_CHECKING

import numpy as np

from ....errors import InputError
from ....io.results import Results
from ....wlan.mac.template import UNKNOWN, FrameTemplate
from ...plots import Destination, finished, new_figure, style_axes
from ..curves import Curve, curves
from ..designs.base import template_of
from .styles import AXIS_LABELS, RATE_LABELS, Style, add_legend, add_title, line_styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIELD_LABELS = {"fragment_number": "sequence", "sequence_number": "sequence", "qos_control": "QoS", "fcs": "FCS"}
_FRAME_CONTROL_BITS = 16


def plot_positions(results: Results, path: Destination = None, *, title: str | None = None) -> "Figure":
    """Draw the error rate of each bit at the sweep's middle level, in a panel for each kind of frame."""
    counted = [row for row in results.rows if row.tally.position_errors is not None]
    if not counted:
        raise InputError("these results hold no errors by position; sweep with by_position = true")
    all_curves = curves(counted)
    levels = all_curves[0].levels
    level = levels[(len(levels) - 1) // 2]
    styles = line_styles({curve.caption: curve for curve in all_curves})
    panels: dict[FrameTemplate | None, list[Curve]] = defaultdict(list)
    for curve in all_curves:
        template = template_of(curve.parameters) if "frame_type" in curve.parameters else None
        panels[template].append(curve)

    figure = new_figure(9.2, 1 + 3.4 * len(panels))
    column = figure.subplots(len(panels), squeeze=False)[:, 0]
    for axes, (template, panel) in zip(column, panels.items(), strict=True):
        style_axes(axes, f"Bit of the frame; {AXIS_LABELS[panel[0].axis]} = {level:g}", RATE_LABELS["ber"])
        for curve in panel:
            _draw_positions(axes, curve, level, styles[curve.caption])
        axes.margins(x=0)
        axes.set_ylim(bottom=0)
        if template:
            _mark_fields(axes, template)
        if template and not any("placement" in curve.parameters for curve in panel):
            _shade_known_bits(axes, template)
    add_legend(figure)
    add_title(figure, title)
    return finished(figure, path)


def _draw_positions(axes: "Axes", curve: Curve, level: float, style: Style) -> None:
    if level not in curve.levels:
        return
    row = curve.rows[curve.levels.index(level)]
    rates = np.asarray(row.tally.position_errors) / row.counts.frames
    line = {"color": style["color"], "linestyle": style["linestyle"], "linewidth": 1.1}
    edges = np.arange(len(rates) + 1)
    axes.step(edges, np.append(rates, rates[-1]), where="post", label=curve.caption, zorder=3, **line)


def _shade_known_bits(axes: "Axes", template: FrameTemplate) -> None:
    known = template.masks()[0, -8 * template.length :] != UNKNOWN
    edges = np.flatnonzero(np.diff(known, prepend=~known[0], append=~known[-1]))
    axes.stairs(
        known[edges[:-1]],
        edges,
        fill=True,
        transform=axes.get_xaxis_transform(),
        color="#E3EEF7",
        label="known bits",
        zorder=0,
    )


def _mark_fields(axes: "Axes", template: FrameTemplate) -> None:
    """Draw a line between the frame's fields, and name them above the graph."""
    widths: Counter[str] = Counter()
    for field in template.fields:
        if field.offset < _FRAME_CONTROL_BITS:
            widths["frame control"] += field.width
        else:
            widths[_FIELD_LABELS.get(field.name, field.name)] += field.width
    edges = np.cumsum([0, *widths.values()])
    for edge in edges:
        axes.axvline(edge, color="#B0B0B0", linewidth=0.6, zorder=1)
    top = axes.secondary_xaxis("top")
    top.set_xticks((edges[:-1] + edges[1:]) / 2, list(widths), rotation=40, ha="left", fontsize=8)
    top.tick_params(length=2)
    axes.grid(axis="x", visible=False)
