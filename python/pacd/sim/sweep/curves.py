# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows gathered into curves, each with the words that tell it from the others."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import InputError
from ...io.results import RATES, Row, Value
from ...link.counts import Estimate
from ...link.effort import MECHANISMS
from ...link.labels import DECODER_STYLES, DecoderStyle, receiver_style
from ..plots import GREY
from .definition import values_by_name
from .parameters import AXES
from .values import Parameter

RATES_OPTION = Parameter("rates", str, "the error rates to sum up and draw: some of her,fer,ber", RATES)
_UNITS = {"bytes": "bytes", "db": "dB", "hz": "Hz", "mbps": "Mb/s", "ns": "ns"}
_SELF_EXPLAINING = ("code", "label", "modulation")
"""The value of these parameters is shown without their name."""
_INCIDENTAL = ("link", "seed", "session_frames")
"""A measured curve differs from a simulated one in these as a matter of course."""
_USUAL_MECHANISMS = {"priors", "list"}
_MECHANISMS_OF_LINK = {"bpsk": _USUAL_MECHANISMS | {"combining"}, "ofdm": set(MECHANISMS)}
"""Combining needs Wi-Fi's retransmissions, and refinement a channel to estimate."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Rows that differ only in how bad the channel is, in rising order of `axis`."""

    parameters: Mapping[str, Value]
    decoder: str
    axis: str
    rows: list[Row]
    phrases: tuple[str, ...]
    """What tells it from the other curves, apart from its decoder, such as "payload 10 bytes"."""
    among_decoders: bool
    """Whether any other curve has another decoder."""

    @property
    def label(self) -> str:
        """A short name for the curve, which has the decoder's name only where that tells it apart."""
        if self.among_decoders or not self.phrases:
            return ", ".join([*self.phrases, self.decoder])
        return ", ".join(self.phrases)

    @property
    def caption(self) -> str:
        """The curve's name in a legend or a table, which says what its decoder uses."""
        if self.is_of_a_code and self.phrases:
            return self.label
        return ", ".join([*self.phrases, self.style.label])

    @property
    def is_of_a_code(self) -> bool:
        """Whether it compares codes and not decoders: it is of random bits, and nothing is known to any decoder."""
        return "length" in self.parameters and self.decoder == "uninformed" and not self.among_decoders

    @property
    def style(self) -> DecoderStyle:
        """The words and the colour of its decoder."""
        return style_of(self.rows[0])

    @property
    def measured(self) -> bool:
        """Whether it was counted on a receiver's samples, and not by the simulator."""
        return self.rows[0].measured

    @property
    def levels(self) -> list[float]:
        """Each row's value of `axis`."""
        return [float(row.parameters[self.axis]) for row in self.rows]

    def estimates(self, rate: str) -> list[Estimate]:
        """Return each row's "her", "fer" or "ber".

        By itself, a row with no errors bounds its bit error rate only by its frame error rate. Along a curve, a
        failed frame is taken to have no larger a share of wrong bits than at the last level that had any.
        """
        estimates = []
        wrong_share = 1.0
        for row in self.rows:
            estimate = row.rate(rate)
            if estimate.value == 0:
                estimate = estimate._replace(high=estimate.high * wrong_share)
            elif rate == "ber":
                wrong_share = estimate.value / row.rate("fer").value
            estimates.append(estimate)
        return estimates


def style_of(row: Row) -> DecoderStyle:
    """Return the words and the colour of a row's decoder. In a receiver that learns, a name means more."""
    if "session_frames" in row.parameters and row.decoder in ("assisted", "deep"):
        mechanisms = _MECHANISMS_OF_LINK.get(str(row.parameters.get("link")), _USUAL_MECHANISMS)
        if "mechanisms" in row.parameters:
            mechanisms = mechanisms & set(str(row.parameters["mechanisms"]).split(","))
        return receiver_style(row.decoder, mechanisms)
    return DECODER_STYLES.get(row.decoder, DecoderStyle(row.decoder, "", GREY))


class _CurveKey(NamedTuple):
    """What the rows of one curve share."""

    decoder: str
    measured: bool
    setting: frozenset[tuple[str, Value]]


def curves(rows: Sequence[Row]) -> list[Curve]:
    """Return the curves that the rows make, in the order of their first rows."""
    axis = axis_of(rows)
    groups: dict[_CurveKey, list[Row]] = defaultdict(list)
    for row in rows:
        groups[_CurveKey(row.decoder, row.measured, frozenset(_setting(row).items()))].append(row)
    first_rows = [group[0] for group in groups.values()]
    among_decoders = len({row.decoder for row in first_rows}) > 1
    found = []
    for group, phrases in zip(groups.values(), _phrases(first_rows), strict=True):
        group.sort(key=lambda row: row.parameters[axis])
        found.append(Curve(_setting(group[0]), group[0].decoder, axis, group, phrases, among_decoders))
    return found


