# SPDX-License-Identifier: GPL-3.0-or-later
"""Predict the bits and the scrambler seed of a flow's next frame.

A flow is the frames of one sort between the same ends. Decoding a frame only logs it. The flow's latest frames are
studied when a prediction is wanted of it, which is much rarer.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Llrs, unpack_bits
from ..bindings.learning import FrameLearner, FrameModel
from ..bindings.traffic_log import NextFrame, TrafficLog
from .field_models import frame_model
from .layout import Breadth, FrameLayout, HeaderField, Situation
from .logged_frame import FlowEntry, LoggedFrame
from .protocol import FrameProtocol, Topics
from .seeds import ScramblerModel, SeedLearner

_MAX_PREDICTORS = 192
_MAX_MODELS = 256
_MAX_STUDIED_AT_ONCE = 12
"""The most frames of a flow that are studied before one prediction."""

_RETRANSMISSION_LLRS = np.array([8, -8], np.float32)
"""For a bit that was 0, and for one that was 1."""
_LONG_SILENCE_S = 60.0
_STALE_DOUBT = 0.7
"""The doubt after a long silence, or on another clock."""
_FAILURE_DOUBT = 0.2
_MANY_FAILURES = 50
"""A run of failures raises the doubt towards `_FAILURE_DOUBT`, and half way after this many."""


class FlowPrediction(NamedTuple):
    """What a flow expects of its next frame."""

    name: str
    prior: Llrs
    seed_log_prior: NDArray[np.float32] | None


class _Interval(NamedTuple):
    """What happened between a flow's last frame and the next."""

    missed: int
    missed_alike: int
    elapsed_s: float | None
    doubt: float
    """The probability that counters and clocks have moved by any amount."""


_UNKNOWN_INTERVAL = _Interval(missed=0, missed_alike=0, elapsed_s=None, doubt=0.99)


class FlowPredictors:
    """The predictors of the flows that were asked last. One that was dropped learns again from the log."""

    def __init__(self, log: TrafficLog, protocol: FrameProtocol, scrambler: ScramblerModel | None) -> None:
        self._log = log
        self._protocol = protocol
        self._scrambler = scrambler
        self._by_flow: dict[int, _FlowPredictor] = {}
        """The one that was used least recently comes first."""
        self._models: dict[tuple[str, int], FrameModel] = {}

    def predict(self, flows: list[int], place: NextFrame, frame: LoggedFrame) -> dict[int, FlowPrediction]:
        """Return what each of these flows expects of `frame`, which would take that place in the log."""
        log = self._log
        last_decoded = log.last_frame()
        predictions = {}
        for flow in dict.fromkeys(flows):
            count, last, topics = log.flow_state(flow)
            predictor = self._predictor(flow, last)
            unstudied = count - predictor.studied
            if unstudied:
                rows = log.latest_entries(flow, min(unstudied, _MAX_STUDIED_AT_ONCE))
                predictor.study([FlowEntry(*row) for row in rows], count, topics)
            sender = self._protocol.sender(last.data, last_decoded)
            entry = FlowEntry(*log.next_entry(flow, place, frame, sender))
            predictions[flow] = predictor.predict(entry, topics)
        return predictions

    def as_retransmission(self, flow: int, new_frame: FlowPrediction) -> FlowPrediction:
        """Turn the prediction of a flow's new frame into that of a retransmission of its last."""
        layout, _ = self._log.flow_kind(flow)
        _, last, _ = self._log.flow_state(flow)
        start = (layout.repeated_bit or 0) // 8 * 8
        bits = unpack_bits(last.data)
        prior = new_frame.prior.copy()
        prior[start : len(bits)] = _RETRANSMISSION_LLRS.take(bits[start:])
        if layout.retry_bit is not None:
            prior[layout.retry_bit] = _retry_flag_llr(layout.retry_bit, self._log.retransmissions(flow))
        return FlowPrediction(f"{new_frame.name} again", prior, new_frame.seed_log_prior)

    def _predictor(self, flow: int, last: LoggedFrame) -> "_FlowPredictor":
        predictor = self._by_flow.pop(flow, None)
        if predictor is None:
            predictor = self._new_predictor(flow, last)
        self._by_flow[flow] = predictor
        if len(self._by_flow) > _MAX_PREDICTORS:
            _drop_first(self._by_flow)
        return predictor

    def _new_predictor(self, flow: int, last: LoggedFrame) -> "_FlowPredictor":
        layout, breadth = self._log.flow_kind(flow)
        key = (layout.signature, breadth)
        if key not in self._models:
            if len(self._models) >= _MAX_MODELS:
                _drop_first(self._models)
            self._models[key] = frame_model(layout, breadth)
        name = _flow_name(layout, breadth, last.data)
        return _FlowPredictor(name, layout, breadth, self._models[key], self._protocol.check_bytes, self._scrambler)


