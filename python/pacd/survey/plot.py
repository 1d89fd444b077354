# SPDX-License-Identifier: GPL-3.0-or-later
"""A survey as a figure. Time is cut into bins, so an hour is as readable as a millisecond."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..sim.plots import COLOURS, GREY, new_figure, style_axes
from .findings import Finding
from .history import History
from .lanes import MARKS, STATION_COLOURS, Mark, role_of, stations_with_lanes, time_span_s
from .survey import Survey
from .tallies import Station
from .timeline import NO_ADDRESS, UNKNOWN_SENDER, busy_shares
from .words import NO_ADDRESS_NAME, OTHERS_NAME, UNKNOWN_SENDER_NAME, capitalised, channel_name, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BINS = 100
_FINE_BINS = 1000
_MOST_SINGLE_BURSTS = 300
"""Up to so many, fine bins show each burst."""
_NAME_CHARACTERS = 40
_LONGEST_GAP_PERIODS = 10
_LEAST_SNR_SPAN_DB = 20
# These are heights in inches.
_BAR_HEIGHT = 0.3
_MARK_HEIGHT = 0.085
_LANE_GAP = 0.1
_LEAST_BAR_HEIGHT = 0.02
_GRAPH_HEIGHT = 1.15


class _Lane(NamedTuple):
    """One row of the timeline."""

    label: str
    records: NDArray
    colour: str

    @property
    def marks(self) -> list[Mark]:
        return [mark for mark in MARKS if self.records[mark.column].any()]

    @property
    def height(self) -> float:
        return _BAR_HEIGHT + len(self.marks) * _MARK_HEIGHT + _LANE_GAP


class _Curves(NamedTuple):
    """One graph of a value over time, with a history for each station."""

    title: str
    unit: str
    histories: list[History]
    set_scale: Callable[["Axes"], None]


class _Clock(NamedTuple):
    """The time axis."""

    start_s: float
    end_s: float

    @property
    def unit(self) -> str:
        return "s" if self.end_s >= 1 else "ms"

    def shown(self, times_s: NDArray) -> NDArray:
        return times_s if self.unit == "s" else 1e3 * times_s

    def edges_s(self, bins: int) -> NDArray:
        return np.linspace(self.start_s, self.end_s, bins + 1)


def survey_figure(survey: Survey, findings: list[Finding]) -> "Figure":
    """Draw how busy the air was, each station's bursts, its SNR and rate over time, and the channel from it."""
    stations = stations_with_lanes(survey, findings)
    records = survey.records()
    lanes = _lanes(survey, stations, records)
    clock = _Clock(*time_span_s(survey))
    curves = [
        _Curves("SNR", "dB", [station.snr_history for station in stations], _widen),
        _Curves("Rate of data frames", "Mb/s", [station.rate_history for station in stations], _start_at_zero),
    ]
    curves = [each for each in curves if any(each.histories)]
    has_responses = any(station.response for station in stations)
    heights = [0.7 * _GRAPH_HEIGHT, max(sum(lane.height for lane in lanes), _BAR_HEIGHT)]
    heights += [_GRAPH_HEIGHT] * len(curves)
    if has_responses:
        heights.append(_GRAPH_HEIGHT)
    figure = new_figure(10, sum(heights) + 0.55 * len(heights))
    graphs = figure.subplots(len(heights), height_ratios=heights)
    over_time = graphs[: 2 + len(curves)]
    busy, timeline, *others = over_time

    _draw_utilisation(busy, survey, records, clock)
    _draw_lanes(timeline, lanes, clock, _FINE_BINS if len(records) <= _MOST_SINGLE_BURSTS else 2 * _BINS)
    for axes, each in zip(others, curves, strict=True):
        _draw_curves(axes, each, clock)
    for axes in over_time:
        axes.set_xlim(*clock.shown(np.array(clock)))
        axes.tick_params(labelbottom=axes in (timeline, over_time[-1]))
    over_time[-1].set_xlabel(f"Time ({clock.unit})")
    if has_responses:
        _draw_responses(graphs[-1], stations)
    return figure


