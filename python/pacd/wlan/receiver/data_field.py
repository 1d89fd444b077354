# SPDX-License-Identifier: GPL-3.0-or-later
"""The MPDUs of a burst that the plain decoder did not give whole."""

from bisect import bisect, insort
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from math import inf

from ...arrays import pack_bits, unpack_bits
from ...bindings import phy
from ...link.link import SoftFrame
from ...link.recovery import Recovery
from ...link.rescue import DecodedFrame, Outcome
from ...link.transmission import Transmission
from ...prediction import FrameContext
from ...receiver.source import Reading
from ..mac.fcs import FCS_BYTES, fcs_holds
from ..mac.frames import DURATION, TRANSMITTER
from ..phy.formats import format_of
from ..phy.frontend import Burst
from ..phy.rates import SERVICE_BITS, TxVector
from .delimiters import DELIMITER_BYTES, Delimiter, DelimiterSearch
from .modes import mode_of
from .soft_frames import SoftField

_MOST_NEIGHBOURS = 64
"""On each side of a frame. That is a Block Ack's window, and bounds the work in an aggregate of thousands."""
_SHARED_BYTES = slice(DURATION.start, TRANSMITTER.stop)
_FEWEST_ALIKE = 3
_IDLE_STEPS = 96
"""The search for delimiters ends after so many steps in a row that bring nothing."""
_IDLE_STEPS_FOR_A_SEED = 16
_IDLE_STEPS_WITHOUT_HOPE = 2
_CONVINCING_SCORE = 20.0
"""A chain of delimiters with this score has the right seed."""
WAIT_S = 0.02
"""An LDPC burst that lost frames waits this long after its end, in case their retransmissions prove them."""


@dataclass(eq=False)
class _Shared:
    """What the MPDUs of one data field have in common. It does not refer to them, so no cycle keeps samples alive."""

    soft: SoftField
    context: FrameContext
    is_aggregate: bool
    plain_psdu: bytes | None = None
    """What the plain decoder gave under this reading of the signal fields, if it was tried."""
    places: list[tuple[int, int]] = field(default_factory=list)
    """The offset and the length of each MPDU."""
    good: list[tuple[int, bytes]] = field(default_factory=list)
    """The good frames so far, in order, each after its index."""
    sharing: dict[int, Transmission | None] = field(default_factory=dict)
    """The words that failed frames share, by the index of each frame whose turn has come or is near."""

    def context_of(self, index: int, neighbours: Sequence[tuple[int, bytes]] = ()) -> FrameContext:
        """Return the context of one frame of an aggregate."""
        burst = self.context
        _, length = self.places[index]
        return FrameContext(length, burst.rate_mbps, burst.start_s, burst.end_s, burst.mode, index, neighbours)

    def shared_words(self, index: int, most_bytes: int) -> Transmission | None:
        """Return the words that this failed frame shares with others, each of which leads on to the next."""
        if index not in self.sharing:
            indices = self._sharing_with(index, most_bytes)
            mpdus = [(self.places[each][0], self.context_of(each)) for each in indices]
            self.sharing = dict.fromkeys(indices, self.soft.transmission(mpdus) if len(mpdus) > 1 else None)
        return self.sharing[index]

    def _sharing_with(self, index: int, most_bytes: int) -> list[int]:
        indices = [index]
        first_offset, _ = self.places[index]
        for later in range(index + 1, min(index + _MOST_NEIGHBOURS, len(self.places))):
            offset, _ = self.places[later]
            if offset > first_offset + most_bytes or not self.soft.are_linked(*self.places[indices[-1]], offset):
                break
            if not self._is_good(later):
                indices.append(later)
        return indices

    def _is_good(self, index: int) -> bool:
        place = bisect(self.good, (index, b""))
        return place < len(self.good) and self.good[place][0] == index


class Mpdu(Reading):
    """One frame of a data field."""

    def __init__(self, shared: _Shared, index: int, offset: int, length: int) -> None:
        self._shared = shared
        self.index = index
        self.offset = offset
        self.length = length
        self.was_offered = False
        """Whether it has had its turn in the loop."""

    def soft_frame(self) -> SoftFrame:
        return self._shared.soft.soft_frame(self.offset, self.length, len(self._shared.places) == 1)

    def context(self) -> FrameContext:
        if not self._shared.is_aggregate:
            return self._shared.context
        good = self._shared.good
        place = bisect(good, (self.index, b""))
        return self._shared.context_of(self.index, good[max(place - _MOST_NEIGHBOURS, 0) : place + _MOST_NEIGHBOURS])

    def context_without_neighbours(self) -> FrameContext:
        """Return the context as the knowledge is told it when the frame stays lost."""
        if not self._shared.is_aggregate:
            return self._shared.context
        return self._shared.context_of(self.index)

    def shared_words(self, most_bytes: int) -> Transmission | None:
        if not self._shared.is_aggregate:
            return None
        return self._shared.shared_words(self.index, most_bytes)

    def plain_estimate(self) -> DecodedFrame | None:
        if self._shared.plain_psdu is None:
            return None
        psdu = self._shared.plain_psdu[self.offset : self.offset + self.length]
        if fcs_holds(psdu):  # Only its delimiter was damaged. It must not come out as a bad frame.
            return None
        return DecodedFrame(psdu, False, self._shared.soft.seed or 0, Recovery.NONE.label, header_probability=0.0)

    def settle(self, outcome: Outcome) -> None:
        super().settle(outcome)
        if outcome.decoded:
            self.accept(outcome.decoded)

    def accept(self, decoded: DecodedFrame) -> None:
        """Take this good frame for the MPDU. In an aggregate it then helps its neighbours."""
        self.decoded = decoded
        insort(self._shared.good, (self.index, decoded.psdu))
        if self._shared.is_aggregate:
            self._shared.soft.set_known(self.offset, decoded.psdu)


