"""Picks the plain decoder that fits what the decoder block was given: a mask, or competing hypotheses."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits, Llrs
from ..codes.base import Decoder
from ..codes.convolutional import ConvolutionalCode
from ..prediction import FrameContext, Hypothesis
from ..receiver.decoder import FrameDecoder
from ..receiver.settings import MECHANISMS
from ..sim.reception import Reception
from ..wlan.fcs import FCS_BYTES, fcs_holds
from ..wlan.rates import MAX_PSDU_BYTES, SERVICE_BITS, TAIL_BITS
from ..wlan.scrambler import scrambler_sequence
from .masks import KNOWN_LLR, after_service
from .psdus import frame_of, psdus_of


class Received(NamedTuple):
    """Frames of `length` data bits. A seed of 0 means not scrambled; `seeds` is None if they have to be found."""

    llr: NDArray
    length: int
    seeds: NDArray[np.integer] | None
    orders: NDArray[np.int32] | None
    sign_llr: float

    def row(self, row: int) -> "Received":
        part = slice(row, row + 1)
        seeds = None if self.seeds is None else self.seeds[part]
        orders = None if self.orders is None else self.orders[part]
        return Received(self.llr[part], self.length, seeds, orders, self.sign_llr)

    @property
    def psdu_bytes(self) -> int | None:
        """None unless the frames are a SERVICE field and a PSDU."""
        length, spare_bits = divmod(self.length - SERVICE_BITS, 8)
        return length if FCS_BYTES < length <= MAX_PSDU_BYTES and not spare_bits else None


class Decoded(NamedTuple):
    """Frames, despread and descrambled, and their scrambler seeds."""

    bits: Bits
    seeds: NDArray[np.integer]
    facts: Sequence[dict[str, Any]] = ()
    """What else is known of each, if anything."""

    @classmethod
    def joined(cls, frames: Sequence["Decoded"]) -> "Decoded":
        bits, seeds, facts = zip(*frames, strict=True)
        return cls(np.concatenate(bits), np.concatenate(seeds), [own[0] if own else {} for own in facts])


def scrambling_of(seeds: NDArray[np.integer], length: int) -> Bits:
    """As `scrambler_sequence`, with zeros for a seed of 0."""
    if not seeds.any():
        return np.zeros((len(seeds), length), np.uint8)
    sequences = scrambler_sequence(np.where(seeds, seeds, 1), length)
    sequences[seeds == 0] = 0
    return sequences


class ChainDecoder:
    """Decodes one stream's frames, in order."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        self._frame_decoder = FrameDecoder()

    def with_priors(self, received: Received, prior: Llrs, mode: str, list_size: int) -> Decoded:
        """Exactly as `pacd simulate` does."""
        llr, length, seeds, orders, sign_llr = received
        scrambling = None if seeds is None else scrambling_of(seeds, length)
        reception = Reception(self._decoder, llr, prior, scrambling, orders, list_size, sign_llr)
        return Decoded(reception.decide(mode), reception.found_seeds(mode) if seeds is None else seeds)

    def with_hypotheses(self, frame: Received, hypotheses: Sequence[Hypothesis], mode: str, list_size: int) -> Decoded:
        """One frame. It is tried without assistance first, so that a wrong hypothesis cannot lose it."""
        code = self._decoder.code
        scrambled = frame.seeds is None or frame.seeds[0] != 0
        as_on_air = scrambled and frame.orders is None
        if isinstance(code, ConvolutionalCode) and code.is_k7 and as_on_air and mode in ("assisted", "list"):
            mother = code.puncturer.depuncture(frame.llr, frame.length + TAIL_BITS)
            return self._as_the_receiver_does(frame._replace(llr=mother), hypotheses, mode, list_size)
        return self._each_in_turn(frame, hypotheses, mode, list_size)

    def _each_in_turn(self, frame: Received, hypotheses: Sequence[Hypothesis], mode: str, list_size: int) -> Decoded:
        """The first attempt whose FCS holds, or else that of the likeliest hypothesis."""
        service_only = after_service(np.zeros(frame.length - SERVICE_BITS))[None]
        unassisted = self.with_priors(frame, service_only, "hard" if mode == "hard" else "uninformed", 1)
        if mode in ("hard", "uninformed") or _holds(unassisted):
            return unassisted
        priors = [after_service(guess.prior)[None] for guess in hypotheses] or [service_only]
        failures = []
        for prior in priors:
            if mode == "informed":  # It overwrites every bit that has a prior at all.
                prior[abs(prior) < KNOWN_LLR] = 0
            attempt = self.with_priors(frame, prior, mode, max(list_size // len(priors), 1))
            if _holds(attempt):
                return attempt
            failures.append(attempt)
        return failures[0]

    def _as_the_receiver_does(
        self, frame: Received, hypotheses: Sequence[Hypothesis], mode: str, list_size: int
    ) -> Decoded:
        decoder = self._frame_decoder
        decoder.list_size, decoder.mechanisms = list_size, MECHANISMS if mode == "list" else MECHANISMS - {"list"}
        context = FrameContext((frame.length - SERVICE_BITS) // 8)
        told_seed = None if frame.seeds is None else int(frame.seeds[0])
        result = decoder.decode(frame.llr.ravel(), context, hypotheses, told_seed)
        facts = {"recovered_by": result.recovered_by, "header_probability": float(result.header_probability)}
        return Decoded(frame_of(result.psdu)[None], np.array([result.scrambler_seed]), [facts])


def _holds(frame: Decoded) -> bool:
    return fcs_holds(psdus_of(frame.bits)[0])
