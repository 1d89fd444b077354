import pickle
import zlib

import numpy as np
import pytest
from gnuradio import pacd
from scipy import sparse
from support.words import certain, noisy, plain_ldpc, try_every_frame

# The CRC-32 of each H, a byte an entry, as built from the tables in github.com/YairMZ/LDPC.
MATRIX_CHECKSUMS = {
    (648, "1/2"): 0x85FD03B2,
    (648, "2/3"): 0x1237B42E,
    (648, "3/4"): 0x330A8595,
    (648, "5/6"): 0x77DB3363,
    (1296, "1/2"): 0x2B02330A,
    (1296, "2/3"): 0x8AF26366,
    (1296, "3/4"): 0xC14DD621,
    (1296, "5/6"): 0x3B28D9D1,
    (1944, "1/2"): 0x37E132C2,
    (1944, "2/3"): 0x7712B65F,
    (1944, "3/4"): 0x94651A14,
    (1944, "5/6"): 0xF0660F0E,
}
SMALL = pacd.LdpcCode.quasi_cyclic([[0, 1, -1, 3, 0, -1], [2, -1, 4, 1, 0, 0], [5, 3, 0, -1, -1, 0]], 7)


@pytest.mark.parametrize(("length", "rate"), MATRIX_CHECKSUMS)
def test_each_code_of_the_standard(length, rate):
    code = pacd.wifi_ldpc_code(length, rate)
    assert zlib.crc32(code.parity_check.tobytes()) == MATRIX_CHECKSUMS[length, rate]
    assert code.dimension * int(rate[2]) == length * int(rate[0])
    bits, llr = noisy(code, code.dimension, 3, 5)
    words = code.encode(bits)
    np.testing.assert_array_equal(words[:, : code.dimension], bits)
    assert not (code.parity_check @ words.T % 2).any()
    for algorithm in ("sum-product", "min-sum"):
        np.testing.assert_array_equal(pacd.LdpcDecoder(code, algorithm).decide(llr), bits)


@pytest.mark.parametrize("seed", range(10))
def test_any_matrix_has_a_systematic_encoder(seed):
    generator = np.random.default_rng(seed)
    checks = generator.random((6, 11)) < 0.3
    checks[5] = checks[0] ^ checks[1]
    code = pacd.LdpcCode.from_parity_check(checks)
    every_word = np.arange(2**11)[:, None] >> np.arange(11) & 1
    admitted = every_word[~(every_word @ checks.T % 2).any(axis=1)]
    assert len(admitted) == 2**code.dimension
    np.testing.assert_array_equal(code.encode(admitted[:, code.data_positions]), admitted)


def test_sum_product_is_exact_on_a_graph_without_cycles():
    code = pacd.LdpcCode(9, [[0, 1, 2], [2, 3, 4, 5], [5, 6], [3, 7, 8]])
    _, llr = noisy(code, 5, 20, 0)
    prior = np.random.default_rng(1).normal(0, 1, (20, 5)).astype(np.float32)
    _, posterior, coded_posterior = try_every_frame(code, llr, prior)
    output = pacd.LdpcDecoder(code, early_stop=False).soft_output(llr, prior)
    for ours, theirs in zip(
        output, (posterior, posterior - prior, coded_posterior, coded_posterior - llr), strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=0.01)


@pytest.mark.parametrize("target", pacd.simd_targets())
@pytest.mark.parametrize(
    ("algorithm", "scale", "tolerance"), [("sum-product", 1, 0.02), ("min-sum", 1, 0), ("min-sum", 0.75, 0.5)]
)
def test_it_matches_the_plain_decoder(algorithm, scale, tolerance, target):
    _, llr = noisy(SMALL, SMALL.dimension, 70, -3)
    prior = np.random.default_rng(1).normal(0, 1, (70, SMALL.dimension))
    llr, prior = np.round(4 * llr) / 4, np.round(4 * prior) / 4  # 16 bits then lose nothing.
    with pacd.use_simd_target(target):
        ours = pacd.LdpcDecoder(SMALL, algorithm, 2, scale=scale, early_stop=False).decode(llr, prior)
    expected = plain_ldpc(SMALL, algorithm, 2, scale, llr, prior)[:, SMALL.data_positions]
    np.testing.assert_allclose(ours, expected, atol=tolerance)


