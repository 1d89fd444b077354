# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells what became of a frame between two blocks, by comparing what one sent with what the other got."""

import cmath
import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_TOLERANCE = 0.01
"""A gain this near to 1, or an offset or a remainder of this share of the values' size, is none."""
_CHANCE_DEVIATIONS = 6.0
"""Chance never moves an estimate by this many of its standard deviations."""
_RELATED = 0.5
"""Frames whose correlation coefficient reaches this are the same frame, however short they are."""


class Kind(Enum):
    """What was done to a frame."""

    SCALED = auto()
    """Its values were multiplied by a constant, or had one added."""
    NOISY = auto()
    """Its values are still near a multiple of what they were."""
    SLICED = auto()
    DELAYED = auto()
    DROPPED = auto()
    UNTAGGED = auto()
    INVERTED = auto()
    RESIZED = auto()
    REWRITTEN = auto()
    """Its values no longer tell of those in their places, as after an interleaver or a scrambler."""


class Change(NamedTuple):
    """What was done to a frame. Where the values are still related, they are `gain` times the old ones plus noise."""

    kind: Kind
    text: str
    """It completes a sentence that begins with the block's name."""
    gain: float = 0.0
    noise_variance: float = 0.0
    is_skewed: bool = False
    """Whether the values also have an offset, or another phase."""

    @property
    def is_gain_and_noise(self) -> bool:
        """Whether a channel with a positive gain could have made this change."""
        return self.kind in (Kind.SCALED, Kind.NOISY) and self.gain > 0 and not self.is_skewed

    def is_gain_of(self, factor: float) -> bool:
        """Tell whether the values were multiplied by about this factor, and nothing else."""
        return self.kind is Kind.SCALED and math.isclose(self.gain, factor, rel_tol=5 * _TOLERANCE)


DROPPED = Change(Kind.DROPPED, "drops frames")
JOINED = Change(Kind.NOISY, "joins the frames of several blocks")
UNTAGGED = Change(Kind.UNTAGGED, "drops the chain's tags")


def change_between(sent: NDArray, got: NDArray) -> Change | None:
    """Return what turned one frame into the other, or None if they hold the same. Bits count as BPSK's symbols."""
    if len(sent) != len(got):
        return Change(Kind.RESIZED, f"turns a frame of {len(sent)} items into one of {len(got)}")
    if not np.isfinite(got).all():
        return None if np.array_equal(sent, got, equal_nan=True) else Change(Kind.NOISY, "gives NaN or infinity")
    are_bits = sent.dtype == got.dtype == np.uint8
    before = _as_numbers(sent)
    after = _as_numbers(got)
    if not np.iscomplexobj(after):
        before = before.real
    if np.allclose(before, after, rtol=_TOLERANCE / 10, atol=0):
        return None
    if np.array_equal(-before, after):
        return Change(Kind.INVERTED, "inverts the bits" if are_bits else "gives the values the opposite sign", -1.0)
    if not np.isfinite(before).all() or before.std() == 0 or after.std() == 0:
        return Change(Kind.NOISY, "replaces the values")

    lag = _lag_between(before, after)
    if lag is None:
        return Change(Kind.REWRITTEN, "reorders or replaces the values")
    if lag:
        return Change(Kind.DELAYED, f"{'delays' if lag > 0 else 'advances'} the stream by {_items(abs(lag))}")
    if are_bits:
        return Change(Kind.NOISY, f"changes {np.count_nonzero(sent != got)} of a frame's {len(sent)} bits")
    return _change_of_soft_values(before, after)


def _change_of_soft_values(before: NDArray, after: NDArray) -> Change:
    """Return the change of values that are still in their places."""
    fitted = _fitted(before, after)
    were_sliced = len(np.unique(after)) <= 2 and len(np.unique(before)) != 2
    if not were_sliced:
        return fitted
    if fitted.gain < 0:
        return Change(Kind.SLICED, "makes inverted hard decisions of the soft values", fitted.gain)
    return Change(Kind.SLICED, "makes hard decisions of the soft values", fitted.gain)


def _as_numbers(values: NDArray) -> NDArray:
    if values.dtype == np.uint8:
        return 1 - 2 * values.astype(float)
    return values.astype(complex if np.iscomplexobj(values) else float)


def _items(count: int) -> str:
    return "1 item" if count == 1 else f"{count} items"


def _lag_between(before: NDArray, after: NDArray) -> int | None:
    """Return how much later the same values come in `after`, or None if they do not."""
    before = (before - before.mean()) / before.std()
    after = (after - after.mean()) / after.std()
    length = len(before)
    least = min(_CHANCE_DEVIATIONS / math.sqrt(length), _RELATED)
    if abs(np.vdot(before, after)) / length > _RELATED:
        return 0
    spectrum = np.fft.fft(after, 2 * length) * np.fft.fft(before, 2 * length).conj()
    correlations = abs(np.fft.ifft(spectrum)) / length
    lag = int(correlations.argmax())
    # A frame's repeated fields, and an interleaver's strides, make lesser peaks away from lag 0.
    if correlations[lag] < (_RELATED if lag else least):
        return None
    return lag if lag < length else lag - 2 * length


def _fitted(before: NDArray, after: NDArray) -> Change:
    """Return the change as a gain, an offset and what is left, by least squares."""
    centred = before - before.mean()
    gain = np.vdot(centred, after) / np.vdot(centred, centred)
    offset = after.mean() - gain * before.mean()
    rest = float((after - gain * before - offset).std())
    chance = _CHANCE_DEVIATIONS * rest / math.sqrt(len(before))
    is_noisy = rest > _TOLERANCE * after.std()
    has_offset = abs(offset) > chance + _TOLERANCE * after.std()
    gain_margin = chance / before.std() + _TOLERANCE
    is_turned = abs(gain.imag) > chance / before.std() + _TOLERANCE * abs(gain)

    parts = []
    if is_turned:
        parts.append(f"turns the values by {math.degrees(cmath.phase(gain)):.0f}°")
        if abs(abs(gain) - 1) > gain_margin:
            parts.append(f"multiplies them by {abs(gain):.3g}")
    elif abs(gain.real - 1) > gain_margin:
        parts.append(f"multiplies the values by {gain.real:.3g}")
    if has_offset:
        parts.append(f"adds an offset of {offset:.2g}")
    if is_noisy:
        parts.append("adds noise or distortion")
    components = 2 if np.iscomplexobj(after) else 1
    text = " and ".join(parts) or "changes the values slightly"
    kind = Kind.NOISY if is_noisy else Kind.SCALED
    return Change(kind, text, float(gain.real), rest**2 / components, bool(has_offset or is_turned))
