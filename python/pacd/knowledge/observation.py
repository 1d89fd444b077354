"""A frame as it is remembered."""

from dataclasses import dataclass

from ..prediction import FrameContext


@dataclass(slots=True, eq=False)
class Observation:
    """A frame that was heard, and the circumstances."""

    number: int
    """Its place on the air. Frames that were missed take a number too."""
    data: bytes
    """Its first bytes, never with the check sequence."""
    context: FrameContext
    scrambler_seed: int | None = None
