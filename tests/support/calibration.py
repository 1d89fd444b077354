"""Replays traffic with losses, and scores each prediction against the frame that really came.

`python tests/support/calibration.py [CAPTURE | --flood]` prints the tables of docs/measurements/knowledge.md.
"""

import random
import resource
import sys
import time
from collections import defaultdict
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np
from gnuradio import pacd
from gnuradio.pacd.receiver.table import FRAME_COLUMNS, FrameTable
from gnuradio.pacd.wlan.mac.captured import context_of
from gnuradio.pacd.wlan.mac.frames import NAMES
from gnuradio.pacd.wlan.mac.traffic import TrafficSettings, generate_traffic

BINS = (0.5, 0.6, 0.8, 0.9, 0.97, 0.985, 0.995, 0.999, 1)


def bits_of(psdu):
    return np.unpackbits(np.frombuffer(psdu, np.uint8), bitorder="little")


def agreement(prior, psdu, check_bytes=4):
    """Each bit's LLR in favour of its true value, without the check sequence."""
    return (prior * (1 - 2.0 * bits_of(psdu)))[..., : 8 * (len(psdu) - check_bytes)]


def cost_bits(prior, psdu, check_bytes=4):
    """Minus log2 of the probability that a prior gives a frame."""
    return np.logaddexp(0, -agreement(prior, psdu, check_bytes)).sum() / np.log(2)


def best_of(hypotheses, psdu, check_bytes=4):
    """The hypothesis that clean soft bits would choose."""
    return min(hypotheses, key=lambda h: cost_bits(h.prior, psdu, check_bytes) - h.log_weight / np.log(2))


@dataclass
class Score:
    psdu: bytes
    best: pacd.Hypothesis
    best_bits: float
    mixture_bits: float
    mixture_agreement: np.ndarray
    seed_bits: float


def at_one_rate(frames, gap_s=1e-4):
    """The frames as a test would send them again: all at 6 Mb/s, evenly apart, with one scrambler seed."""
    now_s = 0.0
    for frame in frames:
        frame = pacd.CapturedFrame(frame.psdu, True, now_s, 6, 93)
        now_s = context_of(frame).end_s + gap_s
        yield frame


def signal_listed(knowledge, frame):
    """Return whether the frame's rate and length are among the guesses, or None if its rate is unknown."""
    if frame.rate_mbps is None:
        return None
    signals = [(guess.rate_mbps, guess.length) for guess in knowledge.predict_signal(frame.time_s)]
    return (frame.rate_mbps, len(frame.psdu)) in signals


def score(knowledge, frame):
    psdu = frame.psdu
    hypotheses = knowledge.predict(context_of(frame))
    log_weights = np.array([h.log_weight for h in hypotheses])
    agreements = agreement(np.array([h.prior for h in hypotheses]), psdu)
    bit_right = 1 / (1 + np.exp(-agreements))
    log_probabilities = np.log(bit_right).sum(axis=1)
    joint = log_weights + log_probabilities
    best = hypotheses[joint.argmax()]
    weights = np.exp(log_weights)
    right = weights @ bit_right / weights.sum()
    seeds = best.seed_log_prior
    return Score(
        psdu,
        best,
        -log_probabilities[joint.argmax()] / np.log(2),
        -np.logaddexp.reduce(joint) / np.log(2),
        np.log(right / (1 - right)),
        np.log2(127) if seeds is None or not frame.scrambler_seed else -seeds[frame.scrambler_seed - 1] / np.log(2),
    )


def replay(frames, loss=0.0, unnoticed=0.0, seed=0, knowledge=None, judge=score):
    """Scores every frame, then learns it or loses it. Of the losses, a share `unnoticed` is not even reported."""
    knowledge, rng, scores = knowledge or pacd.Knowledge(), random.Random(seed), []
    for frame in frames:
        scores.append(judge(knowledge, frame))
        if rng.random() >= loss:
            knowledge.learn(frame.psdu, context_of(frame), frame.scrambler_seed)
        elif rng.random() >= unnoticed:
            knowledge.missed(context_of(frame))
    return scores


def calibration(agreements):
    """For each bin of confidence: the bits in it, the share that were to be right, and the share that were."""
    llrs = np.concatenate(agreements)
    llrs = llrs[np.abs(llrs) > 1e-6]
    confidence = 1 / (1 + np.exp(-np.abs(llrs)))
    rows = {}
    for low, high in pairwise(BINS):
        inside = (low <= confidence) & (confidence < high)
        if inside.any():
            rows[low, high] = (int(inside.sum()), confidence[inside].mean(), (llrs[inside] > 0).mean())
    return rows


def best_agreements(scores):
    return [agreement(score.best.prior, score.psdu) for score in scores]


def capture_frames(path):
    return [frame for frame in pacd.read_frames(path) if frame.fcs_ok]


def synthetic_frames(count, seed=0, **settings):
    return list(islice(generate_traffic(TrafficSettings(**settings), seed), count))


