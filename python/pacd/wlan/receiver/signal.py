# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds how a failed burst was sent, from its signal fields and the bursts that usually come."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from math import exp, log
from operator import itemgetter

from ...errors import InputError
from ...prediction import SignalGuess
from ..mac.fcs import FCS_BYTES
from ..phy.formats import format_of
from ..phy.frontend import Burst
from ..phy.rates import TxVector

_NO_FRAME_SCORE = -3.0  # What a false detection scores: its bits are random.
_LEAST_PROBABILITY = 0.02


def read_signal(burst: Burst, expected: Sequence[SignalGuess], limit: int) -> dict[TxVector, float]:
    """Return at most `limit` likely readings of a burst's signal fields, the best first, with their probabilities."""
    learned = dict.fromkeys((tx for tx, _ in burst.readings(limit)), 0.0)
    for guess in expected:
        for tx in _modes_of(guess):
            learned[tx] = learned.get(tx, 0.0) + exp(guess.log_weight)
    scored = [(tx, _score(burst, tx, probability)) for tx, probability in learned.items() if tx.length > FCS_BYTES]
    scored.sort(key=itemgetter(1), reverse=True)

    best = max(_NO_FRAME_SCORE, scored[0][1]) if scored else _NO_FRAME_SCORE
    total = exp(_NO_FRAME_SCORE - best) + sum(exp(score - best) for _, score in scored)
    likeliest = [(tx, exp(score - best) / total) for tx, score in scored[:limit]]
    return {tx: probability for tx, probability in likeliest if probability > _LEAST_PROBABILITY}


def _score(burst: Burst, tx: TxVector, learned_probability: float) -> float:
    return burst.log_likelihood(tx) + log(format_of(tx).unseen_probability + learned_probability)


def _modes_of(guess: SignalGuess) -> Sequence[TxVector]:
    if isinstance(guess.mode, TxVector):
        return [guess.mode]
    return _legacy_modes(guess.rate_mbps, guess.length)


@lru_cache(maxsize=1024)
def _legacy_modes(rate_mbps: float, length: int) -> tuple[TxVector, ...]:
    """Return the modes of that rate and length, with either preamble. A predictor may name a rate that has none."""
    modes = []
    with suppress(InputError, TypeError):
        tx = TxVector.legacy(rate_mbps, length)
        modes.append(tx)
        if format_of(tx).has_short_preamble:
            modes.append(tx.replace(short_preamble=True))
    return tuple(modes)
