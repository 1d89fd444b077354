# SPDX-License-Identifier: GPL-3.0-or-later
"""What passes between protocol knowledge and a decoder. Neither needs to know more of the other."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .arrays import Llrs

__all__ = ["FrameContext", "Hypothesis", "Predictor", "SignalGuess"]

NO_INDEX = -1
"""Stands in a column of indices for a frame that is in no aggregate."""


@dataclass(frozen=True, slots=True)
class FrameContext:
    """What is known of a frame before it is decoded."""

    length: int
    """Bytes, with the FCS."""
    rate_mbps: float | None = None
    """None on a link that has no rates. A narrowed 802.11a rate goes by its name in a 20 MHz channel."""
    start_s: float | None = None
    """When the preamble began, or None on a link that has no clock. It starts again with each recording."""
    end_s: float | None = None
    """Like `start_s`, it is the burst's, and so the same for all the frames of an aggregate."""
    mode: Hashable = None
    """How the burst was sent, such as its `TxVector`, where the rate and the length do not say all."""
    index: int | None = None
    """The frame's place in its aggregate, from 0, or None if the burst is no aggregate."""
    neighbours: Sequence[tuple[int, bytes]] = field(default=(), compare=False, repr=False)
    """For a prediction: the good frames of the same aggregate, up to 64 on each side, each after its index."""


@dataclass(frozen=True, slots=True, eq=False)
class Hypothesis:
    """One guess at what a frame is, such as "the next data frame from this station"."""

    name: str
    prior: Llrs
    """One LLR for each of the frame's bits, in the order sent. It is zero on the FCS."""
    log_weight: float = 0.0
    """The natural logarithm of this guess's probability."""
    seed_log_prior: NDArray[np.float32] | None = None
    """Log probabilities of the scrambler seeds 1 to 127, or None if all are alike."""


class ShortHypothesis(Hypothesis):
    """A hypothesis whose prior leaves out the zeros at its end, and may be shared. Most know only a header."""

    __slots__ = ()


def in_full(hypothesis: Hypothesis, frame_bits: int) -> Hypothesis:
    """Return the hypothesis with a prior for each of the frame's bits."""
    if not isinstance(hypothesis, ShortHypothesis):
        return hypothesis
    prior = np.zeros(frame_bits, np.float32)
    prior[: len(hypothesis.prior)] = hypothesis.prior
    return Hypothesis(hypothesis.name, prior, hypothesis.log_weight, hypothesis.seed_log_prior)


@dataclass(frozen=True, slots=True)
class SignalGuess:
    """One guess at a burst's signal fields."""

    rate_mbps: float
    length: int
    log_weight: float
    mode: Hashable = None
    """That of an earlier `FrameContext`, or None where the rate and the length say all."""


class FrameColumns(Protocol):
    """A run of frames in the order of the air, as the receiver's `FrameTable` holds them.

    The columns are `offset` and `length`, which place a frame in `data`; `fcs_ok`; `scrambler_seed`, which is 0 if
    there is none; and the members of `FrameContext` but for `neighbours`, with NaN or `NO_INDEX` for None. A frame
    whose `fcs_ok` is false was missed.
    """

    data: bytes

    def __len__(self) -> int: ...

    def __getitem__(self, name: str) -> NDArray: ...


class Predictor(Protocol):
    """Frames seen go in, in the order of the air; guesses at the next one come out."""

    def learn(self, psdu: bytes, context: FrameContext, scrambler_seed: int | None = None) -> None:
        """Take note of a frame whose FCS held."""

    def missed(self, context: FrameContext) -> None:
        """Take note that a frame was sent and not decoded."""

    def predict(self, context: FrameContext, limit: int = 8) -> list[Hypothesis]:
        """At most `limit` hypotheses, the likeliest first."""

    def predict_signal(self, start_s: float | None = None, limit: int = 16) -> list[SignalGuess]:
        """At most `limit` rates and lengths for a frame that starts then, the likeliest first."""
