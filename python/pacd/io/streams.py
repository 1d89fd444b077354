"""Opening an input that may be a file, a pipe or standard input."""

import os
import sys
from io import BufferedReader, RawIOBase
from pathlib import Path
from typing import Any, BinaryIO, cast

from ..errors import InputError

PathLike = str | os.PathLike[str]
STANDARD_STREAM = "-"


def input_name(path: PathLike) -> str:
    """What to call an input in a message."""
    return "standard input" if os.fspath(path) == STANDARD_STREAM else os.fspath(path)


def open_input(path: PathLike) -> BinaryIO:
    """`path`, or standard input for "-", unbuffered: a read gives what has arrived."""
    if os.fspath(path) == STANDARD_STREAM:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped to standard input; pipe the data in, or name a file")
        return os.fdopen(os.dup(sys.stdin.fileno()), "rb", buffering=0)
    try:
        return Path(path).open("rb", buffering=0)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check its name and folder") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder; name a file in it") from None
    except PermissionError:
        raise InputError(f"{path}: permission denied; make the file readable") from None


def read_fully(file: BinaryIO, size: int) -> bytes:
    """`size` bytes, or fewer only at the end of the input."""
    data = b""
    while len(data) < size and (more := file.read(size - len(data))):
        data += more
    return data


def peek(file: BinaryIO, size: int) -> tuple[bytes, BinaryIO]:
    """The first `size` bytes, and a stream that still begins with them. A pipe cannot seek back."""
    head = read_fully(file, size)
    return head, cast(BinaryIO, BufferedReader(_Rewound(head, file)))


class _Rewound(RawIOBase):
    def __init__(self, head: bytes, rest: BinaryIO) -> None:
        self._head, self._rest = head, rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, self._head = self._head[: len(buffer)], self._head[len(buffer) :]
        data = data or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)
