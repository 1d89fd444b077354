"""The links lrpt and hrit, and turns of phase on any link."""

import ctypes
from ctypes.util import find_library
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from gnuradio import digital, trellis
from gnuradio.pacd.ccsds import interleaver
from gnuradio.pacd.links import LINKS
from gnuradio.pacd.receiver.deframer import Deframer
from support.flowgraphs import run_through, stream
from support.satellite_passes import interleaved, noisy, received, sent, turned

PERIOD = 16384
each_precoding = pytest.mark.parametrize("precoding", ["none", "differential"])


def frames_of(rows):
    return [frame for _, frame in rows]


@pytest.mark.parametrize(("precoding", "word"), [("none", 0xFCA2B63DB00D9794), ("differential", 0xFC4EF4FD0CC2DF89)])
@pytest.mark.parametrize("link", ["lrpt", "hrit"])
def test_the_coded_marker_is_the_one_that_other_decoders_look_for(link, precoding, word):
    """The words are those of SatDump and goestools, in which a 1 is a positive symbol for a coded 0."""
    _, symbols = sent(link, 1, precoding=precoding)
    assert np.packbits(symbols[:64] < 0).tobytes() == word.to_bytes(8, "big")


def with_libfecs_parity(frame, link):
    """Return the frame with the parity of its four interleaved codewords, in the link's basis."""
    if not (name := find_library("fec")):
        pytest.skip("libfec is not installed")
    libfec = ctypes.CDLL(name)
    encode = libfec.encode_rs_ccsds if link == "hrit" else libfec.encode_rs_8
    block = bytearray(frame.ljust(1020))
    for word in range(4):
        parity = ctypes.create_string_buffer(32)
        encode(frame[word::4], parity, 0)
        block[892 + word :: 4] = parity.raw
    return bytes(block)


def encoded_by_gnu_radio(blocks, precoding):
    """Return the symbols that GNU Radio's own scrambler, differential encoder and trellis encoder make of blocks."""
    marker = np.unpackbits(np.frombuffer(bytes.fromhex("1acffc1d"), np.uint8))
    bits = np.unpackbits(np.frombuffer(b"".join(blocks), np.uint8))
    randomised = run_through(stream(bits), digital.additive_scrambler_bb(0xA9, 0xFF, 7, count=8 * 1020)).data()
    cadus = np.hstack([np.tile(marker, (len(blocks), 1)), np.reshape(randomised, (len(blocks), -1))])
    chain = [trellis.encoder_bb(trellis.fsm(1, 2, [0o171, 0o133]), 0)]
    if precoding == "differential":
        chain.insert(0, digital.diff_encoder_bb(2))
    pairs = np.array(run_through(stream(cadus.astype(np.uint8).ravel()), *chain).data())
    return 2.0 * np.stack([pairs >> 1, pairs & 1], axis=1).ravel() - 1


@each_precoding
@pytest.mark.parametrize("link", ["lrpt", "hrit"])
def test_the_symbols_of_an_outside_encoder_give_its_cadus(link, precoding, run):
    blocks = [with_libfecs_parity(frame, link) for frame in sent(link, 3)[0]]
    noisy(encoded_by_gnu_radio(blocks, precoding), 0.7).tofile("pass.f32")
    run(f"deframe pass.f32 --link {link} -o pass.cadu")
    assert Path("pass.cadu").read_bytes() == b"".join(bytes.fromhex("1acffc1d") + block for block in blocks)


@each_precoding
@pytest.mark.parametrize("link", ["lrpt", "hrit"])
def test_every_orientation_decodes_with_the_defaults(link, precoding):
    frames, symbols = sent(link, 2, precoding=precoding)
    for quarters, is_mirrored in product(range(4), (False, True)):
        on_air = noisy(np.pad(turned(symbols, quarters, is_mirrored), 101), 0.6)
        assert received(link, on_air) == [(101, frames[0]), (101 + PERIOD, frames[1])]


@each_precoding
@pytest.mark.parametrize("late_rail", [0, 1])
def test_offset_qpsk_may_pair_a_rail_with_the_others_next_symbol(precoding, late_rail):
    frames, symbols = sent("lrpt", 2, precoding=precoding)
    symbols = np.pad(symbols, 100)
    symbols[late_rail::2] = np.roll(symbols[late_rail::2], 1)
    assert frames_of(received("lrpt", noisy(turned(symbols, 1), 0.6))) == frames


@each_precoding
@pytest.mark.parametrize("quarters", [1, 2, 3])
def test_a_turn_of_phase_anywhere_in_a_frame_loses_none(precoding, quarters):
    frames, symbols = sent("lrpt", 3, precoding=precoding)
    for place in PERIOD + np.array([0, 30, 80, 300, 8000, 16200, 16380]):
        on_air = np.concatenate([symbols[:place], turned(symbols[place:], quarters)])
        assert frames_of(received("lrpt", noisy(on_air, 0.5))) == frames


@pytest.mark.parametrize("convolutional", ["CCSDS", "none"])
def test_an_inversion_early_in_a_frame_does_not_give_its_inverse(convolutional):
    """The inverse of a Reed-Solomon codeword of full length is another."""
    frames, symbols = sent("ccsds", 3, convolutional=convolutional)
    byte_symbols = len(symbols) // 3 // 259
    for place in byte_symbols * (259 + np.array([4, 5, 8, 14, 130, 250])):
        on_air = np.concatenate([symbols[:place], -symbols[place:]])
        found = frames_of(received("ccsds", noisy(on_air, 0.2), convolutional=convolutional))
        is_ambiguous = convolutional == "none" and place == byte_symbols * 263
        assert found == (frames[::2] if is_ambiguous else frames)


@pytest.mark.parametrize("offset", [64, 70, 90, 200])
def test_an_inversion_early_in_the_last_frame_does_not_give_its_inverse(offset):
    frames, symbols = sent("ccsds", 2)
    symbols[4144 + offset :] *= -1
    assert frames_of(received("ccsds", noisy(symbols, 0.2))) == frames[:1]


def test_the_interleaved_mode_is_found_and_rides_out_a_fade_and_a_turn():
    frames, symbols = sent("lrpt", 170, precoding="differential")
    on_air = interleaved(symbols)
    on_air[1_000_000:1_150_000] = 0
    on_air[2_000_000:] = turned(on_air[2_000_000:], 1)
    deframer = Deframer(LINKS["lrpt"], LINKS["lrpt"].settings, assist=False)
    table = deframer.push_table(noisy(np.pad(on_air, (20_000, 0)), 0.5))
    assert table.frames()[:10] == frames[:10]
    assert table["time_s"][:10] == pytest.approx((20_000 + np.arange(10) * PERIOD * 80 / 72) / 160_000, abs=1e-3)


def test_a_few_symbols_before_a_silence_are_no_sign_of_interleaving():
    deinterleaver = interleaver.Deinterleaver()
    deinterleaver.push(np.pad(interleaver.SYNC_WORD, (0, 20_000)))
    assert deinterleaver.start is None


@pytest.mark.parametrize("gain", [1e-38, 1e-20, 1e15, 1e37])
@pytest.mark.parametrize("link", ["ccsds", "lrpt"])
def test_any_gain_will_do(link, gain):
    frames, symbols = sent(link, 3)
    assert frames_of(received(link, noisy(symbols, 0.6) * np.float32(gain))) == frames
