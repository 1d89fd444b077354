# SPDX-License-Identifier: GPL-3.0-or-later
"""The CCSDS deframer and framer as blocks."""

import logging
from collections import deque
from dataclasses import asdict
from typing import Any

import numpy as np

from ..ccsds import CcsdsDeframer, CcsdsFramer, CcsdsSettings
from ..ccsds.entry import CCSDS
from ..errors import InputError
from ..io.inputs import PathLike
from .deframing import deframer
from .frame_block import FrameBlock
from .sources import is_eof

_log = logging.getLogger(__name__)
_ZERO_IS_NO_THRESHOLD = (
    "ccsds_deframer: the eighth argument is assist, so 0 turns assistance off; write assist=False to mean that, or "
    "syncword_threshold=0 for gr-satellites' threshold"
)


class ccsds_deframer(deframer):
    """Decodes soft symbols, which are positive for 1, to frames at the port `out`, with gr-satellites' arguments.

    A PDU's metadata are `symbol`, `recovered_by`, `corrected_bytes`, with Reed-Solomon `rs_errors`, and with `baud`
    `time_s`. Markers are found from soft values, so `syncword_threshold` and `options` are ignored, also where they
    stand in gr-satellites' places. Its uncoded framing needs `crc=False`. For the rest, see `CcsdsSettings` and
    `deframer`.
    """

    def __init__(
        self,
        frame_size: int = 223,
        precoding: str | None = None,
        rs_en: bool = True,
        rs_basis: str = "dual",
        rs_interleaving: int = 1,
        scrambler: str | None = "CCSDS",
        convolutional: str | None = "CCSDS",
        assist: bool = True,
        positional_options: Any = None,
        *,
        crc: bool = True,
        knowledge_path: PathLike = "",
        second_pass: bool = False,
        syncword_threshold: int | None = None,
        options: Any = None,
        budget_s: float | str | None = "auto",
        baud: float | None = None,
        start_time_s: float | None = None,
        output_path: PathLike = "",
    ) -> None:
        if type(convolutional) is int:  # gr-satellites' Reed-Solomon deframer has its threshold in this place.
            convolutional = None
        if type(assist) is int and assist == 0:
            _log.warning(_ZERO_IS_NO_THRESHOLD)
        settings = CcsdsSettings(frame_size, precoding, rs_en, rs_basis, rs_interleaving, scrambler, convolutional, crc)
        super().__init__(
            CCSDS.name,
            asdict(settings),
            assist is None or bool(assist),
            knowledge_path=knowledge_path,
            second_pass=second_pass,
            budget_s=budget_s,
            baud=baud,
            start_time_s=start_time_s,
            output_path=output_path,
        )

    def _make_deframer(self, *arguments: Any, **pace: Any) -> CcsdsDeframer:
        return CcsdsDeframer(*arguments, **pace)


class ccsds_framer(FrameBlock):
    """Turns each PDU at the port `in` into a sync marker and coded symbols, +1 for 1. It ends with its sender."""

    def __init__(
        self,
        frame_size: int = 223,
        precoding: str | None = None,
        rs_en: bool = True,
        rs_basis: str = "dual",
        rs_interleaving: int = 1,
        scrambler: str | None = "CCSDS",
        convolutional: str | None = "CCSDS",
        *,
        crc: bool = True,
    ) -> None:
        settings = CcsdsSettings(frame_size, precoding, rs_en, rs_basis, rs_interleaving, scrambler, convolutional, crc)
        super().__init__({}, np.float32)
        self._framer = CcsdsFramer(settings)
        self._waiting: deque[Any] = deque()
        self.add_message_input("in", self._waiting.append)

    def process(self) -> None:
        if not self._waiting:
            if self.finished():
                self.end()
            return
        if is_eof(self._waiting[0]):
            self.end()
            return
        match self._waiting.popleft():
            case (_, bytes() as frame):
                self.emit(self._framer.push(frame)[None])
            case _:
                raise InputError("a message is not a PDU of bytes; send a pair of a dictionary and a u8vector")