@pytest.mark.parametrize("target", pacd.simd_targets())
@pytest.mark.parametrize("algorithm", ["sum-product", "min-sum"])
def test_a_word_stops_when_its_checks_hold_whatever_shares_its_batch(algorithm, target):
    decoder = pacd.LdpcDecoder(pacd.wifi_ldpc_code(), algorithm)
    _, llr = noisy(decoder.code, 324, 50, 1.5)
    with pacd.use_simd_target(target):
        used = decoder.decode_iterations(llr).used[:, 0]
        words = decoder.soft_output(llr).coded_posterior < 0
        np.testing.assert_array_equal(decoder.decode(llr)[::7], [decoder.decode(word) for word in llr[::7]])
    assert len(set(used)) > 5
    assert not (words[used < 20] @ decoder.code.parity_check.T % 2).any()


@pytest.mark.parametrize(("length", "rate"), [(1944, "1/2"), (648, "5/6"), (1296, "2/3")])
def test_eight_bits_give_the_same_alone_and_in_a_batch_on_every_target(length, rate):
    decoder = pacd.LdpcDecoder(pacd.wifi_ldpc_code(length, rate), "min-sum", 5, early_stop=False)
    bits, llr = noisy(decoder.code, decoder.code.dimension, 120, 2)
    prior = np.where(np.arange(bits.shape[1]) < 20, certain(bits), 0)
    llr[:, 30], llr[:, 40:50], llr[:, 50] = np.nan, 0, 1e9
    with pacd.use_simd_target("portable"):
        alone = [decoder.soft_output(*word) for word in zip(llr[::17], prior[::17], strict=True)]
        posteriors = [decoder.decode(*word) for word in zip(llr[::17], prior[::17], strict=True)]
    for target in pacd.simd_targets():
        with pacd.use_simd_target(target):
            np.testing.assert_array_equal(decoder.decode(llr[17], prior[17]), posteriors[1])
            np.testing.assert_array_equal(decoder.decode(llr, prior)[::17], posteriors)
            together = decoder.soft_output(llr, prior).coded_extrinsic[::17]
            np.testing.assert_array_equal(together, [each.coded_extrinsic for each in alone])


@pytest.mark.parametrize(("scale", "plain_rule"), [(0.8, "min-sum"), (None, "offset")])
def test_eight_bits_lose_under_a_twentieth_of_a_decibel_to_the_plain_decoder(scale, plain_rule):
    decoder = pacd.LdpcDecoder(pacd.wifi_ldpc_code(1944, "1/2"), "min-sum", 10, scale=scale, early_stop=False)
    bits, llr = noisy(decoder.code, 972, 100, 1.4)
    plain = plain_ldpc(decoder.code, plain_rule, 10, scale, llr, np.zeros(bits.shape))[:, :972] < 0
    ours = decoder.decide(noisy(decoder.code, 972, 100, 1.45)[1])
    assert 0 < np.sum(ours != bits) <= np.sum(plain != bits)


def code_like_5g(size):
    """A code of rate 1/3 whose first two columns are in most layers and whose last ones are in one each."""
    generator = np.random.default_rng(3)
    shifts = np.full((22, 32), -1)
    shifts[:4, :10] = generator.integers(0, size, (4, 10))
    shifts[:4, 10:14] = [[1, 0, -1, -1], [0, 0, 0, -1], [-1, -1, 0, 0], [1, -1, -1, 0]]
    for layer in range(4, 22):
        columns = [layer % 2, *generator.choice(np.arange(2, 14), 3, replace=False)]
        shifts[layer, columns] = generator.integers(0, size, 4)
        shifts[layer, 10 + layer] = 0
    return pacd.LdpcCode.quasi_cyclic(shifts, size)


@pytest.mark.parametrize("size", [15, 48], ids=["16 bits", "8 bits"])
def test_at_a_low_rate_the_offset_is_within_a_third_of_a_decibel_of_sum_product(size):
    code = code_like_5g(size)

    def lost(algorithm, ebn0_db, scale=None):
        bits, llr = noisy(code, code.dimension, 400, ebn0_db)
        llr[:, : 2 * size] = 0
        return np.sum((pacd.LdpcDecoder(code, algorithm, 10, scale=scale).decide(llr) != bits).any(axis=1))

    assert 0 < lost("min-sum", 1.83) <= lost("sum-product", 1.5)
    assert lost("min-sum", 1.83) < lost("min-sum", 1.83, scale=0.8)