class _FlowPredictor:
    """What has been learned of one flow."""

    def __init__(
        self,
        name: str,
        layout: FrameLayout,
        breadth: int,
        model: FrameModel,
        check_bytes: int,
        scrambler: ScramblerModel | None,
    ) -> None:
        self.studied = 0
        """How many frames the flow had had when it was last studied."""
        self._name = name
        self._rules = layout.rules[breadth]
        self._check_bytes = check_bytes
        self._bits = FrameLearner(model)
        self._seeds = SeedLearner(scrambler) if scrambler else None

    def study(self, entries: list[FlowEntry], count: int, topics: Topics) -> None:
        """Learn from the last entries of a flow that has had `count` frames."""
        follows_last_studied = self.studied > 0 and self.studied + len(entries) == count
        for entry in entries:
            if self._seeds:
                self._seeds.observe(entry)
            frame = entry.frame
            size = max(0, frame.context.length - self._check_bytes)
            if not follows_last_studied:
                self._bits.observe(frame.data, size, [None] * len(self._rules), _UNKNOWN_INTERVAL)
            elif not entry.is_retransmission:
                hints, interval = self._apply_rules(entry, topics)
                self._bits.observe(frame.data, size, hints, interval)
            follows_last_studied = True
        self.studied = count

    def predict(self, entry: FlowEntry, topics: Topics) -> FlowPrediction:
        """Return the prediction for the frame that follows the last one studied."""
        size = entry.frame.context.length - self._check_bytes
        hints, interval = self._apply_rules(entry, topics)
        prior = self._bits.predict(size, self._check_bytes, hints, interval)
        seed_log_prior = None
        if self._seeds and entry.frame.context.index is None:  # An aggregate's delimiters have told its seed.
            seed_log_prior = self._seeds.log_prior(entry)
        return FlowPrediction(self._name, prior, seed_log_prior)

    def _apply_rules(self, entry: FlowEntry, topics: Topics) -> tuple[list[int | None], _Interval]:
        """Return the value that each rule expects, and the interval since the flow's last frame."""
        frame = entry.frame
        last = entry.last_in_flow
        assert last is not None
        previous = entry.last_decoded
        if previous is not None and previous.number + 1 != frame.number:
            previous = None
        related = {}
        if entry.last_on_topics:
            related = dict(zip(topics.watches, entry.last_on_topics, strict=False))
        situation = Situation(frame.context, last, previous, related, entry.missed_alike, frame.recording)
        hints = [rule(situation) for rule in self._rules]

        elapsed_s = situation.elapsed_s(last)
        after_long_silence = elapsed_s is not None and elapsed_s > _LONG_SILENCE_S
        if after_long_silence or frame.recording != last.recording:
            doubt = _STALE_DOUBT
        else:
            # A long run of failures may be the predictions' own fault, as after a reboot.
            failures_squared = entry.missed_alike**2
            doubt = _FAILURE_DOUBT * failures_squared / (failures_squared + _MANY_FAILURES**2)
        return hints, _Interval(frame.missed - last.missed, entry.missed_alike, elapsed_s, doubt)


def _retry_flag_llr(retry_bit: int, retransmissions: list[LoggedFrame]) -> float:
    """Return the LLR of a retransmission's retry flag. It starts at ten to one that the flag is set."""
    byte, bit = divmod(retry_bit, 8)
    flags = [frame.data[byte] >> bit & 1 for frame in retransmissions]
    return math.log((flags.count(0) + 0.1) / (flags.count(1) + 1))


def _flow_name(layout: FrameLayout, breadth: int, data: bytes) -> str:
    """Return a flow's name for people, such as "ACK address1=e4907e152a16", given any of its frames."""
    words = [layout.name]
    if breadth != Breadth.SESSION:
        words.insert(0, "first")
    for field in layout.fields:
        if field.identifies(breadth) and field.width > 8 and field.value is None:
            words.append(f"{field.name}={_in_hexadecimal(layout, field, data)}")
    return " ".join(words)


def _in_hexadecimal(layout: FrameLayout, field: HeaderField, data: bytes) -> str:
    """Return a field's bytes in the order sent or, if it is not made of whole bytes, its value."""
    offset = layout.offsets[field.name]
    if offset % 8 or field.width % 8:
        return f"{layout.read(data, field.name):x}"
    return data[offset // 8 : (offset + field.width) // 8].hex()


def _drop_first(cache: dict) -> None:
    del cache[next(iter(cache))]
