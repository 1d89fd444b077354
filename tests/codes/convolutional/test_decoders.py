import pickle

import numpy as np
import pytest
from gnuradio import pacd
from support.trellis_search import marginals, path_metrics

ENCODERS = {
    "feed-forward": {"generators": [0o5, 0o7]},
    "k7": {"generators": [0o133, 0o171]},
    "k7 punctured": {"generators": [0o133, 0o171], "puncturing": "111001"},
    "k9 rate 1/3": {"generators": [0o557, 0o663, 0o711]},
    "recursive": {"generators": [0o13, 0o15], "feedback": 0o13},
    "rate 2/3 with unequal registers": {"generators": [[0o3, 0o1, 0o3], [0o1, 0o4, 0o6]]},
    "recursive rate 2/3": {"generators": [[0o7, 0, 0o5], [0, 0o13, 0o15]], "feedback": [0o7, 0o13]},
    "no memory": {"generators": [1, 1, 1]},
    "irregular table": {"generators": pacd.Trellis([[0, 1], [0, 2], [0, 1]], [[0, 7], [3, 5], [6, 1]])},
}
LENGTH = 10
CASES = [(name, termination) for name in ENCODERS for termination in ("terminated", "truncated", "tail-biting")]
CASES.remove(("irregular table", "tail-biting"))  # Some of its inputs have two circular paths.


@pytest.fixture(params=CASES, ids=", ".join)
def code(request):
    name, termination = request.param
    return pacd.ConvolutionalCode(**ENCODERS[name], termination=termination)


def noise(code, scale=2.0, batch=()):
    random = np.random.default_rng(1)
    return (random.normal(0, scale, (*batch, size)).astype(np.float32) for size in (code.coded_length(LENGTH), LENGTH))


def decoders(code):
    return pacd.ViterbiDecoder(code), pacd.SovaDecoder(code), pacd.BcjrDecoder(code), pacd.BcjrDecoder(code, "max-log")


@pytest.mark.parametrize("scale", [2, 300])
@pytest.mark.parametrize("algorithm", ["log-map", "max-log"])
def test_bcjr_agrees_with_exhaustive_search(code, algorithm, scale):
    llr, prior = noise(code, scale)
    words, coded, metrics = path_metrics(code, llr, prior)
    posterior, coded_posterior = (marginals(bits, metrics, algorithm == "log-map") for bits in (words, coded))
    free = np.isfinite(coded_posterior)
    decoder = pacd.BcjrDecoder(code, algorithm)
    output = decoder.soft_output(llr, prior)
    close = {"atol": 1e-3 * scale, "rtol": 0}
    np.testing.assert_allclose(decoder.decode(llr, prior), posterior, **close)
    np.testing.assert_allclose(output.posterior, posterior, **close)
    np.testing.assert_allclose(output.extrinsic, posterior - prior, **close)
    np.testing.assert_allclose(output.coded_posterior[free], coded_posterior[free], **close)
    np.testing.assert_allclose(output.coded_extrinsic[free], (coded_posterior - llr)[free], **close)


def test_viterbi_and_sova_find_the_best_path(code):
    for llr, prior in zip(*noise(code, batch=(8,)), strict=True):
        words, _, metrics = path_metrics(code, llr, prior)
        best = words[metrics.argmax()]
        assert np.array_equal(pacd.ViterbiDecoder(code).decode(llr, prior), best)
        sova = pacd.SovaDecoder(code).decode(llr, prior)
        assert np.array_equal(sova < 0, best)
        assert np.all(abs(sova) >= abs(marginals(words, metrics, exact=False)) - 1e-4)


def test_certain_priors_beat_a_certain_channel(code):
    bits = np.random.default_rng(2).integers(0, 2, LENGTH)
    lie = np.where(code.encode(1 - bits), -np.inf, np.inf)
    for decoder in decoders(code):
        assert np.array_equal(decoder.decide(lie, np.where(bits, -np.inf, np.inf)), bits)


def test_wild_values_give_no_nan(code):
    random = np.random.default_rng(3)
    values = [np.inf, -np.inf, np.nan, 3e38, -3e38, 1e300, 1e9, 800, -90, 1e-42, 0, 1, -1]
    llr, prior = random.choice(values, (6, code.coded_length(LENGTH))), random.choice(values, (6, LENGTH))
    for decoder in decoders(code)[1:]:
        assert not any(np.isnan(output).any() for output in decoder.soft_output(llr, prior))


def test_nan_is_an_erasure(code):
    llr, prior = noise(code)
    llr[3] = prior[4] = np.nan
    for decoder in decoders(code):
        assert np.array_equal(decoder.decode(llr, prior), decoder.decode(np.nan_to_num(llr), np.nan_to_num(prior)))


def test_batches_broadcast(code):
    llr, prior = noise(code, batch=(2, 3))
    for decoder in decoders(code):
        one = decoder.decode(llr[1, 2], prior[1, 2])
        for batch in (llr, prior), (llr, prior[1, 2]), (llr[1, 2], prior):
            np.testing.assert_allclose(decoder.decode(*batch)[1, 2], one, atol=1e-3)
        assert decoder.decode(llr[:0], prior[:0]).shape == (0, 3, LENGTH)


def test_decoders_pickle(code):
    llr, prior = noise(code)
    for decoder in decoders(code):
        assert np.array_equal(pickle.loads(pickle.dumps(decoder)).decode(llr, prior), decoder.decode(llr, prior))


@pytest.mark.parametrize("algorithm", ["log-map", "max-log"])
def test_frames_side_by_side_give_what_each_gives_alone(code, algorithm):
    """The batch fills the lanes twice. One frame of the second four is too loud for probabilities."""
    llr, prior = noise(code, batch=(9,))
    llr[1, 3], llr[2, 0], prior[3, 1] = np.nan, -np.inf, np.inf
    llr[5] *= 300
    decoder = pacd.BcjrDecoder(
        pacd.ConvolutionalCode(code.trellis, termination=code.termination, puncturing=code.puncturing), algorithm
    )
    alone = [np.hstack(decoder.soft_output(*frame)) for frame in zip(llr, prior, strict=True)]
    np.testing.assert_allclose(np.hstack(decoder.soft_output(llr, prior)), alone, rtol=1e-6)
