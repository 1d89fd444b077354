"""Noisy words, and slow decoders that follow the textbook."""

import itertools
from functools import cache

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.bench import itpp
from gnuradio.pacd.bench.rows import PeerMissingError


def noisy(code, length, frames, ebn0_db, seed=0):
    """Random frames, and their LLRs in white noise."""
    generator = np.random.default_rng(seed)
    bits = generator.integers(0, 2, (frames, length), np.uint8)
    symbols = 1 - 2.0 * code.encode(bits)
    variance = 10 ** (-ebn0_db / 10) / (2 * code.rate)
    return bits, (2 / variance * (symbols + generator.normal(0, variance**0.5, symbols.shape))).astype(np.float32)


def certain(bits):
    return np.where(bits, -np.inf, np.inf).astype(np.float32)


def try_every_frame(code, llr, prior, merge=np.logaddexp):
    """The likeliest data bits, and the posteriors of the data bits and the coded bits, for each row."""
    messages = np.array(list(itertools.product((0, 1), repeat=prior.shape[-1])), np.uint8)
    words = code.encode(messages)
    scores = -(llr.astype(float) @ words.T + prior.astype(float) @ messages.T)

    def posteriors(table):
        sides = [[merge.reduce(scores[:, column == bit], axis=1) for column in table.T] for bit in (0, 1)]
        return np.subtract(*sides).T

    return messages[scores.argmax(axis=1)], posteriors(messages), posteriors(words)


def plain_turbo(code, algorithm, iterations, scale, llr, prior):
    """Two of the general trellis decoders in turn. Gives the posteriors after each iteration."""
    length = prior.shape[-1]
    layout = code.layout(length)
    word = np.pad(llr, [(0, 0), (0, layout.total - layout.sent)])
    siso = pacd.SovaDecoder(code.constituent) if algorithm == "sova" else pacd.BcjrDecoder(code.constituent, algorithm)
    orders = [np.arange(length), code.interleaver.order(length)]
    extrinsics, history = np.zeros((2, *prior.shape), np.float32), []
    for _ in range(iterations):
        for half, order in enumerate(orders):
            pairs = np.stack([word[:, layout.inputs[half]], word[:, layout.parities[half]]], axis=-1)
            given = (prior + extrinsics[1 - half])[:, order]
            posterior = siso.decode(pairs.reshape(len(llr), -1), given)
            extrinsics[half][:, order] = scale * (posterior - given - pairs[:, :length, 0]).clip(-500, 500)
        history.append(word[:, layout.inputs[0, :length]] + prior + extrinsics.sum(axis=0))
    return np.stack(history, axis=1)


def plain_ldpc(code, algorithm, iterations, scale, llr, prior):
    """Layered decoding by the tanh rule or by the least magnitude. Gives the posteriors of the whole word.

    For "offset", the least magnitude loses 0.5, which is the textbook's offset min-sum.
    """
    beliefs = llr.astype(float)
    beliefs[:, code.data_positions] += prior
    beliefs = beliefs.T.copy()
    layers = _layers(code.checks)
    messages = [0] * len(layers)
    for _ in range(iterations):
        for index, checks in enumerate(layers):
            incoming = beliefs[checks] - messages[index]
            others = _all_but_one(len(checks))
            if algorithm in ("min-sum", "offset"):
                signs = np.sign(incoming).astype(np.int8)[others].prod(axis=1, dtype=np.int8)
                least = np.abs(incoming)[others].min(axis=1)
                messages[index] = signs * (scale * least if algorithm == "min-sum" else (least - 0.5).clip(0))
            else:
                messages[index] = scale * 2 * np.arctanh(np.tanh(incoming / 2)[others].prod(axis=1))
            beliefs[checks] = incoming + messages[index]
    return beliefs.T


def _layers(checks):
    """Group successive checks of one degree that share no bit, since they can be updated at once. Each is a column."""
    layers, taken = [], set()
    for check in map(list, checks):
        if not layers or len(check) != len(layers[-1][0]) or taken.intersection(check):
            layers.append([])
            taken.clear()
        layers[-1].append(check)
        taken.update(check)
    return [np.transpose(layer) for layer in layers]


@cache
def _all_but_one(count):
    """Return a row for each number below `count`, with the others."""
    return np.array([np.delete(np.arange(count), number) for number in range(count)])


def itpp_or_skip():
    try:
        itpp.interleaver("qpp", 40)
    except PeerMissingError as error:
        pytest.skip(f"IT++ cannot run: {error}")
    return itpp
