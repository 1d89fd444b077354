import math

import numpy as np
import pytest
from gnuradio import pacd
from support.trellis_search import noisy_frames


def tail(deviations):
    return math.erfc(deviations / math.sqrt(2)) / 2


def test_uncoded_bpsk_needs_9_6_db():
    assert pacd.uncoded_bit_error_rate(9.588) == pytest.approx(1e-5, rel=0.01)


def test_the_soft_bound_is_the_textbook_sum():
    code = pacd.ConvolutionalCode([0o133, 0o171], puncturing="111001")
    terms = [weight * tail(math.sqrt(1.5 * d * 10**0.5)) for d, weight in enumerate([42, 201, 1492, 10469], 5)]
    assert pacd.union_bound(pacd.distance_spectrum(code, 4), 5) == pytest.approx(sum(terms) / 3)


@pytest.mark.parametrize("repeats", [3, 4])
def test_the_bounds_are_exact_for_repetition(repeats):
    code, flip = pacd.ConvolutionalCode([1] * repeats), tail(math.sqrt(2 * 10**0.4 / repeats))
    assert pacd.union_bound(code, 4) == pytest.approx(pacd.uncoded_bit_error_rate(4))
    assert pacd.union_bound(code, 4, hard=True) == pytest.approx(3 * flip**2 - 2 * flip**3)


@pytest.mark.parametrize(("hard", "ebn0_db"), [(False, 4), (True, 6.5)])
def test_simulation_lies_just_under_the_bounds(hard, ebn0_db):
    code = pacd.ConvolutionalCode([0o5, 0o7])
    data, llr = noisy_frames(code, (10_000, 100), ebn0_db)
    wrong = pacd.ViterbiDecoder(code, hard=hard).decode(llr) != data
    assert 0.4 < wrong.mean() / pacd.union_bound(code, ebn0_db, hard=hard) < 1.05
    assert 0.4 < wrong.any(axis=1).mean() / pacd.frame_union_bound(code, ebn0_db, 100, hard=hard) < 1.05


def test_bounds_stay_probabilities():
    code = pacd.ConvolutionalCode([0o133, 0o171])
    assert pacd.union_bound(code, [-np.inf, -5, np.inf], hard=True).tolist() == [0.5, 0.5, 0]


def test_asymptotic_gain():
    code = pacd.ConvolutionalCode([0o133, 0o171])
    assert pacd.asymptotic_gain_db(code) == pytest.approx(6.99, abs=0.005)
    assert pacd.asymptotic_gain_db(code, hard=True) == pytest.approx(3.98, abs=0.005)


@pytest.mark.parametrize(
    ("rate", "channel", "limit_db"),
    [
        (1 / 2, "gaussian", 0),
        (2, "gaussian", 5.740),
        (1 / 2, "bpsk", 0.187),
        (1 / 3, "bpsk", -0.495),
        (3 / 4, "bpsk", 1.626),
        (1 / 2, "bsc", 1.772),
        (1e-6, "bpsk", -1.592),
        (1e-6, "bsc", 0.369),
    ],
)
def test_shannon_limits(rate, channel, limit_db):
    assert pacd.shannon_limit_db(rate, channel) == pytest.approx(limit_db, abs=0.001)


def test_capacities():
    assert pacd.bsc_capacity([0, 0.11, 0.5, 1]) == pytest.approx([1, 0.5, 0, 1], abs=1e-4)
    assert pacd.capacity(10 * math.log10(1.5), "gaussian") == pytest.approx(1)
    assert pacd.capacity([-np.inf, 40]) == pytest.approx([0, 1])


@pytest.mark.parametrize(
    ("channel", "esn0", "capacity", "dispersion"),
    [
        ("gaussian", 0.5, 0.5, 3 / 8 * math.log2(math.e) ** 2),
        ("bsc", 1.22653**2 / 2, 0.500084, 0.11 * 0.89 * math.log2(0.89 / 0.11) ** 2),  # 11% of bits are flipped.
    ],
)
def test_the_normal_approximation_has_its_closed_forms(channel, esn0, capacity, dispersion):
    expected = capacity - math.sqrt(dispersion / 1000) * 3.09023 + math.log2(1000) / 2000
    assert pacd.finite_length_rate(10 * math.log10(esn0), 1000, 1e-3, channel) == pytest.approx(expected, abs=1e-5)


def test_the_finite_length_limit_inverts_the_error_rate_and_tends_to_shannons():
    assert pacd.finite_length_error_rate(pacd.finite_length_limit_db(0.5, 128, 1e-4), 0.5, 128) == pytest.approx(1e-4)
    assert pacd.finite_length_limit_db(0.5, 10**10, 1e-4) == pytest.approx(0.187, abs=0.001)


def test_bad_values_are_refused():
    for attempt in [
        lambda: pacd.shannon_limit_db(1),
        lambda: pacd.shannon_limit_db(math.nan),
        lambda: pacd.capacity(0, "qam"),
        lambda: pacd.capacity(math.nan),
        lambda: pacd.bsc_capacity(1.5),
        lambda: pacd.finite_length_limit_db(0.5, 0, 0.1),
        lambda: pacd.finite_length_limit_db(0.5, 100, 0),
        lambda: pacd.finite_length_limit_db(0.01, 10, 0.1),
    ]:
        with pytest.raises(pacd.InputError):
            attempt()
