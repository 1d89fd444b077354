# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds damaged A-MPDU delimiters from their soft bits.

One delimiter alone leaves several lengths in doubt. Only the right one leads to another delimiter, so they are followed
as a sequential decoder follows the paths of a tree: always from the likeliest chain so far.
"""

from bisect import bisect
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bits, Llrs
from ...bindings import phy
from ...link.channels import bpsk
from ..mac.fcs import FCS_BYTES
from ..mac.frames import ACK_BYTES
from ..phy.field_codes import fixed_bits, trellis_count
from ..phy.formats import Format, format_of
from ..phy.rates import TxVector

DELIMITER_BYTES = phy.DELIMITER_BYTES
_ALIGNMENT_BYTES = 4
_HALF = np.float32(0.5)

# A score is the log probability of a chain, over that of bits drawn at random.
_LARGEST_FALL = 11.0
"""A chain is followed while its score is within this of the best."""
_LARGEST_FALL_AT_THE_END = 7.0
"""A chain that ends where it should is taken if its score is within this of the best. Others are followed while they
are within this of it."""
_PASSING_OVER_COST = 8.0
"""A valid delimiter whose frame failed may be chance, and then lies within another frame."""
_MOST_PASSED_OVER = 2
_MOST_BRANCHES = 32
_MOST_STEPS = 512
_END_PADDING = (1, 0)
"""Its place among the scores, by the end-of-frame bit and the length."""
_PADDING_LOOKAHEAD = 3
_MOST_PADDING_BONUS = 5.0
"""With more, the first chain to reach the padding would end the search."""

# The prior probabilities of a length.
_ETHERNET_BYTES = 1600
_ANY_ETHERNET_LENGTH = 2.5e-4
_ANY_LARGER_LENGTH = 3e-5
_PADDING = 0.02
_FILLS_THE_ROOM = 0.08
_ONE_OF_THE_USUAL = 0.5


class Delimiter(NamedTuple):
    """What a delimiter announces. A length of 0 is padding."""

    length: int
    end_of_frame: bool

    @property
    def ends_the_aggregate(self) -> bool:
        """Whether only padding follows."""
        return self.length == 0 and self.end_of_frame

    @property
    def subframe_bytes(self) -> int:
        """The distance to the next delimiter."""
        return DELIMITER_BYTES + self.length + -self.length % _ALIGNMENT_BYTES

    def as_sent(self) -> bytes:
        """Return its bytes, with their CRC and signature."""
        return phy.delimiter(self.length, self.end_of_frame).to_bytes(DELIMITER_BYTES, "little")


class Chain(NamedTuple):
    """Delimiters, of which each leads to the next. Chains sort with the likeliest first."""

    cost: float
    """Minus the score."""
    end: int
    """The offset in the PSDU to which the last one leads."""
    delimiters: tuple[Delimiter, ...] = ()


class _Evidence(NamedTuple):
    """Half the LLRs of the bits that a delimiter would fix at one offset, and the score of random bits there."""

    half_llr: Llrs
    random_bits_score: float

    @classmethod
    def of(cls, llr: Llrs) -> "_Evidence":
        half_llr = llr * _HALF
        return cls(half_llr, float(np.log(np.cosh(half_llr)).sum()))


@cache
def delimiter_bits(phy_name: str, end_of_frame: bool) -> Bits:
    """Return every delimiter as [length][bit]."""
    lengths = range(phy.max_aggregated_mpdu(phy_name) + 1)
    words = np.array([phy.delimiter(length, end_of_frame) for length in lengths], "<u4")
    return np.unpackbits(words.view(np.uint8), bitorder="little").reshape(len(words), -1)


@cache
def _delimiter_signs(facts: Format, encoders: int) -> Llrs:
    """Return the bits that each delimiter fixes as [end-of-frame bit][length][bit], with 1 for 0 and -1 for 1."""
    flags = (False, True) if facts.has_end_of_frame else (False,)
    return bpsk(fixed_bits(np.array([delimiter_bits(facts.value, flag) for flag in flags]), encoders))


class DelimiterSearch:
    """Looks for the delimiters that the plain decoder missed in one aggregate.

    llrs_at: gives the descrambled LLRs of the bits that a delimiter would fix at an offset in the PSDU.
    found: the MPDUs with a valid delimiter that the plain decoder did give.
    most_idle_steps: the search ends after so many steps in a row that give no better chain.
    """

    def __init__(
        self, tx: TxVector, llrs_at: Callable[[int], Llrs], found: Sequence[phy.Mpdu], most_idle_steps: int
    ) -> None:
        self._most_idle_steps = most_idle_steps
        self._psdu_length = tx.psdu_length
        facts = format_of(tx)
        self._has_end_of_frame = facts.has_end_of_frame
        self._longest = facts.max_aggregated_mpdu
        self._signs = _delimiter_signs(facts, trellis_count(tx))
        self._evidence_at = cache(lambda offset: _Evidence.of(llrs_at(offset)))  # Many chains lead to one offset.
        self._found = found
        self._found_starts = [mpdu.offset - DELIMITER_BYTES for mpdu in found]
        self._usual_lengths = {mpdu.length for mpdu in found}

    def follow(self, offset: int) -> Chain:
        """Return the likeliest chain from this offset up to a delimiter that was found, or as far as it can be told."""
        chain = self._likeliest_chain(offset)
        counts = Counter(delimiter.length for delimiter in chain.delimiters)
        recurring = {length for length, count in counts.items() if count > 1} - self._usual_lengths
        if recurring and 1 in counts.values():  # The first ones were chosen before it was known what is usual.
            self._usual_lengths |= recurring
            chain = self._likeliest_chain(offset)
        self._usual_lengths.update(delimiter.length for delimiter in chain.delimiters)
        return chain

    def is_padding(self, offset: int) -> bool:
        """Return whether the rest of the PSDU from this offset is the padding that ends an aggregate."""
        if not self._has_end_of_frame or offset + DELIMITER_BYTES > self._psdu_length:
            return False
        likeliest = next(self._branches(Chain(0.0, offset)), None)
        return likeliest is not None and likeliest.cost < 0 and likeliest.delimiters[0].ends_the_aggregate

    def _likeliest_chain(self, offset: int) -> Chain:
        best = Chain(0.0, offset)
        best_complete = Chain(inf, offset)
        open_chains = [best]
        idle_steps = 0
        for _ in range(_MOST_STEPS):
            if not open_chains or idle_steps == self._most_idle_steps:
                break
            chain = heappop(open_chains)
            if chain.cost > min(best.cost + _LARGEST_FALL, best_complete.cost + _LARGEST_FALL_AT_THE_END):
                break
            idle_steps = 0 if chain < best else idle_steps + 1
            best = min(best, chain)
            if self._is_complete(chain):
                best_complete = min(best_complete, chain)
            else:
                for longer in self._branches(chain):
                    heappush(open_chains, longer)
        return best_complete if best_complete.cost < best.cost + _LARGEST_FALL_AT_THE_END else best

    def _is_complete(self, chain: Chain) -> bool:
        room = self._psdu_length - chain.end - DELIMITER_BYTES
        if room < 0 or (room <= FCS_BYTES and not self._has_end_of_frame):
            return True
        return bool(chain.delimiters) and (chain.delimiters[-1].ends_the_aggregate or chain.end in self._found_starts)

    def _branches(self, chain: Chain) -> Iterator[Chain]:
        """Give the chain with each of the likeliest delimiters at its end."""
        half_llr, random_bits_score = self._evidence_at(chain.end)
        log_prior = self._length_log_prior(chain)
        scores = self._signs[:, : len(log_prior)] @ half_llr
        scores += log_prior - random_bits_score
        best = float(scores.max())
        if self._has_end_of_frame and scores[_END_PADDING] > best - _LARGEST_FALL:
            self._favour_padding(scores, chain.end)
            self._doubt_the_last_length(scores, chain)
            best = float(scores.max())
        scores = scores.ravel()
        (likely,) = (scores > max(best, 0) - _LARGEST_FALL).nonzero()
        likeliest = likely[(-scores[likely]).argsort(kind="stable")[:_MOST_BRANCHES]]
        for place, score in zip(likeliest.tolist(), scores[likeliest].tolist(), strict=True):
            end_of_frame, length = divmod(place, len(log_prior))
            delimiter = Delimiter(length, bool(end_of_frame))
            yield Chain(chain.cost - score, chain.end + delimiter.subframe_bytes, (*chain.delimiters, delimiter))

    def _favour_padding(self, scores: NDArray[np.float32], offset: int) -> None:
        """Lower the score of every frame at this offset, as far as its first bytes look like more padding.

        OFDMA pads all its users to the longest, so padding may be most of an aggregate.
        """
        following = range(offset + DELIMITER_BYTES, self._psdu_length - DELIMITER_BYTES + 1, DELIMITER_BYTES)
        evidence = sum(map(self._padding_score, following[:_PADDING_LOOKAHEAD]))
        if evidence > 0:
            padding_score = scores[_END_PADDING]
            scores -= evidence
            scores[_END_PADDING] = padding_score + min(evidence, _MOST_PADDING_BONUS)

    def _doubt_the_last_length(self, scores: NDArray[np.float32], chain: Chain) -> None:
        """Lower the scores after a frame, as far as its own last bytes look like padding. It is then shorter."""
        if not (chain.delimiters and chain.delimiters[-1].length):
            return
        evidence = self._padding_score(chain.end - DELIMITER_BYTES)
        if evidence > 0:
            scores[_END_PADDING] = min(scores[_END_PADDING], _LARGEST_FALL_AT_THE_END)  # So the search goes on.
            scores -= evidence

    def _padding_score(self, offset: int) -> float:
        half_llr, random_bits_score = self._evidence_at(offset)
        return float(self._signs[_END_PADDING].dot(half_llr)) - random_bits_score

    def _length_log_prior(self, chain: Chain) -> NDArray[np.float32]:
        """Return the log probability of each length that the delimiter at the chain's end can announce."""
        start = chain.end + DELIMITER_BYTES
        first_ahead = bisect(self._found_starts, chain.end)
        rooms = [found - start for found in self._found_starts[first_ahead : first_ahead + _MOST_PASSED_OVER + 1]]
        longest = min(self._psdu_length - start, self._longest, *rooms[_MOST_PASSED_OVER:])
        prior = _prior_of_any_length(self._longest)[: longest + 1].copy()
        usual = (self._usual_lengths | {delimiter.length for delimiter in chain.delimiters}) - {0}
        for length in usual:
            if length <= longest:
                prior[length] += _ONE_OF_THE_USUAL / len(usual)
        if not self._has_end_of_frame:  # Otherwise padding may follow the last frame.
            prior[_lengths_that_fill(self._psdu_length - start)] += _FILLS_THE_ROOM
        for room in rooms:
            prior[_lengths_that_fill(room)] += _FILLS_THE_ROOM
        log_prior = np.log(prior)
        log_prior[1 : ACK_BYTES + FCS_BYTES] = -inf
        for index, room in enumerate(rooms, first_ahead):
            log_prior[room + 1 :] -= inf if self._found[index].fcs_ok else _PASSING_OVER_COST
        return log_prior


@cache
def _prior_of_any_length(longest: int) -> NDArray[np.float32]:
    prior = np.full(longest + 1, _ANY_LARGER_LENGTH, np.float32)
    prior[:_ETHERNET_BYTES] = _ANY_ETHERNET_LENGTH
    prior[0] = _PADDING
    return prior


def _lengths_that_fill(room: int) -> slice:
    return slice(max(room - _ALIGNMENT_BYTES + 1, 0), room + 1)
