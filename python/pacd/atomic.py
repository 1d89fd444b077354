"""Files that appear whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import InputError


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only on success. A pipe or a device is written directly."""
    target = Path(path).resolve()
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; name a file")
    in_place = Path(path).exists() and not Path(path).is_file()
    if not (in_place or target.parent.is_dir()):
        raise InputError(f"cannot write {path}: its folder does not exist; create it first")
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with Path(path).open("wb") if in_place else _replacing(target, draft) as file:
            yield file
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = os.fspath(path)
        raise


@contextmanager
def _replacing(target: Path, draft: Path) -> Iterator[BinaryIO]:
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