def _setting(row: Row) -> dict[str, Value]:
    return {name: value for name, value in row.parameters.items() if name not in AXES}


def _phrases(first_rows: Sequence[Row]) -> list[tuple[str, ...]]:
    """Return the phrases of each curve, given one row of each."""
    settings = [_setting(row) for row in first_rows]
    if len({row.measured for row in first_rows}) == 1:
        return [_phrases_of(setting, names) for setting, names in zip(settings, distinctions(settings), strict=True)]

    # A measured row leaves out what is not known of its link. Between the kinds, only values that both give count.
    differing = [name for name in varied(settings) if name not in (*_INCIDENTAL, "label")]
    phrases = {}
    for measured, word in ((True, "measured"), (False, "simulated")):
        places = [place for place, row in enumerate(first_rows) if row.measured == measured]
        for place, names in zip(places, distinctions([settings[place] for place in places]), strict=True):
            setting = settings[place]
            more_names = [name for name in differing if name in setting and name not in names]
            phrases[place] = (*_phrases_of(setting, names + more_names), word)
    return [phrases[place] for place in range(len(first_rows))]


def _phrases_of(setting: Mapping[str, Value], names: Sequence[str]) -> tuple[str, ...]:
    if "label" in setting:
        names = ["label", *names]
    if "changed_by" in setting and "changed_by" not in names:  # It is not the chain that the other words describe.
        names = [*names, "changed_by"]
    return tuple(phrase(name, setting[name]) for name in names)


def axis_of(rows: Sequence[Row]) -> str:
    """Return the measure of the channel that all rows have. OFDM's is SNR, but measured rows are counted by Eb/N0.

    Only a whole receiver's Eb includes the pilots, so it is set beside a decoder by SNR where that is known.
    """
    preferred = ("snr_db", "ebn0_db", "probability")
    are_of_one_kind = len({"session_frames" in row.parameters for row in rows}) == 1
    if are_of_one_kind and any(row.measured for row in rows):
        preferred = ("ebn0_db", "snr_db", "probability")
    for axis in preferred:
        if all(_is_level(row.parameters.get(axis)) for row in rows):
            return axis
    raise InputError("some cases give Eb/N0 and others a probability; put them in two sweeps")


def _is_level(value: Value | None) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def chosen_rates(rows: Sequence[Row], rates: Sequence[str] | None) -> tuple[str, ...]:
    """Return `rates`, checked, or else the error rates that say most about these rows."""
    has_random_bits = any("length" in row.parameters for row in rows)
    if rates:
        chosen = tuple(map(str, RATES_OPTION.values(rates)))
        if has_random_bits and "her" in chosen:
            raise InputError("random bits have no header, and so no her; choose fer or ber")
        return chosen
    if any("session_frames" in row.parameters for row in rows):
        return ("fer",)
    if has_random_bits:
        return ("fer", "ber")
    return ("her", "fer")


def varied(settings: Iterable[Mapping[str, Value]]) -> dict[str, list[Value]]:
    """Return the parameters that have several values, with those values."""
    all_values = values_by_name(settings)
    return {name: values for name, values in all_values.items() if len(values) > 1 and not name.endswith("_digest")}


def distinctions(settings: Sequence[Mapping[str, Value]]) -> list[list[str]]:
    """Return, for each setting, the parameters that tell it from the others of its label."""
    peers = defaultdict(list)
    for setting in settings:
        peers[setting.get("label")].append(setting)
    names = {}
    for label, group in peers.items():
        # To give an option is to differ from its default, but `list_size` is there for some decoders only.
        absent = {name: "" for setting in group for name in setting if name != "list_size"}
        names[label] = list(varied([absent | dict(setting) for setting in group]))
    return [[name for name in names[setting.get("label")] if name in setting] for setting in settings]


def quantity_and_unit(name: str) -> tuple[str, str]:
    """Return a parameter's name in words: ("delay spread", "ns") for delay_spread_ns. The unit may be empty."""
    *words, last = name.split("_")
    if last in _UNITS:
        return " ".join(words), _UNITS[last]
    return " ".join([*words, last]), ""


def phrase(name: str, value: Value) -> str:
    """Return a parameter's value in words, such as "payload 10 bytes"."""
    if name in _SELF_EXPLAINING:
        return str(value)
    quantity, unit = quantity_and_unit(name)
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return f"{quantity} {text} {unit}".rstrip()