@pytest.mark.parametrize(("part", "value", "ebn0_db"), [(slice(0, 300), np.inf, 0.2), (slice(1300, None), 0, 4.6)])
def test_the_offset_suits_a_shortened_or_punctured_word_at_any_scale(part, value, ebn0_db):
    code = pacd.wifi_ldpc_code(1944, "1/2")
    bits, llr = noisy(code, 972, 300, ebn0_db)
    llr *= 1 - 2.0 * code.encode(bits)
    llr[:, part] = value
    exact = pacd.LdpcDecoder(code, "sum-product", 20).decide(llr).any(axis=1).sum()
    for factor in (1, 3e-9, 7e11):
        ours = pacd.LdpcDecoder(code, "min-sum", 20).decide(llr * factor).any(axis=1).sum()
        assert 0 < ours <= 3 * exact


@pytest.mark.parametrize("scale", [None, 0.8])
@pytest.mark.parametrize(("rate", "share", "weak"), [("5/6", 0.15, 2), ("5/6", 0.22, 3), ("3/4", 0.22, 1)])
def test_the_weak_values_of_a_faded_carrier_count_beside_strong_ones(rate, share, weak, scale):
    """They are under a quarter of the word, and too many to be taken as erasures."""
    code = pacd.wifi_ldpc_code(1944, rate)
    generator = np.random.default_rng(0)
    bits = generator.integers(0, 2, (40, code.dimension))
    mean = np.where(generator.random((40, 1944)) < share, weak, 200)
    llr = generator.normal(mean * (1 - 2.0 * code.encode(bits)), np.sqrt(2 * mean))
    for factor in (1, 1e-3):
        np.testing.assert_array_equal(pacd.LdpcDecoder(code, "min-sum", scale=scale).decide(llr * factor), bits)


@pytest.mark.parametrize("algorithm", ["min-sum", "sum-product"])
@pytest.mark.parametrize(
    ("rate", "share", "weak", "strong"), [("3/4", 0.13, 0.03, 11), ("3/4", 0.19, 0.07, 28), ("5/6", 0.2, 2.5, 3000)]
)
def test_true_llrs_decode_when_a_fade_takes_most_of_what_the_code_can_spare(rate, share, weak, strong, algorithm):
    """Neither are the strong values clipped to hard decisions, nor the weak ones scaled away."""
    code = pacd.wifi_ldpc_code(1944, rate)
    generator = np.random.default_rng(0)
    bits = generator.integers(0, 2, (40, code.dimension))
    mean = np.where(generator.permutation(1944) < share * 1944, weak, strong)
    llr = generator.normal(mean * (1 - 2.0 * code.encode(bits)), np.sqrt(2 * mean))
    np.testing.assert_array_equal(pacd.LdpcDecoder(code, algorithm).decide(llr), bits)


@pytest.mark.parametrize(
    ("decoder", "length", "share", "strong"),
    [
        (pacd.LdpcDecoder(pacd.wifi_ldpc_code(1944, "1/2"), "min-sum"), 972, 0.3, 9),
        (pacd.TurboDecoder(pacd.lte_turbo_code(), "max-log"), 2048, 0.4, 4.5),
    ],
    ids=["LDPC", "turbo"],
)
def test_a_jammed_part_does_not_turn_the_rest_into_hard_decisions(decoder, length, share, strong):
    generator = np.random.default_rng(0)
    bits = generator.integers(0, 2, (20, length))
    symbols = 1 - 2.0 * decoder.code.encode(bits)
    mean = np.where(generator.random(symbols.shape) < share, 0.001, strong)
    np.testing.assert_array_equal(decoder.decide(generator.normal(mean * symbols, np.sqrt(2 * mean))), bits)


@pytest.mark.parametrize("target", pacd.simd_targets())
@pytest.mark.parametrize("size", [16, 33, 64, 100, 200])
def test_blocks_of_any_size_match_the_plain_decoder(size, target):
    code = pacd.LdpcCode.quasi_cyclic(
        [[0, 15, -1, 3, 0, -1, -1], [2, -1, 99, 1, 0, 0, -1], [5, 3, 0, -1, -1, 0, -1]], size
    )
    _, llr = noisy(code, code.dimension, 2, 0)
    with pacd.use_simd_target(target):
        ours = pacd.LdpcDecoder(code, "sum-product", 4, early_stop=False).soft_output(llr).coded_posterior
        in_bytes = pacd.LdpcDecoder(code, "min-sum", 4, early_stop=False)
        np.testing.assert_array_equal(in_bytes.decode(llr), in_bytes.decode(np.tile(llr, (32, 1)))[:2])
    np.testing.assert_allclose(ours, plain_ldpc(code, "sum-product", 4, 1, llr, 0), atol=0.02)


