"""Names and options, and the contract that every named code keeps."""

import pickle

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.codes.catalogue import CODE_OPTIONS
from support.words import certain, noisy

BINARY = [
    *(name for name in pacd.CODES if not name.startswith("tcm")),
    *(f"hamming:word_length=15:algorithm={algorithm}" for algorithm in ("hard-ml", "syndrome", "log-map", "soft-ml")),
    "block:words=001110,010011,100100,111001:algorithm=log-map",
    "golay:algorithm=max-log",
    "ldpc:algorithm=min-sum",
    "turbo:algorithm=sova:early_stop=on",
    "concatenated:outer=golay:algorithm=max-log:iterations=2",
    "concatenated:outer=hamming:inner=802.11a:algorithm=max-log:iterations=1",
]


@pytest.fixture(params=BINARY)
def decoder(request):
    return pacd.make_decoder(request.param)


def test_leading_axes_are_a_batch(decoder):
    length = decoder.code.padded_length(50)
    bits, llr = noisy(decoder.code, length, 6, 14)
    assert decoder.code.data_length(llr.shape[-1]) == length
    np.testing.assert_array_equal(decoder.code.encode(bits.reshape(2, 3, -1))[1, 2], decoder.code.encode(bits[5]))
    np.testing.assert_array_equal(decoder.decide(llr.reshape(2, 3, -1), np.zeros(length)), bits.reshape(2, 3, -1))
    np.testing.assert_array_equal(decoder.decide(llr[0].tolist()), bits[0])
    assert decoder.decode(llr[:0]).shape == (0, length)
    assert decoder.code.encode(bits[:0]).shape == llr[:0].shape
    with pytest.raises(pacd.InputError, match="prior"):
        decoder.decode(llr, np.zeros(length + 1))


@pytest.mark.filterwarnings("error")
def test_wild_values_give_no_nan_and_certain_priors_stand(decoder):
    length = decoder.code.padded_length(50)
    generator = np.random.default_rng(0)
    wild = np.array([np.nan, 0, 1e-42, 1, 1e4, 1e30, 3e38, np.inf], np.float32)
    llr, prior = (
        generator.choice([*wild, *-wild], (20, size)).astype(np.float32)
        for size in (decoder.code.coded_length(length), length)
    )
    llr[: len(wild)] = wild[:, None]
    prior[np.abs(prior) == np.float32(3e38)] = 0
    outputs = decoder.soft_output(llr, prior) if decoder.soft else ()
    assert not any(np.isnan(output).any() for output in (*outputs, decoder.decode(llr, prior), decoder.decode(llr)))
    known = generator.integers(0, 2, prior.shape)
    np.testing.assert_array_equal(decoder.decide(llr, certain(known)), known)
    for size in (5, 1e30, np.inf):
        np.testing.assert_array_equal(decoder.decide(certain(decoder.code.encode(known)).clip(-size, size)), known)


def test_a_decoder_can_be_pickled(decoder):
    _, llr = noisy(decoder.code, decoder.code.padded_length(50), 2, 0)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(decoder)).decode(llr), decoder.decode(llr))


@pytest.mark.parametrize("name", ["turbo-lte", "turbo", "ldpc", "ldpc:algorithm=min-sum", "golay", "concatenated"])
def test_known_bits_protect_the_others(name):
    decoder = pacd.make_decoder(name)
    bits, llr = noisy(decoder.code, decoder.code.padded_length(300), 20, -1)
    prior = np.where(np.arange(bits.shape[1]) % 4, certain(bits), 0)
    without, assisted = ((decoder.decide(llr, known) != bits)[:, ::4].sum() for known in (None, prior))
    assert 5 * assisted < without


def test_the_default_is_the_code_of_802_11a():
    assert pacd.CodeSpec().code().is_k7


def test_a_specification_is_plain_data():
    spec = pacd.CodeSpec("Turbo:early-stop=on", iterations="4", rate="1/2", scale=np.float64(0.5))
    assert spec.options == {"iterations": 4, "rate": "1/2", "scale": 0.5, "early_stop": True}
    assert pickle.loads(pickle.dumps(spec)) == pacd.CodeSpec(str(spec)) == spec
    assert pacd.CodeSpec(str(spec)).decoder() is spec.decoder()


