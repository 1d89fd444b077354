"""802.11ac with BCC, and 802.11n's greenfield preamble, written out from IEEE 802.11-2020.

It takes nothing from the package, so that a wrong table there cannot cancel itself out in a round trip. It is slow.
A field is an array of values, [stream][symbol][carrier], whose carriers count from the lowest.
"""

import math
import zlib
from fractions import Fraction
from typing import NamedTuple

import numpy as np


def _signs(text):
    return [{"+": 1, "-": -1, "0": 0}[sign] for sign in text]


# Equations 17-6 and 17-8, and 21-36 to 21-38.
_LEFT = "++--++-+-++++++--++-+-++++"
_RIGHT = "+--++-+-+-----++--+-+-++++"
_HALF_OF_80 = f"{_LEFT}+{_RIGHT}---++-+-++-{_LEFT}+{_RIGHT}"
_L_LTF = _signs(f"000000{_LEFT}0{_RIGHT}00000")
_L_STF = np.sqrt(13 / 6) * (1 + 1j) * np.kron(_signs("00+-+--+0--++++0"), [1, 0, 0, 0])


class Width(NamedTuple):
    training: str
    """VHT-LTF, on every carrier."""
    pilot_carriers: tuple[int, ...]
    pilot_values: str
    interleaver_columns: int
    interleaver_rotation: int
    rotation: tuple[complex, ...]
    """Of each 20 MHz (21.3.7.5)."""
    sig_b_length_bits: int
    sig_b_reserved_bits: int


_WIDTHS = {
    20: Width(f"0000++{_LEFT}0{_RIGHT}--000", (-21, -7, 7, 21), "+++-", 13, 11, (1,), 17, 3),
    40: Width(
        f"000000{_LEFT}+{_RIGHT}---+000-++-{_LEFT}+{_RIGHT}00000",
        (-53, -25, -11, 11, 25, 53),
        "+++--+",
        18,
        29,
        (1, 1j),
        19,
        2,
    ),
    80: Width(
        f"000000{_HALF_OF_80}+-+-000+--+{_HALF_OF_80}00000",
        (-103, -75, -39, -11, 11, 39, 75, 103),
        "+++--+++",
        26,
        58,
        (1, -1, -1, -1),
        21,
        2,
    ),
}

# Tables 21-30 onwards: the bits on a carrier, and the code's rate.
_MCS = [
    (1, "1/2"),
    (2, "1/2"),
    (2, "3/4"),
    (4, "1/2"),
    (4, "3/4"),
    (6, "2/3"),
    (6, "3/4"),
    (6, "5/6"),
    (8, "3/4"),
    (8, "5/6"),
]
_KEPT = {"1/2": "11", "2/3": "1110", "3/4": "111001", "5/6": "1110011001"}
# Figures 21-24 to 21-27: the bits of one axis, from the lowest level to the highest.
_GRAY = {
    1: "0 1",
    2: "00 01 11 10",
    3: "000 001 011 010 110 111 101 100",
    4: "0000 0001 0011 0010 0110 0111 0101 0100 1100 1101 1111 1110 1010 1011 1001 1000",
}
_LEGACY_SHIFTS_NS = (0, -200)
_VHT_SHIFTS_NS = (0, -400)
_P = np.array([[1, -1], [1, 1]])


def _bits(value, count):
    return [value >> place & 1 for place in range(count)]


def _bytes_as_bits(data):
    return [bit for byte in data for bit in _bits(byte, 8)]


def _crc8(bits):
    """Figure 19-8."""
    register = [1] * 8
    for bit in bits:
        feedback = register[7] ^ bit
        register = [feedback, register[0] ^ feedback, register[1] ^ feedback, *register[2:7]]
    return [1 - bit for bit in reversed(register)]


def _scrambling(count, register):
    """Figure 17-7. `register` is x1 to x7."""
    sequence = []
    for _ in range(count):
        sequence.append(register[3] ^ register[6])
        register = [sequence[-1], *register[:6]]
    return np.array(sequence)


_POLARITY = 1 - 2 * _scrambling(127, [1] * 7)


