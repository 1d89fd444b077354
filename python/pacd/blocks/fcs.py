# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that turns descrambled frames into PDUs."""

from typing import Any

import numpy as np

from ..bindings.blocks import Frames
from ..link.link import Link
from .chain_block import ChainBlock
from .checks import bits_of, check_decoded, check_descrambled, check_despread, checked_link
from .framing import check_holds, content_of
from .history import HISTORY, history_of, link_of


class fcs_check(ChainBlock):
    """Sends each frame whose FCS holds to the port `pdus`, with its tags as metadata; with `keep_bad`, every frame.

    The optional output repeats the input, with an `fcs_ok` tag. `good` and `bad` count the frames. The check and the
    bit order are those of `link`, or else of the link that the frames tell of.
    """

    def __init__(self, keep_bad: bool = False, link: Link | None = None) -> None:
        super().__init__({"bits": np.uint8}, np.uint8, batch_by=(HISTORY,))
        self._link = checked_link(link)
        self.add_message_output("pdus")
        self.set_keep_bad(keep_bad)
        self.begin()

    def set_keep_bad(self, keep_bad: bool) -> None:
        """Say whether the frames whose FCS fails leave as PDUs too."""
        self._keep_bad = bool(keep_bad)

    def begin(self) -> None:
        """Count from 0 again."""
        self.good = 0
        self.bad = 0

    def process(self, frames: Frames) -> None:
        """Check a batch of frames."""
        bits = bits_of(frames)
        check_decoded(frames)
        check_despread(frames)
        check_descrambled(frames)
        link = self._link or link_of(history_of(frames).link)
        verdicts = check_holds(link, bits).tolist()
        self.good += verdicts.count(True)
        self.bad += verdicts.count(False)
        octets = np.packbits(content_of(link, bits), axis=1, bitorder=link.bit_order)
        for row, fcs_ok in enumerate(verdicts):
            if fcs_ok or self._keep_bad:
                self.publish("pdus", (pdu_metadata(frames, row, fcs_ok), octets[row].tobytes()))
        self.emit(bits, frames, fcs_ok=verdicts)


def pdu_metadata(frames: Frames, row: int, fcs_ok: bool) -> dict[str, Any]:
    """Return the metadata of one frame's PDU: its tags, its number and whether its check holds."""
    metadata = frames.tags(row)
    metadata.pop(HISTORY, None)  # It describes a stream, which a PDU has left.
    return metadata | {"frame": frames.first + row, "fcs_ok": fcs_ok}
