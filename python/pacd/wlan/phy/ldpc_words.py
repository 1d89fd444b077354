# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst's LDPC words: where their bits lie, and what the acceptance rule needs to know of them."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...bindings import phy
from ...codes.ldpc import wifi_ldpc_code
from ...link.words import Words
from .rates import TxVector

_TILT = 0.55
"""802.11's LDPC codes have no error floor in sight, so their nearest valid neighbours are further off than usual."""
_TILT_BY_BITS_PER_CARRIER = {1: 0.63, 2: 0.63, 4: 0.57}
"""Small constellations decode at a lower SNR for each bit, where the same neighbours are harder to tell apart."""
_SHORTENED_TILT = 0.7
_SHORTENED_BELOW_BITS = 256
"""A word with fewer data bits than this decodes at a lower SNR, where its neighbours are harder to tell apart."""


class WordLayout:
    """Where the words of one data field lie, among the data bits and among the bits that are sent."""

    def __init__(self, tx: TxVector) -> None:
        plan = phy.ldpc_plan(tx)
        self.code = wifi_ldpc_code(plan.word_length, plan.word_data / plan.word_length)
        self.tilt = _TILT_BY_BITS_PER_CARRIER.get(tx.modulation.bits_per_carrier, _TILT)
        """The acceptance rule's bias towards a candidate. It is none at 1, and the smaller the stronger."""
        self.data_counts, shortened, punctured, repeated = np.array([plan.word(i) for i in range(plan.words)]).T
        self.data_starts = np.concatenate([[0], self.data_counts.cumsum()])
        """The first data bit of each word, and then the number of them all."""
        sent_counts = plan.word_length - shortened - punctured + repeated
        self._sent_starts = sent_counts.cumsum() - sent_counts

    def holding(self, first: int, end: int) -> range:
        """Return the words that hold the data bits from `first` up to `end`."""
        first_word = int(self.data_starts.searchsorted(first, "right")) - 1
        end_word = int(self.data_starts.searchsorted(end))
        return range(first_word, min(end_word, len(self.data_counts)))

    def decoder(self, words: range, shared_words: Collection[int] = ()) -> Words:
        """Return the decoder of these words. `shared_words` counts off those with unknown bits of another frame."""
        data_bits = self.data_starts[words.stop] - self.data_starts[words.start]
        tilt = _SHORTENED_TILT if data_bits < _SHORTENED_BELOW_BITS else self.tilt
        return Words(self.code, self.data_counts[words.start : words.stop], tilt, shared_words)

    def sent_places(self, words: slice) -> NDArray[np.intp]:
        """Return where each bit of these words lies among the bits that are sent, if it is one of them."""
        columns = np.arange(self.code.length)
        shortened = self.code.dimension - self.data_counts[words, None]
        return (self._sent_starts[words, None] + columns - shortened * (columns >= self.code.dimension)).ravel()


word_layout = lru_cache(maxsize=64)(WordLayout)
