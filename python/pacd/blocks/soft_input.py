# SPDX-License-Identifier: GPL-3.0-or-later
"""The decoder's first input: from frames as they come to a batch that is ready to be decoded.

A soft demapper and a deinterleaver may come before the decoder. What they have not done is done here, from the tags.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from ..arrays import Llrs
from ..bindings.blocks import Frames
from ..codes.base import Code
from ..codes.tcm import TcmDecoder
from ..errors import InputError
from ..link.link import Link
from ..link.modulation import Modulation
from ..receiver.batch import SoftBatch
from ..wlan.phy.interleaver_rate import RateFinder
from .checks import check_order
from .encoding import CodeIdentity
from .history import Stage, history_of
from .interleaving import possible_rates
from .mapping import demap
from .scrambling import tagged_orders, tagged_seeds

_SIGN_LLR = 2.0
"""What `hard` takes a sign to be worth when no channel block tells it: about one in eight is wrong."""


class SoftInput:
    """Reads the frames of one run, for the decoder of a link. With `blind`, their scrambler seeds are not read."""

    def __init__(self, link: Link, identity: CodeIdentity, blind: bool, warn_once: Callable[[str], None]) -> None:
        self._link = link
        self._identity = identity
        self._blind = blind
        self._warn_once = warn_once
        self._rate_finder = RateFinder()
        self._fitting_length = lru_cache(maxsize=64)(partial(_fitting_length, link.decoder.code))

    def read(self, frames: Frames) -> SoftBatch:
        """Return the frames' LLRs in the encoder's order, with what their tags say of them."""
        check_order(frames)
        tags = frames.first_tags
        values = self._weighed_symbols(frames) if self._identity.sends_symbols else self._demapped(frames)
        coded_length = int(frames.integers("coded_len", values.shape[1])[0])
        length = self._data_length(frames, coded_length)
        batch = SoftBatch(
            self._link,
            values,
            length,
            self._seeds(frames),
            tagged_orders(frames, length),
            tags.get("sign_llr") or _SIGN_LLR,
        )
        if "coded_len" not in tags:
            return batch
        return rows_of(batch, slice(None), self._deinterleaved(frames, batch, coded_length))

    def _weighed_symbols(self, frames: Frames) -> NDArray:
        """Return the symbols of coded modulation, scaled from the channel's noise to what their decoder expects."""
        decoder = self._link.decoder
        llr_scale = frames.first_tags.get("llr_scale")
        if not isinstance(decoder, TcmDecoder) or not llr_scale:
            return frames.values
        return frames.values * np.float32(llr_scale / 2 * decoder.noise_variance)

    def _demapped(self, frames: Frames) -> Llrs:
        tags = frames.first_tags
        history = history_of(frames)
        llr_scale = tags.get("llr_scale")
        length = frames.values.shape[1]
        if tags.get("mapped_len", length) > length:
            if llr_scale is None:
                raise InputError(
                    f"frame {frames.first} is still in symbols, and no tag tells their noise; "
                    "put the soft demapper before this block"
                )
            return demap(frames, Modulation(tags["modulation"]), llr_scale)
        if history.demapped or "modulation" in tags:
            return frames.values
        if llr_scale is not None:
            return demap(frames, Modulation("bpsk"), llr_scale)
        if history.modulation is not None and (abs(frames.values[0]) != 1).any():
            self._warn_once(
                "the symbols have passed neither the PACD channel nor a soft demapper, and are taken for LLRs; "
                "unless they have been scaled, add a soft demapper with the noise variance"
            )
        return frames.values

    def _deinterleaved(self, frames: Frames, batch: SoftBatch, coded_length: int) -> Llrs:
        def decodes(row: int, llr: Llrs) -> bool:
            return bool(rows_of(batch, slice(row, row + 1), llr[None]).plain.good[0])

        rates_mbps = possible_rates(frames, coded_length, batch.llr.shape[1])
        return np.ascontiguousarray(self._rate_finder.deinterleave(rates_mbps, batch.llr, coded_length, decodes))

    def _seeds(self, frames: Frames) -> NDArray[np.int64] | None:
        if self._blind:
            return None
        seeds = tagged_seeds(frames)
        possible_seeds = self._link.scrambler.seeds
        if len(possible_seeds) == 1:  # A fixed sequence needs no tag.
            return np.full_like(seeds, possible_seeds[0])
        if seeds.max() > possible_seeds[-1]:
            raise InputError(f"the frames have a seed, {seeds.max()}, that this link has not; give both ends one link")
        return seeds

    def _data_length(self, frames: Frames, coded_length: int) -> int:
        """Return how many bits the encoder took. Refuse frames of another code."""
        tagged_length = int(frames.integers("data_len", 0)[0])
        try:
            length = self._fitting_length(coded_length, tagged_length)
        except InputError as error:
            self._check_code(frames, length_fits=False)
            raise InputError(
                f"frame {frames.first} has {coded_length} soft values, but {error}; "
                "give the encoder and the decoder the same code"
            ) from None
        self._check_code(frames, length_fits=True)
        return length

    def _check_code(self, frames: Frames, length_fits: bool) -> None:
        sent = history_of(frames).step(Stage.ENCODER)
        own = self._identity.step
        if sent is None or sent.setting == own.setting:
            return
        problem = (
            f"the frames were encoded with {sent.description}, and this decoder has {own.description}, which is "
            "another code; give the encoder and the decoder the same code, with the same generators in the same order"
        )
        sent_sample_length, _ = sent.setting
        if length_fits and sent_sample_length != self._identity.coded_length:
            self._warn_once(problem)  # The user's own blocks may have punctured the frames, or filled the gaps.
        else:
            raise InputError(problem)


def _fitting_length(code: Code, coded_length: int, tagged_length: int) -> int:
    """Return the bits that the code makes that many values of. They must be `tagged_length`, unless that is 0."""
    length = tagged_length or code.data_length(coded_length)
    if length <= 0 or code.coded_length(code.padded_length(length)) != coded_length:
        raise InputError(f"this code does not make them of {length} bits")
    return length


def rows_of(batch: SoftBatch, rows: slice | NDArray[np.intp], llr: NDArray) -> SoftBatch:
    """Return some frames of a batch, with `llr` as their soft values."""
    seeds = None if batch.seeds is None else batch.seeds[rows]
    orders = None if batch.orders is None else batch.orders[rows]
    return SoftBatch(batch.link, llr, batch.data_length, seeds, orders, batch.sign_llr)
