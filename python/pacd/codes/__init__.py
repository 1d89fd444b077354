"""Channel codes: a module for each family."""

from .base import Code, Decoder, SoftDecoder, SoftOutput
from .convolutional import BcjrDecoder, ConvolutionalCode, SovaDecoder, StreamViterbiDecoder, Trellis, ViterbiDecoder

__all__ = [
    "BcjrDecoder",
    "Code",
    "ConvolutionalCode",
    "Decoder",
    "SoftDecoder",
    "SoftOutput",
    "SovaDecoder",
    "StreamViterbiDecoder",
    "Trellis",
    "ViterbiDecoder",
]
