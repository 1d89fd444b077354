from collections import Counter

import numpy as np
import pytest
import sympy
from gnuradio import pacd
from support.trellis_search import all_words

K7 = [0o133, 0o171]
D, N, J = sympy.symbols("D N J")


@pytest.mark.parametrize(
    ("generators", "puncturing", "distance", "paths", "bit_weights"),
    [
        ([0o5, 0o7], None, 5, (1, 2, 4, 8), (1, 4, 12, 32)),
        ([0o4, 0o5, 0o7], None, 6, (1, 0, 2, 0, 4, 0, 8), (1, 0, 4, 0, 12, 0, 32)),
        (K7, None, 10, (11, 0, 38, 0, 193, 0, 1331, 0, 7275), (36, 0, 211, 0, 1404, 0, 11633, 0, 77433)),
        (K7, "1110", 6, (1, 16, 48, 158), (3, 70, 285, 1276)),
        (K7, "111001", 5, (8, 31, 160, 892), (42, 201, 1492, 10469)),
    ],
)
def test_textbook_spectra(generators, puncturing, distance, paths, bit_weights):
    code = pacd.ConvolutionalCode(generators, puncturing=puncturing)
    spectrum = pacd.distance_spectrum(code, len(paths))
    assert (spectrum.free_distance, spectrum.paths, spectrum.bit_weights) == (distance, paths, bit_weights)
    assert pacd.free_distance(code) == distance


def test_huge_counts_are_exact():
    assert pacd.distance_spectrum(pacd.ConvolutionalCode([0o5, 0o7]), 100).bit_weights[-1] == 100 * 2**99


def is_one_detour(code, word):
    state, departures = 0, 0
    symbols = word.reshape(-1, code.input_bits) @ (1 << np.arange(code.input_bits)[::-1])
    for symbol in symbols:
        departures += state == 0 and symbol != 0
        state = code.trellis.next_state[state, symbol]
    return departures == 1


@pytest.mark.parametrize("termination", ["terminated", "truncated"])
@pytest.mark.parametrize("mask", ["xxxxxxxxxx", "x01xx1xx000xxx", "0000x000"])
@pytest.mark.parametrize(
    "options",
    [
        {"generators": [0o15, 0o17]},
        {"generators": K7, "puncturing": "111001"},
        {"generators": [0o13, 0o15], "feedback": 0o13},
        {"generators": [[0o3, 0o1, 0o3], [0o1, 0o4, 0o6]]},
    ],
)
def test_a_masked_frame_agrees_with_exhaustive_search(options, mask, termination):
    code = pacd.ConvolutionalCode(**options, termination=termination)
    words = np.zeros((2 ** mask.count("x"), len(mask)), int)
    words[:, [sign == "x" for sign in mask]] = all_words(mask.count("x"))
    paths, bit_weights = Counter(), Counter()
    for word, weight in zip(words, code.encode(words).sum(axis=1), strict=True):
        if is_one_detour(code, word):
            paths[weight] += 1
            bit_weights[weight] += word.sum()
    spectrum = pacd.distance_spectrum(code, 6, mask=mask)
    assert (spectrum.free_distance, spectrum.unknown_bits) == (min(paths), mask.count("x"))
    assert spectrum.paths == tuple(paths[distance] for distance in spectrum.distances)
    assert spectrum.bit_weights == tuple(bit_weights[distance] for distance in spectrum.distances)


def test_a_repeating_mask_adds_what_each_period_of_a_long_frame_adds():
    code = pacd.ConvolutionalCode([0o15, 0o17], puncturing="1110")
    short, long = (pacd.distance_spectrum(code, 6, mask="xx0" * repeats) for repeats in (40, 42))
    repeating = pacd.distance_spectrum(code, 6, mask="xx0", repeat_mask=True)
    assert (repeating.data_bits, repeating.unknown_bits) == (6, 4)
    assert np.array_equal(repeating.bit_weights, np.subtract(long.bit_weights, short.bit_weights))


def test_textbook_transfer_functions():
    third = pacd.transfer_function(pacd.ConvolutionalCode([0o4, 0o5, 0o7]))
    assert sympy.cancel(third.subs({N: 1, J: 1}) - D**6 / (1 - 2 * D**2)) == 0
    assert sympy.cancel(third - J**3 * N * D**6 / (1 - N * J * D**2 * (1 + J))) == 0
    half = pacd.transfer_function(pacd.ConvolutionalCode([0o5, 0o7]))
    assert sympy.cancel(half - J**3 * N * D**5 / (1 - N * J * D * (1 + J))) == 0


@pytest.mark.parametrize(
    "options",
    [
        {"generators": [0o23, 0o33], "feedback": 0o23},
        {"generators": [0o5, 0o7], "puncturing": "111001"},
        {"generators": [[0o3, 0o1, 0o3], [0o1, 0o2, 0o2]]},
        {"generators": [1, 1, 1], "puncturing": "111110"},
    ],
)
def test_the_transfer_function_sums_the_spectrum(options):
    code, small = pacd.ConvolutionalCode(**options), sympy.Rational(1, 10**9)
    function, spectrum = pacd.transfer_function(code).subs(J, 1), pacd.distance_spectrum(code, 8)
    for form, counts in (function, spectrum.paths), (function.diff(N), spectrum.bit_weights):
        rest = form.subs({N: 1, D: small}) - np.dot(counts, [small**distance for distance in spectrum.distances])
        assert 0 <= rest < small ** spectrum.distances[-1]


def test_what_has_no_answer_is_refused():
    code, recursive = pacd.ConvolutionalCode(K7), pacd.ConvolutionalCode([0o7, 0o5], feedback=0o7)
    table = pacd.ConvolutionalCode(pacd.Trellis([[0, 1], [0, 2], [0, 1]], [[0, 7], [3, 5], [6, 1]]))
    for attempt, reason in [
        (lambda: pacd.transfer_function(code), "too large"),
        (lambda: pacd.distance_spectrum(code, 0), "1 to 100"),
        (lambda: pacd.distance_spectrum(code, mask="0110"), "no wrong path"),
        (lambda: pacd.distance_spectrum(recursive, mask="0", repeat_mask=True), "no wrong path"),
        (lambda: pacd.distance_spectrum(code, mask=[0, 3]), "2 .or x."),
        (lambda: pacd.distance_spectrum(code, mask=""), "2 .or x."),
        (lambda: pacd.distance_spectrum(table), "not linear"),
        (lambda: pacd.distance_spectrum(pacd.ConvolutionalCode([0o7, 0o7], feedback=0o7)), "fewer states"),
    ]:
        with pytest.raises(pacd.InputError, match=reason):
            attempt()
