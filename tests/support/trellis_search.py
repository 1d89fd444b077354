"""Slow references for trellis decoders: every frame is tried."""

import numpy as np


def all_words(length, alphabet=2):
    return np.indices((alphabet,) * length, np.uint8).reshape(length, -1).T.copy()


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


def noisy_frames(code, shape, ebn0_db, seed=1):
    """Random data, and its LLRs after BPSK and white noise."""
    random = np.random.default_rng(seed)
    data = random.integers(0, 2, shape, np.uint8)
    sent = 1 - 2 * code.encode(data).view(np.int8)
    variance = 10 ** (-ebn0_db / 10) / (2 * code.rate)
    llr = random.standard_normal(sent.shape, np.float32)
    llr *= variance**0.5
    llr += sent
    llr *= 2 / variance
    return data, llr
