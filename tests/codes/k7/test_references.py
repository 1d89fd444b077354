"""The kernels against answers from elsewhere: polynomial products, exhaustive search and gr-trellis."""

from functools import cache

import numpy as np
import pytest
from gnuradio import blocks, gr, pacd, trellis
from support.k7_frames import CODE, PUNCTURED, frames_with_priors
from support.trellis_search import marginals, path_metrics


@pytest.mark.parametrize("length", [0, 1, 5, 6, 7, 100])
def test_encoder_multiplies_by_the_generators(length):
    bits = np.random.default_rng(length).integers(0, 2, length)
    streams = [np.convolve([*bits, 0], taps)[:-1] % 2 for taps in ([1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1])]
    mother = np.stack(streams, axis=1).ravel()
    assert np.array_equal(CODE.encode(bits), mother)
    assert np.array_equal(PUNCTURED.encode(bits), mother[np.resize([1, 1, 1, 0, 0, 1], len(mother)) == 1])


@cache
def searched(code, length):
    _, llr, prior = frames_with_priors((length,), 0, code, strengths=(0, 1, -2))
    return llr, prior, *path_metrics(code, llr, prior)


@cache
def searched_posteriors(code, length, algorithm):
    _, _, words, _, metrics = searched(code, length)
    return marginals(words, metrics, exact=algorithm == "log-map")


@pytest.mark.parametrize("code", [CODE, PUNCTURED], ids=["1/2", "3/4"])
@pytest.mark.parametrize("length", [1, 7, 16])
def test_exhaustive_search(target, code, length):
    llr, prior, words, _, metrics = searched(code, length)
    assert np.array_equal(pacd.ViterbiDecoder(code).decode(llr, prior), words[metrics.argmax()])
    for algorithm in ("max-log", "log-map"):
        expected = searched_posteriors(code, length, algorithm)
        np.testing.assert_allclose(pacd.BcjrDecoder(code, algorithm).decode(llr, prior), expected, atol=1e-4)


@pytest.mark.parametrize("code", [CODE, PUNCTURED], ids=["1/2", "3/4"])
@pytest.mark.parametrize("algorithm", ["max-log", "log-map"])
def test_soft_output_by_exhaustive_search(code, algorithm):
    llr, prior, words, coded, metrics = searched(code, 9)
    posterior, coded_posterior = (marginals(bits, metrics, algorithm == "log-map") for bits in (words, coded))
    expected = posterior, posterior - prior, coded_posterior, coded_posterior - llr
    for ours, theirs in zip(pacd.BcjrDecoder(code, algorithm).soft_output(llr, prior), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)


@cache
def by_siso_f(kind):
    _, llr, prior = frames_with_priors((552,), strengths=(0, 0, 3, -1, 20))
    bit_costs = np.outer(np.append(prior, np.zeros(6)), [0, 1])
    pair_costs = llr.reshape(-1, 2) @ [[0, 0, 1, 1], [0, 1, 0, 1]]
    siso = trellis.siso_f(trellis.fsm(1, 2, [0o133, 0o171]), 558, 0, 0, True, False, kind)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_f()
    for port, costs in enumerate([bit_costs, pair_costs]):
        flowgraph.connect(blocks.vector_source_f(costs.ravel().tolist()), (siso, port))
    flowgraph.connect(siso, sink)
    flowgraph.run()
    return llr, prior, np.diff(np.reshape(sink.data(), (-1, 2)))[:552, 0]


@pytest.mark.parametrize(
    ("algorithm", "kind", "tolerance"),
    [("max-log", trellis.TRELLIS_MIN_SUM, 0.25), ("log-map", trellis.TRELLIS_SUM_PRODUCT, 1e-3)],
)
def test_siso_f(target, algorithm, kind, tolerance):
    llr, prior, extrinsic = by_siso_f(kind)
    decoder = pacd.BcjrDecoder(CODE, algorithm)
    np.testing.assert_allclose(decoder.decode(llr, prior), extrinsic + prior, atol=tolerance)
    np.testing.assert_allclose(decoder.soft_output(llr, prior).extrinsic, extrinsic, atol=1e-3)
