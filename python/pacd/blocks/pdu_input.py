"""The message input of the blocks that take frames as PDUs."""

from collections.abc import Callable
from typing import Any

import pmt

from ..bindings.blocks import from_pmt
from ..errors import InputError

Pdu = tuple[bytes, dict[str, Any]]

_MAX_BATCH = 256
_PORT = pmt.intern("pdus")


class PduInput:
    """Gives `block` the port `pdus`, and calls `handler` with batches of (bytes, metadata)."""

    def __init__(self, block: Any, handler: Callable[[list[Pdu]], None]) -> None:
        self._block, self._handler = block, handler
        block.message_port_register_in(_PORT)
        block.set_msg_handler(_PORT, self._take)

    def drain(self) -> None:
        """Handle what is still queued. The sender's "done" comes by another port, and can overtake its last PDUs."""
        while self._block.nmsgs(_PORT):
            self._take(self._block.delete_head_nowait(_PORT))

    def _take(self, message: Any) -> None:
        pdus = []
        try:
            pdus.append(_unpack(message))
            for _ in range(min(self._block.nmsgs(_PORT), _MAX_BATCH)):
                pdus.append(_unpack(self._block.delete_head_nowait(_PORT)))
        finally:
            self._handler(pdus)  # Also those before a bad message.


def _unpack(message: Any) -> Pdu:
    if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
        raise InputError("a message on the port pdus is not a PDU of bytes; send a pair of a dict and a u8vector")
    metadata = from_pmt(pmt.car(message))
    return from_pmt(pmt.cdr(message)), metadata if isinstance(metadata, dict) else {}
