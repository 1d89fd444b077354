"""Slow references for trellis decoders: every frame is tried."""

import itertools

import numpy as np


def all_words(length, alphabet=2):
    return np.array(list(itertools.product(range(alphabet), repeat=length)), np.uint8).reshape(-1, length)


def path_metrics(code, llr, prior):
    """Every data word, its code word and its log probability."""
    words = all_words(len(prior))
    coded = code.encode(words)
    return words, coded, -(coded @ np.asarray(llr, float)) - words @ np.asarray(prior, float)


def marginals(words, metrics, exact):
    """The LLR of each column of `words`."""
    merge = np.logaddexp.reduce if exact else np.maximum.reduce
    zero, one = (merge(np.where(words == bit, metrics[:, None], -np.inf), axis=0) for bit in (0, 1))
    return zero - one
