import json
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.cli import main
from gnuradio.pacd.sim.theory.turbo_spectrum import floor_spectrum

BLOCK = {"generators": "7,5", "rate": "1/2", "termination": "first", "length": 400, "interleaver": "block-50x8"}


def test_the_floor_counts_the_words_of_an_exhaustive_search():
    code = pacd.CodeSpec("turbo", **BLOCK | {"length": 12, "interleaver": "block-4x3"}).code()
    data = np.array(list(product((0, 1), repeat=12))[1:], np.uint8)
    weights = code.encode(data).sum(axis=1)
    spectrum = floor_spectrum(code, 12, 10).spectrum
    assert spectrum.free_distance == weights.min()
    assert list(spectrum.paths) == [np.sum(weights == distance) for distance in spectrum.distances]
    assert list(spectrum.bit_weights) == [data[weights == distance].sum() for distance in spectrum.distances]


def test_a_block_interleavers_floor_is_what_maximum_likelihood_would_lose(capsys):
    flags = [word for name, value in BLOCK.items() for word in (f"--{name}", str(value))]
    assert main(["analyse", "--code", "turbo", *flags, "--ebn0", "3", "--terms", "6", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert len(report["paths"]) == 6

    decoder = pacd.CodeSpec("turbo", **BLOCK).decoder()
    variance = 10**-0.3
    noise = np.random.default_rng(0).standard_normal((8000, decoder.code.coded_length(400)), np.float32)
    llr = 2 / variance * (1 + noise * variance**0.5)
    decided = decoder.decide(llr)
    likelier_than_sent = (decoder.code.encode(decided) * llr).sum(axis=1) < 0
    [floor] = report["asymptote"]
    assert 0.5 < floor["fer"] / likelier_than_sent.mean() < 2
    assert 0.5 < floor["ber"] / (decided[likelier_than_sent].sum() / decided.size) < 2


@pytest.mark.parametrize("options", [{"rate": "1/3"}, {"rate": "1/2", "termination": "first"}])
def test_a_frame_long_enough_for_lone_ones_has_the_words_of_an_exhaustive_search(options):
    code = pacd.CodeSpec("turbo", generators="7,5", length=72, interleaver="random", **options).code()
    places = np.array(list(combinations_with_replacement(range(72), 3)))
    data = np.zeros((len(places), 72), np.uint8)
    np.put_along_axis(data, places, 1, axis=1)
    is_repeat = (places[:, 0] == places[:, 1]) & (places[:, 1] != places[:, 2])
    weights = code.encode(data[~is_repeat]).sum(axis=1)
    spectrum = pacd.turbo_spectrum(code, 72, terms=5, input_weight=3)
    assert spectrum.free_distance == weights.min()
    assert list(spectrum.paths) == [np.sum(weights == distance) for distance in spectrum.distances]
