import math

import numpy as np
import pytest
from gnuradio import pacd


@pytest.mark.parametrize(
    ("code", "counts"),
    [
        (pacd.LinearCode("01110,10101"), {0: 1, 3: 2, 4: 1}),
        (pacd.BlockCode("001110,010011,100100,111001"), {2: 1, 3: 2, 4: 1}),
        (pacd.hamming_code(7), {0: 1, 3: 7, 4: 7, 7: 1}),
        (pacd.golay_code(23), {0: 1, 7: 253, 8: 506, 11: 1288, 12: 1288, 15: 506, 16: 253, 23: 1}),
        (pacd.golay_code(24), {0: 1, 8: 759, 12: 2576, 16: 759, 24: 1}),
        (pacd.LinearCode(np.eye(3)), {0: 1, 1: 3, 2: 3, 3: 1}),
        (pacd.LinearCode(np.tile(np.eye(17), 2)), {2 * ones: math.comb(17, ones) for ones in range(18)}),
    ],
    ids=repr,
)
def test_known_distributions(code, counts):
    assert pacd.weight_distribution(code) == [counts.get(weight, 0) for weight in range(code.length + 1)]


def test_a_long_hamming_code_is_counted_through_its_dual():
    counts = pacd.weight_distribution(pacd.hamming_code(255))
    assert counts[:5] == [1, 0, 0, 255 * 254 // 6, 255 * 254 * 252 // 24]
    assert sum(counts) == 2**247


def test_a_mask_keeps_the_words_that_are_zero_where_bits_are_known():
    code = pacd.hamming_code(15)
    kept = code.words[~code.messages[:, [0, 1, 5]].any(axis=1)]
    assert (
        pacd.weight_distribution(code, "01xxx1xxxxx") == np.bincount(kept.sum(axis=1, dtype=int), minlength=16).tolist()
    )


def test_the_word_bound_is_exact_for_two_words():
    assert pacd.word_union_bound(pacd.repetition_code(5), 3) == pytest.approx(pacd.uncoded_bit_error_rate(3))


def test_a_code_too_large_to_count_is_refused():
    with pytest.raises(pacd.InputError, match="too large"):
        pacd.weight_distribution(pacd.LinearCode(np.tile(np.eye(40), 2)))
