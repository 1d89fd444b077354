# SPDX-License-Identifier: GPL-3.0-or-later
"""The file in which a receiver keeps what it has learned from one run to the next."""

import logging
import os
import time
import weakref
from contextlib import ExitStack
from pathlib import Path

from ..atomic import claim
from ..errors import InputError
from ..knowledge.learner import ProtocolLearner
from ..knowledge.protocol import FrameProtocol
from ..wlan.mac.knowledge import Knowledge
from .inputs import STANDARD_STREAM, PathLike

_log = logging.getLogger(__name__)
SAVE_INTERVAL_S = 30.0


class KnowledgeFile:
    """A file of knowledge, which no other process may learn into while this object exists.

    A place that cannot be written is refused now, and not after all the work. `path` is "" if nothing will be saved.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = _where_to_save(path)
        self._source = path
        self._next_save_s = time.monotonic() + SAVE_INTERVAL_S
        stack = ExitStack()
        if self.path:
            stack.enter_context(claim(self.path))
        self.close = weakref.finalize(self, stack.close)

    def load(self, protocol: FrameProtocol | None = None) -> Knowledge:
        """Return what the file holds, or new knowledge if there is no file."""
        if self._source and Path(self._source).is_file():
            return Knowledge.load(self._source, protocol)
        return Knowledge(protocol)

    def save(self, knowledge: object) -> None:
        """Save the knowledge, unless it is a user's own predictor."""
        self._next_save_s = time.monotonic() + SAVE_INTERVAL_S
        if self.path and isinstance(knowledge, ProtocolLearner):
            knowledge.save(self.path)

    def save_now_and_then(self, knowledge: object) -> None:
        """Save it if `SAVE_INTERVAL_S` has passed since the last time."""
        if self.path and time.monotonic() >= self._next_save_s:
            self.save(knowledge)


def _where_to_save(path: PathLike) -> PathLike:
    """Return `path`, or "" if there is none or the file is read-only."""
    if not path:
        return ""
    file = Path(path).resolve()
    folder_writable = file.parent.is_dir() and os.access(file.parent, os.W_OK)
    if file.is_file() and not (folder_writable and os.access(file, os.W_OK)):
        _log.warning("%s is read-only: it is used, and nothing is saved to it", path)
        return ""
    can_be_a_file = path != STANDARD_STREAM and not file.is_dir()
    if not can_be_a_file or not (file.exists() or folder_writable):
        raise InputError(f"cannot save the knowledge to {path}; name a file in a folder that exists and is writable")
    return path
