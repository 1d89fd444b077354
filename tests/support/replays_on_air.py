"""How often a remembered frame comes out of the whole receiver in place of the one sent."""

from functools import cache
from importlib import import_module
from typing import NamedTuple
from unittest import mock

import numpy as np
from gnuradio import pacd
from gnuradio.pacd.bindings import assist
from gnuradio.pacd.link.rescue import rescue
from gnuradio.pacd.link.search import _native_frame

from .modern import Ether, data_frames


class Counts(NamedTuple):
    """What came of the frames that the plain decoder failed on."""

    failed: int
    replaced: int
    """The remembered frame came out."""
    rescued: int
    """The frame that was sent came out."""


def burst_frames(pair, psdu):
    """Return the frames of the burst that carries `psdu`."""
    if not pair.in_aggregate:
        return psdu
    first, *others = data_frames(3, len(psdu))
    return [first, psdu, *others]


class _Unteachable:
    """Knowledge that learns nothing more, so that the remembered frame stays its best guess."""

    def __init__(self, knowledge):
        self.predict = knowledge.predict
        self.predict_signal = knowledge.predict_signal

    def learn(self, psdu, context, scrambler_seed=None):
        pass

    def missed(self, context):
        pass


def _wlan_counts(pair, snr_db, count, seed, spread_ns, deep):
    def on_the_air(psdu, level_db, bursts):
        ether = Ether(seed, antennas=pair.mode.streams, width_mhz=pair.mode.width_mhz, spread_ns=spread_ns)
        for _ in range(bursts):
            ether.send(burst_frames(pair, psdu), pair.mode, level_db)
        return ether

    knowledge = pacd.Knowledge()
    on_the_air(pair.remembered, 40, 40).frames(knowledge=knowledge)
    ether = on_the_air(pair.sent, snr_db, count)
    frames = ether.frames(knowledge=_Unteachable(knowledge), deep=deep)
    return [(frame.psdu, frame.recovered_by) for frame in frames]


def _ccsds_counts(pair, snr_db, count, seed):
    size = pair.mode.frame_size
    framer = pacd.CcsdsFramer(pair.mode)
    taught = pacd.CcsdsDeframer(pair.mode)
    taught.push(np.concatenate([framer.push(pair.remembered[:size]) for _ in range(40)]))
    taught.flush()
    symbols = np.concatenate([framer.push(pair.sent[:size]) for _ in range(count)])
    deviation = (2 * 10 ** (snr_db / 10)) ** -0.5
    symbols += deviation * np.random.default_rng(seed).standard_normal(len(symbols), np.float32)
    deframer = pacd.CcsdsDeframer(pair.mode, _Unteachable(taught.knowledge))
    whole = {each[:size]: each for each in (pair.remembered, pair.sent)}
    return [(whole.get(each.frame), each.recovered_by) for each in deframer.push(symbols) + deframer.flush()]


def through_the_receiver(pair, snr_db, count, seed=0, spread_ns=None, deep=False):
    """Send `count` frames through the whole receiver, which has learned the remembered one from 40 strong ones.

    For CCSDS, `snr_db` is Es/N0. A frame counts as failed unless the plain decoder gave it.
    """
    if isinstance(pair.mode, pacd.CcsdsSettings):
        frames = _ccsds_counts(pair, snr_db, count, seed)
    else:
        frames = _wlan_counts(pair, snr_db, count, seed, spread_ns, deep)
    plain = frames.count((pair.sent, "viterbi"))
    psdus = [psdu for psdu, _ in frames]
    return Counts(count - plain, psdus.count(pair.remembered), psdus.count(pair.sent) - plain)


def needed_snr_db(pair, start_db, count=100):
    """Return the SNR at which nine remembered frames in ten come out, from steps of 0.5 dB and a line between."""

    @cache
    def share(snr_db):
        counts = through_the_receiver(pair._replace(sent=pair.remembered), snr_db, count)
        return 1 - (counts.failed - counts.rescued) / count

    low = start_db
    while share(low) >= 0.9:
        low -= 0.5
    while share(low + 0.5) < 0.9:
        low += 0.5
    return low + 0.5 * (0.9 - share(low)) / (share(low + 0.5) - share(low))


def _rescue_on_trust(search, hypotheses, match, limits):
    """Take the best hypothesis for a prior that the standard gives, which the acceptance rule does not question."""
    frame = search.frame
    trusting = search.copy()
    for contender in search.rank(hypotheses, 1):
        trusting._begun = assist.Search(_native_frame(frame)._replace(standard=frame.spread(contender.prior)))
    return rescue(trusting, [], None, limits)


def without_the_rule():
    """Return a context in which the receivers accept a remembered frame on its check alone."""
    return mock.patch.object(import_module("gnuradio.pacd.link.rescue"), "rescue", _rescue_on_trust)
