import itertools

import numpy as np
import pytest
from gnuradio import pacd
from support.words import certain, noisy, try_every_frame

TEXTBOOK_WORDS = ["001110", "010011", "100100", "111001"]
SMALL_CODES = {
    "not linear": pacd.BlockCode(TEXTBOOK_WORDS),
    "not systematic": pacd.LinearCode("1101000,0110100,0011010,0001101"),
    "data out of order": pacd.LinearCode("01110,10101"),
    "repetition": pacd.repetition_code(5),
    "on the syndrome trellis": pacd.hamming_code(15),
    "golay": pacd.golay_code(24),
}


def weights_of(code):
    return dict(zip(*np.unique(code.words.sum(axis=1), return_counts=True), strict=True))


def test_the_textbook_code_that_is_not_linear():
    code = pacd.BlockCode(TEXTBOOK_WORDS)
    positive_for_one = np.array([0.8, -1.2, -0.7, 0.2, -0.5, -1.1])
    assert code.encode(pacd.MaximumLikelihoodDecoder(code).decode(-positive_for_one)).tolist() == [1, 0, 0, 1, 0, 0]


def test_the_textbook_generator_matrix():
    code = pacd.LinearCode("[01110; 10101]")
    assert code.minimum_distance == 3
    assert code.encode([1, 1, 0, 1]).tolist() == [1, 1, 0, 1, 1, 1, 0, 1, 0, 1]


@pytest.mark.parametrize(
    ("code", "weights"),
    [
        (pacd.hamming_code(), {0: 1, 3: 7, 4: 7, 7: 1}),
        (pacd.hamming_code(8), {0: 1, 4: 14, 8: 1}),
        (pacd.golay_code(), {0: 1, 7: 253, 8: 506, 11: 1288, 12: 1288, 15: 506, 16: 253, 23: 1}),
        (pacd.golay_code(24), {0: 1, 8: 759, 12: 2576, 16: 759, 24: 1}),
        (pacd.cyclic_code(15, 0o721), {0: 1, 5: 18, 6: 30, 7: 15, 8: 15, 9: 30, 10: 18, 15: 1}),
    ],
)
def test_weights_are_the_known_ones(code, weights):
    assert weights_of(code) == weights
    assert code.minimum_distance == sorted(weights)[1]
    assert not (code.words @ code.parity_check.T % 2).any()


@pytest.mark.parametrize("checks", range(2, 11))
def test_a_hamming_code_has_every_column_once(checks):
    code = pacd.hamming_code(2**checks - 1)
    assert sorted(code.column_syndromes) == list(range(1, 2**checks))
    assert code.minimum_distance == 3


def test_a_cyclic_code_is_closed_under_shifts():
    words = pacd.cyclic_code(7, 0b1011).words
    assert sorted(np.roll(words, 1, axis=1).tolist()) == sorted(words.tolist())
    assert [0, 0, 0, 1, 0, 1, 1] in words.tolist()


def test_a_code_from_h_is_all_that_h_admits():
    checks = np.array([[0, 0, 0, 1, 1, 1, 1], [0, 1, 1, 0, 0, 1, 1], [1, 0, 1, 0, 1, 0, 1]])
    admitted = [list(word) for word in itertools.product((0, 1), repeat=7) if not (checks @ word % 2).any()]
    code = pacd.LinearCode.from_parity_check(checks)
    assert sorted(code.words.tolist()) == admitted
    assert code.data_positions.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("code", SMALL_CODES.values(), ids=SMALL_CODES)
def test_decoders_agree_with_exhaustive_search(code):
    _, llr = noisy(code, code.dimension, 30, 0)
    prior = np.random.default_rng(1).normal(0, 2, (30, code.dimension)).astype(np.float32)
    for algorithm, merge in (("log-map", np.logaddexp), ("max-log", np.maximum)):
        likeliest, posterior, coded_posterior = try_every_frame(code, llr, prior, merge)
        output = pacd.BlockMapDecoder(code, algorithm).soft_output(llr, prior)
        expected = posterior, posterior - prior, coded_posterior, coded_posterior - llr
        for ours, theirs in zip(output, expected, strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-4)
    np.testing.assert_array_equal(pacd.MaximumLikelihoodDecoder(code).decode(llr, prior), likeliest)


