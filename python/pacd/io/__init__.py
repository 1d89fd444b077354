"""Sample files and packet captures."""

from .frames import CapturedFrame, read_frames

__all__ = ["CapturedFrame", "read_frames"]
