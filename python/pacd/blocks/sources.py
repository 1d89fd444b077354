# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that start the chain. A frame of 802.11 is its SERVICE field and its PSDU, one bit a byte."""

from collections import deque
from typing import Any

import numpy as np

from ..errors import InputError
from ..link.link import Link
from ..wlan.link import WLAN_LINK
from ..wlan.mac.template import FrameTemplate
from ..wlan.phy.rates import MAX_PSDU_BYTES
from .chain_block import ChainBlock
from .checks import checked_count, checked_function, checked_link, checked_seed, checked_template
from .frame_block import frames_in_a_batch
from .framing import FrameFunction, FrameMaker, content_of, framed, is_wlan
from .history import HISTORY, History, Source, link_key

_CHAIN_TAGS = {
    "packet_len",
    "frame_number",
    "data_len",
    "code_rate",
    "coded_len",
    "scrambler_seed",
    "spreading_seed",
    "modulation",
    "mapped_len",
    "fading_seed",
    "llr_scale",
    "sign_llr",
    "ebn0_db",
    HISTORY,
}
"""A PDU that was decoded elsewhere may have these, and they would mislead the blocks that read them."""


class frame_source(ChainBlock):
    """Makes MAC frames with random payloads, as a tagged stream of bits.

    Args:
        template: the `FrameTemplate` that describes them.
        frames: how many to make, or 0 for no end.
        seed: the payloads depend on it alone.
        link: a `Link`, whose check, bit order and lead the frames then have in place of 802.11's.
        source: a function from a frame's number to its bytes without the check. It takes the place of the template.

    Example:
        >>> from gnuradio import blocks, gr
        >>> flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
        >>> flowgraph.connect(pacd.frame_source(frames=2), sink)
        >>> pacd.run_flowgraph(flowgraph)
        >>> len(sink.data())  # Each frame has the 16 bits of SERVICE, and 64 bytes.
        1056
    """

    def __init__(
        self,
        template: FrameTemplate | None = None,
        frames: int = 1000,
        seed: int = 0,
        link: Link | None = None,
        source: FrameFunction | None = None,
    ) -> None:
        super().__init__({}, np.uint8)
        link = checked_link(link) or WLAN_LINK
        self._maker = FrameMaker(checked_template(template), checked_seed(seed), link, checked_function(source))
        self._limit = checked_count(frames, "frames")
        if source is None:
            self._history = History(Source.TEMPLATE, self._maker.template, self._maker.seed, link_key(link))
        else:
            self._history = History(Source.FUNCTION, link=link_key(link))
        self._made = 0

    def begin(self) -> None:
        """Start again at frame 0."""
        self._made = 0

    def process(self) -> None:
        """Send the next batch of frames."""
        count = frames_in_a_batch(self._maker.template.bit_count)
        if self._limit and self._made + count >= self._limit:
            count = self._limit - self._made
            self.end()
        for bits in self._maker.runs(self._made, count):
            self.emit(bits, history=self._history.tag)
        self._made += count


class pdu_frame_source(ChainBlock):
    """Makes a frame of each PDU on the port `pdus`, for 802.11 or for a `link`. A PDU's metadata become tags.

    It ends when the sender does, at `pmt.PMT_EOF`, or after `frames` frames if that is not 0.
    """

    def __init__(self, append_fcs: bool = True, frames: int = 0, link: Link | None = None) -> None:
        super().__init__({}, np.uint8)
        self._append_fcs = append_fcs
        self._limit = checked_count(frames, "frames")
        self._link = checked_link(link) or WLAN_LINK
        self._history = History(Source.PDUS, link=link_key(self._link))
        self._made = 0
        self._waiting: deque[Any] = deque()
        self.add_message_input("pdus", self._waiting.append)

    def begin(self) -> None:
        """Count the frames from 0 again."""
        self._made = 0

    def process(self) -> None:
        """Send the next PDU's frame, if one is waiting."""
        if self._is_over():
            self.end()
        elif self._waiting:
            self._send(self._waiting.popleft())
            self._made += 1

    def _is_over(self) -> bool:
        if self._limit and self._made >= self._limit:
            return True
        if self._waiting:
            return is_eof(self._waiting[0])
        return self.finished()

    def _send(self, message: Any) -> None:
        match message:
            case (dict() | None as metadata, bytes() as data):
                frame = framed(self._link, np.frombuffer(data, np.uint8)[None], self._append_fcs)
            case _:
                raise InputError(
                    f"message {self._made} is not a PDU of bytes; send a pair of a dictionary and a u8vector"
                )
        self._check_size(content_of(self._link, frame).size)
        tags = {key: [value] for key, value in (metadata or {}).items() if key not in _CHAIN_TAGS}
        self.emit(frame, history=self._history.tag, **tags)

    def _check_size(self, bits: int) -> None:
        if is_wlan(self._link) and not 0 < bits <= 8 * MAX_PSDU_BYTES:
            raise InputError(
                f"PDU {self._made} makes {bits // 8} bytes; a frame has 1 to {MAX_PSDU_BYTES} with its FCS"
            )
        if bits == 0:
            raise InputError(f"PDU {self._made} is empty; a frame has at least one byte")


def is_eof(message: Any) -> bool:
    """Tell whether a message is `pmt.PMT_EOF`, which is a pair of two nils."""
    return isinstance(message, tuple) and all(part is None for part in message)
