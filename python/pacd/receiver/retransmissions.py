# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps failed frames for their retransmissions, and lets either copy gain from the other."""

from math import inf
from weakref import WeakValueDictionary

from ..link.combining import EarlierCopy, KeptCopies, Match
from ..link.effort import Limits
from ..link.rescue import rescue_with_copy
from ..link.search import Search
from ..link.transmission import FailedCopy
from ..prediction import FrameContext
from .assistance import Assistance
from .budget import Budget
from .source import Reading

_BYTES_TOGETHER = 100_000
"""Failed frames that share code words are combined with their earlier copies in one step, up to about this size."""
_BYTES_TOGETHER_ON_A_BUDGET = 12_000
"""A step is never cut short, so it has to be brief."""


class Retransmissions:
    """The copies of one loop's failed frames, and the readings that still wait for a retransmission."""

    def __init__(self, budget: Budget) -> None:
        self.copies = KeptCopies()
        self._budget = budget
        self._waiting: WeakValueDictionary[FailedCopy, Reading] = WeakValueDictionary()
        """The reading that left each kept copy, for as long as its source holds on to it."""

    def match(self, reading: Reading, search: Search, context: FrameContext, limits: Limits) -> Match | None:
        """Return what the kept copies say of a frame. None means that its link keeps none."""
        most_bytes = _BYTES_TOGETHER_ON_A_BUDGET if self._budget.is_limited else _BYTES_TOGETHER
        return self.copies.match(search, context, limits, reading.shared_words(most_bytes))

    def keep(self, reading: Reading, copy: FailedCopy) -> None:
        """Keep the copy of a frame that stayed lost. Readings whose copies make room for it wait no longer."""
        for dropped in self.copies.keep(copy):
            its_reading = self._waiting.pop(dropped, None)
            if its_reading:
                its_reading.stop_waiting()
        if reading.waits_until_s > -inf:
            self._waiting[copy] = reading

    def rescue_earlier(self, earlier: EarlierCopy, now_s: float | None, assistance: Assistance) -> None:
        """Try the earlier copy of a retransmission that stayed lost. It may prove a frame that the later one cannot."""
        reading = self._waiting.get(earlier.copy)
        if reading is None or now_s is None or now_s >= reading.waits_until_s:
            return
        search = reading.search()
        hypotheses = reading.hypotheses or reading.waiting_hypotheses or ()
        outcome = rescue_with_copy(search, hypotheses, earlier.match(search.frame), assistance.limits(reading))
        if outcome.decoded:
            reading.settle(outcome)
