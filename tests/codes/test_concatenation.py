import itertools

import numpy as np
import pytest
from gnuradio import pacd
from support.words import certain, noisy, try_every_frame

PARTS = [
    "convolutional:constraint_length=3:rate=3/4",
    "golay:algorithm=syndrome",
    "hamming:algorithm=max-log",
    "ldpc:rate=5/6",
    "turbo-lte",
]


def test_the_word_is_the_inner_code_of_the_interleaved_outer_word():
    code = pacd.ConcatenatedCode(pacd.repetition_code(2), pacd.make_decoder("accumulator").code, [0, 2, 4, 1, 3, 5])
    assert code.encode([1, 0, 1]).tolist() == (np.cumsum([1, 0, 1, 1, 0, 1]) % 2).tolist()
    assert code.rate == 0.5


@pytest.mark.parametrize(("outer", "inner"), list(itertools.product(PARTS, repeat=2)))
def test_any_two_codes_go_together(outer, inner):
    decoder = pacd.concatenated_decoder(pacd.make_decoder(outer), pacd.make_decoder(inner))
    assert decoder.soft == ("syndrome" not in outer + inner)
    length = decoder.code.padded_length(100)
    assert 100 <= length == decoder.code.padded_length(length)
    bits, llr = noisy(decoder.code, length, 2, 10)
    np.testing.assert_array_equal(decoder.decide(llr), bits)


@pytest.mark.parametrize("interleaver", ["qpp", "umts", "s-random"])
def test_the_filler_suits_an_interleaver_that_lacks_some_lengths(interleaver):
    decoder = pacd.make_decoder(
        "concatenated", outer="hamming", inner="golay:algorithm=max-log", interleaver=interleaver
    )
    for length in map(decoder.code.padded_length, (1, 30, 333)):
        bits, llr = noisy(decoder.code, length, 1, 9)
        np.testing.assert_array_equal(decoder.decide(llr), bits)


def test_iterating_is_exact_where_the_graph_has_no_cycles():
    outer, inner = (pacd.make_decoder(name, algorithm="log-map") for name in ("hamming", "repetition"))
    decoder = pacd.IterativeConcatenatedDecoder(outer, inner, iterations=2)
    _, llr = noisy(decoder.code, 4, 10, -3)
    prior = np.random.default_rng(1).normal(0, 1, (10, 4)).astype(np.float32)
    _, posterior, coded_posterior = try_every_frame(decoder.code, llr, prior)
    output = decoder.soft_output(llr, prior)
    np.testing.assert_allclose(output.posterior, posterior, atol=1e-3)
    np.testing.assert_allclose(output.coded_posterior, coded_posterior, atol=1e-3)


def test_iterations_pay():
    bits, llr = noisy(pacd.make_decoder("concatenated").code, 1000, 8, 1.2)
    once, often = ((pacd.make_decoder("concatenated", iterations=count).decide(llr) != bits).sum() for count in (1, 8))
    assert once > 300
    assert often == 0


def test_priors_reach_an_inner_decoder_that_gives_only_bits():
    outer = pacd.make_decoder("uncoded")
    decoder = pacd.concatenated_decoder(outer, pacd.make_decoder("802.11a", algorithm="viterbi"))
    bits, llr = noisy(decoder.code, 400, 20, -1)
    prior = np.where(np.arange(400) < 200, certain(bits), 0)
    without, assisted = ((decoder.decide(llr, known) != bits)[:, 200:].sum() for known in (None, prior))
    assert 10 * assisted < without


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"inner": "tcm-8"}, "binary"),
        ({"outer": "golay:algorithm=syndrome", "iterations": 4}, "outer SyndromeDecoder"),
        ({"outer": "golai"}, "golay"),
    ],
)
def test_refusals_give_the_reason(options, reason):
    with pytest.raises(pacd.InputError, match=reason):
        pacd.make_decoder("concatenated", **options)


def test_an_interleaver_of_the_wrong_length_is_refused():
    with pytest.raises(pacd.InputError, match="8 bits does not fit the outer code"):
        pacd.ConcatenatedCode(pacd.hamming_code(), pacd.repetition_code(), range(8))
    with pytest.raises(pacd.InputError, match="no length of 7 bits; use 14"):
        pacd.ConcatenatedCode(pacd.hamming_code(), pacd.repetition_code(), range(14)).encode([0] * 4)
