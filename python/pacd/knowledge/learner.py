# SPDX-License-Identifier: GPL-3.0-or-later
"""The learner: it appends each frame to a log, and studies the log only when a prediction is asked for."""

import math
import os
from collections.abc import Iterable
from copy import deepcopy
from operator import itemgetter
from typing import Any, TypeVar

from ..bindings.traffic_log import LARGEST_GIVEN_SEED, MAX_FRAME_BYTES, NextFrame, TrafficLog
from ..errors import InputError
from ..prediction import FrameColumns, FrameContext, Hypothesis, ShortHypothesis, SignalGuess, in_full
from .candidates import Candidate, choose_candidates
from .flow_predictor import FlowPrediction, FlowPredictors
from .logged_frame import LoggedFrame
from .protocol import FrameProtocol, Suggestion, classifier_of
from .seeds import ScramblerModel
from .store import read_knowledge_file, write_knowledge_file

_LONGEST_GAP = 1 << 16
"""A longer gap between the numbers in a file counts as this many missed frames."""

_MADE_FROM_THE_FRAMES = ("_classifier", "_traffic", "_predictors", "_directory", "_first_unlisted")

_Learner = TypeVar("_Learner", bound="ProtocolLearner")


class ProtocolLearner:
    """A `Predictor` that learns the traffic of any protocol, and its seeds if it is told the scrambler."""

    def __init__(self, protocol: FrameProtocol | None, scrambler: ScramblerModel | None = None) -> None:
        if not isinstance(protocol, FrameProtocol):
            raise InputError("Knowledge takes a FrameProtocol, or nothing for 802.11; read a file with Knowledge.load")
        self.protocol = protocol
        self._scrambler = scrambler
        self._start_log()

    @classmethod
    def load(cls: type[_Learner], path: str | os.PathLike[str], protocol: FrameProtocol | None = None) -> _Learner:
        """Return the knowledge that `save` wrote. The next frame is taken to open a new recording."""
        knowledge = cls(protocol)
        knowledge._replay(read_knowledge_file(path, knowledge.protocol.name))
        knowledge.end_recording()
        return knowledge

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a knowledge file, whole or not at all."""
        write_knowledge_file(path, self.protocol, self._traffic.frames_worth_saving())

    def learn(self, psdu: bytes, context: FrameContext, scrambler_seed: int | None = None) -> None:
        """Take note of a frame whose FCS held. `psdu` includes the FCS."""
        if len(psdu) != context.length:
            raise InputError(f"the frame has {len(psdu)} bytes and its context says {context.length}; count the FCS")
        if scrambler_seed is not None:
            if not 1 <= scrambler_seed <= LARGEST_GIVEN_SEED:
                raise InputError(f"a scrambler seed is a number from 1 to {LARGEST_GIVEN_SEED}, not {scrambler_seed}")
            scrambler_seed = int(scrambler_seed)
        _check_length(context)
        size = max(0, len(psdu) - self.protocol.check_bytes)
        self._traffic.add(bytes(psdu[:size]), context, scrambler_seed, self._classifier)

    def missed(self, context: FrameContext) -> None:
        """Take note that a frame was sent and not decoded."""
        _check_length(context)
        self._traffic.miss(context)

    def extend(self, frames: FrameColumns) -> None:
        """Take note of a table of frames, as `learn` would of each row, or `missed` where `fcs_ok` is false."""
        self._traffic.extend(frames, self.protocol.check_bytes, self._classifier)

    def end_recording(self) -> None:
        """Take note that the next frame is on another clock, and does not follow from the last."""
        self._traffic.end_recording()

    def predict(self, context: FrameContext, limit: int = 8) -> list[Hypothesis]:
        """Return at most `limit` hypotheses, the likeliest first. Unless `limit` is 1, one of them fits any frame."""
        return [in_full(hypothesis, 8 * context.length) for hypothesis in self._predict_shortly(context, limit)]

    def predict_signal(self, start_s: float | None = None, limit: int = 16) -> list[SignalGuess]:
        """Return at most `limit` rates and lengths for a frame that starts then, the likeliest first."""
        limit = max(0, limit)
        place = self._traffic.next_frame(FrameContext(1, None, start_s))
        weights, others = self._traffic.weigh_signals(place, limit)
        for (rate_mbps, length), weight in self.protocol.implied_signals(self._frame_just_before(place)).items():
            signal = (rate_mbps, length, None)
            weights[signal] = weights.get(signal, 0.0) + weight
        total = others + sum(weights.values())
        likeliest = sorted(weights.items(), key=itemgetter(1), reverse=True)[:limit]
        guesses = []
        for (rate_mbps, length, mode), weight in likeliest:
            if mode is not None:
                length = getattr(mode, "length", 0)
            if weight:
                guesses.append(SignalGuess(rate_mbps, length, math.log(weight / total), mode))
        return guesses

    def __getstate__(self) -> tuple[dict[str, Any], list[LoggedFrame]]:
        """Pickle the frames that `save` would write in place of the log, which is native."""
        attributes = {name: value for name, value in vars(self).items() if name not in _MADE_FROM_THE_FRAMES}
        return attributes, self._traffic.frames_worth_saving()

    def __setstate__(self, state: tuple[dict[str, Any], list[LoggedFrame]]) -> None:
        attributes, frames = state
        vars(self).update(attributes)
        self._start_log()
        self._replay(frames)

    def __deepcopy__(self: _Learner, memo: dict[int, Any]) -> _Learner:
        """Copy the whole log, and not only what a pickle keeps. The copy's predictors learn from it again."""
        copied = object.__new__(type(self))
        memo[id(self)] = copied
        attributes = {name: value for name, value in vars(self).items() if name != "_predictors"}
        vars(copied).update(deepcopy(attributes, memo))
        copied._predictors = FlowPredictors(copied._traffic, copied.protocol, copied._scrambler)
        return copied

    def _start_log(self) -> None:
        self._classifier = classifier_of(self.protocol)
        self._traffic = TrafficLog(LoggedFrame, FrameContext)
        self._predictors = FlowPredictors(self._traffic, self.protocol, self._scrambler)
        self._directory = self.protocol._directory_type()
        self._first_unlisted = 0
        """The directory has been told of the frames before this number."""

    def _predict_shortly(self, context: FrameContext, limit: int) -> list[Hypothesis]:
        """Do what `predict` does, with a `ShortHypothesis` wherever that saves work."""
        _check_length(context)
        if limit < 1 or context.length <= self.protocol.check_bytes:
            return []
        place = self._traffic.next_frame(context)
        frame = _frame_to_predict(place, context)
        named = self._named_by_label(frame.context, place)
        candidates, total_weight = choose_candidates(self._traffic, self.protocol, place, frame.context, named, limit)

        flows = [candidate.source for candidate in candidates if isinstance(candidate.source, int)]
        by_flow = self._predictors.predict(flows, place, frame)
        return [self._hypothesis(candidate, by_flow, context.length, total_weight) for candidate in candidates]

    def _named_by_label(self, context: FrameContext, place: NextFrame) -> list[Suggestion]:
        """Return the frames between the ends that the burst's own header names. Good neighbours say more."""
        if context.neighbours or self._directory.label_of(context.mode) is None:
            return []
        for frame in self._traffic.frames_from(self._first_unlisted):
            self._directory.note(frame)
        self._first_unlisted = place.number
        return self._directory.suggestions(context, context.length - self.protocol.check_bytes)

    def _replay(self, frames: Iterable[LoggedFrame]) -> None:
        """Add saved frames to the log. The gaps between their numbers count as missed frames."""
        expected_number = None
        for frame in frames:
            if expected_number is not None and frame.number > expected_number:
                self._traffic.skip(min(frame.number - expected_number, _LONGEST_GAP))
            self._traffic.add(frame.data, frame.context, frame.scrambler_seed, self._classifier)
            expected_number = frame.number + 1

    def _frame_just_before(self, place: NextFrame) -> LoggedFrame | None:
        """Return the last decoded frame, unless a missed frame or the end of a recording came after it."""
        last = self._traffic.last_frame()
        if last is not None and last.number + 1 == place.number and last.recording == place.recording:
            return last
        return None

    def _hypothesis(
        self, candidate: Candidate, by_flow: dict[int, FlowPrediction], length: int, total_weight: float
    ) -> Hypothesis:
        source = candidate.source
        kind = Hypothesis
        if isinstance(source, Suggestion):
            kind = ShortHypothesis
            name = source.name
            prior = source.short_prior(length - self.protocol.check_bytes)
            seed_log_prior = None
        elif candidate.is_retransmission:
            name, prior, seed_log_prior = self._predictors.as_retransmission(source, by_flow[source])
        else:
            name, prior, seed_log_prior = by_flow[source]
        if self.protocol.bit_order == "big":  # Up to here, each byte's least significant bit comes first.
            prior = prior.reshape(-1, 8)[:, ::-1].ravel()
        return kind(name, prior, math.log(candidate.weight / total_weight), seed_log_prior)


def _check_length(context: FrameContext) -> None:
    if not 0 <= context.length <= MAX_FRAME_BYTES:
        raise InputError(f"a frame has 0 to {MAX_FRAME_BYTES:,} bytes, not {context.length}")


def _frame_to_predict(place: NextFrame, context: FrameContext) -> LoggedFrame:
    if place.had_implausible_times:
        context = FrameContext(context.length, context.rate_mbps)
    return LoggedFrame(place.number, b"", context, None, place.missed, place.recording, place.gap_class)