def _lanes(survey: Survey, stations: list[Station], records: NDArray) -> list[_Lane]:
    """Return a lane for each of these stations, and grey ones for all other bursts."""
    senders = records["station"]
    lanes = [
        _Lane(_label(survey, station), records[senders == station.number], colour)
        for station, colour in zip(stations, STATION_COLOURS, strict=False)
    ]
    has_own_lane = np.isin(senders, [NO_ADDRESS, UNKNOWN_SENDER, *(station.number for station in stations)])
    grey_lanes = [
        _Lane(OTHERS_NAME, records[~has_own_lane], GREY),
        _Lane(NO_ADDRESS_NAME, records[senders == NO_ADDRESS], GREY),
        _Lane(UNKNOWN_SENDER_NAME, records[senders == UNKNOWN_SENDER], GREY),
    ]
    return lanes + [lane for lane in grey_lanes if len(lane.records)]


def _label(survey: Survey, station: Station) -> str:
    role = _within_the_font(role_of(survey, station))
    if len(role) > _NAME_CHARACTERS:
        role = role[: _NAME_CHARACTERS - 1] + "…"
    return f"{station.address.hex(':')}\n{role}".rstrip()


def _within_the_font(text: str) -> str:
    """Escape only the characters that the font lacks, and would draw as boxes."""
    from matplotlib import font_manager

    glyphs = font_manager.get_font(font_manager.findfont(font_manager.FontProperties())).get_charmap()
    return "".join(each if ord(each) in glyphs else each.encode("unicode_escape").decode() for each in text)


def _draw_utilisation(axes: "Axes", survey: Survey, records: NDArray, clock: _Clock) -> None:
    edges_s = clock.edges_s(_BINS)
    used = [channel for channel in survey.channels() if channel.bursts] or survey.channels()[:1]
    channels = sorted(used, key=lambda channel: -channel.busy_us)[: len(COLOURS)]
    style_axes(axes, "", "%")
    for channel in channels:
        own = records[records["frequency_mhz"] == np.float32(channel.frequency_hz / 1e6)]
        percentages = 100 * busy_shares(own, edges_s)
        label = f"{channel_name(channel)} is busy {percent(channel.utilisation)} of the time"
        if len(channels) == 1:
            axes.stairs(percentages, clock.shown(edges_s), fill=True, color="#A9B4C0")
            axes.set_title(capitalised(label) if channel.listened_s else "Time busy", loc="left")
        else:
            axes.stairs(percentages, clock.shown(edges_s), baseline=None, label=f"{channel.frequency_hz / 1e6:g} MHz")
    if len(channels) > 1:
        axes.set_title("Time busy", loc="left")
        _legend_above(axes, columnspacing=0.8, handlelength=1)
    axes.set_ylim(0, np.clip(1.1 * axes.get_ylim()[1], 1, 100))


