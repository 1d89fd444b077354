"""Assisted decoding: soft bits and knowledge in, frames out."""

from .blind import find_seed
from .frame import ReceivedFrame

__all__ = ["ReceivedFrame", "find_seed"]
