"""The ways in which the protocol knowledge block comes by its masks."""

from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Llrs
from ..errors import InputError
from ..prediction import FrameContext, Hypothesis, Predictor
from ..wlan.fcs import FCS_BYTES
from ..wlan.rates import SERVICE_BITS
from ..wlan.template import FrameTemplate, mask_priors

MASK_TYPES = {"byte": np.uint8, "float": np.float32}
KNOWN_LLR = 7.0
"""Where a bit can only be known or not, it counts as known if it is wrong less than once in a thousand times."""
_FAILURES_BEFORE_DOUBT = 3
_LENGTHS_FORESEEN = 4


class Outcome(NamedTuple):
    """What the decoder made of a frame."""

    psdu: bytes
    fcs_ok: bool
    scrambler_seed: int | None


class Forecast(NamedTuple):
    """What is known of the next frame: priors from SERVICE on, and the hypotheses as their tag holds them."""

    prior: Llrs
    hypotheses: list[dict[str, Any]] | None = None


def header_masks(template: FrameTemplate, first: int, count: int) -> NDArray[np.uint8]:
    """Masks that stop at the end of the header, and so fit a frame with any payload."""
    header_bits = template.bit_count - 8 * (template.payload_bytes + FCS_BYTES)
    return template.masks(first, count)[:, :header_bits]


def after_service(prior: ArrayLike) -> Llrs:
    """The priors of a PSDU, after those of the SERVICE field."""
    return np.concatenate([np.full(SERVICE_BITS, np.inf), prior], dtype=np.float32)


class Follower:
    """Knows a template's fields, and takes the sequence and fragment numbers from the frames that are decoded."""

    def __init__(self, template: FrameTemplate) -> None:
        self._template = template
        self._failures = _FAILURES_BEFORE_DOUBT

    def forecast(self) -> Forecast:
        # A wrong certain bit fails every frame, so after a run of failures the numbers are left to the decoder.
        doubted = ("sequence_control", "more_fragments") if self._failures >= _FAILURES_BEFORE_DOUBT else ()
        template = replace(self._template, unknown=(*self._template.unknown, *doubted))
        return Forecast(mask_priors(header_masks(template, self._failures, 1))[0])

    def note(self, outcome: Outcome) -> None:
        if not outcome.fcs_ok:
            self._failures += 1
        elif (following := self._template.following(outcome.psdu)) is not self._template:
            self._template, self._failures = following, 0


class Learner:
    """Asks a predictor. A mask leaves before its frame's length is known, so it holds guesses for several lengths."""

    def __init__(self, predictor: Predictor, first_length: int) -> None:
        self._predictor = predictor
        self._recent_lengths = [first_length]

    def forecast(self) -> Forecast:
        expected = [guess.length for guess in self._predictor.predict_signal(limit=_LENGTHS_FORESEEN // 2)]
        lengths = list(dict.fromkeys(expected + self._recent_lengths))[:_LENGTHS_FORESEEN]
        hypotheses = [hypothesis for length in lengths for hypothesis in self._predict(length)]
        prior = after_service(hypotheses[0].prior if hypotheses else ())
        return Forecast(prior, [asdict(guess) for guess in hypotheses])

    def note(self, outcome: Outcome) -> None:
        context = FrameContext(len(outcome.psdu))
        self._recent_lengths = list(dict.fromkeys([context.length, *self._recent_lengths]))[:_LENGTHS_FORESEEN]
        if outcome.fcs_ok:
            self._predictor.learn(outcome.psdu, context, outcome.scrambler_seed)
        else:
            self._predictor.missed(context)

    def _predict(self, length: int) -> list[Hypothesis]:
        hypotheses = self._predictor.predict(FrameContext(length))
        for hypothesis in hypotheses:
            if np.shape(hypothesis.prior) != (8 * length,):
                raise InputError(
                    f"the hypothesis {hypothesis.name!r} has priors of shape {np.shape(hypothesis.prior)} "
                    f"for a frame of {length} bytes; make the predictor give one for each bit"
                )
        return [_without_fcs(guess, length) for guess in hypotheses]


def hypotheses_for(tagged: list[dict[str, Any]], length: int) -> list[Hypothesis]:
    """The hypotheses of a mask's tag for a frame of `length` bytes. If none foresaw that, the nearest are refitted."""
    nearest = min((len(entry["prior"]) for entry in tagged), key=lambda bits: abs(bits - 8 * length), default=0)
    hypotheses = [Hypothesis(**entry) for entry in tagged if len(entry["prior"]) == nearest]
    return hypotheses if nearest == 8 * length else [_without_fcs(guess, length) for guess in hypotheses]


def _without_fcs(guess: Hypothesis, length: int) -> Hypothesis:
    """For a frame of `length` bytes, whose FCS must come from the air whatever a predictor says."""
    prior = np.zeros(8 * length, np.float32)
    kept = min(len(guess.prior), max(8 * (length - FCS_BYTES), 0))
    prior[:kept] = guess.prior[:kept]
    return Hypothesis(str(guess.name), prior, float(guess.log_weight), guess.seed_log_prior)
