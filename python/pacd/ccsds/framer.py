# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames to symbols."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits
from ..codes.k7 import k7_encode
from ..errors import InputError
from ..link.link import K7
from .link import MARKER, ccsds_link, randomising
from .settings import CONVENTIONS, CcsdsSettings

MEMORY = K7.code.tail_steps


def sent_order(settings: CcsdsSettings) -> tuple[list[int], NDArray[np.float32]]:
    """For each symbol of a step, which of the (133, 171) code's bits it is, and its sign for a 1."""
    generators = CONVENTIONS[settings.convolutional or "none"] or (0o133,)
    return [int(abs(each) == 0o171) for each in generators], np.sign(generators).astype(np.float32)


def precoded(settings: CcsdsSettings, bits: Bits, level: int = 0) -> Bits:
    return np.bitwise_xor.accumulate(bits) ^ np.uint8(level) if settings.precoding == "differential" else bits


def symbols_of(settings: CcsdsSettings, levels: Bits) -> NDArray[np.float32]:
    """Of the encoder's input from its bit `MEMORY` on. Positive is 1."""
    order, signs = sent_order(settings)
    coded = k7_encode(levels).reshape(-1, 2)[:, order] if len(order) == 2 else levels[:, None]
    return ((coded[MEMORY : len(levels)] * np.float32(2) - 1) * signs).ravel()


class CcsdsFramer:
    """Makes one unbroken stream: the encoder runs on from frame to frame."""

    def __init__(self, settings: CcsdsSettings | None = None) -> None:
        self.settings = settings or CcsdsSettings()
        self._history = np.zeros(MEMORY, np.uint8)

    def push(self, frame: bytes) -> NDArray[np.float32]:
        """The symbols of a marker and a frame. If the check is a CRC and the frame is two bytes short, it is added."""
        settings, link = self.settings, ccsds_link(self.settings)
        if len(frame) not in (settings.frame_size, settings.data_size):
            raise InputError(f"a frame of this link has {settings.frame_size} bytes, not {len(frame)}")
        bits = link.unpack(frame)
        if settings.rs_en or len(frame) < settings.frame_size:
            bits = link.checker.append(bits)
        levels = precoded(settings, np.concatenate([MARKER, bits ^ randomising(settings)]), self._history[-1])
        symbols = symbols_of(settings, np.concatenate([self._history, levels]))
        self._history = levels[-MEMORY:]
        return symbols
