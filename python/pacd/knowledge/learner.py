"""Knowledge that learns from the frames it is shown."""

import math
import os
from collections import Counter, deque
from collections.abc import Iterable

import numpy as np

from ..arrays import unpack_bits
from ..prediction import FrameContext, Hypothesis, SignalGuess
from .observation import Observation
from .store import read_observations, write_observations


class Knowledge:
    """A `Predictor` that needs no configuration."""

    def __init__(self) -> None:
        self._recent: deque[Observation] = deque(maxlen=256)
        self._number = 0

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Knowledge":
        """The knowledge that `save` wrote."""
        knowledge = cls()
        for observation in read_observations(path, "802.11"):
            knowledge._recent.append(observation)
            knowledge._number = observation.number + 1
        return knowledge

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a knowledge file, whole or not at all."""
        write_observations(path, "802.11", self._recent)

    def prime(self, frames: Iterable[tuple[bytes, FrameContext]]) -> None:
        """Learn from frames whose FCS held."""
        for psdu, context in frames:
            self.learn(psdu, context)

    def learn(self, psdu: bytes, context: FrameContext, scrambler_seed: int | None = None) -> None:
        """Take note of a frame whose FCS held."""
        self._recent.append(Observation(self._number, psdu[:-4], context, scrambler_seed))
        self._number += 1

    def missed(self, context: FrameContext) -> None:
        """Take note that a frame was sent and not decoded."""
        self._number += 1

    def predict(self, context: FrameContext, limit: int = 8) -> list[Hypothesis]:
        """At most `limit` hypotheses, the likeliest first."""
        flows: dict[bytes, list[bytes]] = {}
        for seen in self._recent:
            if len(seen.data) + 4 == context.length:
                flows.setdefault(seen.data[:1] + seen.data[4:16], []).append(seen.data)
        total = 1 + sum(map(len, flows.values()))
        hypotheses = []
        for key, frames in sorted(flows.items(), key=lambda item: -len(item[1]))[: limit - 1]:
            ones = np.mean([unpack_bits(frame) for frame in frames[-16:]], axis=0)
            steady = np.repeat((ones.reshape(-1, 8) % 1 == 0).all(axis=1), 8)
            prior = np.zeros(8 * context.length, np.float32)
            prior[:-32] = steady * (1 - 2 * ones) * min(len(frames), 6)
            hypotheses.append(Hypothesis(key.hex(), prior, math.log(len(frames) / total)))
        return [*hypotheses, Hypothesis("stranger", np.zeros(8 * context.length, np.float32), -math.log(total))]

    def predict_signal(self, start_s: float | None = None, limit: int = 16) -> list[SignalGuess]:
        """At most `limit` rates and lengths for a frame that starts then, the likeliest first."""
        counts = Counter((seen.context.rate_mbps, seen.context.length) for seen in self._recent)
        return [
            SignalGuess(rate, length, math.log(count / (len(self._recent) + 1)))
            for (rate, length), count in counts.most_common(limit)
            if rate is not None
        ]
