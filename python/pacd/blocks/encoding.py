# SPDX-License-Identifier: GPL-3.0-or-later
"""The encoder block, which takes any code."""

import zlib
from typing import NamedTuple

import numpy as np

from ..bindings.blocks import Frames
from ..codes.base import Code, Decoder
from ..codes.batch import extended
from ..errors import InputError
from ..link.link import K7, Link
from ..streams import RandomStream
from .chain_block import ChainBlock
from .checks import bits_of
from .history import HISTORY, Stage, Step, history_of

_SAMPLE_BITS = 64


class CodeIdentity(NamedTuple):
    """What a code makes of one fixed frame. That tells it from any other code, whatever their classes."""

    name: str
    coded_length: int
    checksum: int
    sends_symbols: bool
    """Whether it encodes to complex symbols, and not to bits."""

    @classmethod
    def of(cls, code: Code) -> "CodeIdentity":
        """Return the identity of a code."""
        sample = RandomStream(0, "code identity").bits(0, 1, code.padded_length(_SAMPLE_BITS))[0]
        coded = np.asarray(code.encode(sample))
        checksum = zlib.crc32(coded.astype(np.complex64).tobytes())
        return cls(_name_of(code), len(coded), checksum, np.iscomplexobj(coded))

    @property
    def step(self) -> Step:
        """The step that an encoder of this code adds to a frame's history."""
        return Step(Stage.ENCODER, (self.coded_length, self.checksum), self.name)


def _name_of(code: Code) -> str:
    if type(code).__repr__ is object.__repr__:  # It would hold an address, which differs from run to run.
        return type(code).__name__
    return repr(code).strip("<>")


class encoder(ChainBlock):
    """Encodes each frame with `code`: a `pacd.Code`, or the code of a `Decoder` or a `Link`; by default 802.11a's.

    A frame that the code cannot take as it is gets zeros. The tag `data_len` tells its length before that, and
    `code_rate` tells the channel how many data bits share a symbol's energy.
    """

    def __init__(self, code: Code | Decoder | Link | None = None) -> None:
        self._code = _code_in(code)
        identity = CodeIdentity.of(self._code)
        output = np.complex64 if identity.sends_symbols else np.uint8
        super().__init__({"bits": np.uint8}, output, batch_by=("code_rate", HISTORY))
        self._step = identity.step

    def process(self, frames: Frames) -> None:
        """Encode a batch of frames."""
        length = frames.values.shape[1]
        padded = extended(bits_of(frames), self._code.padded_length(length), 0)
        outer_rate = frames.first_tags.get("code_rate", 1.0)  # Another encoder may have come first.
        rate = outer_rate * float(self._code.rate_for(length))
        history = history_of(frames).after(self._step)
        self.emit(self._code.encode(padded), frames, data_len=length, code_rate=rate, history=history.tag)


def _code_in(code: object) -> Code:
    if code is None:
        return K7.code
    if isinstance(code, Link):
        return code.decoder.code
    if isinstance(code, Decoder):
        return code.code
    if not isinstance(code, Code):
        raise InputError(f"the encoder takes a pacd.Code, a Decoder or a Link, not {type(code).__name__}")
    return code
