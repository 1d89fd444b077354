"""Channel codes: a module for each family."""

from .base import Code, Decoder, SoftDecoder, SoftOutput
from .convolutional import BcjrDecoder, ConvolutionalCode, SovaDecoder, StreamViterbiDecoder, Trellis, ViterbiDecoder
from .crc import CRC32, Crc
from .list_viterbi import ListResult, ListViterbiDecoder
from .simd import simd_target, simd_targets, use_simd_target
from .tcm import TcmDecoder, TrellisCodedModulation

__all__ = [
    "CRC32",
    "BcjrDecoder",
    "Code",
    "ConvolutionalCode",
    "Crc",
    "Decoder",
    "ListResult",
    "ListViterbiDecoder",
    "SoftDecoder",
    "SoftOutput",
    "SovaDecoder",
    "StreamViterbiDecoder",
    "TcmDecoder",
    "Trellis",
    "TrellisCodedModulation",
    "ViterbiDecoder",
    "simd_target",
    "simd_targets",
    "use_simd_target",
]
