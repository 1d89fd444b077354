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
    mcs: int
    length: int
    width_mhz: int
    streams: int
    coding: str
    short_gi: bool
    stbc: bool
    aggregated: bool
    beamformed: bool
    short_preamble: bool
    group_id: int
    partial_aid: int
    extension_streams: int
    format: str
    guard_us: float
    ltf_size: int
    midamble_period: int
    extension_us: int
    ru: int
    ru_index: int
    sta_id: int
    bss_color: int
    txop: int
    spatial_reuse: int
    signal_mcs: int
    signal_symbols: int
    ltf_symbols: int
    segments: int
    dcm: bool
    uplink: bool
    beam_change: bool
    signal_dcm: bool
    extra_segment: bool
    has_resource_units: bool
    valid: bool
    rate_mbps: float
    duration_us: float
    psdu_length: int
    space_time_streams: int
    modulation: Modulation
    numerology: Numerology
    training_symbols: int
    encoders: int
    coded_bits_per_symbol: int
    data_bits_per_symbol: int
    symbols: int
    data_length: int
    code_length: int
    preamble_samples: int
    guard_samples: int
    symbol_samples: int
    samples: int
    def __init__(self, phy: str = "ofdm", mcs: int = 0, length: int = 1, **more: Any) -> None: ...
    @staticmethod
    def legacy(rate_mbps: float, length: int = 1) -> TxVector: ...
    def replace(self, **changes: Any) -> TxVector: ...
    def fields(self) -> dict[str, Any]: ...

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
