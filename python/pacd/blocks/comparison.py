# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares decoded frames with those sent, and refuses to if they cannot be the same frames."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits
from ..errors import InputError
from ..io.results import Value
from ..link.counts import Outcomes
from ..wlan.mac.header import field_at
from .counting import Received
from .framing import FrameMaker, check_holds, content_of, is_wlan, places_on
from .history import RADIO, History

_FEWEST_OTHER_FRAMES = 3
"""A decoder gives a false frame now and then, but never this many before the next right one."""
_CHANCE_OF_FALSE_ALARM = 1e-6
_CHANCE_AT_THE_END = 1e-3
"""The end of a run is judged once, and not at every frame."""
_USUAL_CANDIDATES = 64
"""A decoder with no list puts at most about this many candidates to a frame's check."""
_SEEDS_TRIED = 256
_FRAMES_COMPARED = 4
"""If no frame passes its check, the seeds are tried on up to this many."""
_CLEAR_DEVIATIONS = 7.0
"""Another seed must fit those better by this many standard deviations of a random fit."""

_TAIL_BITS = 64
"""No mask knows the end of a frame, so its errors show whether the decoder gets anything at all."""
_GUESSING_ERROR_RATE = 0.45
_FEWEST_GUESSED_FRAMES = 20
_WEAK_DB = 1.0
"""Below this Eb/N0 noise alone can make a decoder guess."""
_STRONG_DB = 6.0
"""Above this measured Eb/N0 it cannot."""


