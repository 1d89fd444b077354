"""The general decoders against a textbook, a peer, a published curve and plain twins."""

import subprocess
import sys

import numpy as np
import pytest
from gnuradio import blocks, gr, pacd, trellis
from support.trellis_search import all_words, noisy_frames

TEXTBOOK_BRANCHES = [
    (1, 1, "0", "00"), (1, 3, "1", "11"), (2, 1, "1", "11"), (2, 3, "0", "00"),
    (3, 2, "1", "10"), (3, 4, "0", "01"), (4, 4, "1", "10"), (4, 2, "0", "01"),
]  # fmt: skip


@pytest.mark.parametrize(
    "code",
    [pacd.ConvolutionalCode.from_branches(TEXTBOOK_BRANCHES), pacd.ConvolutionalCode([0o7, 0o5], feedback=0o7)],
    ids=["table", "generators"],
)
@pytest.mark.parametrize(
    ("received", "prior", "posterior"),
    [
        ([0.8, 0.1, 1.0, -0.5, -1.8, 1.1, 1.6, -1.2, -0.5, 0.1], [0, 0, 0, 0, 0], [2.6, 1.2, -1.9, 1.9, 1.2]),
        (
            [0.8, -1.2, -1.8, 1.2, 1.0, 0.2, 1.6, -1.1, -0.3, -0.6],
            [-0.9, 1.4, -0.9, -0.3, 0],
            [-0.8, 0.4, 0.8, 1.1, -0.4],
        ),
    ],
)
def test_textbook_max_log_example(code, received, prior, posterior):
    # In the textbook positive means 1. Its last two bits are the tail, whose priors join their systematic bits.
    llr, prior, posterior = -np.array(received), -np.array(prior), -np.array(posterior)
    llr[6::2] += prior[3:]
    output = pacd.BcjrDecoder(code, "max-log").soft_output(llr, prior[:3])
    np.testing.assert_allclose(output.posterior, posterior[:3], atol=1e-5)
    np.testing.assert_allclose(output.coded_posterior[::2], posterior, atol=1e-5)


@pytest.mark.parametrize("generators", [[0o15, 0o17], [0o25, 0o33, 0o37], [0o133, 0o171]])
@pytest.mark.parametrize("algorithm", ["log-map", "max-log"])
def test_gr_trellis_agrees(generators, algorithm):
    code, length = pacd.ConvolutionalCode(generators, termination="truncated"), 200
    _, llr = noisy_frames(code, length, ebn0_db=1)
    prior = np.random.default_rng(2).normal(0, 2, length)
    kind = trellis.TRELLIS_SUM_PRODUCT if algorithm == "log-map" else trellis.TRELLIS_MIN_SUM
    peer = trellis.siso_f(trellis.fsm(1, len(generators), generators), length, 0, -1, True, False, kind)
    costs = prior[:, None] * [0, 1], llr.reshape(length, -1) @ all_words(len(generators)).T
    flowgraph, sink = gr.top_block(), blocks.vector_sink_f()
    for port, cost in enumerate(costs):
        flowgraph.connect(blocks.vector_source_f(cost.ravel().tolist()), (peer, port))
    flowgraph.connect(peer, sink)
    flowgraph.run()
    extrinsic = np.diff(np.reshape(sink.data(), (length, 2)))[:, 0]
    np.testing.assert_allclose(
        pacd.BcjrDecoder(code, algorithm).soft_output(llr, prior).extrinsic, extrinsic, atol=2e-3
    )


@pytest.mark.parametrize(("ebn0_db", "frames", "published"), [(3, 1500, 0.32), (4, 3000, 5.7e-2), (5, 8000, 4.2e-3)])
def test_published_curve_of_the_recursive_23_33_code(ebn0_db, frames, published):
    code = pacd.ConvolutionalCode([0o23, 0o33], feedback=0o23)
    data, llr = noisy_frames(code, (frames, 1024), ebn0_db)
    errors = (pacd.BcjrDecoder(code, "max-log").decide(llr) != data).any(axis=1).sum()
    expected = published * frames
    assert abs(errors - expected) < 0.1 * expected + 3 * expected**0.5  # The published points have errors too.


def plain_sova(code, llr):
    """Hagenauer's rule by register exchange, for a truncated code of rate 1/2."""
    next_state, output = code.trellis.next_state, code.trellis.output

    def merge(paths):
        (metric, bits, sureness), *rivals = sorted(paths, key=lambda path: -path[0])
        for rival_metric, rival_bits, _ in rivals:
            differ = np.not_equal(bits, rival_bits)
            sureness = np.where(differ, np.minimum(sureness, metric - rival_metric), sureness)
        return metric, bits, sureness

    survivors = {0: (0.0, [], [])}
    for values in llr.astype(float).reshape(-1, 2):
        arriving = {}
        for state, (metric, bits, sureness) in survivors.items():
            for bit in (0, 1):
                path = metric - all_words(2)[output[state, bit]] @ values, [*bits, bit], [*sureness, np.inf]
                arriving.setdefault(next_state[state, bit], []).append(path)
        survivors = {state: merge(paths) for state, paths in arriving.items()}
    _, bits, sureness = merge(survivors.values())
    return np.where(bits, -sureness, sureness)