def print_report(title, frames, **losses):
    scores = replay(frames, **losses)
    print(f"\n{title}\n\n| Bin | Bits | Given | Right | Bits, mixture | Given | Right |\n|---|---|---|---|---|---|---|")
    best, mixture = calibration(best_agreements(scores)), calibration([score.mixture_agreement for score in scores])
    for (low, high), row in best.items():
        cells = [f"{count:,} | {given:.2%} | {right:.2%}" for count, given, right in (row, mixture[low, high])]
        print(f"| {low:.1%} to {high:.1%} | {' | '.join(cells)} |")
    print("\n| Frame | Frames | Bits | Best, median | Best, mean | Mixture, mean |\n|---|---|---|---|---|---|")
    by_kind = defaultdict(list)
    for score in scores:
        by_kind[score.psdu[0]].append((8 * len(score.psdu) - 32, score.best_bits, score.mixture_bits))
    for kind, rows in sorted(by_kind.items(), key=lambda item: -len(item[1])):
        size, best_bits, mixture_bits = np.mean(rows, axis=0)
        name, median = NAMES.get(kind, hex(kind)), np.median(rows, axis=0)[1]
        print(f"| {name} | {len(rows)} | {size:.0f} | {median:.1f} | {best_bits:.1f} | {mixture_bits:.1f} |")
    listed = np.mean([each for each in replay(frames, judge=signal_listed, **losses) if each is not None])
    print(f"\nSIGNAL listed: {listed:.1%}. Seed: {np.mean([score.seed_bits for score in scores]):.1f} bits.")


def frame_row(frame, decoded=True):
    """Return a captured frame as a row for `FrameTable.of_rows`."""
    context = context_of(frame)
    row = {
        "frame": frame.psdu,
        "length": context.length,
        "fcs_ok": decoded,
        "scrambler_seed": frame.scrambler_seed,
        "rate_mbps": context.rate_mbps,
        "start_s": context.start_s,
        "end_s": context.end_s,
    }
    return {name: value for name, value in row.items() if value is not None}


def learning_us(frames, rounds=10):
    """Return the time that a frame takes in `extend` and in `learn`, in the quickest of several rounds."""
    table = FrameTable.of_rows(FRAME_COLUMNS, [frame_row(frame) for frame in frames])
    calls = [(frame.psdu, context_of(frame), frame.scrambler_seed) for frame in frames]
    by_table, one_by_one = pacd.Knowledge(), pacd.Knowledge()
    spent = []
    for _ in range(rounds):
        marks = [time.process_time()]
        by_table.extend(table)
        marks.append(time.process_time())
        for call in calls:
            one_by_one.learn(*call)
        spent.append(np.diff([*marks, time.process_time()]))
    return 1e6 * np.min(spent, axis=0) / len(frames)


def predicting_us(frames):
    """Return the time of `predict_signal` and of `predict`, with every third frame failing."""
    knowledge = pacd.Knowledge()
    spent = []
    for place, frame in enumerate(frames):
        context = context_of(frame)
        if place % 3:
            knowledge.learn(frame.psdu, context, frame.scrambler_seed)
            continue
        marks = [time.process_time()]
        knowledge.predict_signal(frame.time_s)
        marks.append(time.process_time())
        knowledge.predict(context)
        spent.append(np.diff([*marks, time.process_time()]))
        knowledge.missed(context)
    return 1e6 * np.mean(spent, axis=0)


def print_speed(title, frames):
    extend_us, learn_us = learning_us(frames)
    signal_us, predict_us = predicting_us(frames)
    print(f"| {title} | {extend_us:.1f} | {learn_us:.1f} | {signal_us:.0f} | {predict_us:.0f} |")


def flood_frames(count, seed=0):
    """Encrypted data to one access point, each frame from a new address."""
    rng = random.Random(seed)
    for place in range(count):
        psdu = b"\x88\x41\x2c\0" + b"\x02" * 6 + rng.randbytes(14) + b"\0\0" + rng.randbytes(60)
        yield pacd.CapturedFrame(psdu, True, place / 3000, 24, rng.randint(1, 127))


def print_flood_memory():
    knowledge = pacd.Knowledge()
    for count, frame in enumerate(flood_frames(1_000_000), 1):
        knowledge.learn(frame.psdu, context_of(frame), frame.scrambler_seed)
        if count % 1000 == 0:
            knowledge.predict(context_of(frame))
        if count in (1, 10_000, 100_000, 1_000_000):
            print(f"| {count:,} | {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MiB |")


def print_tables(captures):
    sources = {"Synthetic": synthetic_frames(3000, stations=10, access_points=2)}
    sources |= {path: capture_frames(path) for path in captures}
    for name, frames in sources.items():
        print_report(f"{name}, no losses", frames)
        print_report(f"{name}, half lost", frames, loss=0.5, unnoticed=0.2)
    print("\n| Traffic | extend | learn | predict_signal | predict |\n|---|---|---|---|---|")
    for name, frames in (sources | {"A flood": list(flood_frames(6000))}).items():
        print_speed(name, frames)


if __name__ == "__main__":
    if sys.argv[1:] == ["--flood"]:
        print_flood_memory()
    else:
        print_tables(sys.argv[1:])
