# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

_Bits = NDArray[np.uint8]
_Floats = NDArray[np.float32]
_Bytes = bytes | bytearray | memoryview | NDArray[np.uint8]
_Value = TypeVar("_Value", np.uint8, np.float32)

SERVICE_BITS: int
MAX_DURATION_US: int
SCRAMBLER_PERIOD: int
L_SIG_BITS: int
HT_SIG_BITS: int
FCS_BYTES: int
DELIMITER_BYTES: int

class Format(Enum):
    """A format of 802.11 bursts, with what holds for all of them. Its value is its name in flags and files."""

    DSSS = "dsss"
    OFDM = "ofdm"
    HT = "ht"
    VHT = "vht"
    HE = "he"
    EHT = "eht"

    standard: str
    """Its name in messages, such as "802.11n"."""
    label: str
    """Its name in tables, such as "HT"."""
    mcs_count: int
    widest_mhz: int
    named_by_mcs: bool
    """If not, the rate and the length alone name the mode."""
    is_ofdm: bool
    """Whether it has carriers and a channel estimate for them, and SERVICE gives the scrambler's seed."""
    has_short_preamble: bool
    has_he_vector: bool
    """Whether its TxVectors have a format, a guard_us, a resource unit and the rest that 802.11ax adds."""
    has_aggregates: bool
    always_aggregated: bool
    has_end_of_frame: bool
    """Whether its delimiters carry that bit."""
    max_length: int
    max_aggregated_mpdu: int
    unseen_probability: float
    """The prior of any one value of its signal fields that was never seen before."""

class CodeKind(Enum):
    DSSS = "dsss"
    BCC = "bcc"
    LDPC = "ldpc"

class FieldKind(Enum):
    SYNC = 0
    SHORT_TRAINING = 1
    LONG_TRAINING = 2
    SIGNAL = 3
    DATA = 4
    USER_SIGNAL = 5
    FILLER = 6

class Modulation:
    bits_per_carrier: int
    rate_numerator: int
    rate_denominator: int
    puncturing: tuple[int, ...]

class Numerology:
    width_mhz: int
    fft_size: int
    copies: int
    points_per_symbol: int
    carriers: NDArray[np.int32]
    data_carriers: NDArray[np.int32]
    pilot_carriers: NDArray[np.int32]
    short_training: NDArray[np.complex64]
    long_training: _Floats
    rotation: NDArray[np.complex64]
    def pilots(self, first: int, count: int, space_time_streams: int = 1, polarity_offset: int = 0) -> _Floats: ...
    def training_factor(self, symbol: int, symbols: int, stream: int, on_pilot: bool, /) -> complex: ...
    def cyclic_shift(self, stream: int, /) -> int: ...