def test_every_option_applies_to_some_code():
    assert {option for family in pacd.CODES.values() for option in family.options} == set(CODE_OPTIONS)


@pytest.mark.parametrize(
    ("rate", "distances"),
    [
        ("1/3", [8, 10, 12, 13, 15, 16, 18]),
        ("1/2", [5, 6, 7, 8, 10, 10, 12]),
        ("2/3", [3, 4, 4, 6, 6, 7, 7]),
        ("3/4", [3, 4, 3, 4, 5, 6, 6]),
    ],
)
def test_a_constraint_length_picks_the_textbook_code(rate, distances):
    codes = [pacd.CodeSpec("convolutional", rate=rate, constraint_length=length).code() for length in range(3, 10)]
    assert [pacd.free_distance(code) for code in codes] == distances
    assert [code.rate for code in codes] == pytest.approx([int(rate[0]) / int(rate[2])] * 7)


@pytest.mark.parametrize(
    ("options", "size"),
    [({}, (648, 324)), ({"length": 540}, (648, 540)), ({"length": 972}, (1944, 972)), ({"rate": "3/4"}, (648, 486))],
)
def test_a_length_picks_the_ldpc_code_that_holds_it(options, size):
    code = pacd.CodeSpec("ldpc", **options).code()
    assert (code.length, code.dimension) == size


def test_an_alist_file_that_changes_is_read_again(tmp_path):
    for length in (3, 40):
        pacd.LdpcCode(length, [range(length)]).save_alist(tmp_path / "h.alist")
        assert pacd.CodeSpec("ldpc", alist=tmp_path / "h.alist").code().length == length


@pytest.mark.parametrize(
    ("name", "options", "reason"),
    [
        ("trubo", {}, "did you mean turbo.*turbo-lte"),
        ("golay", {"iterations": 4}, "iterations does not apply"),
        ("golay", {"iteratons": 4}, "did you mean iterations"),
        ("golay:wordlength=24", {}, "did you mean word_length"),
        ("golay:word_length=24", {"word_length": 23}, "twice"),
        ("golay", {"algorithm": "sova"}, "soft-ml, hard-ml"),
        ("turbo-lte", {"interleaver": "block"}, "does not apply"),
        ("turbo-lte", {"length": 1000}, "1008"),
        ("turbo", {"iterations": 2.5}, "whole number"),
        ("turbo", {"iterations": True}, "whole number"),
        ("turbo", {"early_stop": "maybe"}, "on or off"),
        ("turbo", {"constraint_length": 6}, "3, 4, 5"),
        ("turbo", {"interleaver": "block", "interleaver_seed": 1}, "not random"),
        ("turbo", {"rate": 0.4}, "1/3, 1/2"),
        ("turbo", {"rate": float("nan")}, "1/3, 1/2"),
        ("turbo", {"generators": (0o13, 0o15)}, "such as 133,171"),
        ("turbo", {"length": 0}, "at least one bit"),
        ("convolutional", {"generators": "133,189"}, "octal"),
        ("convolutional", {"generators": "6,5"}, "catastrophic"),
        ("convolutional", {"generators": "5,7", "rate": "1/3"}, "only one"),
        ("ldpc", {"alist": "h.alist", "rate": "1/2"}, "only one"),
        ("block", {"generators": "11,11"}, "singular"),
    ],
)
def test_refusals_give_the_reason(name, options, reason):
    with pytest.raises(pacd.InputError, match=reason):
        pacd.make_decoder(name, **options)


def test_a_rate_may_be_a_number():
    assert pacd.CodeSpec("ldpc", rate=5 / 6) == pacd.CodeSpec("ldpc:rate=0.833") == pacd.CodeSpec("ldpc:rate=5/6")
    assert (pacd.wifi_ldpc_code(648, 0.75).dimension, pacd.TurboCode(rate=0.5).rate) == (486, 0.5)


@pytest.mark.parametrize("kind", [pacd.TurboDecoder, pacd.LdpcDecoder, pacd.SyndromeDecoder, pacd.BlockMapDecoder])
def test_a_decoder_refuses_a_code_of_another_family(kind):
    with pytest.raises(pacd.InputError, match="not ConvolutionalCode"):
        kind(pacd.ConvolutionalCode([5, 7]))
