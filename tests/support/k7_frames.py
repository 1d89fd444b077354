"""The K=7 code's decoders, and frames to try them on."""

import numpy as np
from gnuradio import pacd
from support.trellis_search import noisy_frames

CODE = pacd.ConvolutionalCode([0o133, 0o171])
PUNCTURED = pacd.ConvolutionalCode([0o133, 0o171], puncturing="111001")
VITERBI = pacd.ViterbiDecoder(CODE)
MAX_LOG = pacd.BcjrDecoder(CODE, "max-log")
LOG_MAP = pacd.BcjrDecoder(CODE, "log-map")
DECODERS = {"viterbi": VITERBI, "max-log": MAX_LOG, "log-map": LOG_MAP}


def frames_with_priors(shape, ebn0_db=2.0, code=CODE, strengths=(0, 0, 0, 0, 2, 30, np.inf), seed=1):
    """Data, LLRs, and priors of those strengths that all point the right way."""
    data, llr = noisy_frames(code, shape, ebn0_db, seed)
    strength = np.random.default_rng(seed + 1).choice(np.float32(strengths), shape)
    return data, llr, np.where(data, -strength, strength)


def on_portable(function, *args):
    with pacd.use_simd_target("portable"):
        return function(*args)


def path_cost(bits, llr, prior, code=CODE):
    """Minus the log probability of each frame, but for a constant."""
    channel = np.where(code.encode(bits), llr, -llr).clip(0).sum(axis=-1, dtype=float)
    return channel + np.where(bits, prior, -prior).clip(0).sum(axis=-1, dtype=float)