@pytest.mark.parametrize("feedback", [None, 0o13])
def test_sova_follows_hagenauers_rule(feedback):
    code = pacd.ConvolutionalCode([0o13, 0o15], feedback=feedback, termination="truncated")
    _, llr = noisy_frames(code, 80, ebn0_db=0)
    np.testing.assert_allclose(pacd.SovaDecoder(code).decode(llr), plain_sova(code, llr), atol=1e-4)


def test_hard_viterbi_finds_a_nearest_word():
    code = pacd.ConvolutionalCode([0o5, 0o7])
    _, llr = noisy_frames(code, (100, 8), ebn0_db=-1)
    nearest = (code.encode(all_words(8))[:, None] != (llr < 0)).sum(axis=2).min(axis=0)
    decoded = code.encode(pacd.ViterbiDecoder(code, hard=True).decode(llr))
    assert np.array_equal((decoded != (llr < 0)).sum(axis=1), nearest)


@pytest.mark.parametrize("algorithm", ["log-map", "max-log"])
def test_a_frame_of_several_segments_agrees_with_the_tuned_kernels(algorithm):
    tuned = pacd.ConvolutionalCode([0o133, 0o171])
    general = pacd.ConvolutionalCode(tuned.trellis)
    _, llr = noisy_frames(tuned, 70_000, ebn0_db=1)
    posterior = pacd.BcjrDecoder(general, algorithm).decode(llr)
    rounding = 0.5 if algorithm == "max-log" else 0.02  # The tuned max-log works on integers.
    np.testing.assert_allclose(posterior, pacd.BcjrDecoder(tuned, algorithm).decode(llr), atol=rounding)
    if algorithm == "max-log":
        assert np.array_equal(pacd.ViterbiDecoder(general).decode(llr), posterior < 0)
        assert np.array_equal(pacd.SovaDecoder(general).decide(llr), posterior < 0)


def test_memory_does_not_grow_with_states_times_length():
    script = """
import numpy, pathlib
from gnuradio import pacd
def peak_mb():
    return int(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
decoder, llr = pacd.ViterbiDecoder(pacd.ConvolutionalCode([0o561, 0o753])), numpy.ones(600_000, "f")
before = peak_mb()
assert not decoder.decode(llr).any()
print(peak_mb() - before)
"""
    assert float(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout) < 40


@pytest.mark.parametrize("feedback", [None, 0o13])
def test_a_long_tail_biting_frame_has_no_seam(feedback):
    code = pacd.ConvolutionalCode([0o13, 0o15], feedback=feedback, termination="tail-biting")
    data, llr = noisy_frames(code, (4, 300), ebn0_db=2)
    for decoder in pacd.ViterbiDecoder(code), pacd.SovaDecoder(code), pacd.BcjrDecoder(code):
        turned = decoder.decode(np.roll(llr, 200, axis=1))
        np.testing.assert_allclose(turned, np.roll(decoder.decode(llr), 100, axis=1), atol=1e-3)
        assert np.mean(decoder.decide(llr) != data) < 0.04


@pytest.mark.parametrize("alphabet", [3, 4])
@pytest.mark.parametrize("termination", ["terminated", "truncated", "tail-biting"])
def test_larger_alphabets_agree_with_exhaustive_search(alphabet, termination):
    state, symbol = np.indices((alphabet, alphabet))
    machine = pacd.Trellis(symbol, symbol * alphabet + (state + symbol) % alphabet)
    words = all_words(5, alphabet)
    sent = machine.encode(words, termination)
    random = np.random.default_rng(alphabet)
    likelihood, prior = random.normal(0, 2, (sent.shape[1], alphabet**2)), random.normal(0, 1, (5, alphabet))
    prior[2, 1] = -np.inf
    metrics = likelihood[np.arange(sent.shape[1]), sent].sum(axis=1) + prior[np.arange(5), words].sum(axis=1)
    expected = np.einsum("w,wts->ts", np.exp(metrics), words[..., None] == np.arange(alphabet)) / np.exp(metrics).sum()
    assert np.array_equal(machine.viterbi(likelihood, prior, termination), words[metrics.argmax()])
    np.testing.assert_allclose(np.exp(machine.posteriors(likelihood, prior, termination)), expected, atol=1e-5)