@pytest.mark.parametrize("early_stop", [True, False])
@pytest.mark.parametrize("algorithm", ["sum-product", "min-sum"])
@pytest.mark.parametrize("code", [SMALL, pacd.wifi_ldpc_code()], ids=["small", "802.11n"])
def test_decisions_are_the_signs_of_the_posteriors(code, algorithm, early_stop):
    decoder = pacd.LdpcDecoder(code, algorithm, 3, early_stop=early_stop)
    llr = noisy(code, 2 * code.dimension, 32, 0)[1].reshape(4, 8, -1)
    llr[..., 3], llr[..., 4] = -1e9, np.inf
    for prior in (None, np.linspace(-3, 3, 2 * code.dimension)):
        bits = decoder.decide(llr, prior)
        assert (bits.shape, bits.dtype) == ((4, 8, 2 * code.dimension), np.uint8)
        np.testing.assert_array_equal(bits, decoder.decode(llr, prior) < 0)


@pytest.mark.parametrize("algorithm", ["sum-product", "min-sum"])
def test_open_erasures_do_not_pass_for_zeros(algorithm):
    code = pacd.wifi_ldpc_code()
    llr = np.where(np.random.default_rng(0).random((20, 648)) < 0.35, 0, np.inf)
    assert (pacd.LdpcDecoder(code, algorithm).decode(llr) > 0).all()


@pytest.mark.parametrize("algorithm", ["sum-product", "min-sum"])
def test_a_majority_of_huge_values_does_not_drown_the_rest(algorithm):
    code = pacd.wifi_ldpc_code(648, "5/6")
    bits, llr = noisy(code, 540, 20, 2)
    llr[:, :400] = certain(bits[:, :400]).clip(-1e20, 1e20)
    np.testing.assert_array_equal(pacd.LdpcDecoder(code, algorithm).decide(llr), bits)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: pacd.wifi_ldpc_code(1000), "648, 1296, 1944"),
        (lambda: pacd.wifi_ldpc_code(648, "1/3"), "1/2, 2/3"),
        (lambda: pacd.LdpcCode(3, [[0, 3]]), "outside"),
        (lambda: pacd.LdpcCode(3, [[0, 1, 1]]), "different positions"),
        (lambda: pacd.LdpcCode(3, []), "0 ones"),
        (lambda: pacd.LdpcCode(2, [[0], [0, 1]]), "no data bits"),
        (lambda: pacd.LdpcCode(10**9, [[0, 1]]), "length"),
        (lambda: pacd.LdpcDecoder(SMALL, "sova"), "sum-product, min-sum"),
        (lambda: pacd.LdpcDecoder(pacd.golay_code()), "LdpcCode"),
    ],
)
def test_refusals_give_the_reason(make, reason):
    with pytest.raises(pacd.InputError, match=reason):
        make()


def test_a_used_decoder_takes_other_frames_and_settings_and_can_be_pickled():
    def fresh(iterations):
        return pacd.LdpcDecoder(SMALL, "min-sum", iterations, early_stop=False)

    _, llr = noisy(SMALL, 2 * SMALL.dimension, 4, 0)
    misaligned = np.frombuffer(b"\0" + llr.tobytes(), np.float32, offset=1).reshape(llr.shape)
    used = fresh(1)
    for frames in (llr, llr, misaligned, llr.astype(float), llr[::2], llr[0].tolist(), llr[:, : SMALL.length], llr[:0]):
        np.testing.assert_array_equal(used.decode(frames), fresh(1).decode(np.array(frames, np.float32)))
    with pytest.raises(pacd.InputError):
        used.decode(llr[0, 1:])

    after_one = used.decode(llr)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(used)).decode(llr), after_one)
    used.iterations = 3
    np.testing.assert_array_equal(used.decode(llr), fresh(3).decode(llr))
    assert not np.array_equal(used.decode(llr), after_one)


def test_a_layer_of_one_block_makes_its_bits_certain_zeros():
    code = pacd.LdpcCode.quasi_cyclic([[0, 5, 3, 0], [-1, -1, 2, -1]], 20)
    _, llr = noisy(code, code.dimension, 2, 0)
    for algorithm in ("sum-product", "min-sum"):
        posterior = pacd.LdpcDecoder(code, algorithm, 2, early_stop=False).soft_output(llr).coded_posterior
        assert (posterior[:, 40:60] > 0).all()


def test_a_sparse_matrix_makes_the_same_code():
    dense = pacd.wifi_ldpc_code().parity_check
    np.testing.assert_array_equal(pacd.LdpcCode.from_parity_check(sparse.csc_matrix(dense)).parity_check, dense)
    with pytest.raises(pacd.InputError, match="only ones"):
        pacd.LdpcCode.from_parity_check(sparse.csc_matrix(2 * dense))
