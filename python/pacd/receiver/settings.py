"""What the user may choose of the receiver."""

from dataclasses import dataclass
from math import isfinite

from ..codes.list_viterbi import MAX_LIST_SIZE
from ..errors import InputError

MECHANISMS = frozenset({"priors", "refinement", "list", "combining"})
DEFAULT_LIST_SIZE = 4096


def check_assistance(list_size: int, mechanisms: frozenset[str]) -> None:
    """Refuse a list size or a mechanism that does not exist."""
    if not isinstance(list_size, int) or not 1 <= list_size <= MAX_LIST_SIZE:
        raise InputError(f"the list size is a whole number from 1 to {MAX_LIST_SIZE}, not {list_size!r}")
    if unknown := set(mechanisms) - MECHANISMS:
        raise InputError(f"there is no mechanism {min(unknown)!r}; choose from {', '.join(sorted(MECHANISMS))}")


@dataclass(frozen=True)
class ReceiverSettings:
    """The defaults keep up with 20 MS/s."""

    assist: bool = True
    """False is soft Viterbi alone."""
    deep: bool = False
    """Detect weaker frames, and work on every failed one for as long as it takes."""
    keep_bad: bool = False
    """Also report the best estimate of each frame whose FCS failed."""
    list_size: int = DEFAULT_LIST_SIZE
    """The most candidates that meet the FCS for one frame. Each is a risk of 2^-32 of a false frame."""
    bandwidth_hz: float = 20e6
    """The channel's width, which is also the sample rate."""
    mechanisms: frozenset[str] = MECHANISMS
    """Which kinds of assistance to use, for measuring each by itself."""

    def __post_init__(self) -> None:
        check_assistance(self.list_size, self.mechanisms)
        if not (isfinite(self.bandwidth_hz) and self.bandwidth_hz > 0):
            raise InputError(f"the bandwidth must be a positive number of hertz, not {self.bandwidth_hz}")