def _encode(bits, rate="1/2"):
    """Figures 17-8 and 17-9."""
    first = np.convolve(bits, [1, 0, 1, 1, 0, 1, 1])[: len(bits)] % 2
    second = np.convolve(bits, [1, 1, 1, 1, 0, 0, 1])[: len(bits)] % 2
    mother = np.column_stack([first, second]).ravel()
    return mother[np.resize([mark == "1" for mark in _KEPT[rate]], len(mother))]


def _interleave(bits, depth, columns, rotation=0):
    """One symbol of one stream (21.3.10.8). `rotation` is in carriers."""
    size = len(bits)
    axis = max(depth // 2, 1)
    sent = np.empty(size, int)
    k = np.arange(size)
    i = size // columns * (k % columns) + k // columns
    j = axis * (i // axis) + (i + size - columns * i // size) % axis
    sent[(j - rotation * depth) % size] = bits
    return sent


def _points(bits, depth):
    axis = max(depth // 2, 1)
    levels = {tuple(map(int, word)): 2 * rank + 1 - 2**axis for rank, word in enumerate(_GRAY[axis].split())}
    values = np.array([levels[tuple(group)] for group in np.reshape(bits, (-1, axis)).tolist()])
    if depth == 1:
        return values
    return (values[0::2] + 1j * values[1::2]) / np.sqrt(2 * (2**depth - 1) / 3)


def _legacy_symbols(bits, turns, first_polarity):
    """A signal field on the 64 carriers of 802.11a. Each symbol's data are multiplied by its turn."""
    pilots = np.array([-21, -7, 7, 21]) + 32
    data = np.setdiff1d(np.flatnonzero(_L_LTF), pilots)
    symbols = np.zeros((len(turns), 64), complex)
    for number, coded in enumerate(_encode([*bits, *[0] * 6]).reshape(-1, 48)):
        symbols[number, data] = turns[number] * _points(_interleave(coded, 1, 16), 1)
        symbols[number, pilots] = _POLARITY[first_polarity + number] * np.array([1, 1, 1, -1])
    return symbols


def _vht_symbol(width, points, number, polarity):
    symbol = np.zeros(len(width.training), complex)
    pilots = np.array(width.pilot_carriers) + len(symbol) // 2
    data = np.setdiff1d(np.flatnonzero(_signs(width.training)), pilots)
    symbol[data] = points
    symbol[pilots] = _POLARITY[polarity % 127] * np.roll(_signs(width.pilot_values), -number)
    return symbol


def _samples(field, width, shifts_ns, steering=None, guard_us=0.8, periods=1):
    """Return a row for each antenna, with a power of 1 in all. `steering` is Q, as [carrier][antenna][stream]."""
    size = field.shape[-1]
    carriers_hz = (np.arange(size) - size // 2) * 312.5e3
    shifts = np.exp(-2j * np.pi * np.outer(shifts_ns[: len(field)], carriers_hz) / 1e9)
    values = field * shifts[:, None] * np.repeat(width.rotation, 64)
    if steering is not None:
        values = np.einsum("kas,snk->ank", steering, values)
    times = np.arange(-round(guard_us * size / 3.2), periods * size)
    rows = np.fft.ifft(np.fft.ifftshift(values, axes=-1))[..., times % size].reshape(len(values), -1)
    return rows * size / np.sqrt(np.sum(abs(field[:, 0]) ** 2))


def with_fcs(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


def _delimiter(length, end_of_frame):
    """9.7.1."""
    bits = [end_of_frame, 0, *_bits(length >> 12, 2), *_bits(length, 12)]
    return np.packbits(bits + _crc8(bits), bitorder="little").tobytes() + b"\x4e"


def _parse_streams(coded, streams, depth):
    """21.3.10.6: each stream in turn takes one axis's bits, and then the same from the next encoder."""
    axis = max(depth // 2, 1)
    blocks = np.array(coded).reshape(len(coded), -1, streams, axis)
    return blocks.transpose(2, 1, 0, 3).reshape(streams, -1)


def vht_burst(mpdus, mcs, width_mhz=20, streams=1, encoders=1, group_id=0, steering=None):
    """Return one burst, with a row for each antenna. `encoders` is N_ES, from the standard's table for the mode."""
    width = _WIDTHS[width_mhz]
    depth, rate = _MCS[mcs]
    carriers = np.count_nonzero(_signs(width.training)) - len(width.pilot_carriers)
    data_bits = int(carriers * depth * streams * Fraction(rate))

    psdu = b"".join(_delimiter(len(mpdu), 0) + mpdu + bytes(-len(mpdu) % 4) for mpdu in mpdus)
    symbols = math.ceil((16 + 8 * len(psdu) + 6 * encoders) / data_bits)
    sig_b = _bits(len(psdu) // 4, width.sig_b_length_bits) + [1] * width.sig_b_reserved_bits
    room = symbols * data_bits - 6 * encoders
    psdu += _delimiter(0, 1) * (((room - 16) // 8 - len(psdu)) // 4)
    bits = [0] * 8 + _crc8(sig_b) + _bytes_as_bits(psdu)
    scrambled = np.pad(bits, (0, room - len(bits))) ^ _scrambling(room, [1, 0, 1, 1, 1, 0, 1])
    # 21.3.10.5.2: the bits go to the encoders in turn, and each gets its own tail.
    coded = [_encode([*scrambled[encoder::encoders], *[0] * 6], rate) for encoder in range(encoders)]
    data = np.empty((streams, symbols, len(width.training)), complex)
    for stream, own in enumerate(_parse_streams(coded, streams, depth)):
        for number, symbol in enumerate(own.reshape(symbols, -1)):
            sent = _interleave(symbol, depth, width.interleaver_columns, 2 * stream * width.interleaver_rotation)
            data[stream, number] = _vht_symbol(width, _points(sent, depth), number, number + 4)

    l_sig = [1, 1, 0, 1, 0, *_bits(3 * (4 + streams + symbols) - 3, 12)]
    l_sig.append(sum(l_sig) % 2)
    sig_a = [*_bits(width_mhz // 40, 2), 1, 0, *_bits(group_id, 6), *_bits(streams - 1, 3), *[0] * 9, 1, 1]
    sig_a += [0, 0, 0, 0, *_bits(mcs, 4), int(steering is not None), 1]
    signals = np.vstack([_legacy_symbols(l_sig, [1], 0), _legacy_symbols(sig_a + _crc8(sig_a), [1, 1j], 1)])

    training = _P[:streams, :streams, None] * np.array(_signs(width.training))
    pilots = np.array(width.pilot_carriers) + len(width.training) // 2
    training[..., pilots] = training[0][..., pilots]
    repeated = ([*sig_b, *[0] * 6] * (width_mhz // 20) + [0])[: carriers // 2]
    sig_b_points = _points(_interleave(_encode(repeated), 1, width.interleaver_columns), 1)
    sig_b_symbol = _vht_symbol(width, sig_b_points, 0, 3)

    antennas = streams if steering is None else steering.shape[1]
    copies = width_mhz // 20
    fields = [
        _samples(np.tile(_L_STF, (antennas, 1, copies)), width, _LEGACY_SHIFTS_NS, guard_us=1.6, periods=2),
        _samples(np.tile(_L_LTF, (antennas, 1, copies)), width, _LEGACY_SHIFTS_NS, guard_us=1.6, periods=2),
        _samples(np.tile(signals, (antennas, 1, copies)), width, _LEGACY_SHIFTS_NS),
    ]
    for field in (np.tile(_L_STF, (streams, 1, copies)), training, np.tile(sig_b_symbol, (streams, 1, 1)), data):
        fields.append(_samples(field, width, _VHT_SHIFTS_NS, steering))
    return np.hstack(fields)


def greenfield_burst(length, seed=0):
    """Return the preamble of `length` bytes at MCS 0 (19.3.9.5), and random bits in the place of the data."""
    width = _WIDTHS[20]
    ht_sig = [*[0] * 8, *_bits(length, 16), 1, 1, 1, *[0] * 7]
    symbols = math.ceil((16 + 8 * length + 6) / 26)
    points = np.random.default_rng(seed).choice([-1, 1], (symbols, 52))
    data = [_vht_symbol(width, own, number, number + 2) for number, own in enumerate(points)]
    fields = [
        _samples(np.array([[_L_STF]]), width, [0], guard_us=1.6, periods=2),
        _samples(np.array([[_signs(width.training)]]), width, [0], guard_us=1.6, periods=2),
        _samples(np.array([_legacy_symbols(ht_sig + _crc8(ht_sig), [1j, 1j], 0)]), width, [0]),
        _samples(np.array([data]), width, [0]),
    ]
    return np.hstack(fields)
