# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates against Eb/N0, with their intervals and what theory says."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import TYPE_CHECKING

import numpy as np

from ....errors import InputError
from ....io.results import Results, Row
from ...plots import GREY, Destination, finished, new_figure, style_axes, use_log_scale
from ...theory.bounds import Values
from ..curves import Curve, chosen_rates, curves, phrase, varied
from ..gains import BASELINES
from ..references import References, references_for
from .styles import (
    AXIS_LABELS,
    MARKER_SIZE,
    RATE_LABELS,
    LegendPlace,
    Style,
    add_legend,
    add_title,
    line_styles,
    literal,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_UNCODED = {"color": GREY, "linestyle": "--", "linewidth": 1, "label": "uncoded"}
_UNION_BOUND = {"linestyle": ":", "linewidth": 1.2}
_SHANNON_LIMIT = {"linestyle": "-.", "linewidth": 0.9}
_ERROR_FLOOR = {"linestyle": (0, (5, 2)), "linewidth": 1.0}
_NO_ERRORS = {"marker": "x", "linestyle": "none", "markersize": MARKER_SIZE}
_RING = {"markerfacecolor": "none", "markersize": 7}
_MEASURED_BESIDE_SIMULATED = {"linestyle": "none", "markeredgecolor": "black", "markeredgewidth": 0.6, "zorder": 2.4}
_NO_ERRORS_BAND = 0.07
"""This share of a panel's height lies below the scale, so that what is in it cannot be read as a rate."""
_TOP_OF_SCALE = 1.3
_WIDEST_SCALE_WITH_MINOR_LABELS = 11
_MOST_CURVES_IN_A_PANEL = 6
_MOST_PANEL_ROWS = 8
_HIGHEST_USEFUL_BOUND = 0.3
"""Above this a union bound says nothing, and its first terms are not even a bound."""


class Bound(Enum):
    """A line that theory adds to the curves."""

    UNCODED = "uncoded"
    UNION = "union"
    FLOOR = "floor"
    SHANNON = "shannon"


@dataclass(frozen=True)
class Appearance:
    """The choices that a figure for a paper needs. None leaves a choice to the figure."""

    title: str | None = None
    size_in: tuple[float, float] | None = None
    legend: LegendPlace = LegendPlace.RIGHT
    xlabel: str | None = None
    ylabel: str | None = None
    xlim: tuple[float, float] | None = None
    ylim: tuple[float, float] | None = None
    bounds: Collection[Bound] = tuple(Bound)


def plot_error_rates(
    results: Results, path: Destination = None, *, rates: Sequence[str] | None = None, title: str | None = None
) -> "Figure":
    """Draw error rates with their 95% confidence intervals, beside theory, and return the Matplotlib figure.

    Args:
        results: what `simulate` or `read_results` returned.
        path: a PNG, SVG or PDF file to save the figure in.
        rates: which of "her", "fer" and "ber" get a panel.
        title: the figure's title.

    Example:
        >>> results = pacd.simulate(pacd.Sweep(ebn0_db="0:2:1", decoder="uninformed", frames=100), jobs=1)
        >>> figure = pacd.plot_error_rates(results, rates=["fer"])
        >>> figure.axes[0].get_ylabel()
        'Frame error rate'
    """
    return finished(draw_error_rates(results.rows, rates, Appearance(title)), path)


def draw_error_rates(rows: Sequence[Row], rates: Sequence[str] | None, appearance: Appearance) -> "Figure":
    """Return the figure of `plot_error_rates`, with that appearance."""
    rates = chosen_rates(rows, rates)
    all_curves = curves([row for row in rows if row.counts.frames])
    if not all_curves:
        raise InputError("these results hold no frames yet; run the sweep first")
    panels = _panels(all_curves)
    styles = _styles([curve for panel in panels.values() for curve in panel])
    usual_size_in = max(4.6 * len(rates), 6.4), 1 + 3.2 * len(panels)
    figure = new_figure(*appearance.size_in or usual_size_in)
    grid = figure.subplots(len(panels), len(rates), squeeze=False)
    xlabel = appearance.xlabel or AXIS_LABELS[all_curves[0].axis]
    for rate, column in zip(rates, grid.T, strict=True):
        for axes, (heading, panel) in zip(column, panels.items(), strict=True):
            style_axes(axes, literal(xlabel), literal(appearance.ylabel or RATE_LABELS[rate]))
            use_log_scale(axes)
            axes.set_title(literal(heading), loc="left", y=1, fontsize="medium")
            for place, curve in enumerate(panel, start=1):
                _draw_curve(axes, curve, rate, styles[curve.caption], lane=place / (len(panel) + 1))
            _draw_theory(axes, panel, styles, rate, appearance.bounds)
            _set_scale(axes, all_curves, rate, appearance.ylim)
            if appearance.xlim:
                axes.set_xlim(appearance.xlim)
    add_legend(figure, appearance.legend, widen=appearance.size_in is None)
    add_title(figure, appearance.title)
    return figure


def _is_mixed(all_curves: Sequence[Curve]) -> bool:
    """Return whether there are both measured and simulated curves."""
    return len({curve.measured for curve in all_curves}) > 1


def _panels(all_curves: list[Curve]) -> dict[str, list[Curve]]:
    """Return the curves of each row of panels, by its heading. A curve's phrases lose what its heading says."""
    name = _splitting_parameter(all_curves)
    if name is None:
        return {"": all_curves}
    panels = defaultdict(list)
    for curve in all_curves:
        heading = phrase(name, curve.parameters[name])
        phrases = tuple(each for each in curve.phrases if each != heading)
        panels[heading].append(replace(curve, phrases=phrases))
    return panels


def _splitting_parameter(all_curves: list[Curve]) -> str | None:
    """Return the parameter by which too many curves are split into panels: that with the fewest values."""
    if len(all_curves) <= _MOST_CURVES_IN_A_PANEL or _is_mixed(all_curves):
        return None
    most_values = min(_MOST_PANEL_ROWS, len(all_curves) - 1)
    value_counts = {
        name: len(values)
        for name, values in varied(curve.parameters for curve in all_curves).items()
        if len(values) <= most_values and all(name in curve.parameters for curve in all_curves)
    }
    return min(value_counts, key=lambda name: value_counts[name], default=None)


def _styles(all_curves: Sequence[Curve]) -> dict[str, Style]:
    """Return the style of each caption. Beside simulated curves, which are then bare lines, measured ones are marks."""
    simulated = {curve.caption: curve for curve in all_curves if not curve.measured}
    measured = {curve.caption: curve for curve in all_curves if curve.measured}
    if simulated and measured:
        lines = {caption: style | {"marker": "none"} for caption, style in line_styles(simulated).items()}
        marks = {caption: style | _MEASURED_BESIDE_SIMULATED for caption, style in line_styles(measured).items()}
        return lines | marks
    named_curves = simulated | measured
    styles = line_styles(named_curves)
    if any(curve.decoder not in BASELINES for curve in all_curves):
        for caption, curve in named_curves.items():
            if curve.decoder in BASELINES:  # It often coincides with another curve, so its marks ring that one's.
                styles[caption] |= _RING
    return styles


def _draw_curve(axes: "Axes", curve: Curve, rate: str, style: Style, lane: float) -> None:
    """Draw a curve's points. Those with no errors go into the band below the scale, at the height `lane`."""
    levels = np.array(curve.levels)
    value, low, high = np.array(curve.estimates(rate)).T
    has_errors = value > 0
    bars = None
    if style["marker"] == "none":  # Its intervals are a band, so that the bars of measured points stand out.
        axes.fill_between(levels, low, high, where=has_errors, color=style["color"], alpha=0.15, linewidth=0)
    else:
        bars = (value - low)[has_errors], (high - value)[has_errors]
    label = curve.caption
    axes.errorbar(levels[has_errors], value[has_errors], bars, label=label, linewidth=1.3, capsize=2, **style)
    clean_levels = levels[_is_clean(curve, rate)]
    if len(clean_levels):
        heights = np.full(len(clean_levels), lane * _NO_ERRORS_BAND)
        in_band = axes.get_xaxis_transform()
        axes.plot(clean_levels, heights, color=style["color"], transform=in_band, zorder=3, **_NO_ERRORS)
        _add_key(axes, "no errors seen", _NO_ERRORS)


def _is_clean(curve: Curve, rate: str) -> list[bool]:
    """Return whether each point was tried and had no errors. A point of lost bursts alone has no bits to try."""
    return [row.rate(rate).value == 0 and row.counts.bits > 0 for row in curve.rows]


def _set_scale(axes: "Axes", all_curves: Sequence[Curve], rate: str, limits: tuple[float, float] | None) -> None:
    """Fit the scale to the curves of all panels, or to `limits`, with a band below it for points with no errors."""
    estimates = [estimate for curve in all_curves for estimate in curve.estimates(rate)]
    values = [estimate.value for estimate in estimates if estimate.value]
    least = min(values or [estimate.high for estimate in estimates])
    lowest, highest = limits or (least / 3, _TOP_OF_SCALE)
    if highest > _WIDEST_SCALE_WITH_MINOR_LABELS * lowest:  # Matplotlib would lay out an empty label for each tick.
        axes.tick_params(axis="y", which="minor", labelleft=False)
    if not any(any(_is_clean(curve, rate)) for curve in all_curves):
        axes.set_ylim(lowest, highest)
        return
    bottom = lowest * (lowest / highest) ** (_NO_ERRORS_BAND / (1 - _NO_ERRORS_BAND))
    axes.set_ylim(bottom, highest)
    axes.axhspan(bottom, lowest, color="#ECECEC", zorder=2.5)
    middle = _NO_ERRORS_BAND / 2
    axes.text(-0.015, middle, "none", transform=axes.transAxes, color=GREY, fontsize="small", ha="right", va="center")
    axes.set_yticks([tick for tick in axes.get_yticks() if lowest <= tick <= min(highest, 1)])


def _draw_theory(
    axes: "Axes", panel: Sequence[Curve], styles: Mapping[str, Style], rate: str, bounds: Collection[Bound]
) -> None:
    every_level = [level for curve in panel for level in curve.levels]
    levels = np.linspace(min(every_level), max(every_level), 100)
    colours: dict[References, str] = {}
    for curve in panel:
        theory = references_for(curve)
        if theory:
            colours[theory] = styles[curve.caption]["color"]
    if Bound.FLOOR in bounds:
        _draw_error_floors(axes, colours, rate, levels)
    if Bound.UNION in bounds:
        _draw_union_bounds(axes, colours, rate, levels)
    if Bound.SHANNON in bounds:
        _draw_shannon_limits(axes, colours)
    if Bound.UNCODED in bounds:
        _draw_uncoded(axes, colours, rate, levels)


def _draw_error_floors(axes: "Axes", colours: Mapping[References, str], rate: str, levels: Values) -> None:
    for theory, colour in colours.items():
        floor = theory.error_floor(rate, levels)
        if floor is not None:
            axes.plot(levels, floor, color=colour, **_ERROR_FLOOR)
            _add_key(axes, "error floor", _ERROR_FLOOR)


def _draw_union_bounds(axes: "Axes", colours: Mapping[References, str], rate: str, levels: Values) -> None:
    for theory, colour in colours.items():
        bound = theory.bound(rate, levels)
        if bound is not None and bound.min() < _HIGHEST_USEFUL_BOUND:
            axes.plot(levels, np.where(bound < _HIGHEST_USEFUL_BOUND, bound, np.nan), color=colour, **_UNION_BOUND)
            _add_key(axes, "union bound", _UNION_BOUND)


def _draw_shannon_limits(axes: "Axes", colours: Mapping[References, str]) -> None:
    """Draw each limit in its curve's colour, or in grey if several curves share it."""
    limit_colours: dict[float, str] = {}
    for theory, colour in colours.items():
        limit_db = theory.shannon_limit_db()
        if limit_db is not None:
            limit_colours[limit_db] = GREY if limit_db in limit_colours else colour
    for limit_db, colour in limit_colours.items():
        axes.axvline(limit_db, color=colour, **_SHANNON_LIMIT)
        _add_key(axes, "Shannon limit", _SHANNON_LIMIT)


def _draw_uncoded(axes: "Axes", theories: Collection[References], rate: str, levels: Values) -> None:
    """Draw the uncoded line, if the curves agree on it. Frames of several lengths have no one frame error rate."""
    candidates = [theory.uncoded(rate, levels) for theory in theories]
    lines = [line for line in candidates if line is not None]
    if lines and all(np.array_equal(line, lines[0]) for line in lines):
        axes.plot(levels, lines[0], **_UNCODED)


def _add_key(axes: "Axes", label: str, style: Style) -> None:
    """Add an entry to the legend for lines that take the colour of their curve."""
    axes.plot([], [], color=GREY, label=label, **style)
