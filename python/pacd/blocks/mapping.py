# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks between bits and symbols: the mapper, the channel and the soft demapper."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..arrays import Llrs
from ..bindings.blocks import Frames
from ..errors import InputError
from ..link.channels import Channel, fading_power
from ..link.modulation import Modulation, llr_scale_of
from .chain_block import ChainBlock
from .changes import Change, Kind
from .checks import bits_of, checked_seed
from .gain import are_unscaled
from .history import HISTORY, history_of

DEMAPPER_TAGS = ("llr_scale", "modulation", "mapped_len", "fading_seed")
"""The tags that a demapper reads, and takes away."""
_USUAL_CODE_RATE = 0.5
_SETTING_TOLERANCE = 0.1
"""A setting that is further than this share from what the frames' tags say gets a warning."""
_NOISE_TOLERANCE = 2.0
"""So does a noise variance that is off by this factor from what one frame shows."""


class mapper(ChainBlock):
    """Maps each frame's bits to the symbols of a `pacd.Modulation`, or of its name: floats or complex.

    Unless that is BPSK, the tags `modulation` and `mapped_len` tell the channel and the demapper.
    """

    def __init__(self, modulation: str | Modulation = "qpsk") -> None:
        self._modulation = modulation if isinstance(modulation, Modulation) else Modulation(modulation)
        super().__init__({"bits": np.uint8}, self._modulation.points.dtype, batch_by=(HISTORY,))

    def process(self, frames: Frames) -> None:
        """Map a batch of frames."""
        name = self._modulation.name
        tags: dict[str, object] = {HISTORY: history_of(frames).changed(modulation=name, demapped=False).tag}
        if name != "bpsk":
            tags |= {"modulation": name, "mapped_len": frames.values.shape[1]}
        self.emit(self._modulation.map(bits_of(frames)), frames, **tags)


class bpsk_mapper(mapper):
    """Sends 0 as +1 and 1 as -1."""

    def __init__(self) -> None:
        super().__init__("bpsk")


class channel(ChainBlock):
    """Sends symbols of unit energy, real or complex, through a `pacd.Channel`. The noise depends on `seed` alone.

    A `code_rate` of 0 takes the rate from the encoder's tag, and is 1/2 for a frame that has none. The bits of
    a mapper's symbol share its energy.
    The tags `ebn0_db`, `llr_scale` and `sign_llr` tell the channel's true state to the blocks that ask for it.
    """

    def __init__(
        self,
        kind: str = "awgn",
        ebn0_db: float = 2.0,
        code_rate: float = 0.0,
        probability: float | None = None,
        seed: int = 0,
        dtype: DTypeLike = np.float32,
    ) -> None:
        item = np.complex64 if np.dtype(dtype).kind == "c" else np.float32
        super().__init__({"symbols": item}, item, batch_by=("code_rate", "modulation", HISTORY))
        self._rate_from_tag = code_rate == 0
        self._channel = Channel(kind, ebn0_db, code_rate or _USUAL_CODE_RATE, probability, checked_seed(seed))

    def set_ebn0_db(self, ebn0_db: float) -> None:
        """Set Eb/N0 for the frames to come."""
        self._channel = replace(self._channel, ebn0_db=ebn0_db)

    def set_probability(self, probability: float | None) -> None:
        """Set the probability of a flip or an erasure. With None it follows from Eb/N0."""
        self._channel = replace(self._channel, probability=probability)

    def process(self, frames: Frames) -> None:
        """Add noise to a batch of frames."""
        model = self._model_for(frames)
        history = history_of(frames)
        if "llr_scale" in frames.first_tags or history.demapped:
            self.warn_once("the frames have passed a channel already, whose noise this Eb/N0 leaves out; remove one")
        probability = None if model.probability is None else float(model.probability)
        history = history.changed(channel=model.kind, probability=probability, demapped=False)
        state = {
            "ebn0_db": float(model.ebn0_db),
            "llr_scale": float(model.llr_scale),
            "sign_llr": float(model.sign_llr),
        }
        if model.kind == "rayleigh" and model.modulation.needs_fading_power:
            state["fading_seed"] = model.seed
        received = model.transmit(frames.values, frames.first)
        self.emit(received, frames, code_rate=None, history=history.tag, **state)

    def _model_for(self, frames: Frames) -> Channel:
        """Return the channel with the code rate and the modulation of these frames."""
        model = self._channel  # A slider may replace it meanwhile.
        tags = frames.first_tags
        code_rate = tags.get("code_rate")
        if code_rate and self._rate_from_tag:
            model = replace(model, code_rate=code_rate)
        elif self._rate_from_tag and self._blocks_before and "ebn0_db" not in tags:
            self.warn_once("no encoder's tag tells the code rate, so Eb/N0 is that of rate 1/2; set the code rate")
        elif code_rate and not math.isclose(model.code_rate, code_rate, rel_tol=_SETTING_TOLERANCE):
            self.warn_once(
                f"the code rate is set to {model.code_rate:.3g}, which is not the encoder's, so Eb/N0 is not what it "
                "says; set it to 0 to take the encoder's"
            )
        if tags.get("modulation"):
            model = replace(model, modulation=Modulation(tags["modulation"]))
        return model


