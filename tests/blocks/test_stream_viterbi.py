import numpy as np
import pytest
from gnuradio import pacd
from support.flowgraphs import run_through, stream, tag, tags_in
from support.trellis_search import noisy_frames


@pytest.mark.parametrize("with_prior", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {"generators": [0o133, 0o171], "puncturing": "111001"},
        {"generators": [0o13, 0o15, 0o17], "puncturing": "000111111"},
        {"generators": [[0o3, 0o1, 0o3], [0o1, 0o4, 0o6]]},
    ],
)
def test_the_block_decodes_as_the_plain_decoder_does(options, with_prior):
    code = pacd.ConvolutionalCode(**options, termination="truncated")
    data, llr = noisy_frames(code, 60_000, ebn0_db=1)
    prior = np.where(np.arange(len(data)) % 5, 0, np.where(data, -np.inf, np.inf)).astype(np.float32)
    inputs = [llr, prior][: 1 + with_prior]
    block = pacd.stream_viterbi_decoder(pacd.ViterbiDecoder(code), 40, with_prior=with_prior)
    sink = run_through(list(map(stream, inputs)), block)
    assert np.array_equal(sink.data(), pacd.StreamViterbiDecoder(code, 40).push(*inputs))


def test_a_tag_stays_with_its_bit():
    block = pacd.stream_viterbi_decoder(pacd.ConvolutionalCode([0o5, 0o7]))
    sink = run_through(stream(np.ones(1000, np.float32), [tag(400, "mark", 1)]), block)
    assert tags_in(sink, "mark") == [(200, 1)]
