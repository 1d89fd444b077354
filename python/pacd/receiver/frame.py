"""A frame as the receiver reports it."""

from dataclasses import dataclass

from ..arrays import Samples


@dataclass(frozen=True, slots=True, eq=False)
class ReceivedFrame:
    """A decoded frame, with what the radio measured of it."""

    sample: int
    """The preamble's first sample, counted at the receiver's input."""
    rate_mbps: int
    """The rate's name in a 20 MHz channel."""
    psdu: bytes
    """With its FCS."""
    fcs_ok: bool
    snr_db: float
    cfo_hz: float
    scrambler_seed: int
    recovered_by: str
    """It is "viterbi" if it needed no assistance, else what rescued it; "none" if its FCS failed."""
    header_probability: float
    """That the MAC header is right. It is 1 when the FCS holds."""
    signal_dbfs: float
    noise_dbfs: float
    channel: Samples
    """The channel estimate for the carriers -26 to -1 and 1 to 26."""

    @property
    def length(self) -> int:
        return len(self.psdu)
