# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst's soft bits, cut into a `SoftFrame` for each MPDU, on its own stretch of the code."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from ...arrays import Llrs, pack_bits, unpack_bits
from ...bindings import assist
from ...link.channels import bpsk
from ...link.estimator import decisions
from ...link.link import SoftFrame
from ...link.scrambler import Scrambler, soft_bits
from ...link.transmission import Part, Transmission
from ...prediction import FrameContext
from ..link import WLAN_LINK
from ..phy.decoders import DsssDecoder
from ..phy.field_codes import FieldCode, Stretch, code_of, fixed_bits, trellis_count
from ..phy.formats import Format, PpduUser, format_of, layout_of
from ..phy.frontend import Burst
from ..phy.rates import SERVICE_BITS, TxVector
from ..phy.scrambler import scrambler_of
from .delimiters import DELIMITER_BYTES, delimiter_bits

_DELIMITER_BITS = 8 * DELIMITER_BYTES
_SIGNATURE_BITS = 8
"""Every delimiter ends with the same byte."""
_PILOT_TRUST = 0.6
"""A decoder that failed is too sure of its extrinsic LLRs."""
_LEAST_USEFUL_INFORMATION = 0.6
"""In bits for each data bit."""
_EXPECTED_LLR = 4.5
"""It is too weak for the acceptance rule to take the bit as given."""
_MOST_VOTES = 8
_MOST_SEEDS = 8
_SEED_SCORE_MARGIN = 8.0


