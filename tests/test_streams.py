import itertools
import math

import numpy as np
import pytest
from gnuradio.pacd.bindings import random as kernel
from gnuradio.pacd.codes.simd import simd_targets, use_simd_target
from gnuradio.pacd.streams import RandomStream
from scipy import stats

STREAM = RandomStream(7, "test")


def philox(counter, key):
    """Philox4x32-10 as its paper gives it."""
    for _ in range(10):
        first, second = 0xD2511F53 * counter[0], 0xCD9E8D57 * counter[2]
        counter = [second >> 32 ^ counter[1] ^ key[0], second, first >> 32 ^ counter[3] ^ key[1], first]
        counter = [word % 2**32 for word in counter]
        key = [key[0] + 0x9E3779B9, key[1] + 0xBB67AE85]
    return counter


def test_the_plain_philox_gives_the_published_vector():
    counter, key = [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344], [0xA4093822, 0x299F31D0]
    assert philox(counter, key) == [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1]


@pytest.mark.parametrize("target", simd_targets())
def test_words_are_philox(target):
    key, frame = 0xFEDCBA98_F6543210, 0x12345678_9ABCDEF0
    expected = [philox([block, 0, 0x9ABCDEF0, 0x12345678], [0xF6543210, 0xFEDCBA98]) for block in range(75)]
    with use_simd_target(target):
        assert kernel.words(key, frame, 1, 299)[0].tolist() == np.ravel(expected)[:299].tolist()


def test_normal_values_are_box_muller_in_double_precision():
    coarse, angle_word = STREAM.words(0, 100, 320).reshape(-1, 2, 16).astype(np.int64).transpose(1, 0, 2)
    radius = np.sqrt(-2 * np.log(((coarse >> 1) + (angle_word % 256 + 0.5) / 256) / 2**31))
    angle = (((angle_word >> 8) % 2**22 + 0.5) / 2**22 - 0.5) * np.pi / 2
    along, across = radius * np.cos(angle) * (1 - 2 * (angle_word >> 31)), radius * np.sin(angle)
    expected = np.where((angle_word >> 30 & 1)[:, None], np.stack([across, along], 1), np.stack([along, across], 1))
    np.testing.assert_allclose(STREAM.normal(0, 100, 320).ravel(), expected.ravel(), atol=1e-5)


@pytest.mark.parametrize("length", [1, 31, 33, 257, 100_003])
def test_every_simd_target_gives_the_same_bits(length):
    mean, results = np.linspace(-1, 1, 3 * length, dtype=np.float32).reshape(3, length), set()
    for target in simd_targets():
        with use_simd_target(target):
            results.add(STREAM.normal(5, 3, length).tobytes() + STREAM.add_normal(5, mean, 0.7).tobytes())
    assert len(results) == 1


def test_both_tails_are_true_down_to_1e_7():
    edges = stats.norm.isf([1e-4, 1e-5, 1e-6, 1e-7])
    frames, length, outliers = 4000, 250_000, []
    for frame in range(frames):
        values = STREAM.normal(frame, 1, length)[0]
        outliers.append(values[np.abs(values) > edges[0]])
    outliers = np.concatenate(outliers)
    for sign, edge in itertools.product((1, -1), edges):
        expected = frames * length * stats.norm.sf(edge)
        assert abs(np.count_nonzero(sign * outliers > edge) - expected) < 4 * math.sqrt(expected)


def test_normal_values_fit_and_are_independent():
    values = STREAM.normal(0, 500, 1024).astype(float)
    limit = 4.5 / math.sqrt(values.size)
    assert stats.kstest(values.ravel(), "norm").pvalue > 1e-3
    for others in (np.roll(values, 1, 0), np.roll(values, 1, 1), np.roll(values, 16, 1)):
        assert abs(np.corrcoef(values.ravel(), others.ravel())[0, 1]) < limit
        assert abs(np.corrcoef(values.ravel() ** 2, others.ravel() ** 2)[0, 1]) < limit


@pytest.mark.parametrize("method", ["words", "octets", "bits", "uniform", "normal"])
def test_values_depend_on_seed_purpose_and_frame_alone(method):
    whole = getattr(STREAM, method)(0, 10, 300)
    np.testing.assert_array_equal(getattr(RandomStream(7, "test"), method)(4, 3, 77), whole[4:7, :77])
    for other in (RandomStream(8, "test"), RandomStream(7, "other")):
        assert np.mean(getattr(other, method)(0, 10, 300) == whole) < 0.55


def test_all_permutations_are_equally_likely():
    orders, counts = np.unique(STREAM.permutations(0, 24_000, 4), axis=0, return_counts=True)
    assert list(map(tuple, orders)) == list(itertools.permutations(range(4)))
    assert stats.chisquare(counts).pvalue > 1e-3
