"""Rows as curves, and the gain in dB of one curve over another."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import InputError
from ..counts import Estimate
from .parameters import AXES
from .results import Results, Row
from .values import Value

BASELINES = ("uninformed", "unassisted")
"""Soft decoding with no knowledge. Gains are over this, so that those of soft decisions are never counted in."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Rows that differ only in how bad the channel is, in rising order of `axis`."""

    parameters: Mapping[str, Value]
    decoder: str
    label: str
    axis: str
    rows: list[Row]

    @property
    def levels(self) -> list[float]:
        return [float(row.parameters[self.axis]) for row in self.rows]

    def estimates(self, rate: str) -> list[Estimate]:
        """Each row's "her", "fer" or "ber".

        By itself, a row with no errors bounds its bit error rate only by its frame error rate. Along a curve, a
        failed frame is taken to have no larger a share of wrong bits than at the last level that had any.
        """
        estimates, wrong_share = [], 1.0
        for row in self.rows:
            estimate = row.rate(rate)
            if rate == "ber" and estimate.value:
                wrong_share = estimate.value / row.rate("fer").value
            estimates.append(estimate if estimate.value else estimate._replace(high=estimate.high * wrong_share))
        return estimates


class Decibels(NamedTuple):
    """`margin` is half the width of the range that the points' confidence intervals allow."""

    value: float
    margin: float

    def __str__(self) -> str:
        return f"{self.value:.2f} ± {self.margin:.2f}"


@dataclass(frozen=True, eq=False)
class Gain:
    """What a curve needs to reach an error rate. A figure is None where measured points do not lie on both sides."""

    curve: Curve
    rate: str
    required_db: Decibels | None
    over: str | None
    """A baseline decoder on the same frames, or "uncoded"."""
    gain_db: Decibels | None


def axis_of(rows: Sequence[Row]) -> str:
    """The measure of the channel that all rows have."""
    for axis in ("snr_db", "ebn0_db", "probability"):
        if all(axis in row.parameters for row in rows):
            return axis
    raise InputError("some cases give Eb/N0 and others a probability; put them in two sweeps")


def usual_rates(rows: Sequence[Row]) -> tuple[str, ...]:
    """The error rates that say most about these rows."""
    if any("session_frames" in row.parameters for row in rows):
        return ("fer",)
    return ("fer", "ber") if any("length" in row.parameters for row in rows) else ("her", "fer")


def varied(settings: Sequence[Mapping[str, Value]]) -> dict[str, list[Value]]:
    """The parameters that have several values, and those values."""
    values: dict[str, dict[Value, None]] = defaultdict(dict)
    for name, value in itertools.chain.from_iterable(setting.items() for setting in settings):
        values[name][value] = None
    return {name: list(found) for name, found in values.items() if len(found) > 1 and not name.endswith("_digest")}


def describe(parameters: Mapping[str, Value], names: Sequence[str], decoder: str | None) -> str:
    """A curve's name: its label or else the named parameters, and the decoder."""
    shown = ["label"] if "label" in parameters else [name for name in names if name in parameters]
    words = [f"{parameters[name]}" if name in ("code", "label") else f"{name} {parameters[name]}" for name in shown]
    return ", ".join([*words, decoder] if decoder else words)


def curves(rows: Sequence[Row]) -> list[Curve]:
    axis, groups = axis_of(rows), defaultdict(list)
    for row in rows:
        groups[row.decoder, tuple(item for item in row.parameters.items() if item[0] not in AXES)].append(row)
    names = list(varied([dict(setting) for _, setting in groups]))
    one_decoder = len({decoder for decoder, _ in groups}) == 1
    return [
        Curve(
            dict(setting),
            decoder,
            describe(dict(setting), names, None if one_decoder else decoder) or decoder,
            axis,
            sorted(members, key=lambda row: row.parameters[axis]),
        )
        for (decoder, setting), members in groups.items()
    ]


def gains(results: Results, target: float = 0.01, rates: Sequence[str] | None = None) -> list[Gain]:
    """For each rate and curve, the dB needed to reach the error rate `target`, and the gain over the baseline.

    A baseline's own bit error rate in white noise is set against uncoded BPSK.
    """
    all_curves = [curve for curve in curves(results.rows) if curve.axis != "probability"]
    baselines = [curve for curve in all_curves if curve.decoder in BASELINES]
    return [
        _gain(curve, baselines, rate, target) for rate in rates or usual_rates(results.rows) for curve in all_curves
    ]


def _gain(curve: Curve, baselines: Sequence[Curve], rate: str, target: float) -> Gain:
    from scipy.special import ndtri

    required, over, reference = _required(curve, rate, target), None, None
    if curve not in baselines:
        baseline = next((base for base in baselines if base.parameters.items() <= curve.parameters.items()), None)
        if baseline:
            over, reference = baseline.decoder, _required(baseline, rate, target)
    elif rate == "ber" and target < 0.5 and "code" in curve.parameters and curve.parameters["channel"] == "awgn":
        over, reference = "uncoded", Decibels(10 * math.log10(ndtri(target) ** 2 / 2), 0)
    if not (required and reference):
        return Gain(curve, rate, required, over, None)
    gain = Decibels(reference.value - required.value, math.hypot(reference.margin, required.margin))
    return Gain(curve, rate, required, over, gain)


def _required(curve: Curve, rate: str, target: float) -> Decibels | None:
    """Where the curve last falls through `target`, on a straight line in the logarithm of the rate."""
    points = zip(curve.levels, curve.estimates(rate), strict=True)
    for (left_db, above), (right_db, below) in reversed(list(itertools.pairwise(points))):
        if above.value > target >= below.value > 0:
            db_per_neper = (right_db - left_db) / math.log(above.value / below.value)
            share = math.log(above.value / target) / math.log(above.value / below.value)
            width = (1 - share) * math.log(above.high / above.low) + share * math.log(below.high / below.low)
            return Decibels(left_db + share * (right_db - left_db), db_per_neper * width / 2)
    return None
