# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the sync markers in a stream of soft symbols, at any gain and in any of their forms.

Each place has a score: the log likelihood ratio of a marker there, at its best amplitude, against noise. Noise passes a
score of s about once in exp(s) * sqrt(pi s) places. A weak marker must be confirmed by the markers before and after it.
"""

from math import log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..receiver.entry import Symbols
from .limiter import LIMITER_DELAY, Limiter
from .patterns import MOST_STAGGER, Form, MarkerPatterns, Places

# Scores.
_STRONG = 10.0
_WEAK = 3.5
_ENOUGH_TOGETHER = 14.0
_NEIGHBOUR_COST = 4.0
_SLIP_COST = np.float32(4.0)

_NEIGHBOURS = np.array([-3, -2, -1, 1])  # In frames. One more ahead would delay every frame by its own length.
_MOST_SLIP = 4
_SLIPS = np.arange(-_MOST_SLIP, _MOST_SLIP + 1)
_SLIP_COSTS = np.where(_SLIPS == 0, np.float32(0), _SLIP_COST)
_LARGEST_FIT = 0.99  # It keeps the score of a marker without noise finite.


class Marker(NamedTuple):
    """A sync marker, and what follows it."""

    symbol: int
    """Where the marker starts in the stream."""
    symbols: Symbols
    """The symbols from there to a little past the next marker."""
    form: Form
    correlation: float
    """The normalised correlation of this marker and the next with their pattern, which is at most 1."""
    slip: int
    """By how many symbols the next marker is late, if it is within a few of its place."""
    next_form: Form | None
    """The form of the next marker, if one is there."""
    alias_slip: int
    """By how many symbols the next marker is late, if it lies at one of the aliases instead, and else 0."""
    inner_markers: int
    """How many strong markers lie between this one and the next."""

    @property
    def polarity(self) -> int:
        """It is -1 if the marker is inverted, and else 1."""
        return self.form.orientation.signs[0]

    @property
    def next_polarity(self) -> int:
        """The polarity of the next marker, or 0 if none is there."""
        return self.next_form.orientation.signs[0] if self.next_form else 0

    def as_it_starts(self) -> Symbols:
        """Return the symbols as they were sent, if the frame has the form of its own marker."""
        return self.form.orientation.upright(self.symbols)

    def as_it_ends(self) -> Symbols:
        """Return the symbols as they were sent, if the frame has the form and the timing of the next marker."""
        form = self.next_form or self.form
        return form.orientation.upright(np.roll(self.symbols, -self.slip))


class Synchroniser:
    """Finds markers, in the same places however the stream is cut into pieces.

    patterns: the symbols with which every marker ends. A marker has `marker_length` in all.
    period: symbols from one marker to the next.
    aliases: shifts, in symbols, at which a frame might pass as another. Only the best of those markers counts.
    """

    _symbols: Symbols
    _fits: Symbols
    """For each place, the fit of the form that suits it best."""
    _origin: int
    """The number in the stream of the first of `_symbols`."""

    def __init__(self, patterns: MarkerPatterns, marker_length: int, period: int, aliases: Places) -> None:
        self._patterns = patterns
        self._lead = marker_length - patterns.length
        self._choice_cost = log(len(patterns.forms) / 2)
        """Noise has a chance with each form, so each score is lowered by this. Polarity is counted in the scores."""
        self._marker_length = marker_length
        self._period = period
        self._aliases = np.concatenate([aliases, -aliases])
        reach = int(aliases.max(initial=0)) + _MOST_SLIP
        self._behind = -int(_NEIGHBOURS.min()) * period + reach
        self._ahead = period + reach + MOST_STAGGER
        self._strong_fit = self._least_fit(_STRONG)
        self._restart()

    def push(self, symbols: Symbols) -> list[Marker]:
        """Return the markers that these symbols settle, in order."""
        self._symbols = np.concatenate([self._symbols, self._limiter.push(symbols)])
        unfitted = self._symbols[len(self._fits) + self._lead :]
        self._fits = np.concatenate([self._fits, self._patterns.best_fits(unfitted)])
        settled = len(self._fits) - self._ahead - self._behind
        if settled <= 0:
            return []
        strong = self._fits > self._strong_fit
        places = self._without_aliases(self._likely_places(strong, self._behind + settled), strong)
        markers = self._markers_at(places, strong) if len(places) else []
        self._symbols = self._symbols[settled:]
        self._fits = self._fits[settled:]
        self._origin += settled
        return markers

    def flush(self) -> list[Marker]:
        """End the stream, and start a new one."""
        markers = self.push(np.zeros(self._ahead + self._marker_length + MOST_STAGGER + LIMITER_DELAY, np.float32))
        self._restart()
        return markers

    def _restart(self) -> None:
        lead = self._marker_length  # A stream may open in the middle of a marker.
        self._limiter = Limiter()
        self._symbols = np.zeros(self._behind + lead, np.float32)
        self._fits = np.zeros(0, np.float32)
        self._origin = -len(self._symbols)

    def _scores(self, places: Places) -> Symbols:
        fits = np.minimum(self._fits[places], _LARGEST_FIT)
        return np.float32(-self._patterns.length / 2) * np.log1p(-fits) - np.float32(self._choice_cost)

    def _least_fit(self, score: float) -> float:
        """Return the fit that has this score."""
        return 1 - np.exp(-2 * (score + self._choice_cost) / self._patterns.length)

    def _support(self, places: Places) -> Symbols:
        """Return the scores of these places, with what the markers before and after them add."""
        offsets = _NEIGHBOURS * self._period + _SLIPS[:, None]
        around = places + offsets[..., None]  # [slip][neighbour][place]
        neighbours = (self._scores(around) - _SLIP_COSTS[:, None, None]).max(axis=0)
        return self._scores(places) + np.maximum(neighbours - _NEIGHBOUR_COST, 0).sum(axis=0)

    def _likely_places(self, strong: NDArray[np.bool_], stop: int) -> Places:
        """Return the peaks that are strong or confirmed, and the places midway between two strong markers."""
        start = self._behind
        period = self._period
        seen = start + np.flatnonzero(self._fits[start:stop] > self._least_fit(_WEAK))
        confirmed = seen[strong[seen] | self._is_confirmed(seen)]
        is_midway = strong[start - period : stop - period] & strong[start + period : stop + period]
        midway = start + np.flatnonzero(is_midway)
        # In QPSK a strong marker has side lobes that are strong too, since one rail fits there.
        peaks = self._peaks_near(midway)
        is_side_lobe = strong[peaks] & (peaks != midway)
        return np.union1d(confirmed[self._peaks_near(confirmed) == confirmed], midway[~is_side_lobe])

    def _peaks_near(self, places: Places) -> Places:
        """Return the place with the best fit within a slip of each of these."""
        return places + _SLIPS[self._fits[places + _SLIPS[:, None]].argmax(axis=0)]

    def _is_confirmed(self, places: Places) -> NDArray[np.bool_]:
        """Whether each place has enough support. Most have no neighbour that could add any, and are passed over."""
        offsets = (_NEIGHBOURS * self._period + _SLIPS[:, None]).ravel()
        is_confirmed = self._fits[places + offsets[:, None]].max(axis=0) > self._least_fit(_NEIGHBOUR_COST)
        is_confirmed[is_confirmed] = self._support(places[is_confirmed]) > _ENOUGH_TOGETHER
        return is_confirmed

    def _without_aliases(self, places: Places, strong: NDArray[np.bool_]) -> Places:
        """Leave out each place that has a better marker at one of its aliases."""
        own, alias = np.nonzero(strong[places[:, None] + self._aliases])
        if not len(own):
            return places
        rivals, rival_of = np.unique(places[own] + self._aliases[alias], return_inverse=True)
        is_outdone = self._support(rivals)[rival_of] > self._support(places)[own]
        return np.delete(places, own[is_outdone])

    def _markers_at(self, places: Places, strong: NDArray[np.bool_]) -> list[Marker]:
        expected = places + self._period
        next_scores = self._scores(expected + _SLIPS[:, None]) - _SLIP_COSTS[:, None]
        next_score = next_scores.max(axis=0)
        has_next = next_score > _STRONG - _NEIGHBOUR_COST
        slips = np.where(has_next, _SLIPS[next_scores.argmax(axis=0)], 0)

        forms = self._patterns.forms
        own_forms = self._forms_at(places)
        next_forms = self._forms_at(expected + slips)
        # Two turns of phase in a row are less likely than a marker that was drowned.
        is_drowned = ~strong[places] & strong[places - self._period] & has_next
        is_outvoted = is_drowned & (self._forms_at(places - self._period) == next_forms)
        own_forms = np.where(is_outvoted, next_forms, own_forms)
        own = self._fits[places]
        correlations = np.sqrt((own + np.where(has_next, self._fits[expected + slips], own)) / 2)

        strong_places = np.flatnonzero(strong)
        inner_end = strong_places.searchsorted(expected - _MOST_SLIP)
        inner_markers = inner_end - strong_places.searchsorted(places + self._marker_length - _MOST_SLIP)

        length = self._period + self._marker_length + _MOST_SLIP + MOST_STAGGER
        return list(
            map(
                Marker,
                (self._origin + places).tolist(),
                [self._symbols[place : place + length] for place in places.tolist()],
                [forms[number] for number in own_forms.tolist()],
                correlations.tolist(),
                slips.tolist(),
                [forms[number] if seen else None for number, seen in zip(next_forms, has_next, strict=True)],
                self._alias_slips(expected, next_score).tolist(),
                inner_markers.tolist(),
            )
        )

    def _forms_at(self, places: Places) -> Places:
        return self._patterns.best_forms(self._symbols, places + self._lead)

    def _alias_slips(self, expected: Places, scores_there: Symbols) -> Places:
        """Return how far each next marker lies from where it was expected, if a strong one is at an alias instead."""
        slips = np.zeros_like(expected)
        missing = np.flatnonzero(scores_there <= _STRONG)
        if len(missing) and len(self._aliases):
            scores = self._scores(expected[missing] + self._aliases[:, None])
            slips[missing] = np.where(scores.max(axis=0) > _STRONG, self._aliases[scores.argmax(axis=0)], 0)
        return slips
