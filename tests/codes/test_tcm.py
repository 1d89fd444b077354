import math

import numpy as np
import pytest
from gnuradio import pacd
from support.trellis_search import all_words, marginals


@pytest.fixture(params=[4, 8])
def states(request):
    return request.param


def through_noise(code, data, variance):
    sent = code.encode(data)
    return sent + np.random.default_rng(1).normal(0, variance**0.5, (*sent.shape, 2)) @ [1, 1j]


def test_each_split_widens_the_gaps():
    for level, squared_gap in enumerate([2 - math.sqrt(2), 2, 4]):
        for subset in pacd.TrellisCodedModulation().subsets(level):
            assert min(abs(subset[1:] - subset[0]) ** 2) == pytest.approx(squared_gap, abs=1e-6)


def test_only_the_4_state_code_has_parallel_branches_and_they_are_opposite():
    four, eight = (pacd.TrellisCodedModulation(states).trellis for states in (4, 8))
    assert np.array_equal(four.next_state[:, :2], four.next_state[:, 2:])
    assert np.array_equal(four.output[:, :2] + 4, four.output[:, 2:])
    assert all(len(set(targets)) == 4 for targets in eight.next_state)


@pytest.mark.parametrize(("states", "ungerboeck"), [(4, 4), (8, 4.586)])
def test_squared_free_distance(states, ungerboeck):
    code = pacd.TrellisCodedModulation(states)
    words = code.encode(all_words(8))
    gaps = (abs(words[:, None] - words) ** 2).sum(axis=2)
    assert gaps[~np.eye(len(words), dtype=bool)].min() == pytest.approx(ungerboeck, abs=1e-3)
    assert pacd.squared_free_distance(code) == pytest.approx(ungerboeck, abs=1e-3)


@pytest.mark.parametrize("termination", ["terminated", "truncated"])
def test_decoders_agree_with_exhaustive_search(states, termination):
    code, words, variance = pacd.TrellisCodedModulation(states, termination=termination), all_words(10), 0.4
    frames = through_noise(code, words[::100], variance)
    priors = np.random.default_rng(2).normal(0, 2, (len(frames), 10))
    decoded = {
        algorithm: pacd.TcmDecoder(code, algorithm, variance).decode(frames, priors)
        for algorithm in ("viterbi", "log-map", "max-log", "sova")
    }
    for row, (received, prior) in enumerate(zip(frames, priors, strict=True)):
        metrics = -(abs(received - code.encode(words)) ** 2).sum(axis=1) / (2 * variance) - words @ prior
        assert np.array_equal(decoded["viterbi"][row], words[metrics.argmax()])
        assert np.array_equal(decoded["sova"][row] < 0, words[metrics.argmax()])
        np.testing.assert_allclose(decoded["log-map"][row], marginals(words, metrics, exact=True), atol=1e-3)
        np.testing.assert_allclose(decoded["max-log"][row], marginals(words, metrics, exact=False), atol=1e-3)


def test_it_beats_uncoded_qpsk(states):
    code, ebn0 = pacd.TrellisCodedModulation(states), 10**0.6
    data = np.random.default_rng(3).integers(0, 2, (200, 2000))
    decoded = pacd.TcmDecoder(code).decode(through_noise(code, data, 1 / (4 * ebn0)))
    assert 0 < np.mean(decoded != data) < math.erfc(math.sqrt(ebn0)) / 2 / 4


@pytest.mark.parametrize("algorithm", ["viterbi", "log-map", "max-log", "sova"])
def test_wild_symbols_give_no_nan_and_yield_to_certain_priors(states, algorithm):
    random = np.random.default_rng(4)
    decoder = pacd.TcmDecoder(pacd.TrellisCodedModulation(states), algorithm, noise_variance=1e-20)
    received = random.choice([np.inf, -np.inf, np.nan, 1e300, 0, 1], (20, 24)).view(complex)
    data = random.integers(0, 2, (20, decoder.code.data_length(12)))
    assert not np.isnan(decoder.decode(received, random.choice([np.inf, -1e300, np.nan, 0], data.shape))).any()
    assert np.array_equal(decoder.decide(received, np.where(data, -np.inf, np.inf)), data)


def test_bad_input_is_refused():
    code = pacd.TrellisCodedModulation()
    for attempt, reason in [
        (lambda: pacd.TrellisCodedModulation(16), "4 or 8"),
        (lambda: code.encode([1, 0, 1]), "even"),
        (lambda: pacd.TcmDecoder(code, noise_variance=0), "above 0"),
        (lambda: pacd.TcmDecoder(code).decode(np.ones(8)), "complex symbols"),
        (lambda: pacd.TcmDecoder(code).decode([1j]), "shorter than its tail"),
        (lambda: pacd.ViterbiDecoder(code), "ConvolutionalCode"),
    ]:
        with pytest.raises(pacd.InputError, match=reason):
            attempt()
