import binascii
import zlib

import numpy as np
import pytest
from gnuradio import pacd
from hypothesis import given
from hypothesis import strategies as st


def bits_of(data, order):
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder=order)


@given(st.binary(max_size=70))
def test_crc32_is_zlibs(data):
    fcs = zlib.crc32(data)
    assert pacd.CRC32.of_bytes(data) == fcs
    assert np.array_equal(
        pacd.CRC32.append(bits_of(data, "little")), bits_of(data + fcs.to_bytes(4, "little"), "little")
    )


@given(st.binary(max_size=70), st.integers(0, 0xFFFF))
def test_crc16_is_binasciis(data, initial):
    expected = bits_of(binascii.crc_hqx(data, initial).to_bytes(2, "big"), "big")
    assert np.array_equal(pacd.Crc(16, 0x1021, initial).check_bits(bits_of(data, "big")), expected)


@given(st.integers(1, 32), st.integers(0, 2**32 - 1), st.lists(st.integers(0, 1), max_size=80))
def test_any_polynomial_divides_its_frames(width, polynomial, message):
    crc = pacd.Crc(width, polynomial % 2**width)
    remainder = 0
    for bit in crc.append(np.array(message, np.uint8)).tolist():
        remainder = remainder << 1 | bit
        remainder ^= (remainder >> width) * (1 << width | crc.polynomial)
    assert remainder == 0


def test_parity_checks_hold_just_when_the_crc_does():
    crc, frames = pacd.Crc(3, 0b011, 0b101, 0b110), np.random.default_rng(1).integers(0, 2, (200, 45), np.uint8)
    words, target = crc.parity_checks(45, slice(4, -2))
    holds = crc.holds(frames[:, 4:-2])
    assert 10 < holds.sum() < 50
    assert np.array_equal(np.bitwise_xor.reduce(frames * words, axis=1) == target, holds)


@given(st.binary(max_size=70))
def test_parity_checks_hold_for_zlibs_crc_at_any_length(data):
    bits = bits_of(data + zlib.crc32(data).to_bytes(4, "little"), "little")
    words, target = pacd.CRC32.parity_checks(len(bits))
    assert np.bitwise_xor.reduce(bits * words) == target


@pytest.mark.parametrize("arguments", [(0, 0), (33, 1), (8, 0x107), (8, 7, -1), (8.0, 7)])
def test_a_crc_that_does_not_fit_is_refused(arguments):
    with pytest.raises(pacd.InputError):
        pacd.Crc(*arguments)
