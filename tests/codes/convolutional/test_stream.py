import numpy as np
import pytest
from gnuradio import pacd
from support.trellis_search import noisy_frames

CODES = [
    pacd.ConvolutionalCode([0o133, 0o171], termination="truncated"),
    pacd.ConvolutionalCode([0o133, 0o171], termination="truncated", puncturing="111001"),
    pacd.ConvolutionalCode([0o13, 0o15, 0o17], termination="truncated", puncturing="000111111"),
    pacd.ConvolutionalCode([[0o3, 0o1, 0o3], [0o1, 0o4, 0o6]], termination="truncated"),
]


@pytest.mark.parametrize("depth", [1, 7, 8, 200])
def test_each_bit_comes_from_the_best_path_depth_steps_later(depth):
    code = CODES[0]
    _, llr = noisy_frames(code, 60, ebn0_db=-1)
    stream, whole = pacd.StreamViterbiDecoder(code, depth), pacd.ViterbiDecoder(code)
    early = [whole.decode(llr[: 2 * (step + depth + 1)])[step] for step in range(60 - depth)]
    assert stream.push(llr).tolist() == early
    assert np.array_equal(stream.flush(), whole.decode(llr)[len(early) :])


@pytest.mark.parametrize("code", CODES, ids=repr)
def test_pieces_of_any_size_decode_as_one_frame_does(code):
    random = np.random.default_rng(2)
    _, llr = noisy_frames(code, 600, ebn0_db=2)
    prior = random.choice([0, 0, 0, 0, 2, -2, np.nan], 600)
    stream = pacd.StreamViterbiDecoder(code, 300)
    for _ in range(2):  # A flush leaves it as new.
        pieces = [stream.push([], half) for half in np.split(prior, 2)]
        pieces += [stream.push(piece) for piece in np.split(llr, np.sort(random.integers(0, len(llr), 200)))]
        assert np.array_equal(np.concatenate([*pieces, stream.flush()]), pacd.ViterbiDecoder(code).decode(llr, prior))


@pytest.mark.parametrize("code", CODES, ids=repr)
def test_the_default_depth_loses_next_to_nothing(code):
    data, llr = noisy_frames(code, 30_000, ebn0_db=2.5)
    stream = pacd.StreamViterbiDecoder(code)
    errors = np.sum(np.concatenate([stream.push(llr), stream.flush()]) != data)
    assert errors <= 1.05 * np.sum(pacd.ViterbiDecoder(code).decode(llr) != data) + 3


def test_it_can_join_a_running_stream():
    data, llr = noisy_frames(CODES[0], 300, ebn0_db=12)
    stream = pacd.StreamViterbiDecoder(CODES[0], 50, known_start=False, hard=True)
    assert np.array_equal(stream.push(llr[200:]), data[100:250])


def test_it_recovers_from_wild_values():
    data, llr = noisy_frames(CODES[0], 400, ebn0_db=8)
    llr[:200] = np.random.default_rng(3).choice([np.inf, -np.inf, np.nan, 3e38], 200)
    assert np.array_equal(pacd.StreamViterbiDecoder(CODES[0], 50).push(llr)[150:], data[150:350])


@pytest.mark.parametrize("depth", [0, -1, 10**9, 2.5])
def test_a_bad_depth_is_refused(depth):
    with pytest.raises(pacd.InputError, match="traceback depth"):
        pacd.StreamViterbiDecoder(CODES[0], depth)