class TxVector:
    phy: str
    """The format: "dsss", "ofdm", "ht", "vht", "he" or "eht"."""
    mcs: int
    """The modulation and coding scheme. For "dsss" and "ofdm", it is the rate's rank from the slowest."""
    length: int
    """The bytes of the PSDU, before any padding."""
    width_mhz: int
    """The burst's width. For "ofdm", 40 or 80 makes a non-HT duplicate."""
    streams: int
    """The number of spatial streams."""
    coding: str
    """The code: "bcc" or "ldpc"."""
    short_gi: bool
    """Whether an "ht" or "vht" burst has the short guard interval."""
    stbc: bool
    """Whether it has space-time block coding."""
    aggregated: bool
    """Whether the PSDU is an A-MPDU, as it always is from "vht" on."""
    beamformed: bool
    """Whether it is marked as beamformed, so that a receiver must not smooth its channel."""
    short_preamble: bool
    """Whether a "dsss" burst has the short preamble."""
    group_id: int
    """The group of a "vht" burst: 0 towards an access point, and else 63."""
    partial_aid: int
    """The partial association ID of a "vht" burst."""
    extension_streams: int
    """The streams of an "ht" burst that have training symbols and no data."""
    format: str
    """The kind of "he" burst: "su", "er su", "mu" or "tb"."""
    guard_us: float
    """The guard interval of "he" and "eht"."""
    ltf_size: int
    """The size of the long training field of "he" and "eht": 1, 2 or 4."""
    midamble_period: int
    """The symbols between midambles: 10 or 20, or 0 for none."""
    extension_us: int
    """The length of the packet extension."""
    ru: int
    """The tones of the user's resource unit, or 0 for the whole width."""
    ru_index: int
    """The unit's place among those of its size, from 1 at the lowest frequency."""
    sta_id: int
    """The user's STA-ID."""
    bss_color: int
    """The BSS colour."""
    txop: int
    """The TXOP field. 127 means that no duration is given."""
    spatial_reuse: int
    """The Spatial Reuse field."""
    signal_mcs: int
    """The MCS of HE-SIG-B or EHT-SIG."""
    signal_symbols: int
    """The symbols of HE-SIG-B or EHT-SIG as signalled, or 0 for the fewest that this user needs."""
    ltf_symbols: int
    """The long training symbols as signalled, or 0 for the fewest that this user needs."""
    segments: int
    """The data field's length in quarters of a symbol or STBC pair, or 0 for the fewest that this user needs."""
    dcm: bool
    """Whether the data has dual carrier modulation."""
    uplink: bool
    """Whether the signal field marks it as sent to an access point."""
    beam_change: bool
    """The Beam Change bit of HE-SIG-A."""
    signal_dcm: bool
    """Whether HE-SIG-B has dual carrier modulation."""
    extra_segment: bool
    """Whether LDPC has only parity in the last segment."""
    has_resource_units: bool
    """Whether it may share its burst with other users, by OFDMA."""
    valid: bool
    """Whether its fields make a mode that can be sent."""
    rate_mbps: float
    """The data rate."""
    duration_us: float
    """The time from the first sample to the last."""
    psdu_length: int
    """The bytes of the PSDU, with the padding that it gets from "vht" on."""
    space_time_streams: int
    """The spatial streams, or twice as many with STBC."""
    modulation: Modulation
    """The constellation and the code rate, in the OFDM formats."""
    numerology: Numerology
    """The layout of a data symbol's subcarriers, in the OFDM formats."""
    training_symbols: int
    """The symbols of the format's own long training field."""
    encoders: int
    """The number of BCC encoders, which take the data bits in turn. It is 1 for LDPC."""
    coded_bits_per_symbol: int
    """The coded bits in an OFDM symbol."""
    data_bits_per_symbol: int
    """The data bits in an OFDM symbol."""
    symbols: int
    """The OFDM symbols of the data field."""
    data_length: int
    """The bits into the encoders: SERVICE, the PSDU, and any tail and pad."""
    code_length: int
    """The bits out of the encoders, before any puncturing."""
    preamble_samples: int
    """The samples before the data field, the signal fields included."""
    guard_samples: int
    """The samples of a data symbol's guard interval."""
    symbol_samples: int
    """The samples of a data symbol, its guard interval included."""
    samples: int
    """The samples of the whole burst, at a sample rate equal to its width."""
    def __init__(self, phy: str = "ofdm", mcs: int = 0, length: int = 1, **more: Any) -> None: ...
    @staticmethod
    def legacy(rate_mbps: float, length: int = 1) -> TxVector:
        """Return the vector of an 802.11a or b burst, by its rate."""
    def replace(self, **changes: Any) -> TxVector:
        """Return a copy with these fields changed."""
    def fields(self) -> dict[str, Any]:
        """Return the keywords that make this vector."""

class PpduField:
    """A run of symbols with the same carriers and timing. phy_layout.h describes the members."""

    name: str
    kind: FieldKind
    start: int
    samples: int
    symbols: int
    numerology: Numerology
    """This and the rest are for OFDM alone."""
    guard: int
    symbol_samples: int
    polarity_offset: int
    gain: float
    word: int
    first_pilot_symbol: int
    is_legacy: bool
    def signal_points(self, word: int | None = None) -> NDArray[np.complex64]:
        """Return the [symbol][data carrier] points of a signal field."""

