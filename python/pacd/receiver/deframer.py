# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver of any link that comes as soft symbols."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..knowledge.learner import ProtocolLearner
from ..link.checks import list_size_for
from ..link.recovery import Recovery
from ..prediction import Predictor
from .assistance import Assistance
from .budget import check_budget
from .entry import SymbolLink
from .loop import ReceiverLoop
from .second_pass import SecondPassLoop
from .table import FrameTable, join_frames

_PIECE_SYMBOLS = 1 << 16
_LATEST_DATE_S = 1e11


class Deframer:
    """Decodes symbols that are positive for 1, at any gain, and learns from each good frame.

    With `second_pass`, a frame that stays lost waits for up to 256 more, and is tried again if it failed while much
    less was known. `budget_s` is the CPU time that failed frames may take for each second of signal, and needs `baud`,
    the symbol rate, unless the link has a usual one. With no budget, the frames do not depend on how the stream is cut.

    The column `time_s` counts from `start_time_s`, the time of the first symbol. It is NaN if no rate is known.
    `date_s` is the same, but NaN without a start time.
    """

    def __init__(
        self,
        entry: SymbolLink,
        settings: Any,
        knowledge: Predictor | None = None,
        assist: bool = True,
        second_pass: bool = False,
        *,
        budget_s: float | None = None,
        baud: float | None = None,
        start_time_s: float | None = None,
    ) -> None:
        self.source = entry.source(settings)
        self._baud = baud
        self.start_time_s = start_time_s
        _check_pace(budget_s, self.baud, start_time_s)
        if knowledge is None:
            knowledge = ProtocolLearner(entry.protocol(settings))
        self.settings = settings
        self.symbols = 0
        """How many symbols it has been given."""
        self.rescued = 0
        """How many of the frames so far needed assistance."""
        self._no_frames = self._as_reported(FrameTable.of_rows(self.source.columns, []))
        list_size = list_size_for(self.source.link.checker)
        assistance = Assistance(entry.effort, list_size, budget_s=budget_s)
        loop_type = SecondPassLoop if second_pass else ReceiverLoop
        self._loop = loop_type(self.source, knowledge, assistance)
        self.assist = assist

    @property
    def baud(self) -> float | None:
        """The symbol rate that was given, or else the link's usual one, if it has one."""
        return self.source.usual_baud if self._baud is None else self._baud

    @property
    def values_per_s(self) -> float | None:
        """How many soft values a second of signal has, if the symbol rate is known. QPSK has two for each symbol."""
        return self.baud * self.source.symbols_per_baud if self.baud else None

    @property
    def budget_s(self) -> float | None:
        """The CPU time that failed frames may take for each second of signal. It may be changed between calls."""
        return self._loop.assistance.budget_s

    @budget_s.setter
    def budget_s(self, budget_s: float | None) -> None:
        _check_pace(budget_s, self.baud, None)
        self._loop.assistance = replace(self._loop.assistance, budget_s=budget_s)

    @property
    def knowledge(self) -> Predictor:
        """What learns the frames, and predicts them. It may be replaced between calls."""
        return self._loop.knowledge

    @knowledge.setter
    def knowledge(self, knowledge: Predictor) -> None:
        self._loop.knowledge = knowledge

    @property
    def assist(self) -> bool:
        """Whether frames are learned and rescued. It may be changed between calls."""
        return self._loop.assistance.enabled

    @assist.setter
    def assist(self, assist: bool) -> None:
        self._loop.assistance = replace(self._loop.assistance, enabled=assist, learns=assist)

    @property
    def markers(self) -> int:
        """How many markers have been found."""
        return self.source.markers

    @markers.setter
    def markers(self, count: int) -> None:
        self.source.markers = count

    @property
    def unassisted(self) -> int:
        """How many frames stayed lost, and were refused help by the budget."""
        return self._loop.unassisted

    def limit_assistance(self, seconds: float | None) -> None:
        """Work on failed frames for at most that much of the wall clock from now on. None lifts the limit."""
        self._loop.budget.stop_after(seconds)

    def push_table(self, symbols: ArrayLike) -> FrameTable:
        """Return, as columns, the good frames that are settled once these symbols have been added."""
        values = np.asarray(symbols)
        if values.ndim != 1 or values.dtype.kind not in "fi":
            raise InputError(f"symbols are one row of real numbers, not {values.dtype} of shape {values.shape}")
        self.symbols += len(values)
        symbol_s = 1 / self.values_per_s if self.values_per_s else 0
        tables = []
        for first in range(0, len(values), _PIECE_SYMBOLS):
            with np.errstate(over="ignore"):
                piece = values[first : first + _PIECE_SYMBOLS].astype(np.float32, copy=False)
            tables += self._loop.push(piece, len(piece) * symbol_s)
        return self._good_frames(tables)

    def flush_table(self) -> FrameTable:
        """Return the rest of the frames. Call it at the end of the stream."""
        return self._good_frames(self._loop.push(None))

    def _good_frames(self, tables: list[FrameTable]) -> FrameTable:
        """Join the loop's tables, and count the frames that were rescued."""
        if not tables:
            return self._no_frames
        frames = join_frames(tables)
        self.rescued += int(np.count_nonzero(frames["recovered_by"] != Recovery.VITERBI.value))
        return self._as_reported(frames)

    def _as_reported(self, frames: FrameTable) -> FrameTable:
        """Add the times, and leave out the bytes that a user does not get. `checked_length` counts those too."""
        symbol_rates = (self._baud or frames["baud"]) * self.source.symbols_per_baud
        elapsed_s = frames["symbol"] / symbol_rates
        return frames.with_columns(
            time_s=elapsed_s + (self.start_time_s or 0),
            date_s=elapsed_s + (np.nan if self.start_time_s is None else self.start_time_s),
            length=frames["length"] - self.source.dropped_bytes,
            checked_length=frames["length"],
        )


def _check_pace(budget_s: float | None, baud: float | None, start_time_s: float | None) -> None:
    check_budget(budget_s)
    if baud is not None and not (isinstance(baud, Real) and 0 < float(baud) < inf):
        raise InputError(f"the symbol rate is a positive number of baud, such as 9600, not {baud!r}")
    if budget_s is not None and baud is None:
        raise InputError("a budget is CPU time for each second of signal, so it needs the symbol rate; give the baud")
    if start_time_s is not None and not (isinstance(start_time_s, Real) and 0 <= float(start_time_s) < _LATEST_DATE_S):
        raise InputError(f"the start time is a number of seconds since 1970, not {start_time_s!r}")
    if start_time_s is not None and baud is None:
        raise InputError("times count symbols from the start time, so they need the symbol rate; give the baud")