class SoftField:
    """The soft bits of a burst's data field, and what is known of its data bits. Offsets are bytes into the PSDU."""

    def __init__(self, burst: Burst, tx: TxVector) -> None:
        self._burst = burst
        self._tx = tx
        self._refined_llr: Llrs | None = None
        self._expected_bits = np.empty(0, np.intp)
        self._expected_priors: Llrs = np.empty(0, np.float32)
        self._delimiter_signs: dict[int, Llrs] = {}
        self._known: Llrs | None = None
        self._newly_known: list[tuple[int, bytes]] = []
        """They become priors only if a rescue wants those."""
        self.seed: int | None = None
        """The scrambler's seed, once an aggregate has shown it."""

    @cached_property
    def llr(self) -> Llrs:
        """The LLRs of the whole field, in the code's order."""
        return self._burst.soft_bits(self._tx)

    @cached_property
    def scrambler(self) -> Scrambler:
        """The scrambler of an OFDM burst's data bits."""
        return scrambler_of(self._tx)

    @property
    def known(self) -> Llrs:
        """The priors of all the data bits before the tail, from the standard, the delimiters and the good frames."""
        if self._known is None:
            self._known = np.zeros(self._user.bits_before_tail, np.float32)
            service = WLAN_LINK.lead[: self._user.known_service_bits]
            self._known[: len(service)] = service
        for offset, values in self._newly_known:
            self._known[_data_bits_of(offset, len(values))] = np.inf * bpsk(unpack_bits(values))
        self._newly_known.clear()
        return self._known

    @cached_property
    def is_far_too_weak(self) -> bool:
        """Whether the field as a whole holds too little information even for a retransmission to make up."""
        return assist.information(self.llr) < _LEAST_USEFUL_INFORMATION * self._user.data_length

    def set_known(self, offset: int, values: bytes) -> None:
        """Take these bytes of the PSDU as certain."""
        self._newly_known.append((offset, values))

    def expect_alike(self, offsets: Sequence[int], count: int) -> None:
        """Expect `count` bytes at each offset to be the same, as far as a vote of the first few shows that they are.

        That helps the other frames in their words of the code.
        """
        places = [_data_bits_of(offset, count) for offset in offsets]
        votes = np.mean([soft_bits(self._descrambled_llrs(bits)) for bits in places[:_MOST_VOTES]], axis=0)
        prior = _EXPECTED_LLR * votes * abs(votes)
        self._expected_bits = np.concatenate([np.arange(bits.start, bits.stop) for bits in places])
        self._expected_priors = np.tile(prior.astype(np.float32), len(places))

    def forget_llr(self) -> None:
        """Free the memory of `llr`, which the burst can give again."""
        vars(self).pop("llr", None)
        self._delimiter_signs.clear()

    def known_psdu(self) -> bytes:
        """Return the PSDU, with zeros where it is not known."""
        return pack_bits(decisions(self.known[SERVICE_BITS:]))[: self._tx.length]

    def soft_frame(self, offset: int, length: int, is_alone: bool) -> SoftFrame:
        """Return the soft frame of one MPDU. `is_alone` says that the burst holds no other."""
        tx = self._tx
        if format_of(tx) is Format.DSSS:
            link = replace(WLAN_LINK, decoder=DsssDecoder(tx), scrambler=Scrambler(), lead=())
            return SoftFrame(link, self.llr, 8 * length)
        if not tx.aggregated and tx.coding == "bcc" and tx.encoders == 1:
            demodulate = partial(self._burst.soft_bits, tx)
            peers = partial(self._peers, self.llr, slice(0, None))
            return SoftFrame(WLAN_LINK, self.llr, SERVICE_BITS + 8 * length, demodulate=demodulate, peers=peers)
        return self._frame_on_stretch(offset, length, is_alone)

    def are_linked(self, offset: int, length: int, later_offset: int) -> bool:
        """Return whether an MPDU and a later one lie so close in the code's words that they are decoded together."""
        return self._code.are_linked(_data_bits_of(offset, length), _data_bits_of(later_offset, 0))

    def transmission(self, mpdus: Sequence[tuple[int, FrameContext]]) -> Transmission:
        """Return the stretch that holds the MPDUs at these offsets, with the best soft bits so far."""
        frames = [_data_bits_of(offset, context.length) for offset, context in mpdus]
        stretch = self._code.stretch(frames[0].start, frames[-1].stop)
        check_bits = WLAN_LINK.checker.width
        bodies = [slice(frame.start - stretch.first, frame.stop - stretch.first - check_bits) for frame in frames]
        parts = [Part(body, context) for body, (_, context) in zip(bodies, mpdus, strict=True)]
        llr = self._code.cut(self.llr if self._refined_llr is None else self._refined_llr, stretch)
        known = self.known[stretch.first : stretch.end]
        # These are copies, so that the rest of the field is not kept with them.
        link = replace(WLAN_LINK, scrambler=self.scrambler)
        return Transmission(
            link, stretch.decoder, llr.copy(), len(known), self.seed, stretch.first, parts, known.copy()
        )

    def delimiter_llrs(self, seed: int, offset: int) -> Llrs:
        """Return the descrambled LLRs of the bits that a delimiter there would fix. The offset is a multiple of 4."""
        start = _data_bits_of(offset, DELIMITER_BYTES).start
        if seed not in self._delimiter_signs:
            self._delimiter_signs[seed] = self._scrambling_of_delimiters(seed)
        signs = self._delimiter_signs[seed]
        return self._code.fixed_llrs(self.llr, start, _DELIMITER_BITS) * signs[offset // DELIMITER_BYTES % len(signs)]

    def likely_seeds(self) -> dict[int, float]:
        """Return the seeds that fit SERVICE and the first delimiter's signature, each with its log likelihood."""
        signature = bpsk(delimiter_bits(self._tx.phy, False)[0, -_SIGNATURE_BITS:])
        signs = np.concatenate([np.sign(self.known[: SERVICE_BITS + _DELIMITER_BITS - _SIGNATURE_BITS]), signature])
        posterior = self._code.posterior(self.llr, 0, len(signs))
        seeds = np.array(self.scrambler.seeds)
        scores = bpsk(self.scrambler.sequence(seeds, len(posterior))) @ (posterior * signs[: len(posterior)] / 2)
        best = np.argsort(-scores, kind="stable")[:_MOST_SEEDS]
        likely = best[scores[best] > scores.max() - _SEED_SCORE_MARGIN]
        return dict(zip(seeds[likely].tolist(), scores[likely].tolist(), strict=True))

    @cached_property
    def _user(self) -> PpduUser:
        return layout_of(self._tx).user

    @cached_property
    def _code(self) -> FieldCode:
        return code_of(self._tx)

    def _scrambling_of_delimiters(self, seed: int) -> Llrs:
        """Return the signs that the scrambler gives a delimiter's fixed bits, for each place until they repeat."""
        places = min(len(self.scrambler.masks), self._tx.psdu_length // DELIMITER_BYTES + 1)
        sequence = self.scrambler.sequence(seed, places * _DELIMITER_BITS, SERVICE_BITS)
        return bpsk(fixed_bits(sequence.reshape(places, _DELIMITER_BITS), trellis_count(self._tx)))

    def _frame_on_stretch(self, offset: int, length: int, is_alone: bool) -> SoftFrame:
        frame = _data_bits_of(offset, length)
        # The delimiter fixes the encoder's state. The first frame has SERVICE before that.
        first = 0 if offset <= DELIMITER_BYTES else frame.start - _DELIMITER_BITS
        stretch = self._code.frame_stretch(first, frame, self.known)
        link = replace(
            WLAN_LINK,
            decoder=stretch.decoder,
            scrambler=self.scrambler,
            lead=self._priors(slice(stretch.first, frame.start)),
            trail=self._priors(slice(frame.stop, stretch.end)),
        )
        demodulate = None
        if self._user.encoders == 1:
            demodulate = partial(self._refine_alone if is_alone else self._refine_together, stretch)
        llr = self._code.cut(self.llr, stretch)
        return SoftFrame(
            link,
            llr,
            data_length=stretch.end - stretch.first,
            seed=self.seed,
            scrambler_start=stretch.first,
            demodulate=demodulate,
            takes_pilots=is_alone,
            peers=partial(self._peers, llr, stretch.coded),
        )

    def _descrambled_llrs(self, bits: slice) -> Llrs:
        if self.known[bits].all():
            return self.known[bits]
        count = bits.stop - bits.start
        scrambling = self.scrambler.sequence(self.seed or 0, count, bits.start)
        return self._code.posterior(self.llr, bits.start, count) * bpsk(scrambling)

    def _priors(self, bits: slice) -> tuple[float, ...]:
        priors = self.known[bits].copy()
        within = slice(*self._expected_bits.searchsorted([bits.start, bits.stop]))
        priors[self._expected_bits[within] - bits.start] += self._expected_priors[within]
        return tuple(priors.tolist())

    def _peers(self, llr: Llrs, coded: slice) -> NDArray[np.intp]:
        return self._code.peers(llr, coded)

    def _refine_alone(self, stretch: Stretch, pilots: Llrs) -> Llrs:
        """Demodulate the burst again, with these LLRs of its only frame's coded bits as pilots."""
        is_received = self._code.cut(np.ones_like(self.llr), stretch) != 0
        all_pilots = np.zeros_like(self.llr)
        all_pilots[stretch.coded] = np.where(is_received, pilots, 0)
        return self._code.cut(self._burst.soft_bits(self._tx, all_pilots), stretch)

    def _refine_together(self, stretch: Stretch, _pilots: Llrs) -> Llrs:
        """Return a frame's part of the one pass that all failed frames share. No frame's hypothesis enters it."""
        if self._refined_llr is None:  # A cached property would hold one lock for the bursts of all threads.
            self._refined_llr = self._refine_the_field()
        return self._code.cut(self._refined_llr, stretch)

    def _refine_the_field(self) -> Llrs:
        """Return the LLRs of the whole field, demodulated again. Each frame that is good by then gives pilots."""
        prior = self.known * bpsk(self.scrambler.sequence(self.seed or 0, len(self.known)))
        pilots = self._code.coded_extrinsic(self.llr, prior) * np.float32(_PILOT_TRUST)
        return self._burst.soft_bits(self._tx, pilots)


def _data_bits_of(offset: int, length: int) -> slice:
    """Return where these bytes of the PSDU lie among the data bits."""
    start = SERVICE_BITS + 8 * offset
    return slice(start, start + 8 * length)