class PpduUser:
    """One PSDU, and how it fills the data field. phy_layout.h describes the members."""

    code: CodeKind
    encoders: int
    seed_bits: int
    post_fec_pad_bits: int
    dcm: bool
    service_bits: int
    known_service_bits: int
    psdu_length: int
    bits_before_tail: int
    data_length: int
    code_length: int

class PpduLayout:
    """A burst's fields in time, and its user."""

    format: Format
    fields: list[PpduField]
    user: PpduUser
    samples: int

class LdpcPlan:
    words: int
    word_length: int
    word_data: int
    shortened: int
    punctured: int
    repeated: int
    symbols: int
    extra_symbol: bool
    def word(self, index: int, /) -> tuple[int, int, int, int]: ...

class Mpdu:
    offset: int
    length: int
    fcs_ok: bool
    delimited: bool

def lay_out(tx: TxVector, /) -> PpduLayout: ...
def numerology(phy: str = "ofdm", width_mhz: int = 20) -> Numerology: ...
def max_length(phy: str, /) -> int: ...
def max_aggregated_mpdu(phy: str, /) -> int: ...
def scrambler_period(seed: int, /) -> _Bits: ...
def seed_of(seven_bits: _Bits, /) -> int: ...
def symbol_order(tx: TxVector, /) -> NDArray[np.uint16]: ...
def interleaver(tx: TxVector, /) -> NDArray[np.uint16]: ...
def ldpc_shifts(word_length: int, word_data: int, /) -> NDArray[np.int32]: ...
def l_sig(tx: TxVector, /) -> int: ...
def ht_sig(tx: TxVector, /) -> int: ...
def vht_sig_a(tx: TxVector, /) -> int: ...
def vht_sig_b(tx: TxVector, /) -> int: ...
def parse_l_sig(word: int, /) -> TxVector | None: ...
def parse_ht_sig(word: int, /) -> tuple[str, TxVector]: ...
def parse_vht_sig_a(word: int, l_sig_length: int, /) -> tuple[str, TxVector]: ...
def parse_vht_sig_b(word: int, width_mhz: int, /) -> int | None: ...
def signal_to_air(word: int, bits: int, /) -> _Bits: ...
def signal_from_air(air: _Floats, bits: int, /) -> _Floats: ...
def service_field(tx: TxVector, /) -> int: ...
def data_bits(tx: TxVector, psdu: _Bytes, seed: int, /) -> _Bits: ...
def psdu_of(tx: TxVector, bits: _Bits, seed: int, /) -> bytes: ...
def encode(tx: TxVector, bits: _Bits, /) -> _Bits: ...
def decode(tx: TxVector, llr: _Floats, /) -> tuple[bytes, int]: ...
def dsss_chips(tx: TxVector, psdu: _Bytes, header: int = ..., seed: int = ..., /) -> NDArray[np.complex64]: ...
def dsss_encode(mcs: int, bits: _Bits, before: _Bits, /) -> _Bits: ...
def to_air(tx: TxVector, code: NDArray[_Value], /) -> NDArray[_Value]: ...
def from_air(tx: TxVector, air: _Floats, /) -> _Floats: ...
def ldpc_plan(tx: TxVector, /) -> LdpcPlan: ...
def fcs(body: _Bytes, /) -> int: ...
def fcs_holds(mpdu: _Bytes, /) -> bool: ...
def delimiter(mpdu_length: int, end_of_frame: bool = False) -> int: ...
def aggregate(phy: str, mpdus: Iterable[_Bytes], /) -> bytes: ...
def padded(tx: TxVector, psdu: _Bytes, /) -> bytes: ...
def split(tx: TxVector, psdu: _Bytes, /) -> list[Mpdu]: ...
def share_burst(users: Sequence[TxVector], /) -> list[TxVector]: ...
def user_signal_air(users: Sequence[TxVector], /) -> _Bits: ...
def trigger_body(users: Sequence[TxVector], /) -> bytes: ...
def parse_common_signal(
    word: int, l_sig_length: int, is_repeated: bool, read_block: Callable[[int, int, int], int | None], /
) -> list[tuple[str, TxVector]]: ...
