"""Error rates against the reference, and against theory."""

import csv
import math

import numpy as np
import pytest
from gnuradio import pacd
from scipy import stats
from support.sweeps import counts_of

ALL_DECODERS = ["hard", "uninformed", "informed", "assisted", "list"]


def assert_rate(errors, trials, expected):
    assert abs(errors - trials * expected) <= 4 * math.sqrt(trials * expected * (1 - expected))


@pytest.mark.parametrize(("spread", "ebn0_db"), [("none", 0.5), ("none", 2), ("random", -0.5), ("random", 1.5)])
def test_the_header_experiment_matches_the_reference(shared, spread, ebn0_db):
    with (shared / "reference/error-rates.csv").open() as file:
        table = {(row["spread"], float(row["ebn0_db"]), row["decoder"]): row for row in csv.DictReader(file)}
    ours = counts_of(spread=spread, ebn0_db=ebn0_db, decoder=ALL_DECODERS, frames=2000)
    for decoder, counts in zip(ALL_DECODERS, ours, strict=True):
        reference = table[spread, ebn0_db, decoder]
        frames = int(reference["frames"])
        for name in ("header_errors", "frame_errors"):
            theirs, mine = int(reference[name]), getattr(counts, name)
            pooled = (theirs + mine) / (frames + counts.frames)
            deviation = math.sqrt(pooled * (1 - pooled) * (1 / frames + 1 / counts.frames))
            assert abs(theirs / frames - mine / counts.frames) <= 4 * deviation, (decoder, name)


def test_each_decoder_beats_the_one_before_on_the_same_noise():
    counts = counts_of(ebn0_db=1, decoder=ALL_DECODERS, frames=1000)
    frame_errors = [count.frame_errors for count in counts]
    assert frame_errors == sorted(set(frame_errors), reverse=True)
    assert counts[1].header_errors == counts[2].header_errors > 2 * counts[3].header_errors
    assert {count.bits for count in counts} == {512 * 1000}


def test_a_longer_list_goes_further():
    short, usual, long = counts_of(ebn0_db=1, decoder="list", list_size=[16, 1024, 16384], frames=256)
    assert short.frame_errors > usual.frame_errors > long.frame_errors


@pytest.mark.parametrize(("spread", "ebn0_db"), [("none", 1.0), ("random", 0.0)])
def test_a_blind_scrambler_costs_assisted_decoders_under_a_tenth_of_a_decibel(spread, ebn0_db):
    common = {"decoder": ["assisted", "list"], "spread": spread, "frames": 1000}
    known, blind = counts_of(ebn0_db=ebn0_db - 0.1, **common), counts_of(ebn0_db=ebn0_db, scrambler="blind", **common)
    assert all(found.frame_errors < told.frame_errors for told, found in zip(known, blind, strict=True))


def test_an_ordinary_receiver_loses_frames_to_a_wrong_seed():
    known, blind = counts_of(ebn0_db=1, decoder="uninformed", scrambler=["known", "blind"], frames=500)
    assert blind.header_errors > known.header_errors


@pytest.mark.parametrize(
    ("channel", "expected"), [("awgn", stats.norm.sf(2**0.5)), ("bsc", stats.norm.sf(2**0.5)), ("rayleigh", 0.1464)]
)
def test_uncoded_bits_follow_theory(channel, expected):
    [counts] = counts_of(code="uncoded", length=100, channel=channel, ebn0_db=0, frames=1000)
    assert_rate(counts.bit_errors, counts.bits, expected)


def test_eb_is_counted_at_the_codes_rate():
    """Repetition gains nothing in white noise."""
    [counts] = counts_of(code="repetition", word_length=5, length=100, ebn0_db=0, frames=1000)
    assert_rate(counts.bit_errors, counts.bits, stats.norm.sf(2**0.5))


def test_a_hamming_word_fails_with_two_flips_or_more():
    [counts] = counts_of(code="hamming", length=4, channel="bsc", probability=0.05, frames=20_000)
    assert_rate(counts.frame_errors, counts.frames, stats.binom.sf(1, 7, 0.05))


def test_a_repeated_bit_is_guessed_when_all_copies_are_erased():
    [counts] = counts_of(code="repetition", length=50, channel="erasure", probability=0.5, frames=1000)
    assert_rate(counts.bit_errors, counts.bits, 0.5**3 / 2)


def test_coded_modulation_beats_uncoded_qpsk():
    [counts] = counts_of(code="tcm-8", length=501, ebn0_db=6, frames=200)
    assert counts.ber.high < stats.norm.sf(math.sqrt(2 * 10**0.6)) / 4


@pytest.mark.parametrize("code", ["turbo-lte", "ldpc", "rsc", "golay-24", "tcm-4"])
def test_knowledge_helps_every_code(code):
    uninformed, assisted = counts_of(code=code, ebn0_db=-1, frames=64)
    assert assisted.bit_errors < uninformed.bit_errors / 1.5


def test_errors_by_position_add_up_and_spare_the_known_bits():
    sweep = pacd.Sweep(ebn0_db=0, decoder="assisted", by_position=True, frames=1000, max_errors=200)
    [row] = pacd.simulate(sweep, jobs=1).rows
    assert row.tally.position_errors.sum() == row.counts.bit_errors
    assert set() < set(np.flatnonzero(row.tally.position_errors[:240])) <= {10, *range(16, 32)}