@pytest.mark.parametrize("code", SMALL_CODES.values(), ids=SMALL_CODES)
def test_hard_decoders_find_a_nearest_word(code):
    _, llr = noisy(code, code.dimension, 100, -2)
    nearest = ((llr < 0)[:, None] != code.words).sum(axis=-1).min(axis=-1)
    decoders = [pacd.MaximumLikelihoodDecoder(code, hard=True)]
    if isinstance(code, pacd.LinearCode):
        decoders.append(pacd.SyndromeDecoder(code))
    for decoder in decoders:
        np.testing.assert_array_equal((code.encode(decoder.decode(llr)) != (llr < 0)).sum(axis=-1), nearest)


def test_golay_corrects_every_three_errors():
    code = pacd.golay_code()
    patterns = np.array([np.isin(range(23), flips) for flips in itertools.combinations(range(23), 3)])
    bits = np.random.default_rng(0).integers(0, 2, (len(patterns), 12))
    np.testing.assert_array_equal(pacd.SyndromeDecoder(code).decode(1 - 2.0 * (code.encode(bits) ^ patterns)), bits)


def test_known_bits_let_golay_correct_more():
    code = pacd.golay_code()
    llr = np.where(np.isin(range(23), [0, 1, 2, 3, 4]), -1.0, 1.0)
    prior = np.where(np.arange(12) < 4, np.inf, 0)
    for decoder in (pacd.SyndromeDecoder(code), pacd.MaximumLikelihoodDecoder(code, hard=True)):
        assert decoder.decode(llr)[4:].any()
        assert not decoder.decode(llr, prior).any()


def test_a_long_hamming_code_is_decoded_softly():
    code = pacd.hamming_code(127)
    bits, llr = noisy(code, code.dimension, 200, 5)
    soft, hard = (make(code).decode(llr) != bits for make in (pacd.MaximumLikelihoodDecoder, pacd.SyndromeDecoder))
    assert 3 * soft.any(axis=1).sum() < hard.any(axis=1).sum()


def test_erasures_up_to_the_distance_are_filled():
    code = pacd.golay_code(24)
    bits, _ = noisy(code, 12, 5, 0)
    llr = certain(code.encode(bits))
    llr[:, :7] = np.nan
    np.testing.assert_array_equal(pacd.BlockMapDecoder(code).decide(llr), bits)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: pacd.LinearCode("1100,0110,1010"), "singular"),
        (lambda: pacd.LinearCode.from_parity_check("1100,1100"), "singular"),
        (lambda: pacd.LinearCode.from_parity_check("10,01"), "no data bits"),
        (lambda: pacd.LinearCode("110,01"), "one length"),
        (lambda: pacd.LinearCode([[1, 2]]), "zeros and ones"),
        (lambda: pacd.LinearCode(""), "zeros and ones"),
        (lambda: pacd.LinearCode(np.ones((1, 2000))), "at most 1024"),
        (lambda: pacd.BlockCode("00,01,11"), "3 words"),
        (lambda: pacd.BlockCode("01,01"), "twice"),
        (lambda: pacd.cyclic_code(8, 0o13), "does not divide"),
        (lambda: pacd.cyclic_code(7, 0), "positive"),
        (lambda: pacd.hamming_code(9), "7, 8, 15"),
        (lambda: pacd.SyndromeDecoder(pacd.BlockCode(TEXTBOOK_WORDS)), "linear"),
        (lambda: pacd.SyndromeDecoder(pacd.repetition_code(40)), "too large"),
        (lambda: pacd.MaximumLikelihoodDecoder(pacd.LinearCode(np.tile(np.eye(32), 2))), "too large"),
        (lambda: pacd.MaximumLikelihoodDecoder(pacd.wifi_ldpc_code()), "BlockCode"),
        (lambda: pacd.golay_code().encode([0] * 13), "pad the frame to 24"),
        (lambda: pacd.SyndromeDecoder(pacd.golay_code()).decode([0.0] * 24), "whole words"),
    ],
)
def test_refusals_give_the_reason(make, reason):
    with pytest.raises(pacd.InputError, match=reason):
        make()
