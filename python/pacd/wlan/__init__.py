"""802.11a: frame fields, scrambler, interleaver, and the OFDM transmitter and front end."""

from .fcs import append_fcs, fcs_holds
from .frontend import Burst, FrontEnd
from .interleaver import deinterleave, interleave
from .rates import RATES, Rate
from .scrambler import scrambler_sequence
from .template import FrameTemplate
from .transmitter import modulate

__all__ = [
    "RATES",
    "Burst",
    "FrameTemplate",
    "FrontEnd",
    "Rate",
    "append_fcs",
    "deinterleave",
    "fcs_holds",
    "interleave",
    "modulate",
    "scrambler_sequence",
]
