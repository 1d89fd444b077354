# SPDX-License-Identifier: GPL-3.0-or-later
"""A failed burst's frames, each as a `SoftFrame` on its own stretch of the code."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...arrays import Llrs, pack_bits, unpack_bits
from ...bindings import phy
from ...codes.base import Decoder, SoftDecoder
from ...codes.k7 import K7Bcjr
from ...frozen import quick_maker
from ...link.assisted import DecodedFrame
from ...link.channels import bpsk
from ...link.estimator import decisions
from ...link.link import K7, SoftFrame
from ...link.scrambler import Scrambler
from ...link.search import Search
from ..link import WLAN_LINK
from ..mac.fcs import FCS_BYTES
from ..phy.decoders import DsssDecoder, LdpcWords, TwoEncoders
from ..phy.frontend import Burst
from ..phy.rates import SERVICE_BITS, TAIL_BITS, TxVector
from ..phy.scrambler import SCRAMBLER
from .delimiters import DELIMITER_BYTES, delimiter_signs, guess_delimiter

_SETTLING_BITS = 48
_MOST_GUESSES = 64
_PILOT_TRUST = 0.6
_BCJR = K7Bcjr("max-log")
_make_decoded = quick_maker(DecodedFrame)


@dataclass(slots=True, eq=False)
class Mpdu:
    """One frame of a burst."""

    offset: int
    length: int
    decoded: DecodedFrame | None = None
    search: Search | None = None
    tried: bool = False
    """Whether it has had its turn with the knowledge."""

    @property
    def good(self) -> bool:
        return self.decoded is not None and self.decoded.fcs_ok


def good_mpdu(psdu: bytes, offset: int, length: int, seed: int) -> Mpdu:
    """As the plain decoder gave it."""
    return Mpdu(offset, length, _make_decoded(psdu[offset : offset + length], True, seed, "viterbi", 0, 1.0))


class DataField:
    """A burst under one reading of its signal fields. It shares nothing, so any thread may work on it."""

    def __init__(self, burst: Burst, tx: TxVector) -> None:
        self.burst, self.tx = burst, tx
        self.attempts = burst.attempts if tx == burst.tx else 0
        """How often its frames were put to the FCS before."""
        self.seed: int | None = None
        self.mpdus = [Mpdu(0, tx.length)] if tx.length > FCS_BYTES else []
        self._delimiters: dict[int, tuple[int, bool]] = {}
        self._refined: Llrs | None = None
        if tx.aggregated:
            self._split()

    @cached_property
    def llr(self) -> Llrs:
        return self.burst.soft_bits(self.tx)

    @property
    def whole(self) -> bool:
        return bool(self.mpdus) and all(mpdu.good for mpdu in self.mpdus)

    def search(self, mpdu: Mpdu) -> Search:
        if mpdu.search is None:
            mpdu.search = Search(self._soft_frame(mpdu))
        return mpdu.search

    def rebuilt(self) -> tuple[Burst, TxVector, bytes, int]:
        """As `FrontEnd.without` takes it, once it is `whole`."""
        frames = [mpdu.decoded for mpdu in self.mpdus if mpdu.decoded]
        psdu = pack_bits(decisions(self._known()[SERVICE_BITS:])) if self.tx.aggregated else frames[0].psdu
        return self.burst, self.tx, psdu[: self.tx.length], frames[0].scrambler_seed

    def _soft_frame(self, mpdu: Mpdu) -> SoftFrame:
        tx, bits = self.tx, 8 * mpdu.length
        if tx.phy == "dsss":
            return SoftFrame(
                replace(WLAN_LINK, decoder=DsssDecoder(tx), scrambler=Scrambler(), lead=()), self.llr, bits
            )
        if tx.coding == "bcc" and not tx.aggregated:
            return SoftFrame(WLAN_LINK, self.llr, SERVICE_BITS + bits, demodulate=partial(self.burst.soft_bits, tx))
        known, start = self._known(), SERVICE_BITS + 8 * mpdu.offset
        first = 0 if mpdu.offset <= DELIMITER_BYTES else start - 8 * DELIMITER_BYTES
        # Past the pad come the next delimiter's first bits, or else some that must settle by themselves.
        end = start + bits + -bits % 32 + TAIL_BITS
        end += _SETTLING_BITS * (end < len(known) and not known[end - 1])
        decoder, first, end, coded = self._stretch(first, end)
        link = replace(
            WLAN_LINK,
            decoder=decoder,
            lead=tuple(known[first:start].tolist()),
            trail=tuple(known[start + bits : end].tolist()),
        )
        demodulate = partial(self._demodulate, first, end, coded) if tx.encoders == 1 else None
        return SoftFrame(link, self._cut(self.llr, first, end, coded), end - first, self.seed, first, None, demodulate)

    @cached_property
    def _data_bits(self) -> int:
        """Before the tail."""
        tx = self.tx
        if tx.coding == "ldpc":
            return tx.data_length
        return tx.data_length - TAIL_BITS * tx.encoders if tx.phy == "vht" else SERVICE_BITS + 8 * tx.length

    @cached_property
    def _word_starts(self) -> np.ndarray:
        plan = phy.ldpc_plan(self.tx)
        return np.cumsum([0, *(plan.word(index)[0] for index in range(plan.words))])

    def _stretch(self, first: int, end: int) -> tuple[Decoder, int, int, slice]:
        """The decoder of a stretch that holds those data bits, its own first and end, and its place in the code."""
        end = min(end, self._data_bits)
        if self.tx.coding == "ldpc":
            plan, starts = phy.ldpc_plan(self.tx), self._word_starts
            word, past = int(starts.searchsorted(first, "right")) - 1, int(starts.searchsorted(end))
            coded = slice(word * plan.word_length, past * plan.word_length)
            return LdpcWords(plan, word, past), int(starts[word]), int(starts[past]), coded
        if self.tx.encoders == 1:
            return K7, first, end, slice(2 * first, 2 * (end + TAIL_BITS))
        end = min(end + TAIL_BITS, self._data_bits)
        return TwoEncoders(end - first), first, end, slice(first, end + 2 * TAIL_BITS)

    def _cut(self, llr: Llrs, first: int, end: int, coded: slice) -> Llrs:
        """The K=7 decoders start and end in state 0. Hearing nothing of the steps that lead there frees both ends."""
        rows = llr.reshape(self.tx.encoders, -1)[:, coded].copy()
        if self.tx.coding == "bcc":
            rows[:, : 2 * TAIL_BITS] *= first == 0
            rows[:, -2 * TAIL_BITS :] *= end == self._data_bits
        return rows.ravel()

    def _known(self) -> Llrs:
        """The priors of all the data bits, from the standard, the delimiters and the good frames."""
        tx, known = self.tx, np.zeros(self._data_bits, np.float32)
        service = WLAN_LINK.lead[: 8 if tx.phy == "vht" else SERVICE_BITS]  # VHT's has a CRC in its second byte.
        known[: len(service)] = service
        psdu = known[SERVICE_BITS:]
        for offset, (length, alone) in self._delimiters.items():
            psdu[8 * offset : 8 * (offset + DELIMITER_BYTES)] = np.inf * delimiter_signs(tx.phy, alone)[length]
        for mpdu in self.mpdus:
            if mpdu.decoded and mpdu.good:
                psdu[8 * mpdu.offset : 8 * (mpdu.offset + mpdu.length)] = np.inf * bpsk(unpack_bits(mpdu.decoded.psdu))
        return known

    def _demodulate(self, first: int, end: int, coded: slice, prior: Llrs) -> Llrs:
        """Every good frame is a run of pilots. Several failed frames share one pass over the burst."""
        if self._refined is None or len(self.mpdus) == 1:
            pilots = np.zeros_like(self.llr) if len(self.mpdus) == 1 else self._pilots()
            pilots[coded] = np.where(self._cut(np.ones_like(pilots), first, end, coded), prior, pilots[coded])
            self._refined = self.burst.soft_bits(self.tx, pilots)
        return self._cut(self._refined, first, end, coded)

    def _pilots(self) -> Llrs:
        decoder, _, end, coded = self._stretch(0, self._data_bits)
        known = self._known() * bpsk(SCRAMBLER.sequence(self.seed or 0, end))
        pilots = np.zeros_like(self.llr)
        output = (decoder if isinstance(decoder, SoftDecoder) else _BCJR).soft_output(self.llr[coded], known)
        pilots[coded] = output.coded_extrinsic * np.float32(_PILOT_TRUST)
        return pilots

    def _posterior(self, start: int, count: int) -> Llrs:
        """Of some scrambled bits, with no priors."""
        decoder, first, end, coded = self._stretch(max(start - _SETTLING_BITS, 0), start + count + _SETTLING_BITS)
        return decoder.decode(self._cut(self.llr, first, end, coded))[start - first :][:count]

    def _split(self) -> None:
        burst, tx = self.burst, self.tx
        psdu, seed = (burst.damaged, burst.scrambler_seed) if self.attempts else (None, 0)
        if psdu is None or not seed:
            psdu, seed = self._with_best_seed(*phy.decode(tx, self.llr))
        self.seed, self.mpdus = seed, []
        pieces = phy.split(tx, psdu)
        usual = {piece.length for piece in pieces if piece.delimited}
        for piece in pieces:
            if not piece.delimited:
                self._guess_delimiters(piece.offset, piece.offset + piece.length, usual)
            elif piece.length <= phy.max_aggregated_mpdu(tx.phy):
                self._add(piece.offset - DELIMITER_BYTES, piece.length, bool(psdu[piece.offset - DELIMITER_BYTES] & 1))
                if piece.fcs_ok:
                    self.mpdus[-1] = good_mpdu(psdu, piece.offset, piece.length, seed)

    def _with_best_seed(self, psdu: bytes, seed: int) -> tuple[bytes, int]:
        """One wrong bit in SERVICE spoils every frame. Each delimiter's signature tells the seed too."""
        if seed and any(piece.delimited for piece in phy.split(self.tx, psdu)):
            return psdu, seed
        known = np.r_[self._known()[: SERVICE_BITS + 24], np.inf * delimiter_signs(self.tx.phy, False)[0, 24:]]
        posterior = self._posterior(0, len(known))
        best = int(SCRAMBLER.find_seed(posterior, known[: len(posterior)]))
        return pack_bits(
            unpack_bits(psdu) ^ SCRAMBLER.sequence(seed ^ best, SERVICE_BITS + 8 * len(psdu))[SERVICE_BITS:]
        ), best

    def _guess_delimiters(self, offset: int, end: int, usual: set[int]) -> None:
        for _ in range(_MOST_GUESSES):
            if (room := end - offset - DELIMITER_BYTES) <= FCS_BYTES:
                return
            start = SERVICE_BITS + 8 * offset
            posterior = self._posterior(start, 32) * bpsk(SCRAMBLER.sequence(self.seed or 0, start % 127 + 32)[-32:])
            guess = guess_delimiter(posterior, self.tx.phy, room, usual, self.tx.phy == "vht")
            if guess is None or guess == (0, True):
                return
            self._add(offset, *guess)
            usual |= {guess[0]} - {0}
            offset += DELIMITER_BYTES + guess[0] + -guess[0] % 4

    def _add(self, offset: int, length: int, alone: bool) -> None:
        self._delimiters[offset] = length, alone
        if length > FCS_BYTES:
            self.mpdus.append(Mpdu(offset + DELIMITER_BYTES, length))
