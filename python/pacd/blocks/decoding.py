# SPDX-License-Identifier: GPL-3.0-or-later
"""The assisted decoder block, which takes any link."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Llrs
from ..bindings.blocks import Frames
from ..codes.base import Decoder
from ..codes.convolutional import BcjrDecoder, ConvolutionalCode
from ..codes.crc import Crc
from ..errors import InputError
from ..link.checks import checked_list_size, list_size_for
from ..link.levels import measured_ebn0_db
from ..link.link import K7, Link
from ..link.spreading import spread
from ..prediction import Hypothesis
from ..receiver.batch import CHAIN_LIST_SIZE, MODES, Decisions, SoftBatch, assistant_for, check_decoder
from ..receiver.llr_source import LlrLoop
from ..wlan.link import WLAN_LINK
from .chain_block import ChainBlock
from .checks import checked_choice, checked_count
from .encoding import CodeIdentity
from .fcs import pdu_metadata
from .gain import fits_channel
from .history import HISTORY, RADIO, History, Stage, history_of, link_key, link_of
from .inspection import Inspector
from .mapping import DEMAPPER_TAGS, channel
from .mask_input import MaskWatch, check_feedback, priors_of
from .masks import MASK_TYPES, hypotheses_for
from .mismatch import ScaleFinder, Slip, SlipFinder
from .soft_input import SoftInput

_BATCH_TAGS = ("data_len", "coded_len", "spreading_seed", "sign_llr", *DEMAPPER_TAGS, HISTORY)
_SPENT_TAGS = dict.fromkeys(("data_len", "coded_len", *DEMAPPER_TAGS))
_WITHOUT_MASK = {"informed": "uninformed", "assisted": "uninformed", "list": "uninformed-list", "hard-informed": "hard"}
"""What each mode comes to when it has no mask."""
_NOTABLE_RISK = 1e-3
"""A list that turns more than this share of the failed frames into false PDUs gets a warning."""


class _Choice(NamedTuple):
    """A mode and what serves it. A control replaces them together, so that no batch sees half of a change."""

    mode: str
    list_size: int
    assistant: LlrLoop


class _Decoded(NamedTuple):
    """A batch's frames for each kind of output. They differ only where a mask tells of the check's bits."""

    for_stream: Decisions
    for_pdus: Decisions


class assisted_decoder(ChainBlock):
    """Decodes frames of soft values (input 0) with their masks (the optional input 1) as priors.

    The block demaps and deinterleaves the frames itself, if their tags show that no block before it has.

    The output is what went into the encoder. Descrambled frames leave as PDUs: on `pdus` those whose check holds, and
    on `outcome` all. Neither they nor "list" use what a mask says of the check's bits. A frame that decodes without
    its mask always comes out, and a warning names the field that the mask had wrong. The port `inspection` gives a
    few frames a second to a display.

    Args:
        code: a `Decoder`, or a `ConvolutionalCode` for exact BCJR. By default it is that of 802.11a. The rest of the
            link is 802.11's, unless this is a whole `Link`.
        mode: "hard", "uninformed", "informed", "assisted", "list", "hard-informed" or "uninformed-list".
        list_size: the most candidates that a list mode puts to the check. The default, also called "auto", is 1024,
            and fewer for a check of under 30 bits, which would pass false frames. A number is obeyed.
        scrambler: with "known" the seed is read from the scrambler's tag, and a frame without one is not scrambled.
            "blind" finds it.
        mask_type: "byte" for masks of 0, 1 and 2, or "float" for a priori LLRs.
        crc: a `Crc` in place of the FCS.

    Example:
        >>> from gnuradio import gr
        >>> transmitter = pacd.frame_source(frames=1000), pacd.encoder(), pacd.bpsk_mapper()
        >>> decoder, errors = pacd.assisted_decoder(mode="assisted"), pacd.error_sink()
        >>> flowgraph = gr.top_block()
        >>> flowgraph.connect(*transmitter, pacd.channel(ebn0_db=1), decoder, errors)
        >>> flowgraph.connect(pacd.protocol_knowledge(), (decoder, 1))
        >>> pacd.run_flowgraph(flowgraph)
        >>> print(f"{errors.her().value:.0%} of headers are wrong")
        4% of headers are wrong
    """

    _follows_channel = True

    def __init__(
        self,
        code: Link | Decoder | ConvolutionalCode | None = None,
        mode: str = "assisted",
        list_size: int | str = CHAIN_LIST_SIZE,
        scrambler: str = "known",
        mask_type: str = "byte",
        crc: Crc | None = None,
    ) -> None:
        link = _as_link(K7.code if code is None else code)
        self._identity = CodeIdentity.of(link.decoder.code)
        self._code_name = None if self._identity == CodeIdentity.of(K7.code) else self._identity.name
        inputs = {
            "soft": np.complex64 if self._identity.sends_symbols else np.float32,
            "mask": MASK_TYPES[checked_choice(mask_type, "mask type", MASK_TYPES)],
        }
        super().__init__(inputs, np.uint8, optional_inputs=1, batch_by=_BATCH_TAGS)
        self._widen_inputs()
        self.link = link if crc is None else replace(link, check=crc)
        self._link_key = link_key(self.link) if isinstance(code, Link) else None
        self._blind = checked_choice(scrambler, "scrambler mode", ("known", "blind")) == "blind"
        self._choose(mode, _checked_list_size(list_size))
        for port in ("pdus", "outcome", "inspection"):
            self.add_message_output(port)

    def set_mode(self, mode: str) -> None:
        """Decode the frames to come in this mode."""
        self._choose(mode, self._choice.list_size)

    def set_list_size(self, list_size: int | str) -> None:
        """Set how many paths the modes with a list may put to a frame's check."""
        self._choose(self._choice.mode, _checked_list_size(list_size))

    @property
    def outcome_subscribers(self) -> list[str]:
        """The aliases of the blocks that are told each frame's outcome."""
        return self.subscribers("outcome")

    def begin(self) -> None:
        """Forget the last run, and the failed frames that were kept from it."""
        self.set_mode(self._choice.mode)
        self._input = SoftInput(self.link, self._identity, self._blind, self.warn_once)
        self._mask_watch = MaskWatch(self.link, self.warn)
        self._slip_finder = SlipFinder(self.link)
        self._scale_finder = ScaleFinder(self.link)
        self._inspector = Inspector()
        self._is_first_batch = True

    def process(self, soft: Frames, masks: Frames | None = None) -> None:
        """Decode a batch of frames, and send them to each output that is connected."""
        choice = self._choice
        batch = self._input.read(soft)
        history = self._history_after(soft, batch, choice, has_masks=masks is not None)
        pdu_ports = [port for port in ("pdus", "outcome") if self.subscribers(port)]
        if masks is not None and self._is_first_batch:
            check_feedback(masks, self.link, self.warn)
        if self._is_first_batch:
            self._check_scale(batch, history)

        hypotheses = _hypotheses_in(masks)
        if hypotheses is None:
            decoded = self._decode_with_masks(soft, batch, choice, priors_of(masks, batch), bool(pdu_ports))
        else:
            decoded = self._decode_with_hypotheses(batch, choice, hypotheses)
        self._is_first_batch = False
        self._look_for_slip(batch, decoded.for_stream, history_of(soft), str(history.decoder))

        self._send_stream(soft, batch, decoded.for_stream, history)
        if pdu_ports:
            self._warn_of_false_frames(history.list_size)
            self._send_pdus(soft, batch.verified(decoded.for_pdus), pdu_ports)
        if self.subscribers("inspection"):
            self._send_inspections(soft, batch, masks, str(history.decoder))

    def _choose(self, mode: str, list_size: int) -> None:
        check_decoder(mode)
        if MODES[mode].takes_signs and self._identity.sends_symbols:
            raise InputError("coded modulation has no hard decisions on bits; choose another decoder")
        self._choice = _Choice(mode, list_size, assistant_for(mode, self.link, list_size))

    def _history_after(self, soft: Frames, batch: SoftBatch, choice: _Choice, has_masks: bool) -> History:
        """Return the history of the frames once they are decoded."""
        mode = choice.mode
        if not has_masks and mode in _WITHOUT_MASK:
            mode = _WITHOUT_MASK[mode]
            self.warn_once(
                f'no mask is connected, so the mode "{choice.mode}" decodes as "{mode}"; '
                f'connect Protocol Knowledge to the mask input, or choose "{mode}"'
            )
        history = history_of(soft).without(Stage.INTERLEAVER).without(Stage.ENCODER)
        return history.changed(
            link=history.link or self._link_key,
            decoder=mode,
            code=self._code_name,
            list_size=list_size_for(self.link.checker, choice.list_size) if MODES[mode].has_list else None,
            spread=batch.orders is not None,
            blind=self._blind,
        )

    def _decode_with_masks(
        self, soft: Frames, batch: SoftBatch, choice: _Choice, prior: Llrs, sends_pdus: bool
    ) -> _Decoded:
        mode = MODES[choice.mode]
        for_stream = batch.with_mask(choice.mode, prior, choice.assistant)
        if mode.uses_mask:
            self._mask_watch.compare_with_frames(prior, for_stream)
            if self._is_first_batch:
                self._mask_watch.compare_with_source(prior[0], soft.first, history_of(soft))
        if mode.has_list or not sends_pdus:
            return _Decoded(for_stream, for_stream)
        # A check proves nothing unless it comes from the air.
        without_check = batch.without_check(prior)
        if without_check is prior:
            return _Decoded(for_stream, for_stream)
        return _Decoded(for_stream, batch.with_mask(choice.mode, without_check, choice.assistant))

    def _decode_with_hypotheses(self, batch: SoftBatch, choice: _Choice, tagged: list[Any]) -> _Decoded:
        if _frame_bytes(batch) is None:  # There is nothing to guess at.
            decided = batch.with_mask(choice.mode, priors_of(None, batch), choice.assistant)
        else:
            decided = batch.with_hypotheses(choice.mode, partial(_hypotheses_of_row, tagged, batch), choice.assistant)
        return _Decoded(decided, decided)

    def _look_for_slip(self, batch: SoftBatch, decided: Decisions, history: History, mode: str) -> None:
        """Refuse frames that this decoder cannot serve in this mode, and warn of those that it could not in others."""
        is_explained = any(not alteration.may_be_undone for alteration in self._alterations_so_far())
        if not (MODES[mode].takes_signs or is_explained) and self._scale_finder.shows_small_values(batch, decided):
            self.warn(
                "the soft values are too small to be LLRs, which costs frames; remove any gain before this block, "
                "or multiply symbols of ±1 by 2 over their noise variance"
            )
        slip = self._other_scrambler(history) or self._slip_finder.look(batch, decided, history)
        if slip is None:
            return
        if slip.spoils_bits or MODES[mode].uses_mask or MODES[mode].has_list:
            raise InputError(slip.message)
        self.warn_once(slip.message)

    def _check_scale(self, batch: SoftBatch, history: History) -> None:
        """Warn of LLRs that were changed where no block could watch them: in PDUs, or in a file."""
        if history.channel not in ("awgn", "rayleigh") or np.iscomplexobj(batch.llr):
            return
        is_watched = any(isinstance(block, channel) for block in self._chain_so_far())
        if not is_watched and not fits_channel(batch.llr[0], batch.sign_llr):
            self.warn(
                "the soft values are not of the size that the channel gave them, which bears on the error rates; "
                "unless that is meant, remove the gain or the slicer after the channel"
            )

    def _warn_of_false_frames(self, list_size: int | None) -> None:
        checker = self.link.checker
        if list_size is None or list_size <= list_size_for(checker, CHAIN_LIST_SIZE):
            return
        risk = min(list_size * checker.risk, 1)
        if risk > _NOTABLE_RISK:
            self.warn_once(
                f"with a list of {list_size} and a check of {checker.width} bits, up to {risk:.1%} of the frames that "
                'fail come out as false ones; set the list size to "auto"'
            )

    def _other_scrambler(self, history: History) -> Slip | None:
        step = history.step(Stage.SCRAMBLER)
        if step is None or link_of(step.setting).scrambler == self.link.scrambler:
            return None
        return Slip("the frames have another scrambler than this decoder's link; give both ends the same link", False)

    def _send_stream(self, soft: Frames, batch: SoftBatch, decided: Decisions, history: History) -> None:
        bits = decided.bits
        if decided.seeds.any():
            bits = bits ^ self.link.scrambler.sequence(decided.seeds, batch.data_length)
        if batch.orders is not None:
            bits = spread(bits, batch.orders)
        tags: dict[str, Any] = _SPENT_TAGS | {HISTORY: history.tag}
        if batch.seeds is None or not np.array_equal(decided.seeds, batch.seeds):
            tags["scrambler_seed"] = decided.seeds.tolist()
        if history.channel == RADIO:
            tags["measured_ebn0_db"] = self._measured_ebn0_db(soft, batch)
        self.emit(bits, soft, **tags)

    def _measured_ebn0_db(self, soft: Frames, batch: SoftBatch) -> list[float] | None:
        snr_db = soft.column("snr_db")
        if None in snr_db:
            return None
        code_rate = self.link.decoder.code.rate_for(batch.data_length)
        return measured_ebn0_db(snr_db, code_rate).tolist()

    def _send_pdus(self, soft: Frames, decided: Decisions, ports: list[str]) -> None:
        span = self.link.span(decided.bits.shape[1])
        for row, bits in enumerate(decided.bits):
            fcs_ok = bool(decided.good[row])
            metadata = pdu_metadata(soft, row, fcs_ok) | _how_decoded(decided, row)
            for port in ports:
                if fcs_ok or port == "outcome":
                    self.publish(port, (metadata, self.link.pack(bits[span])))

    def _send_inspections(self, soft: Frames, batch: SoftBatch, masks: Frames | None, mode: str) -> None:
        if not self._inspector.due:
            return
        tagged = _hypotheses_in(masks)
        prior = priors_of(masks, batch) if tagged is None else _likeliest_priors(tagged, batch)
        measured_db = self._measured_ebn0_db(soft, batch) if history_of(soft).channel == RADIO else None
        for inspection in self._inspector.pick(soft, batch, prior, mode, measured_db):
            self.publish("inspection", inspection.as_message())


