# SPDX-License-Identifier: GPL-3.0-or-later
"""What the K=7 decoders cost beyond `pacd bench`: fallbacks, failing searches, long frames and threads."""

import os
import time
import timeit
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from gnuradio import pacd

CODE = pacd.ConvolutionalCode([0o133, 0o171])
DECODERS = {
    "viterbi": pacd.ViterbiDecoder(CODE),
    "max-log": pacd.BcjrDecoder(CODE, "max-log"),
    "log-map": pacd.BcjrDecoder(CODE, "log-map"),
}


def received(bits: int) -> np.ndarray:
    """Return the LLRs of a frame of zeros at 0 dB, which fails the CRC."""
    return np.random.default_rng(1).normal(2, 2, CODE.coded_length(bits)).astype(np.float32)


def best_s(work: Callable[[], object], rounds: int, clock: Callable[[], float] = time.process_time) -> float:
    """Return the time of the shortest of several rounds."""
    return min(timeit.repeat(work, timer=clock, number=1, repeat=rounds))


def fallbacks() -> None:
    """Time each decoder on a frame whose one NaN sends it to the kernel with float metrics."""
    usual = received(10_000)
    spoilt = usual.copy()
    spoilt[0] = np.nan
    for name, decoder in DECODERS.items():
        usual_s = best_s(partial(decoder.decode, usual), 50)
        spoilt_s = best_s(partial(decoder.decode, spoilt), 50)
        print(f"{name}: its fallback takes {spoilt_s / usual_s:.1f} times as long")


def failing_searches() -> None:
    """Time list searches that try every path in vain."""
    print("bits", "paths", "ms", sep="\t")
    for bits, paths in [(552, 1024), (1100, 4096), (32_776, 4096), (1100, 65_536), (1100, 1 << 20)]:
        search = partial(pacd.ListViterbiDecoder(CODE, paths).search, received(bits))
        seconds = best_s(search, rounds=max(2, 100_000 // paths))
        print(bits, paths, f"{1e3 * seconds:.3g}", sep="\t")


def long_frames() -> None:
    """Time each decoder on ever longer frames."""
    print("ns a bit", *DECODERS, sep="\t")
    for bits in (10_000, 100_000, 1_000_000):
        times = [best_s(partial(decoder.decode, received(bits)), 10) for decoder in DECODERS.values()]
        print(bits, *(f"{1e9 * seconds / bits:.1f}" for seconds in times), sep="\t")


def two_threads() -> None:
    """Time two threads, each on a core of its own. The rounds are short, so that some escape the other work."""
    cores = sorted(os.sched_getaffinity(0)) * 2
    with ThreadPoolExecutor(2, initializer=lambda: os.sched_setaffinity(0, {cores.pop()})) as pool:

        def twice(decoder: pacd.Decoder, frames: np.ndarray) -> None:
            list(pool.map(decoder.decode, [frames, frames]))

        for name, decoder in DECODERS.items():
            count = 200 if name == "log-map" else 1000
            frames = np.tile(received(552), (count, 1))
            one = best_s(partial(decoder.decode, frames), 400, time.perf_counter)
            two = best_s(partial(twice, decoder, frames), 400, time.perf_counter)
            print(f"{name}: two threads decode {2 * one / two:.2f} times as fast as one")


if __name__ == "__main__":
    fallbacks()
    failing_searches()
    long_frames()
    two_threads()
