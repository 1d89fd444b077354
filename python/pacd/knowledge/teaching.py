# SPDX-License-Identifier: GPL-3.0-or-later
"""Teach and ask any `Predictor`, in the quickest way that it allows."""

import math
from typing import TypeGuard

from ..prediction import NO_INDEX, FrameColumns, FrameContext, Hypothesis, Predictor
from .learner import ProtocolLearner

_COLUMNS = ("offset", "length", "fcs_ok", "scrambler_seed", "rate_mbps", "start_s", "end_s", "mode", "index")
_OWN_LEARN = ProtocolLearner.learn
_OWN_MISSED = ProtocolLearner.missed
_OWN_PREDICT = ProtocolLearner.predict


def teach(predictor: Predictor, frames: FrameColumns) -> None:
    """Tell a predictor of these frames, in their order. Those whose `fcs_ok` is false were missed.

    The project's learner takes the table whole. A user's own `learn` and `missed` are called for every frame.
    """
    if _takes_tables(predictor):
        predictor.extend(frames)
    else:
        _teach_row_by_row(predictor, frames)


def ask(predictor: Predictor, context: FrameContext, limit: int) -> list[Hypothesis]:
    """Return a predictor's hypotheses about a frame. Those of the project's own `predict` may be short ones."""
    if isinstance(predictor, ProtocolLearner) and _function_of(predictor.predict) is _OWN_PREDICT:
        return predictor._predict_shortly(context, limit)
    return predictor.predict(context, limit)


def _takes_tables(predictor: Predictor) -> TypeGuard[ProtocolLearner]:
    """Tell whether this is the project's learner, with neither method replaced in a subclass or on the object."""
    if not isinstance(predictor, ProtocolLearner):
        return False
    return _function_of(predictor.learn) is _OWN_LEARN and _function_of(predictor.missed) is _OWN_MISSED


def _function_of(method: object) -> object:
    """Return the function behind a bound method, or None for any other callable."""
    return getattr(method, "__func__", None)


def _teach_row_by_row(predictor: Predictor, frames: FrameColumns) -> None:
    columns = [frames[name].tolist() for name in _COLUMNS]
    for offset, length, fcs_ok, seed, rate_mbps, start_s, end_s, mode, index in zip(*columns, strict=True):
        if rate_mbps.is_integer():
            rate_mbps = int(rate_mbps)
        if index == NO_INDEX:
            index = None
        context = FrameContext(length, _unless_nan(rate_mbps), _unless_nan(start_s), _unless_nan(end_s), mode, index)
        if fcs_ok:
            predictor.learn(frames.data[offset : offset + length], context, seed or None)
        else:
            predictor.missed(context)


def _unless_nan(value: float) -> float | None:
    return None if math.isnan(value) else value
