"""Each tuned kernel against its plain floating-point twin."""

from functools import cache

import numpy as np
import pytest
from gnuradio import pacd
from support.k7_frames import CODE, LOG_MAP, MAX_LOG, PUNCTURED, VITERBI, frames_with_priors, on_portable, path_cost

LENGTHS = [15, 16, 17, 23, 31, 47, 49, 63, *range(64, 71), 95, 97, 181, 187, 552, 1001]


def quantum(llr):
    return np.abs(llr).max() / 600


def assert_like_the_twins(llr, prior, tolerance):
    np.testing.assert_allclose(MAX_LOG.decode(llr, prior), on_portable(MAX_LOG.decode, llr, prior), 1e-5, tolerance)
    np.testing.assert_allclose(
        LOG_MAP.decode(llr, prior), on_portable(LOG_MAP.decode, llr, prior), 1e-5, tolerance / 100
    )
    ours, best = VITERBI.decode(llr, prior), on_portable(VITERBI.decode, llr, prior)
    np.testing.assert_allclose(path_cost(ours, llr, prior), path_cost(best, llr, prior), 1e-6, tolerance)


@pytest.mark.parametrize("length", LENGTHS)
def test_every_length(tuned_target, length):
    _, llr, prior = frames_with_priors((length,), seed=length)
    assert_like_the_twins(llr, prior, 12 * quantum(llr))


@pytest.mark.parametrize("length", [23, 24, 47, 48, 95, 96, 101, 187, 301])
@pytest.mark.parametrize("decoder", [MAX_LOG, LOG_MAP], ids=["max-log", "log-map"])
def test_soft_output(tuned_target, decoder, length):
    _, llr, prior = frames_with_priors((length,), seed=length)
    llr[[3, 40]] *= [1e20, np.inf]
    for ours, plain in zip(decoder.soft_output(llr, prior), on_portable(decoder.soft_output, llr, prior), strict=True):
        np.testing.assert_allclose(ours, plain, rtol=1e-5, atol=1e-3)


@pytest.mark.parametrize("scale", [1e-30, 1e-6, 1e-2, 8, 30, 1e3, 1e30])
def test_any_scale(tuned_target, scale):
    _, llr, prior = frames_with_priors((201,))
    llr, prior = llr * np.float32(scale), prior * np.float32(scale)
    assert_like_the_twins(llr, prior, max(12 * quantum(llr), 0.1 * (scale < 1)))
    np.testing.assert_allclose(MAX_LOG.decode(llr, prior) / scale, MAX_LOG.decode(llr / scale, prior / scale), atol=0.1)


@pytest.mark.parametrize("factor", [100, 1e4, 1e20])
@pytest.mark.parametrize("loud", [slice(7, 8), slice(0, None, 5), slice(0, 200), slice(60, None)])
def test_loud_values_do_not_drown_the_rest(tuned_target, factor, loud):
    data, llr, prior = frames_with_priors((201,))
    tolerance = 12 * quantum(llr)
    llr[loud] = (np.abs(llr) * (1 - 2.0 * CODE.encode(data)))[loud] * factor
    assert_like_the_twins(llr, prior, tolerance)


@pytest.mark.parametrize("strength", [200, 1e4, 1e30])
def test_large_finite_priors(tuned_target, strength):
    _, llr, prior = frames_with_priors((201,), strengths=(0, 0, 1, strength, -strength))
    assert_like_the_twins(llr, prior, 12 * quantum(llr))


@pytest.mark.parametrize("last", [0, 63, 64, 107, 108, 171, 172, 299])
def test_no_prior_is_missed_where_the_rest_are_zero(tuned_target, last):
    _, llr, _ = frames_with_priors((25, 300))
    prior = np.zeros((25, 300), np.float32)
    prior[24, last] = -40
    expected = on_portable(MAX_LOG.decode, llr[-2:], prior[-2:])
    np.testing.assert_allclose(MAX_LOG.decode(llr, prior)[-2:], expected, atol=12 * quantum(llr))
    assert_like_the_twins(llr[24], prior[24], 12 * quantum(llr))


def test_sixteen_bits_do_not_wrap_at_full_scale(tuned_target):
    """Every value is the largest, and certain priors defy the channel. This input loses nothing to rounding."""
    random = np.random.default_rng(1)
    llr = np.concatenate(
        [random.choice([-1.0, 1.0], (32, 252)), 1 - 2.0 * CODE.encode(random.integers(0, 2, (32, 120)))]
    )
    prior = random.choice([-np.inf, np.inf, 0], (64, 120), p=[0.45, 0.45, 0.1])
    expected = on_portable(MAX_LOG.decode, llr, prior)
    np.testing.assert_allclose(MAX_LOG.decode(llr, prior), expected, atol=1e-4)
    np.testing.assert_allclose([MAX_LOG.decode(*frame) for frame in zip(llr, prior, strict=True)], expected, atol=1e-4)
    best = path_cost(on_portable(VITERBI.decode, llr, prior), llr, prior)
    assert np.array_equal(path_cost(VITERBI.decode(llr, prior), llr, prior), best)


