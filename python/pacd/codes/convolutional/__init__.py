"""Convolutional codes, and any other code that is a trellis."""

from .code import ConvolutionalCode
from .decoders import BcjrDecoder, SovaDecoder, ViterbiDecoder
from .stream import StreamViterbiDecoder
from .trellis import Trellis

__all__ = ["BcjrDecoder", "ConvolutionalCode", "SovaDecoder", "StreamViterbiDecoder", "Trellis", "ViterbiDecoder"]
