# SPDX-License-Identifier: GPL-3.0-or-later
"""What theory says beside a simulated curve: the uncoded line, union bounds, the error floor and the Shannon limit."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...codes.convolutional import ConvolutionalCode
from ...codes.tcm import TrellisCodedModulation
from ...codes.turbo import TurboCode
from ...errors import InputError
from ...wlan.mac.template import UNKNOWN
from ...wlan.phy.rates import SERVICE_BITS
from ..experiments.coded import RandomBits
from ..experiments.header import HeaderExperiment
from ..experiments.known_bits import KnownBits
from ..experiments.parted import Parted
from ..theory import distance_spectrum, frame_union_bound, shannon_limit_db, union_bound
from ..theory.bounds import Values
from ..theory.spectrum import DistanceSpectrum
from ..theory.turbo_spectrum import floor_spectrum
from .curves import Curve
from .designs import design_for
from .designs.coded import FILE_OPTIONS

_LIKE_BPSK = ("bpsk", "qpsk")
_LONGEST_BOUNDED_MASK = 2048
"""The spectrum under a longer mask takes longer than a picture should."""
_FLOOR_TERMS = 6


def references_for(curve: Curve) -> "References | None":
    """Return the theory of a curve, or None if its rows do not hold all that makes a coded link."""
    parameters = curve.rows[0].parameters
    if curve.measured or "code" not in parameters:
        return None
    is_users_code = "#" in str(parameters["code"])
    if is_users_code or parameters.keys() & FILE_OPTIONS:  # A row has only the name and a digest of those.
        return None
    try:
        experiment = design_for(parameters).build(parameters)
    except (InputError, KeyError):  # The row was not made by a sweep.
        return None
    if isinstance(experiment, Parted):
        experiment = experiment.whole
    if not isinstance(experiment, HeaderExperiment | RandomBits):
        return None
    return References(curve, experiment)


@lru_cache(maxsize=32)
def _spectrum(code: ConvolutionalCode, mask: bytes | None) -> DistanceSpectrum:
    """Return a distance spectrum. It is kept, since several curves and panels share it."""
    return distance_spectrum(code, mask=None if mask is None else np.frombuffer(mask, np.uint8))


class References:
    """The theory of one curve. Each method gives None where theory has nothing to say of it."""

    def __init__(self, curve: Curve, experiment: HeaderExperiment | RandomBits) -> None:
        self._curve = curve
        self._link = experiment.link
        self._header = experiment if isinstance(experiment, HeaderExperiment) else None
        channel = self._link.channel
        self._is_bpsk_in_white_noise = channel.kind == "awgn" and channel.modulation.name in _LIKE_BPSK

    def uncoded(self, rate: str, levels: Values) -> Values | None:
        """Return the error rate of the same frames with no code and no knowledge, on the same channel."""
        channel = self._link.channel
        modulation = channel.modulation
        bits = self._bits_at_risk(rate)
        if bits == 0:
            return None
        if rate == "ber" or modulation.bits_per_symbol == 1:
            channels = [replace(channel, code_rate=1, **{self._curve.axis: level}) for level in levels]
            bit_error_rate = np.array([each.uncoded_error_rate for each in channels])
            return 1.0 - (1.0 - bit_error_rate) ** float(bits)
        if rate == "her" or channel.kind != "awgn":
            return None
        return 1.0 - (1.0 - modulation.symbol_error_rate(levels)) ** (bits / modulation.bits_per_symbol)

    def bound(self, rate: str, ebn0_db: Values) -> Values | None:
        """Return the union bound for a convolutional code in white noise, under the mask where the decoder uses one."""
        code = self._link.code
        if rate == "her" or not self._is_bpsk_in_white_noise or (self._header and self._header.blind):
            return None
        if self._link.channel.modulation.llr_bits is not None:  # The bound does not hold for quantised values.
            return None
        if not isinstance(code, ConvolutionalCode) or code.termination == "truncated":
            return None
        mask = None
        unknown_share = 1.0
        if self._curve.decoder not in ("hard", "uninformed"):
            mask = self._bounded_mask()
            if mask is None:
                return None
            unknown_share = np.count_nonzero(mask == UNKNOWN) / (len(mask) - SERVICE_BITS)
        spectrum = _spectrum(code, None if mask is None else mask.tobytes())
        hard = self._curve.decoder == "hard"
        if rate == "fer":
            return frame_union_bound(spectrum, ebn0_db, self._link.length, hard=hard)
        return unknown_share * union_bound(spectrum, ebn0_db, hard=hard)

    def error_floor(self, rate: str, ebn0_db: Values) -> Values | None:
        """Return a turbo code's error floor: the union bound's terms for its lightest words."""
        code = self._link.code
        if rate == "her" or not self._is_bpsk_in_white_noise or not isinstance(code, TurboCode):
            return None
        if self._curve.decoder != "uninformed" or self._curve.parameters.get("redraw_interleaver"):
            return None
        try:
            spectrum = floor_spectrum(code, code.padded_length(self._link.length), _FLOOR_TERMS, quick=True).spectrum
        except InputError:  # There are too many inputs to try.
            return None
        if rate == "fer":
            return frame_union_bound(spectrum, ebn0_db, self._link.length)
        return union_bound(spectrum, ebn0_db)

    def shannon_limit_db(self) -> float | None:
        """Return the limit for random bits in white noise, at the code's rate: with BPSK, or else with any input."""
        channel = self._link.channel
        if self._header or channel.kind != "awgn" or self._curve.decoder not in ("hard", "uninformed"):
            return None
        rate = self._link.code.rate
        is_tcm = isinstance(self._link.code, TrellisCodedModulation)
        if self._is_bpsk_in_white_noise and not is_tcm:
            return shannon_limit_db(rate) if rate < 1 else None
        is_complex = is_tcm or np.iscomplexobj(channel.modulation.points)
        real_values_per_symbol = 2 if is_complex else 1
        return shannon_limit_db(rate * channel.modulation.bits_per_symbol / real_values_per_symbol, "gaussian")

    def _bits_at_risk(self, rate: str) -> int:
        """Return the number of bits of which any one, if wrong, makes an error of that kind."""
        if rate == "ber":
            return 1
        if self._header is None:
            return self._link.length if rate == "fer" else 0
        template = self._header.template
        return 8 * template.length if rate == "fer" else len(template.unknown_header_bits)

    def _bounded_mask(self) -> np.ndarray | None:
        """Return the template's mask, if that is what the decoder uses and a bound under it can be had."""
        header = self._header
        if self._curve.decoder != "assisted" or header is None or header.spread or header.known != KnownBits():
            return None
        length = self._link.length
        if self._link.code.padded_length(length) != length or length > _LONGEST_BOUNDED_MASK:
            return None
        return header.template.masks()[0]
