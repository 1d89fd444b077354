# SPDX-License-Identifier: GPL-3.0-or-later
"""What a link enters in the table of links. Its command, block, sweep and conformance tests follow from that."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..knowledge.protocol import FrameProtocol
from ..link.effort import Effort
from ..link.link import Link
from ..prediction import Predictor
from .source import Detected, FrameSource
from .table import FRAME_COLUMNS, Schema

Symbols = NDArray[np.float32]
"""Soft symbols, which are positive for 1 and may have any gain."""

SYMBOL_COLUMNS: Schema = {
    **FRAME_COLUMNS,
    "symbol": (np.int64, 0),  # Where the frame's marker starts in the stream.
    "corrected_bytes": (np.int64, 0),  # In how many bytes it differs from what the plain decoder gave.
    "baud": (np.float64, np.nan),  # The symbol rate that is usual for such a frame, if there is one.
}

_SWITCHES = {"on": True, "true": True, "1": True, "off": False, "false": False, "0": False}


def read_switch(text: str) -> bool:
    """Return the truth that a word such as "on" or "false" stands for."""
    if text.lower() not in _SWITCHES:
        raise InputError(f"{text!r} is neither on nor off")
    return _SWITCHES[text.lower()]


class Option(NamedTuple):
    """One of a link's settings, as a user is offered it."""

    name: str
    kind: type
    """It is bool, int or str."""
    help: str
    choices: Sequence[str] = ()
    negations: Sequence[str] = ()
    """Further flags that switch it off."""

    @property
    def flag(self) -> str:
        """The flag as it is typed, such as "--frame-size"."""
        return "--" + self.name.replace("_", "-")

    def read(self, text: str) -> Any:
        """Return the value that this text stands for."""
        if self.kind is bool:
            return read_switch(text)
        try:
            return self.kind(text)
        except ValueError:
            raise InputError(f"{self.name} takes a whole number, not {text!r}") from None

    def written(self, value: Any) -> str:
        """Return a value as it is typed in a shell."""
        if self.kind is bool:
            return "on" if value else "off"
        if " " in str(value):
            return f'"{value}"'
        return str(value)


class SymbolSource(FrameSource[Symbols, Detected]):
    """The source of a link whose frames are found by their markers in a stream of soft symbols."""

    link: Link
    columns = SYMBOL_COLUMNS
    """The columns of its tables. They include `SYMBOL_COLUMNS`."""
    markers = 0
    """How many markers it has found, not counting those that lie inside a decoded frame."""
    was_interleaved = False
    """Whether it has met a stream whose interleaver spreads each frame over millions of symbols."""
    dropped_bytes = 0
    """How many bytes at a frame's end are left out of what a user gets, as Reed-Solomon's checks are."""
    usual_baud: float | None = None
    """The link's symbol rate, if it has one."""
    symbols_per_baud = 1
    """How many soft symbols one symbol on the air gives. For QPSK it is 2."""
    pdu_aliases: Mapping[str, str] = {}
    """Further keys of a PDU, under which other programs look for a column."""


class Framer(Protocol):
    """A link's transmitter."""

    def push(self, frame: bytes) -> Symbols:
        """Return the symbols of the next frame, with its marker and its check."""


@dataclass(frozen=True)
class LinkEntry:
    """What every link has."""

    name: str
    """What `--link` calls it."""
    settings: Any
    """A frozen dataclass that holds the link's defaults."""


@dataclass(frozen=True)
class SampleLink(LinkEntry):
    """A link that is received from I/Q samples: by `pacd decode`, `pacd receive` and the block `wlan_receiver`."""

    receiver: Callable[[Any, Predictor | None], Any]
    """Makes the loop over its source, from its settings and its knowledge."""


@dataclass(frozen=True)
class SymbolLink(LinkEntry):
    """A link that is received from soft symbols: by `pacd deframe` and the block `deframer`.

    Each of its functions takes the link's settings.
    """

    options: Sequence[Option]
    source: Callable[[Any], SymbolSource]
    protocol: Callable[[Any], FrameProtocol]
    effort: Effort
    reported: Sequence[str]
    """The columns that a PDU's metadata and a row of JSON hold."""
    framer: Callable[[Any], Framer]
    traffic: Callable[[Any, int, int], bytes]
    """Makes a typical frame without its check, for a sweep, from a seed and the frame's number."""
    find_settings: Callable[[Symbols, Any], Any]
    """Gives settings with which these symbols do decode, or None."""
    marker: bytes = b""
    """What goes before each frame in a CADU file."""
    symbol_format: str = "f32"
    """The format of a file whose name does not tell it."""

    def option(self, name: str) -> Option:
        """Return the option of that name, or raise InputError."""
        for option in self.options:
            if option.name == name:
                return option
        names = ", ".join(option.name for option in self.options)
        raise InputError(f"the link {self.name} has no setting {name!r}; choose from {names}")

    def settings_with(self, changes: Mapping[str, Any]) -> Any:
        """Return the link's defaults with these changes, checked."""
        for name in changes:
            self.option(name)
        return replace(self.settings, **changes)
