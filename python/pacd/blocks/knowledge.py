# SPDX-License-Identifier: GPL-3.0-or-later
"""The protocol knowledge block."""

import os
from enum import Enum
from typing import Any

import numpy as np

from ..errors import InputError
from ..io.knowledge_file import KnowledgeFile
from ..knowledge.protocol import FrameProtocol
from ..link.estimator import KNOWN_LLR
from ..link.link import Link
from ..prediction import Predictor
from ..wlan.link import WLAN_LINK
from ..wlan.mac.template import UNKNOWN, FrameTemplate, mask_priors
from .chain_block import ChainBlock
from .checks import checked_choice, checked_link, checked_template
from .frame_block import frames_in_a_batch
from .masks import MASK_TYPES, Follower, Learner, Outcome, header_masks

_MOST_LOST_FRAMES = 64
"""A longer gap in the frames' numbers counts as this many lost frames."""


class _Mode(Enum):
    FIELDS = "fields"
    FOLLOW = "follow"
    LEARN = "learn"


class protocol_knowledge(ChainBlock):
    """Makes a mask for each frame, from SERVICE on and before scrambling.

    The modes "follow" and "learn" need the decoder's `outcome` port on the port `feedback`. They make each mask only
    when they have the outcome of the frame before, so the result does not depend on timing.

    Args:
        template: the `FrameTemplate` that the modes "fields" and "follow" know.
        mode: "fields" counts the sequence and fragment numbers from the template's values. "follow" takes those numbers
            from the decoded frames. "learn" needs no template, and asks `predictor`.
        mask_type: "byte" for 0, 1, or 2 for unknown; or "float" for a priori LLRs.
        predictor: any `Predictor`. By default it is a `Knowledge`.
        knowledge_path: a file that the knowledge is loaded from if it exists, and saved to at the end.
        protocol: the `FrameProtocol` to learn, in place of 802.11.
        link: a `Link`, whose lead and bit order the masks then have.

    Example:
        >>> from gnuradio import blocks, gr
        >>> flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
        >>> flowgraph.connect(pacd.protocol_knowledge(), blocks.head(1, 56), sink)
        >>> pacd.run_flowgraph(flowgraph)
        >>> print(*sink.data()[16:], sep="")  # Frame Control, Duration, and the start of an address
        0001000011200000222222222222222201000000
    """

    def __init__(
        self,
        template: FrameTemplate | None = None,
        mode: str = "fields",
        mask_type: str = "byte",
        predictor: Predictor | None = None,
        knowledge_path: str | os.PathLike[str] | None = None,
        protocol: FrameProtocol | None = None,
        link: Link | None = None,
    ) -> None:
        mask_item = MASK_TYPES[checked_choice(mask_type, "mask type", MASK_TYPES)]
        super().__init__({}, mask_item)
        self._sends_bytes = mask_item is np.uint8
        self._template = checked_template(template)
        self._link = checked_link(link) or WLAN_LINK
        self._mode = _Mode(checked_choice(mode, "knowledge mode", [each.value for each in _Mode]))
        _check_learning(self._mode, predictor, knowledge_path, protocol)
        self._file = KnowledgeFile(knowledge_path or "")
        self.predictor = predictor
        if self._mode is _Mode.LEARN and predictor is None:
            self.predictor = self._file.load(protocol)
        self._forecaster: Follower | Learner | None = None
        self._next_frame = 0
        self._mask_owed = False
        self.add_message_input("feedback", self._take_feedback)

    def begin(self) -> None:
        """Start again at frame 0. What has been learned is kept."""
        self._next_frame = 0
        self._mask_owed = True
        if self.predictor is not None:
            self._forecaster = Learner(self.predictor, self._template.length, self._link)
        elif self._mode is _Mode.FOLLOW:
            self._forecaster = Follower(self._template, self._link)

    def process(self) -> None:
        """Send a batch of the template's masks, or the one mask that the last outcome has made due."""
        if self._forecaster is None:
            self._send_template_masks()
        elif self._mask_owed:
            self._mask_owed = False
            self._send_forecast(self._forecaster)

    def finish(self) -> None:
        """Save what has been learned."""
        self._file.save(self.predictor)

    def _send_template_masks(self) -> None:
        count = frames_in_a_batch(self._template.bit_count)
        masks = header_masks(self._template, self._link, self._next_frame, count)
        self._next_frame += count
        self.emit(masks if self._sends_bytes else mask_priors(masks), repeats_after=self._template.period)

    def _send_forecast(self, forecaster: Follower | Learner) -> None:
        prior, hypotheses = forecaster.forecast()
        if len(prior) == 0:  # A stream has no empty frames, and the decoder waits for this one.
            prior = np.zeros(1, np.float32)
        mask = prior
        if self._sends_bytes:
            mask = np.where(abs(prior) >= KNOWN_LLR, prior < 0, UNKNOWN)
        self.emit(mask[None], hypotheses=[hypotheses], feedback_to=self.alias(), repeats_after=1)

    def _take_feedback(self, message: Any) -> None:
        match message:
            case ({"fcs_ok": bool(fcs_ok)} as metadata, bytes() as psdu):
                self._note(metadata.get("frame", 0), Outcome(psdu, fcs_ok, metadata.get("scrambler_seed")))
            case _:
                raise InputError(
                    "feedback must be a PDU with fcs_ok in its metadata; connect the decoder's outcome port"
                )

    def _note(self, number: int, outcome: Outcome) -> None:
        if self._forecaster is None:
            return
        lost_frames = min(number - self._next_frame, _MOST_LOST_FRAMES)
        for _ in range(lost_frames):
            self._forecaster.note_lost()
        self._forecaster.note(outcome)
        self._next_frame = number + 1
        self._mask_owed = True
        self._file.save_now_and_then(self.predictor)


def _check_learning(mode: _Mode, predictor: object, knowledge_path: object, protocol: object) -> None:
    """Refuse settings for learning that do not go together."""
    if mode is not _Mode.LEARN and (predictor is not None or knowledge_path or protocol is not None):
        raise InputError(
            f'the mode "{mode.value}" takes no predictor, no protocol and no knowledge file; choose the mode "learn"'
        )
    if protocol is not None and not isinstance(protocol, FrameProtocol):
        raise InputError(f"the protocol must be a pacd.FrameProtocol, not {type(protocol).__name__}")
    if predictor is None:
        return
    if knowledge_path or protocol is not None:
        raise InputError(
            "a predictor takes no knowledge file and no protocol; give just the protocol and the file, "
            "or load and save the predictor yourself"
        )
    for method in ("learn", "missed", "predict", "predict_signal"):
        if not callable(getattr(predictor, method, None)):
            raise InputError(f"{type(predictor).__name__} has no method {method}; see pacd.Predictor for what it needs")
