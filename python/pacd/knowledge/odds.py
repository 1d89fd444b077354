"""Which flow sends next, and at what rate and length."""

import heapq
import math
from collections.abc import Iterable, Iterator
from operator import itemgetter

from .flow import Flow
from .layout import Body
from .observation import Observation
from .protocol import ANY_LENGTH

_REMEMBERED = 2048
_PRIOR_VOTES = 2.0
"""How often each flow is heard, and what the protocol implies, together count as this many precedents."""
_NEAR_LENGTHS = 8
_MAX_SIGNALS = 256
_SIGNAL_MEMORY = 1.002
_LEAST_NOVELTY = 0.003


def gap_class(gap_s: float) -> int:
    """Silences by their order of magnitude. The first class holds a SIFS, even on a capture's rough clock."""
    return 0 if gap_s < 28e-6 else min(6, 1 + int(math.log(gap_s / 28e-6, 6)))


class Odds:
    """Goes by precedent: what followed the last frame's flow before, and how often each flow is heard."""

    def __init__(self) -> None:
        self._air: list[tuple[Observation, Flow] | None] = [None] * _REMEMBERED
        self._last_flow: Flow | None = None
        self._signals: dict[tuple[int, int], float] = {}
        self._signal_weight = 1.0
        self._heard = 0
        self._novelty = 1.0

    @property
    def stranger_weight(self) -> float:
        """Of frames like none heard, on the scale of `weigh`'s suggestions."""
        return max(self._novelty, _LEAST_NOVELTY)

    def note(self, frame: Observation, own: Flow, foreseen: Flow | None) -> None:
        """Record a frame, with its flow and the flow that could have foreseen it."""
        self._last_flow = flow = foreseen or own
        self._air[frame.number % _REMEMBERED] = (frame, flow)
        self._heard += 1
        self._novelty += ((foreseen is None) - self._novelty) * (1 / (self._heard + 1) if self._heard < 64 else 1 / 64)
        if frame.context.rate_mbps is not None:
            # Each frame weighs a little more than the one before, which forgets the old ones at no cost.
            signal = (frame.context.rate_mbps, frame.context.length)
            self._signal_weight *= _SIGNAL_MEMORY
            self._signals[signal] = self._signals.get(signal, 0.0) + self._signal_weight
            if len(self._signals) > 2 * _MAX_SIGNALS or self._signal_weight > 1e30:
                kept = heapq.nlargest(_MAX_SIGNALS, self._signals.items(), key=itemgetter(1))
                self._signals = {signal: weight / self._signal_weight for signal, weight in kept}
                self._signal_weight = 1.0

    def recent(self) -> Iterator[Observation]:
        """The frames that precedents are drawn from, in no order."""
        return (entry[0] for entry in self._air if entry)

    def weigh(
        self,
        frame: Observation,
        size: int,
        last: Observation | None,
        flows: Iterable[Flow],
        implied: dict[Flow, float],
        count: int,
    ) -> dict[Flow, float]:
        """Weights of some `count` of the flows that could send `frame`, which has `size` bytes before its check."""
        length, number = frame.context.length, frame.number
        weights = {
            flow: len(flow.sightings) / (number - flow.sightings[0].frame.number + 4)
            for flow in flows
            if flow.layout.fits(size)
        }
        if len(weights) > count:
            busiest = heapq.nlargest(
                count, weights, key=lambda flow: weights[flow] * (100 if length in flow.habits.distinct_lengths else 1)
            )
            weights = {flow: weights[flow] for flow in busiest}
        for _, flow, vote in self._precedents(frame, last):
            if flow.layout.fits(size):
                weights[flow] = weights.get(flow, 0.0) + vote
        for flow in weights:
            weights[flow] *= _length_probability(flow, length)
        for flow, weight in implied.items():
            weights[flow] = weights.get(flow, 0.0) + weight * max(1, _length_probability(flow, length) * _variety(flow))
        return {flow: weight * _resemblance(flow, frame) for flow, weight in weights.items()}

    def weigh_signals(
        self, frame: Observation, last: Observation | None, count: int
    ) -> tuple[dict[tuple[int, int], float], float]:
        """Weights of rates and lengths for `frame`, and the weight of all the others."""
        total = sum(self._signals.values()) + self._signal_weight
        usual = sorted(self._signals.items(), key=itemgetter(1), reverse=True)[:count]
        weights = {signal: weight / total for signal, weight in usual}
        others = 1 - sum(weights.values()) + len(self._signals) / (min(self._heard, 500) + 1)
        for seen, _, vote in self._precedents(frame, last):
            if seen.context.rate_mbps is not None:
                signal = (seen.context.rate_mbps, seen.context.length)
                weights[signal] = weights.get(signal, 0.0) + vote * (1 if seen.gap == frame.gap else 0.3)
        return weights, others

    def _precedents(self, frame: Observation, last: Observation | None) -> Iterator[tuple[Observation, Flow, float]]:
        """The frames that came as long after earlier frames of the last flow as `frame` comes after its last."""
        if last is None or self._last_flow is None or last.recording != frame.recording:
            return
        distance, vote = frame.number - last.number, 1 / _PRIOR_VOTES
        if distance > 4:
            vote *= 4 / distance
        for sighting in reversed(self._last_flow.sightings):
            number = sighting.frame.number + distance
            entry = self._air[number % _REMEMBERED]
            if entry and entry[0].number == number:
                yield entry[0], entry[1], vote
                vote *= 0.95


def _variety(flow: Flow) -> float:
    """A suggestion's weight has the probability of the length in it already: this undoes that for a known flow."""
    return 1 if flow.layout.body is Body.NONE else 1 / ANY_LENGTH


def _length_probability(flow: Flow, length: int) -> float:
    if flow.layout.body is Body.NONE:
        return 1.0
    habits = flow.habits
    novelty = len(habits.distinct_lengths) - (0.0 if flow.breadth else 0.7)
    near = abs(length - habits.lengths[-1]) <= _NEAR_LENGTHS
    unseen = 0.8 * ANY_LENGTH + 0.2 * near / (2 * _NEAR_LENGTHS)
    return (habits.lengths.count(length) + novelty * unseen) / (len(habits.lengths) + novelty)


def _resemblance(flow: Flow, frame: Observation) -> float:
    """How much likelier the rate and the silence before are for this flow than for a stranger.

    Where a clock means nothing, or all frames have one rate, every flow gains alike, and so none is favoured.
    """
    habits, factor = flow.habits, 1.0
    if frame.context.rate_mbps is not None:
        factor *= (4 * habits.rates.count(frame.context.rate_mbps) + 1) / (len(habits.rates) + 1)
    if frame.gap is not None:
        factor *= (3 * habits.gaps.count(frame.gap) + 2) / (len(habits.gaps) + 2)
    return factor
