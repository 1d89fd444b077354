# SPDX-License-Identifier: GPL-3.0-or-later
"""A protocol: its tables, and what one frame implies for another."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Llrs, unpack_bits
from ..bindings.traffic_log import ANY_LENGTH
from ..codes.crc import CRC32, Crc
from ..errors import InputError
from ..prediction import FrameContext
from .directory import Directory
from .layout import Behaviour, FrameBody, FrameLayout, HeaderField, checked_bit_order
from .logged_frame import LoggedFrame

UNKNOWN = FrameLayout("unknown frame", [HeaderField("first_byte", 8, Behaviour.KIND)])
"""The layout of a frame that fits no other. It is learned byte by byte."""
EMPTY = FrameLayout("empty frame", [])

_PRESCRIBED_LLR = 8.0
_CRC32_BYTES = 4


class Piece(NamedTuple):
    """Bytes that a suggestion expects at an offset."""

    offset: int
    data: bytes
    strength: float | tuple[float, ...]
    """The magnitude of their LLRs: one for them all, or one for each bit."""


class Suggestion(NamedTuple):
    """A frame that the protocol leads one to expect, whether or not one like it has been decoded."""

    name: str
    weight: float
    """Its weight, on a scale where all the flows together weigh about 1."""
    pieces: tuple[Piece, ...]
    """What is known of its bytes. A later piece overrides an earlier one."""
    topic: Hashable = None
    """A flow that has spoken on this topic is the better guess, and takes the weight."""
    length_probability: float = ANY_LENGTH

    def short_prior(self, size: int) -> Llrs:
        """Return the priors up to the end of the last piece, in a frame that has `size` bytes before its check."""
        return _prior_of_pieces(self.pieces)[: 8 * size]


_ANYTHING = Suggestion("anything", 0.1, ())


@lru_cache(maxsize=512)
def _prior_of_pieces(pieces: tuple[Piece, ...]) -> Llrs:
    size = max((piece.offset + len(piece.data) for piece in pieces), default=0)
    prior = np.zeros(8 * size, np.float32)
    for offset, data, strength in pieces:
        signs = 1 - 2.0 * unpack_bits(data)
        prior[8 * offset : 8 * (offset + len(data))] = signs * strength
    return prior


class Topics(NamedTuple):
    """How flows share what they know. A topic is any hashable value, such as "this station's counter"."""

    speaks_on: tuple[Hashable, ...] = ()
    """Each frame of the flow becomes the last frame on these topics."""
    watches: Mapping[str, Hashable] = {}
    """The flow's rules find the last frame on each of these in `Situation.related`, under its name here."""


class FrameProtocol:
    """A protocol whose frames are told apart by the fields that have a prescribed value.

    `Knowledge` learns any such protocol. Where that is not enough, derive a class and replace `layout`.

    Args:
        name: the protocol's name.
        layouts: a `FrameLayout` for each sort of frame. A frame takes the first that it fits.
        check_bytes: without `check`, the number of bytes at a frame's end that the decoder verifies in its own way,
            such as Reed-Solomon parity. Four are taken to be a CRC-32.
        check: the CRC that ends each frame.
        bit_order: which end of each byte is sent first, "little" or "big". By default it is that of the layouts.

    Example:
        >>> protocol = pacd.FrameProtocol.from_table([("node", 8, "address"), ("count", 8, "counter")])
        >>> knowledge = pacd.Knowledge(protocol)
        >>> context = pacd.FrameContext(length=6)
        >>> for count in range(20):
        ...     knowledge.learn(pacd.append_fcs(bytes([7, count])), context)
        >>> print(np.packbits(knowledge.predict(context)[0].prior[:16] < 0, bitorder="little"))
        [ 7 20]
    """

    _sender_from_bytes: Callable[[bytes, bytes | None], Hashable] | None = None
    """`sender`, for a protocol that needs only the previous frame's bytes. It spares making a `LoggedFrame`."""
    _directory_type: type[Directory] = Directory
    """What learns the addresses that the headers of its bursts stand for."""

    def __init__(
        self,
        name: str,
        layouts: Iterable[FrameLayout],
        check_bytes: int = 4,
        *,
        check: Crc | None = None,
        bit_order: str | None = None,
    ) -> None:
        """Make a protocol from its layouts. A frame takes the first that it fits.

        `check` is the CRC that ends each frame. Without it, a frame ends with `check_bytes` that the decoder
        verifies in its own way, such as Reed-Solomon parity; four are taken to be a CRC-32.

        `bit_order` says which end of each byte the link sends first, "little" or "big". By default it is the layouts'.
        """
        self.name = name
        self.layouts = tuple(layouts)
        if not isinstance(name, str) or not all(isinstance(layout, FrameLayout) for layout in self.layouts):
            raise InputError("a protocol takes a name and a list of FrameLayout objects")
        self.check_bytes = _size_of_check(check, check_bytes)
        self.check = check
        if check is None and check_bytes == _CRC32_BYTES:
            self.check = CRC32
        if bit_order is None:
            bit_order = _common_bit_order(self.layouts)
        self.bit_order = checked_bit_order(bit_order)
        self._unknown_stations = {layout: _from_unknown_station(layout) for layout in self.layouts}
        self._longest_header = max((layout.size for layout in self.layouts), default=0)

    @staticmethod
    def from_table(
        fields: Iterable[Sequence[Any]], body: str = "payload", *, check: Crc = CRC32, bit_order: str = "little"
    ) -> "FrameProtocol":
        """Make a protocol with one layout, from rows of (name, bits, behaviour) or (name, bits, behaviour, value).

        The behaviours and `body` go by their names in lower case, such as "counter" and "payload".
        """
        try:
            header = [_field_in(*row) for row in fields]
            frame_body = FrameBody(body)
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            behaviours = ", ".join(behaviour.value for behaviour in Behaviour)
            raise InputError(
                f"a table has rows of (name, bits, behaviour), with a behaviour from {behaviours}: {error}"
            ) from None
        layout = FrameLayout("frame", header, frame_body, bit_order=bit_order)
        return FrameProtocol("own", [layout], check=check)

    def __str__(self) -> str:
        """Return a few words, since Companion prints them on the blocks."""
        return f"{self.name} protocol"

    def layout(self, data: bytes) -> FrameLayout:
        """Return the table for a frame, which is given without its check sequence. The table must fit the frame."""
        header = int.from_bytes(data[: self._longest_header], "little")
        for layout in self.layouts:
            if header & layout.prescribed_mask == layout.prescribed_bits and layout.fits(len(data)):
                return layout
        return UNKNOWN if data else EMPTY

    def topics(self, data: bytes, layout: FrameLayout) -> Topics:
        """Return the topics of the flow that this frame opens."""
        return Topics()

    def sender(self, data: bytes, previous: LoggedFrame | None) -> Hashable:
        """Return whose scrambler a frame went through, or None if it does not tell."""
        return None

    def implied(self, size: int, recent: Sequence[LoggedFrame], missed: int) -> list[Suggestion]:
        """Return what the latest frames, the newest first, imply for one of `size` bytes after `missed` others."""
        return []

    def among_neighbours(self, context: FrameContext) -> list[Suggestion]:
        """Return what the good frames of the same aggregate, which may come later, imply for this one."""
        return []

    def strangers(self, size: int) -> list[Suggestion]:
        """Return what a frame of `size` bytes may be if it comes from an unknown station."""
        suggestions = []
        for layout, suggestion in self._unknown_stations.items():
            if size == layout.size:
                suggestions.append(suggestion._replace(length_probability=1.0))
            elif layout.fits(size):
                suggestions.append(suggestion)
        return suggestions

    def anything(self) -> Suggestion:
        """Return what holds for every frame."""
        return _ANYTHING

    def implied_signals(self, previous: LoggedFrame | None) -> dict[tuple[float, int], float]:
        """Return weights for the rate and length of the frame that follows `previous`."""
        return {}

    def worth_saving(self, data: bytes) -> bytes:
        """Return as much of a frame as belongs in a knowledge file."""
        return data