def _draw_lanes(axes: "Axes", lanes: list[_Lane], clock: _Clock, bins: int) -> None:
    """Draw each lane's airtime as bars, all to one scale, and its marks in rows below them."""
    from matplotlib.patches import StepPatch

    edges_s = clock.edges_s(bins)
    shares = [busy_shares(lane.records, edges_s) for lane in lanes]
    highest_share = max((each.max() for each in shares), default=0) or 1
    mark_edges_s = clock.edges_s(_BINS)
    mark_counts = [[_counts(lane.records, mark.column, mark_edges_s) for mark in lane.marks] for lane in lanes]
    most_marks = max((each.max() for counts in mark_counts for each in counts), default=1)
    top = 0.0
    middles = []
    for lane, lane_shares, counts in zip(lanes, shares, mark_counts, strict=True):
        base = top - _BAR_HEIGHT
        is_used = (lane_shares > 1e-9) | (_counts(lane.records, None, edges_s) > 0)
        heights = np.where(is_used, np.maximum(_BAR_HEIGHT * lane_shares / highest_share, _LEAST_BAR_HEIGHT), 0)
        bars = StepPatch(base + heights, clock.shown(edges_s), baseline=base, color=lane.colour, linewidth=0)
        axes.add_artist(bars)  # `stairs` would walk every bar in Python, to find limits that are set anyway.
        axes.axhline(base, color="#D0D0D0", linewidth=0.5, zorder=0)
        for row, (mark, row_counts) in enumerate(zip(lane.marks, counts, strict=True)):
            _draw_marks(axes, mark, lane.records, row_counts / most_marks, base - (row + 0.7) * _MARK_HEIGHT, clock)
        middles.append(top - _BAR_HEIGHT / 2)
        top -= lane.height

    style_axes(axes, "", "")
    axes.grid(False, axis="y")
    axes.set_ylim(min(top, -_BAR_HEIGHT), _LANE_GAP / 2)
    axes.set_yticks(middles, [lane.label for lane in lanes], fontsize=8, parse_math=False)
    axes.tick_params(axis="y", length=0)
    for text, lane in zip(axes.get_yticklabels(), lanes, strict=True):
        text.set_color(lane.colour)
    axes.set_title("Airtime and trouble", loc="left")
    for mark in MARKS:
        axes.scatter([], [], 22, mark.colour, marker=mark.marker, linewidths=0, label=mark.label)
    axes.scatter([], [], 0, label="(a larger mark is more frames)")
    _legend_above(axes, columnspacing=0.8, handletextpad=0)


def _draw_marks(axes: "Axes", mark: Mark, records: NDArray, weights: NDArray, height: float, clock: _Clock) -> None:
    """Draw a mark in each bin that has a weight, at the mean time of its events."""
    events = records[records[mark.column] > 0]
    edges_s = clock.edges_s(_BINS)
    middles_s = events["time_s"] + events["duration_us"] / 2e6
    sums_s, _ = np.histogram(events["time_s"], edges_s, weights=middles_s)
    has_events = weights > 0
    times_s = sums_s[has_events] / _counts(events, None, edges_s)[has_events]
    areas = 9 + 23 * weights[has_events]
    axes.scatter(clock.shown(times_s), np.full(len(times_s), height), areas, mark.colour, marker=mark.marker, lw=0)


def _counts(records: NDArray, column: str | None, edges_s: NDArray) -> NDArray:
    """Return the sum of a column in each bin, or with None the number of bursts."""
    weights = None if column is None else records[column].astype(float)
    return np.histogram(records["time_s"], edges_s, weights=weights)[0]


def _draw_curves(axes: "Axes", curves: _Curves, clock: _Clock) -> None:
    for history, colour in zip(curves.histories, STATION_COLOURS, strict=False):
        times_s, means = history.series()
        (silences,) = np.nonzero(np.diff(times_s) > _LONGEST_GAP_PERIODS * history.period_s)
        times_s = np.insert(times_s, silences + 1, np.nan)  # The line breaks there.
        means = np.insert(means, silences + 1, np.nan)
        axes.plot(clock.shown(times_s), means, ".-", color=colour, markersize=4, linewidth=1)
    style_axes(axes, "", curves.unit)
    axes.set_title(curves.title, loc="left")
    curves.set_scale(axes)


def _draw_responses(axes: "Axes", stations: list[Station]) -> None:
    for station, colour in zip(stations, STATION_COLOURS, strict=False):
        if station.response:
            axes.plot(station.response.offsets_hz / 1e6, station.response.snrs_db, color=colour, linewidth=1.2)
    style_axes(axes, "Offset from the burst's centre (MHz)", "dB")
    axes.set_title("SNR of each carrier, in each station's clearest OFDM burst", loc="left")
    _widen(axes)


def _start_at_zero(axes: "Axes") -> None:
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])


def _widen(axes: "Axes") -> None:
    """Keep a scale of SNR from making much of a small change."""
    low, high = axes.get_ylim()
    margin = max(_LEAST_SNR_SPAN_DB - (high - low), 0) / 2
    axes.set_ylim(low - margin, high + margin)


def _legend_above(axes: "Axes", **spacing: float) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=len(COLOURS), fontsize=8, frameon=False, **spacing)
