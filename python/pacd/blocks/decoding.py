"""The assisted decoder block, which takes any code."""

from weakref import WeakSet

import numpy as np

from ..arrays import Llrs
from ..bindings.blocks import Frames, in_flowgraph
from ..codes.base import Decoder
from ..codes.convolutional import BcjrDecoder, ConvolutionalCode
from ..errors import InputError
from ..receiver.settings import MECHANISMS, check_assistance
from ..sim.reception import check_decoder, extended
from ..sim.spreading import spread
from ..wlan.fcs import FCS_BYTES, fcs_holds
from ..wlan.rates import SERVICE_BITS
from ..wlan.template import UNKNOWN, mask_priors
from .chain_decoder import ChainDecoder, Decoded, Received, scrambling_of
from .checks import check_undone, checked_choice, checked_count
from .encoding import sends_symbols, wlan_code
from .frame_block import FrameBlock
from .masks import MASK_TYPES, hypotheses_for
from .psdus import psdus_of
from .scrambling import tagged_orders

_SIGN_LLR = 2.0
"""What `hard` takes a sign to be worth when no channel block tells it: about one in eight is wrong."""

_decoders: "WeakSet[assisted_decoder]" = WeakSet()


class assisted_decoder(FrameBlock):
    """Decodes frames of LLRs (input 0) with their masks (the optional input 1) as priors.

    `code` is a `pacd.Decoder`, or a `pacd.ConvolutionalCode` for exact BCJR; by default that of 802.11a. `mode` is
    "hard", "uninformed", "informed", "assisted" or "list". With `scrambler` "known" the seed is read from the
    scrambler's tag, and a frame without one is not scrambled; "blind" finds it.

    The output is what went into the encoder. Descrambled frames leave as PDUs: on `pdus` those whose FCS holds, and
    on `outcome` all.
    """

    def __init__(
        self,
        code: Decoder | ConvolutionalCode | None = None,
        mode: str = "assisted",
        list_size: int = 1024,
        scrambler: str = "known",
        mask_type: str = "byte",
    ) -> None:
        decoder = _as_decoder(wlan_code() if code is None else code)
        takes_symbols = sends_symbols(decoder.code)
        inputs = {
            "soft": np.complex64 if takes_symbols else np.float32,
            "mask": MASK_TYPES[checked_choice(mask_type, "mask type", MASK_TYPES)],
        }
        super().__init__(inputs, np.uint8, optional_inputs=1, batch_by=("data_len", "spreading_seed", "sign_llr"))
        self._widen_inputs()
        self._decoder, self._takes_symbols = decoder, takes_symbols
        self._chain = ChainDecoder(decoder)
        self._blind = checked_choice(scrambler, "scrambler mode", ("known", "blind")) == "blind"
        self.set_mode(mode)
        self.set_list_size(list_size)
        self.add_message_output("pdus")
        self.add_message_output("outcome")
        _decoders.add(self)

    def set_mode(self, mode: str) -> None:
        check_decoder(mode, self._decoder)
        if mode == "hard" and self._takes_symbols:
            raise InputError("coded modulation has no hard decisions on bits; choose another decoder")
        self._mode = mode

    def set_list_size(self, list_size: int) -> None:
        size = checked_count(list_size, "the list size", least=1)
        check_assistance(size, MECHANISMS)
        self._list_size = size

    def process(self, soft: Frames, masks: Frames | None = None) -> None:
        received = self._received(soft)
        mask_tags = masks.tags(0) if masks else {}
        if "feedback_to" in mask_tags and soft.first == 0:
            _check_feedback(mask_tags["feedback_to"])
        if masks and "hypotheses" in mask_tags:
            decoded = self._decode_each(received, masks)
        else:
            decoded = self._chain.with_priors(received, self._priors(received, masks), self._mode, self._list_size)
        self._send_stream(soft, received, decoded)
        self._send_pdus(soft, decoded)

    def _received(self, soft: Frames) -> Received:
        check_undone(soft, "coded_len")
        code, values = self._decoder.code, soft.values.shape[1]
        length = int(soft.integers("data_len", 0)[0]) or code.data_length(values)
        if length < 1 or code.coded_length(code.padded_length(length)) != values:
            raise InputError(
                f"frame {soft.first} has {values} soft values, which this code does not make of {length} bits; "
                "give the encoder and the decoder the same code"
            )
        seeds = None if self._blind else soft.integers("scrambler_seed", 0)
        sign_llr = soft.tags(0).get("sign_llr", _SIGN_LLR)
        return Received(soft.values, length, seeds, tagged_orders(soft, length), sign_llr)

    def _priors(self, received: Received, masks: Frames | None) -> Llrs:
        if masks is None:
            prior = np.zeros((len(received.llr), received.length), np.float32)
            prior[:, :SERVICE_BITS] = np.inf if self._blind else 0  # The seed is found from these zeros.
            return prior
        if masks.values.shape[1] > received.length:
            raise InputError(
                f"the mask of frame {masks.first} has {masks.values.shape[1]} items, but the frame has only "
                f"{received.length} bits; give both the same frame template, or shorten the mask"
            )
        prior = extended(_mask_priors(masks), received.length, 0)
        if prior[:, -8 * FCS_BYTES :].any() and self._checks_fcs():
            raise InputError(
                "a mask reaches into the last 32 bits of its frame, so the FCS would prove nothing; "
                "leave them unknown, or use neither the list decoder nor the decoder's message ports"
            )
        return prior

    def _checks_fcs(self) -> bool:
        return self._mode == "list" or bool(self.subscribers("pdus") or self.subscribers("outcome"))

    def _decode_each(self, received: Received, masks: Frames) -> Decoded:
        length = received.psdu_bytes
        if length is None:  # There is nothing to guess at.
            return self._chain.with_priors(received, self._priors(received, None), self._mode, self._list_size)
        frames = []
        for row in range(len(received.llr)):
            hypotheses = hypotheses_for(masks.tags(row).get("hypotheses", []), length)
            frames.append(self._chain.with_hypotheses(received.row(row), hypotheses, self._mode, self._list_size))
        return Decoded.joined(frames)

    def _send_stream(self, soft: Frames, received: Received, decoded: Decoded) -> None:
        bits = decoded.bits ^ scrambling_of(decoded.seeds, received.length)
        if received.orders is not None:
            bits = spread(bits, received.orders)
        as_tagged = received.seeds is not None and np.array_equal(decoded.seeds, received.seeds)
        found = {} if as_tagged else {"scrambler_seed": decoded.seeds.tolist()}
        self.emit(bits, soft, data_len=None, **found)

    def _send_pdus(self, soft: Frames, decoded: Decoded) -> None:
        ports = [port for port in ("pdus", "outcome") if self.subscribers(port)]
        for row, psdu in enumerate(psdus_of(decoded.bits) if ports else ()):
            fcs_ok, seed = fcs_holds(psdu), int(decoded.seeds[row])
            metadata = {"frame": soft.first + row, "fcs_ok": fcs_ok} | ({"scrambler_seed": seed} if seed else {})
            metadata = soft.tags(row) | metadata | (decoded.facts[row] if decoded.facts else {})
            for port in ports:
                if fcs_ok or port == "outcome":
                    self.publish(port, (metadata, psdu))