def _as_link(code: object) -> Link:
    if isinstance(code, Link):
        return code
    if isinstance(code, Decoder):
        return replace(WLAN_LINK, decoder=code)
    if isinstance(code, ConvolutionalCode):
        return replace(WLAN_LINK, decoder=BcjrDecoder(code))
    raise InputError(
        f"the decoder block takes a pacd.Decoder, a ConvolutionalCode or a Link, not {type(code).__name__}; "
        'give it the code\'s decoder, such as pacd.make_decoder("turbo")'
    )


def _checked_list_size(list_size: int | str) -> int:
    if list_size == "auto":
        return CHAIN_LIST_SIZE
    if isinstance(list_size, str):
        raise InputError(f'the list size is a whole number from 1 up, or "auto", not {list_size!r}')
    size = checked_count(list_size, "the list size", least=1)
    if isinstance(list_size, int):
        size = list_size  # The default is an int of its own class, which a short check may lower.
    return checked_list_size(size)


def _hypotheses_in(masks: Frames | None) -> list[Any] | None:
    """Return the tag `hypotheses` of each mask, or None if the masks do not come from a predictor."""
    if masks is None:
        return None
    tagged = masks.column("hypotheses")
    return None if tagged[0] is None else tagged


def _frame_bytes(batch: SoftBatch) -> int | None:
    """Return the length of the batch's frames, or None if they are not whole bytes with a check."""
    length, spare_bits = divmod(batch.data_length - batch.link.data_length(0), 8)
    if spare_bits or not batch.has_check:
        return None
    return length