class DataField:
    """A burst under one reading of its signal fields. It shares nothing, so any thread may work on it.

    If it is `thorough`, it decodes again to mend an aggregate's seed and delimiters. Otherwise it takes the front end's
    word for them.
    """

    def __init__(self, burst: Burst, tx: TxVector, bandwidth_hz: float, thorough: bool = True) -> None:
        self.tx = tx
        mode = mode_of(tx, bandwidth_hz)
        start_s = burst.sample / bandwidth_hz
        self.context = mode.context(start_s)
        self.waits_until_s = start_s + mode.duration_s + WAIT_S if mode.is_ldpc else -inf
        """As in `Reading`, for all its MPDUs."""
        self.mpdus: list[Mpdu] = []
        self._burst = burst
        self._attempts = burst.attempts
        self.was_decoded_plainly = self._attempts > 0 and tx == burst.tx
        self._soft = SoftField(burst, tx)
        self.is_aggregate = mode.is_aggregate
        self._shared = _Shared(self._soft, self.context, self.is_aggregate)
        if self.was_decoded_plainly:
            self._shared.plain_psdu = burst.damaged
        if self.is_aggregate:
            self._split(thorough)
        elif self.context.length > FCS_BYTES:
            self._add_mpdu(0, self.context.length)

    @property
    def good_frames(self) -> list[bytes]:
        """The bytes of the MPDUs whose FCS holds."""
        return [psdu for _, psdu in self._shared.good]

    @property
    def good_count(self) -> int:
        """How many those are."""
        return len(self._shared.good)

    @property
    def is_whole(self) -> bool:
        """Whether it has MPDUs, and every one is good."""
        return 0 < self.good_count == len(self.mpdus)

    @property
    def only_frame(self) -> DecodedFrame | None:
        """The frame of a field that is no aggregate, once it has been found."""
        if self.is_aggregate or not self._shared.good:
            return None
        return self.mpdus[0].decoded

    @property
    def awaits_retransmission(self) -> bool:
        """Whether a lost MPDU has been kept, and could still come out if a retransmission helped to find it."""
        return any(mpdu.waiting_hypotheses is not None and mpdu.waits_until_s > -inf for mpdu in self.mpdus)

    def start_waiting(self) -> bool:
        """Have the lost MPDUs of an LDPC burst wait for their retransmissions, and return whether any does."""
        if self.waits_until_s == -inf:
            return False
        for mpdu in self.mpdus:
            mpdu.start_waiting()
        self._soft.forget_llr()
        return self.awaits_retransmission

    def lost(self) -> list[Mpdu]:
        """Return the MPDUs that have not been found."""
        return [mpdu for mpdu in self.mpdus if not mpdu.is_good]

    def adopt(self, other: "DataField") -> bool:
        """Take over the good frames of another copy of the same burst. Return whether each had its place here."""
        places = {(mpdu.offset, mpdu.length): mpdu for mpdu in self.mpdus}
        for found in other.mpdus:
            if not (found.decoded and found.is_good):
                continue
            mpdu = places.get((found.offset, found.length))
            if mpdu is None:
                return False
            if not mpdu.is_good:
                mpdu.accept(found.decoded)
        return True

    def as_sent(self) -> tuple[bytes, int]:
        """Return the PSDU and the scrambler seed of a field that `is_whole`."""
        first = self.mpdus[0].decoded
        assert first
        psdu = self._soft.known_psdu() if self.is_aggregate else first.psdu
        return psdu, first.scrambler_seed

    def _split(self, thorough: bool) -> None:
        """Find the MPDUs of an aggregate."""
        psdu, seed = self._plain_psdu(thorough)
        if psdu is None:
            return
        self._soft.seed = seed or None
        pieces = phy.split(self.tx, psdu)
        search = self._delimiter_search(seed, [piece for piece in pieces if piece.delimited], _IDLE_STEPS)
        reached = 0  # The delimiters that were guessed lead up to here.
        for piece in pieces:
            if piece.delimited and piece.offset > reached:
                self._add_found(piece, psdu, seed)
            elif not piece.delimited and thorough and piece.offset >= reached:
                reached = self._add_guessed(search, piece.offset)
        if not thorough:
            return
        if self.mpdus and not self.mpdus[-1].is_good:
            self._note_padding(self.mpdus[-1], search)
        if not self.is_whole:
            self._note_shared_addresses()

    def _add_guessed(self, search: DelimiterSearch, offset: int) -> int:
        """Add the subframes that the search finds from this offset on, and return where they end."""
        for delimiter in search.follow(offset).delimiters:
            self._add_subframe(offset, delimiter)
            offset += delimiter.subframe_bytes
        return offset

    def _note_shared_addresses(self) -> None:
        """All frames of an aggregate have one Duration and the same ends (clause 9.7.3). LDPC words can use that."""
        offsets = [mpdu.offset + _SHARED_BYTES.start for mpdu in self.mpdus if mpdu.length > _SHARED_BYTES.stop]
        has_shared_words = any(
            self._soft.are_linked(*place, later) for place, (later, _) in pairwise(self._shared.places)
        )
        if len(offsets) >= _FEWEST_ALIKE and has_shared_words and not self._soft.is_far_too_weak:
            self._soft.expect_alike(offsets, _SHARED_BYTES.stop - _SHARED_BYTES.start)

    def _note_padding(self, last: Mpdu, search: DelimiterSearch) -> None:
        """Take the padding after the last frame as known. It may fill much of the frame's last LDPC word."""
        end = last.offset + last.length + -last.length % DELIMITER_BYTES
        if search.is_padding(end):
            count = (self.tx.psdu_length - end) // DELIMITER_BYTES
            self._soft.set_known(end, count * Delimiter(0, end_of_frame=True).as_sent())

    def _plain_psdu(self, thorough: bool) -> tuple[bytes | None, int]:
        """Return the plain decoder's PSDU and seed. Unless an FCS held, that seed is in doubt."""
        psdu = self._shared.plain_psdu
        seed = self._burst.scrambler_seed
        if not thorough or (psdu and seed):
            return psdu, seed
        if psdu and any(psdu):
            seed = self._burst._damaged_seed
        else:
            psdu, seed = phy.decode(self.tx, self._soft.llr)
        offsets = [piece.offset for piece in phy.split(self.tx, psdu) if piece.delimited]
        if seed and (len(offsets) > 1 or DELIMITER_BYTES in offsets):  # One delimiter elsewhere may be chance.
            return psdu, seed
        # One wrong bit in SERVICE spoils every frame.
        likeliest = self._likeliest_seed()
        correction = self._soft.scrambler.sequence(seed ^ likeliest, 8 * len(psdu), SERVICE_BITS)
        return pack_bits(unpack_bits(psdu) ^ correction), likeliest

    def _likeliest_seed(self) -> int:
        """Return the seed that best fits SERVICE and the delimiters."""
        likeliest = (-inf, 0)
        for seed, score in self._soft.likely_seeds().items():
            chain = self._delimiter_search(seed, [], _IDLE_STEPS_FOR_A_SEED).follow(0)
            if chain.cost < -_CONVINCING_SCORE or self._soft.is_far_too_weak:
                return seed
            likeliest = max(likeliest, (score - chain.cost, seed))
        return likeliest[1]

    def _delimiter_search(self, seed: int, found: Sequence[phy.Mpdu], most_idle_steps: int) -> DelimiterSearch:
        if self._soft.is_far_too_weak:
            most_idle_steps = _IDLE_STEPS_WITHOUT_HOPE
        return DelimiterSearch(self.tx, partial(self._soft.delimiter_llrs, seed), found, most_idle_steps)

    def _add_found(self, piece: phy.Mpdu, psdu: bytes, seed: int) -> None:
        """Add a subframe whose delimiter the plain decoder gave."""
        offset = piece.offset
        if piece.length > format_of(self.tx).max_aggregated_mpdu:
            return
        delimiter_offset = offset - DELIMITER_BYTES
        self._add_subframe(delimiter_offset, Delimiter(piece.length, bool(psdu[delimiter_offset] & 1)))
        if piece.fcs_ok:
            recovery = Recovery(self._burst.recovery_at(offset))
            self.mpdus[-1].accept(DecodedFrame(psdu[offset : offset + piece.length], True, seed, recovery.label))

    def _add_subframe(self, offset: int, delimiter: Delimiter) -> None:
        self._soft.set_known(offset, delimiter.as_sent())
        if delimiter.length > FCS_BYTES:
            self._add_mpdu(offset + DELIMITER_BYTES, delimiter.length)

    def _add_mpdu(self, offset: int, length: int) -> None:
        mpdu = Mpdu(self._shared, len(self.mpdus), offset, length)
        mpdu.checked = self._attempts
        mpdu.waits_until_s = self.waits_until_s
        mpdu.needs_first_attempt = self.was_decoded_plainly
        self.mpdus.append(mpdu)
        self._shared.places.append((offset, length))