class Comparison:
    """Finds the errors in one run's frames.

    `maker` has the frames' link, and can make them if the sink has no second input (`is_made`). A header error is one
    at `header_places`; without those, one in the bytes that the link calls its header; and else any error.
    """

    def __init__(
        self,
        maker: FrameMaker,
        is_made: bool,
        is_from_template: bool,
        header_places: NDArray[np.intp] | None,
        warn_once: Callable[[str], None],
    ) -> None:
        self.maker = maker
        self.link = maker.link
        self._is_made = is_made
        self._is_from_template = is_from_template
        self._header_places = None if header_places is None else places_on(self.link, header_places)
        self._warn_once = warn_once
        self.any_right = False
        """Whether a frame has been the one sent, which shows that the two ends belong together."""
        self._latest_wrong: deque[tuple[int, Bits]] = deque(maxlen=_FRAMES_COMPARED)
        self._start_run_of_errors()

    @property
    def knows_header(self) -> bool:
        """Whether header errors differ from frame errors."""
        return self._header_places is not None or self.link.header_bytes is not None

    @property
    def frame_parameters(self) -> dict[str, Value]:
        """What a row of results says of the frames, if they are a template's."""
        if not self._is_from_template:
            return {}
        template = self.maker.template
        unknown = ",".join(template.unknown) or "none"
        return {"frame_type": template.frame_type, "payload_bytes": int(template.payload_bytes), "unknown": unknown}

    def outcomes(self, number: int, sent: Bits, received: Received) -> Outcomes:
        """Return how the frames from `number` on fared."""
        if sent.shape != received.bits.shape:
            raise InputError(self.length_problem(number, sent[0], received.bits[0], received.history))
        sent_content = content_of(self.link, sent)
        if sent_content.shape[1] == 0:
            raise InputError(
                f"frame {number} has only {sent.shape[1]} bits, and errors count from bit {len(self.link.lead)} "
                "on; begin each frame with the zeros of SERVICE"
            )
        outcomes = self._compare(sent_content, content_of(self.link, received.bits))
        if not outcomes.bit_errors.any():
            self._note_right_frame()
            return outcomes
        if not self.any_right:
            self._note_latest_wrong(number, received)
        self._check_same_frames(number, sent, received, outcomes)
        self._check_not_guessed(number, sent_content, received, outcomes)
        return outcomes

    def finish(self) -> None:
        """Judge a run in which no frame was right, and which may have been too short for the usual checks."""
        if self.any_right:
            return
        if self._other_frame_problem is not None and self._chance_of_other_frames() < _CHANCE_AT_THE_END:
            raise InputError(self._other_frame_problem())
        seed = self._better_seed()
        if seed is not None:
            raise InputError(
                f"the frames are not those that the seed {self.maker.seed} gives; "
                f"set this sink's seed to the transmitter's, {seed}"
            )

    def length_problem(self, number: int, sent: Bits, decoded: Bits, history: History | None = None) -> str:
        """Return the error message for a frame that has not the length of the one sent."""
        if self.has_second_check(decoded):
            cure = "its PDU had its check already, so set append_fcs to False in the PDU frame source"
        elif self._is_made and history is not None and history.template is not None:
            cure = "the chain needs an encoder for each decoder, and a decoder for each encoder"
        elif self._is_made:
            cure = "give both ends one template and one link, or connect the frames that were sent to the second input"
        else:
            cure = "connect the frame source and the decoder of one chain, which has an encoder"
        return f"frame {number} was sent with {len(sent)} bits but decoded with {len(decoded)}; {cure}"

    def has_second_check(self, frame: Bits) -> bool:
        """Tell whether a frame is a valid one that has been given its check once more."""
        shortened = frame[None, : -self.link.checker.width]
        return not self.link.trail and bool(check_holds(self.link, shortened)[0])

    def other_frame_problem(self, number: int, sent: Bits, decoded: Bits) -> str:
        """Return the error message for a frame that passes its check, and is not the one sent."""
        problem = f"frame {number} passes its check, but is not the frame that"
        if not self._is_made:
            return f"{problem} the second input has; connect this chain's own source, or one with the same seed"
        if self.maker.function is not None:
            return f"{problem} this sink's source gives; give both ends the same function"
        for seed in range(_SEEDS_TRIED):
            if np.array_equal(replace(self.maker, seed=seed).frame(number), decoded):
                return f"{problem} the seed {self.maker.seed} gives; set this sink's seed to the transmitter's, {seed}"
        fields = self._differing_fields(sent, decoded)
        return f"{problem} this sink makes{fields}; give both ends the same template and the same seed"

    def _better_seed(self) -> int | None:
        """Return a seed whose frames are clearly nearer to the latest ones, though all those have errors."""
        if not self._is_made or self.maker.function is not None or not self._latest_wrong:
            return None
        errors = [self._errors_with(seed) for seed in range(_SEEDS_TRIED)]
        bits = sum(len(frame) for _, frame in self._latest_wrong)
        advantage = self._errors_with(self.maker.seed) - min(errors)
        if advantage < _CLEAR_DEVIATIONS * math.sqrt(bits / 2):
            return None
        return errors.index(min(errors))

    def _errors_with(self, seed: int) -> int:
        maker = replace(self.maker, seed=seed)
        return sum(np.count_nonzero(maker.frame(number) != frame) for number, frame in self._latest_wrong)

    def _differing_fields(self, sent: Bits, decoded: Bits) -> str:
        if not is_wlan(self.link) or len(sent) != len(decoded):
            return ""
        frame = self.link.pack(content_of(self.link, sent))
        places = np.flatnonzero(content_of(self.link, sent != decoded)).tolist()
        fields = dict.fromkeys(field_at(frame, place) for place in places)
        return f", and differs in {', '.join(fields)}"

    def _compare(self, sent: Bits, decoded: Bits) -> Outcomes:
        if self._header_places is not None:
            return Outcomes.compare(sent, decoded, self._header_places[self._header_places < sent.shape[1]])
        outcomes = Outcomes.compare(sent, decoded, slice(None))
        if self.link.header_bytes is not None:
            for row in np.flatnonzero(outcomes.bit_errors):
                header_bits = 8 * self.link.header_bytes(self.link.pack(sent[row]))
                outcomes.header_wrong[row] = (sent[row, :header_bits] != decoded[row, :header_bits]).any()
        return outcomes

    def _note_latest_wrong(self, number: int, received: Received) -> None:
        if received.history.seed is None:  # Else the seed has come with the frames, and is right.
            self._latest_wrong.extend(enumerate(received.bits, number))

    def _note_right_frame(self) -> None:
        self.any_right = True
        self._start_run_of_errors()

    def _start_run_of_errors(self) -> None:
        """Begin the counts of the frames since the last right one."""
        self._candidates_checked = 0
        self._other_frames = 0
        self._other_frame_problem: Callable[[], str] | None = None
        self._guessed_frames = 0
        self._tail_bits = 0
        self._tail_errors = 0

    def _check_same_frames(self, number: int, sent: Bits, received: Received, outcomes: Outcomes) -> None:
        """Refuse frames that keep passing their check, and are not those sent. Noise does not make such frames."""
        is_wrong = outcomes.bit_errors > 0
        wrong_rows = np.flatnonzero(is_wrong)
        valid_rows = wrong_rows[check_holds(self.link, received.bits[wrong_rows])]
        candidates = received.history.list_size or _USUAL_CANDIDATES
        start = 0
        for row in valid_rows.tolist():
            self._note_frames(is_wrong[start : row + 1], candidates)
            start = row + 1
            self._other_frames += 1
            self._other_frame_problem = partial(self.other_frame_problem, number + row, sent[row], received.bits[row])
            if self._other_frames >= _FEWEST_OTHER_FRAMES and self._chance_of_other_frames() < _CHANCE_OF_FALSE_ALARM:
                raise InputError(self._other_frame_problem())
        self._note_frames(is_wrong[start:], candidates)

    def _note_frames(self, is_wrong: NDArray[np.bool_], candidates: int) -> None:
        right_rows = np.flatnonzero(~is_wrong)
        wrong_since = len(is_wrong)
        if len(right_rows):
            self._note_right_frame()
            wrong_since -= int(right_rows[-1]) + 1
        self._candidates_checked += wrong_since * candidates

    def _chance_of_other_frames(self) -> float:
        """Return Poisson's bound on the chance that so many of the candidates passed the check by accident."""
        expected = self._candidates_checked * self.link.checker.risk
        if expected == 0:
            return 0.0
        log_bound = self._other_frames * math.log(expected) - math.lgamma(self._other_frames + 1)
        return math.exp(min(log_bound, 0))

    def _check_not_guessed(self, number: int, sent: Bits, received: Received, outcomes: Outcomes) -> None:
        """Tell of bits that are no better than guesses, though the signal is good enough for more."""
        weakest_db = received.ebn0_db if received.measured_db is None else received.measured_db.min()
        is_weak = received.history.probability is not None or (weakest_db is not None and weakest_db < _WEAK_DB)
        if is_weak or not outcomes.bit_errors.all():
            return
        wrong = sent[:, -_TAIL_BITS:] != content_of(self.link, received.bits)[:, -_TAIL_BITS:]
        self._guessed_frames += len(wrong)
        self._tail_bits += wrong.size
        self._tail_errors += np.count_nonzero(wrong)
        if self._guessed_frames < _FEWEST_GUESSED_FRAMES or self._tail_errors < _GUESSING_ERROR_RATE * self._tail_bits:
            return
        problem = (
            "the decoded bits are no better than guesses; unless the signal is that weak, "
            "give both ends the same code, interleaver, scrambler and seed"
        )
        if received.history.channel == RADIO and weakest_db is not None and weakest_db >= _STRONG_DB:
            raise InputError(f"at frame {number} Eb/N0 is {weakest_db:.1f} dB, but {problem}")
        self._warn_once(problem)