def _hypotheses_of_row(tagged: list[Any], batch: SoftBatch, row: int) -> list[Hypothesis]:
    length = _frame_bytes(batch)
    if length is None or not tagged[row]:
        return []
    return hypotheses_for(tagged[row], length)


def _likeliest_priors(tagged: list[Any], batch: SoftBatch) -> Llrs:
    """Return the priors of each frame's first hypothesis, and those of the link's own bits around them."""
    prior = np.tile(batch.link.standard_prior(batch.data_length), (len(batch.llr), 1))
    for row in range(len(prior)):
        hypotheses = _hypotheses_of_row(tagged, batch, row)
        if hypotheses:
            prior[row, batch.link.span(batch.data_length)] = hypotheses[0].prior
    return batch.without_check(prior)


def _how_decoded(decided: Decisions, row: int) -> dict[str, Any]:
    """Return what a PDU's metadata tell of the way in which its frame was found."""
    metadata: dict[str, Any] = {}
    if decided.seeds[row]:
        metadata["scrambler_seed"] = int(decided.seeds[row])
    searched = decided.searched.get(row)
    if searched is not None:
        metadata["recovered_by"] = searched.recovered_by
        metadata["header_probability"] = searched.header_probability
    elif decided.good[row]:
        metadata["recovered_by"] = "priors" if decided.helped[row] else "viterbi"
        metadata["header_probability"] = 1.0
    return metadata