def _as_decoder(code: object) -> Decoder:
    if isinstance(code, ConvolutionalCode):
        return BcjrDecoder(code)
    if not isinstance(code, Decoder):
        raise InputError(f"the decoder block takes a pacd.Decoder or a ConvolutionalCode, not {type(code).__name__}")
    return code


def _mask_priors(masks: Frames) -> Llrs:
    values = masks.values
    if values.dtype == np.float32:
        return np.nan_to_num(values, posinf=np.inf, neginf=-np.inf) if np.isnan(values.max()) else values
    if values.max() > UNKNOWN:
        row = int((values > UNKNOWN).any(axis=1).argmax())
        raise InputError(
            f"the mask of frame {masks.first + row} holds the value {values[row].max()}; "
            "use 0 and 1 for known bits and 2 for the others"
        )
    return mask_priors(values)


def _check_feedback(knowledge_alias: str) -> None:
    """Without feedback no second mask would come, and the flowgraph would wait for ever."""
    connected = filter(in_flowgraph, list(_decoders))  # A flowgraph that is gone gives up its aliases for reuse.
    if not any(knowledge_alias in decoder.subscribers("outcome") for decoder in connected):
        raise InputError(
            f"{knowledge_alias} waits for each frame's outcome; connect the decoder's outcome port to its feedback port"
        )
