"""Assisted decoding: soft bits and knowledge in, frames out."""

from .blind import find_seed
from .decoder import DecodedFrame, FrameDecoder
from .frame import ReceivedFrame
from .receiver import Receiver
from .settings import ReceiverSettings

__all__ = ["DecodedFrame", "FrameDecoder", "ReceivedFrame", "Receiver", "ReceiverSettings", "find_seed"]