class soft_demapper(ChainBlock):
    """Turns received symbols into LLRs: for white noise of `noise_variance`, or with 0 by the channel's tag.

    `modulation` is a `pacd.Modulation`, or its name, with the `demapper` "exact" or "max-log". Values that are LLRs
    already, such as `bpsk_receiver`'s, pass as they are. `llr_bits`, from 1 to 8, quantises either kind.
    """

    _follows_channel = True

    def __init__(
        self,
        noise_variance: float = 0.0,
        modulation: str | Modulation = "bpsk",
        demapper: str = "exact",
        llr_bits: int = 0,
    ) -> None:
        self._modulation = modulation if isinstance(modulation, Modulation) else Modulation(modulation, demapper)
        if llr_bits:
            self._modulation = replace(self._modulation, llr_bits=llr_bits)
        symbols = self._modulation.points.dtype
        super().__init__({"symbols": symbols}, np.float32, batch_by=(*DEMAPPER_TAGS, HISTORY))
        self.set_noise_variance(noise_variance)

    def set_noise_variance(self, noise_variance: float) -> None:
        """Set the variance of a real value or of each part of a complex one. With 0 the channel's tag tells it."""
        if not 0 <= noise_variance < math.inf:
            raise InputError(f"the noise variance is above 0, or 0 to take it from the channel, not {noise_variance}")
        self._llr_scale = 2 / float(noise_variance) if noise_variance else None

    def process(self, frames: Frames) -> None:
        """Demap a batch of frames."""
        history = history_of(frames)
        if history.demapped and not np.iscomplexobj(frames.values):
            self.emit(self._quantised(frames.values), frames)
            return
        own_name = self._modulation.name
        sent_name = frames.first_tags.get("modulation") or history.modulation or own_name
        if sent_name != own_name:
            raise InputError(
                f"frame {frames.first} is in {sent_name}, not {own_name}; give the mapper and the demapper the same"
            )
        llr = demap(frames, self._modulation, self._llr_scale_for(frames))
        self.emit(llr, frames, history=history.changed(demapped=True).tag, **dict.fromkeys(DEMAPPER_TAGS))

    def _takes_own_channel(self, change: Change, frames: Frames) -> bool:
        if self._modulation.needs_fading_power and not math.isclose(change.gain, 1, rel_tol=2 * _SETTING_TOLERANCE):
            return False  # The points of PAM and QAM are told apart by their size.
        if change.kind is Kind.NOISY and self._llr_scale is not None:
            fitting_variance = change.noise_variance / change.gain
            if not 1 / _NOISE_TOLERANCE < fitting_variance * self._llr_scale / 2 < _NOISE_TOLERANCE:
                self.warn_once(
                    "the noise variance does not fit the symbols that come from the blocks before this one, which "
                    f"costs frames; unless their noise is not white, set it to about {fitting_variance:.1g}"
                )
        return True

    def _quantised(self, llr: Llrs) -> Llrs:
        """Return frames of ready LLRs, quantised if that is asked for. Their own size tells the noise."""
        if self._modulation.llr_bits is None:
            return llr
        return np.stack([self._modulation.quantise(row, llr_scale_of(row)) for row in llr])

    def _llr_scale_for(self, frames: Frames) -> float:
        own = self._llr_scale  # A control may change it meanwhile.
        tagged = frames.first_tags.get("llr_scale")
        if not isinstance(tagged, int | float):
            if own is None:
                raise InputError(
                    f"frame {frames.first} has no llr_scale tag, so it did not pass the PACD channel; "
                    "give the soft demapper the noise variance"
                )
            return own
        if own is None:
            return tagged
        if not math.isclose(own, tagged, rel_tol=_SETTING_TOLERANCE):
            self.warn_once("the noise variance is not the channel's, which costs frames; set it to 0 to take that")
        return own


def demap(frames: Frames, modulation: Modulation, llr_scale: float) -> Llrs:
    """Return the LLRs of received symbols, with the fading and without the fill that their tags tell of.

    Symbols of BPSK that the user has multiplied by the channel's `llr_scale` are LLRs already, and stay as they are.
    """
    tags = frames.first_tags
    power: ArrayLike = 1.0
    if "fading_seed" in tags:
        power = fading_power(tags["fading_seed"], frames.first, *frames.values.shape)
    llr = modulation.demap(frames.values, llr_scale, power)[:, : tags.get("mapped_len")]
    if modulation.name == "bpsk" and math.isclose(llr_scale, tags.get("llr_scale", 0), rel_tol=_SETTING_TOLERANCE):
        scaled = ~are_unscaled(frames.values, llr_scale, history_of(frames).channel)
        llr[scaled] = modulation.quantise(frames.values[scaled], llr_scale)
    return llr