@pytest.mark.parametrize("scale", [5, 10, 15, 20, 40])
def test_range_guard_when_priors_defy_a_confident_channel(tuned_target, scale):
    _, llr, prior = frames_with_priors((4, 150), strengths=(0,) * 20 + (-np.inf, -500))
    np.testing.assert_allclose(
        LOG_MAP.decode(llr * scale, prior), on_portable(LOG_MAP.decode, llr * scale, prior), 1e-5, 2e-3
    )


@pytest.mark.parametrize(
    ("frames", "length"),
    [(frames, length) for frames in (5, 6, 13, 25, 33, 61) for length in (64, 67, 185)]
    + [(7, 700), (13, 1338), (13, 1339), (25, 2000)],  # These are cut into pieces, and a frame alone is not.
)
def test_a_batch_equals_its_frames(tuned_target, frames, length):
    _, llr, prior = frames_with_priors((frames, length))
    llr[1, 5], llr[2], llr[3, 9] = np.nan, 0, 1e9
    for priors in (prior, [None] * frames):
        singly = [MAX_LOG.decode(*frame) for frame in zip(llr, priors, strict=True)]
        assert np.array_equal(MAX_LOG.decode(llr, None if priors[0] is None else priors), singly)


@cache
def long_frames(length, damage):
    """Return LLRs, priors, and the plain twin's posteriors."""
    _, llr, prior = frames_with_priors((3, length), -30 if damage == "noise alone" else 1, strengths=(0,) * 99 + (8,))
    llr = 2 * np.round(llr / np.abs(llr).max() * 299)
    llr[:, 0] = 600
    if damage == "a gap":
        llr[:, 3000:9000] = 0
    if damage == "one coded bit of two":
        llr[1:, 1::2], prior[1:] = 0, 0
    return llr, prior, on_portable(MAX_LOG.decode, llr, prior)


@pytest.mark.parametrize("length", [11_514, 11_515, 20_001])
@pytest.mark.parametrize("damage", ["none", "noise alone", "a gap", "one coded bit of two"])
def test_the_pieces_of_a_long_frame_join_exactly(tuned_target, length, damage):
    """Rounding changes none of these values. With one coded bit of two, survivors never merge."""
    llr, prior, plain = long_frames(length, damage)
    np.testing.assert_array_equal(MAX_LOG.decode(llr, prior), plain)


@pytest.mark.parametrize("code", [CODE, PUNCTURED], ids=["1/2", "3/4"])
@pytest.mark.parametrize("ebn0_db", [-3, 0, 3, 10])
def test_fixed_point_costs_under_two_hundredths_of_a_db(tuned_target, code, ebn0_db):
    """Losing 0.02 dB adds 0.46% to the noise power. Rounding must move the posteriors less than that noise does."""
    _, llr, prior = frames_with_priors((6000,), ebn0_db, code)
    deviation = (8 * code.rate * 10 ** (ebn0_db / 10)) ** 0.5
    worse = llr + np.random.default_rng(3).normal(0, deviation * (10**0.002 - 1) ** 0.5, llr.shape)
    decoder, unsure = pacd.BcjrDecoder(code, "max-log"), np.isfinite(prior)
    exact, of_worse = on_portable(decoder.decode, np.stack([llr, worse]), prior)[:, unsure]
    assert np.std(decoder.decode(llr, prior)[unsure] - exact) < 0.3 * np.std(of_worse - exact)


@pytest.mark.parametrize(("decoder", "length"), [(LOG_MAP, 300_000), (MAX_LOG, 1_200_000)], ids=["log-map", "max-log"])
def test_windows_of_a_long_frame_join_without_a_seam(tuned_target, decoder, length):
    """Six certain zeros cut a frame into parts that decode alone. The last window starts inside the last part."""
    part = 10_000
    data, llr, prior = frames_with_priors((part - 6,))
    copies = length // part
    whole = decoder.decode(np.tile(llr, copies), np.tile(np.append(prior, [np.inf] * 6), copies)[:-6])
    expected = decoder.decode(llr, prior)
    assert np.mean((expected < 0) != data) < 0.01
    np.testing.assert_allclose(
        np.append(whole, [0] * 6).reshape(copies, part)[:, :-6], np.tile(expected, (copies, 1)), atol=1e-3
    )


def test_windows_of_the_plain_twin_join_without_a_seam():
    _, llr, prior = frames_with_priors((9000,))
    last = on_portable(MAX_LOG.decode, llr[2 * 3000 :], prior[3000:])
    np.testing.assert_allclose(on_portable(MAX_LOG.decode, llr, prior)[3500:], last[500:], atol=1e-3)


@cache
def windowed_frame(length):
    """Return LLRs, priors, and the plain twin's soft output."""
    _, llr, prior = frames_with_priors((length,))
    return llr, prior, on_portable(MAX_LOG.soft_output, llr, prior)


@pytest.mark.parametrize("length", [24_570, 24_571, 25_332, 25_338, 140_000])
def test_soft_output_has_no_seam_between_windows(tuned_target, length):
    """The first length is the longest that has one window. The plain twin has its windows elsewhere."""
    llr, prior, plain_output = windowed_frame(length)
    for ours, plain in zip(MAX_LOG.soft_output(llr, prior), plain_output, strict=True):
        np.testing.assert_allclose(ours, plain, rtol=1e-5, atol=1e-3)