class Classifier(NamedTuple):
    """The methods of a protocol that the log calls to sort a frame into its flow."""

    layout: Callable[[bytes], FrameLayout]
    topics: Callable[[bytes, FrameLayout], Topics]
    sender: Callable[[bytes, Any], Hashable] | None
    """None if no frame of the protocol tells its sender."""
    sender_takes_bytes: bool = False
    """Whether `sender` is given the previous frame as bytes, rather than as a `LoggedFrame`."""


def classifier_of(protocol: FrameProtocol) -> Classifier:
    """Return the quickest way to classify a protocol's frames."""
    if protocol._sender_from_bytes is not None:
        return Classifier(protocol.layout, protocol.topics, protocol._sender_from_bytes, sender_takes_bytes=True)
    if getattr(protocol.sender, "__func__", None) is FrameProtocol.sender:
        return Classifier(protocol.layout, protocol.topics, None)
    return Classifier(protocol.layout, protocol.topics, protocol.sender)


def _field_in(name: str, width: int, behaviour: str, value: int | None = None) -> HeaderField:
    return HeaderField(name, width, Behaviour(behaviour), value=value)


def _size_of_check(check: Crc | None, check_bytes: int) -> int:
    """Return the bytes that end each frame, from the two arguments that may say so."""
    if not isinstance(check_bytes, int) or check_bytes < 0:
        raise InputError(f"check_bytes must be a whole number of bytes, not {check_bytes!r}")
    if check is None:
        return check_bytes
    if not isinstance(getattr(check, "width", None), int):
        raise InputError(f"check must be a CRC, such as pacd.Crc(16, 0x1021, 0xFFFF), not {check!r}")
    size = (check.width + 7) // 8
    if check_bytes not in (_CRC32_BYTES, size):  # The default cannot be told from a value that was given.
        raise InputError(f"the check takes {size} bytes, not {check_bytes}; leave check_bytes out")
    return size


def _common_bit_order(layouts: Sequence[FrameLayout]) -> str:
    orders = {layout.bit_order for layout in layouts}
    if len(orders) > 1:
        raise InputError("the layouts differ in bit order; give the protocol the bit_order of its link")
    return orders.pop() if orders else "little"


def _from_unknown_station(layout: FrameLayout) -> Suggestion:
    """Return what is known of a layout's frames before any is decoded."""
    size = (layout.prescribed_mask.bit_length() + 7) // 8  # The later bytes have nothing prescribed.
    strengths = [0.0] * (8 * size)
    for bit in range(len(strengths)):
        if layout.prescribed_mask >> bit & 1:
            strengths[bit] = _PRESCRIBED_LLR
    prescribed = Piece(0, layout.prescribed_bits.to_bytes(size, "little"), tuple(strengths))
    return Suggestion(f"{layout.name} from a stranger", 1.0, (prescribed,))
