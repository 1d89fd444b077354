"""The acceptance rule's risk for a long LDPC frame, had it a neighbour as close as the code allows.

One LDPC word in 2^32 is a valid difference between two frames. A frame of 1,600 bytes has that many to choose from at
about the weights that are listed here, by a sampled count of the codes' light words. Finding the valid one is hard, but
the rule's last way never looks at the check, so any word of that weight stands in for it.
"""

from typing import NamedTuple

import numpy as np
from gnuradio import pacd
from gnuradio.pacd.link.search import Search
from gnuradio.pacd.wlan.phy.ldpc_words import word_layout
from gnuradio.pacd.wlan.phy.rates import SERVICE_BITS

from .modern import data_frames
from .neighbours import Pair
from .replays import OfdmChannel

_WORD = 3
_BLOCK_BITS = 81
_TRIALS_A_PAIR = 10
_SHIFT = 0.17
"""The signal is moved by this part of the way to the remembered frame."""
_CARRIER_GAIN_DB = 0.5
"""A carrier's SNR over that in the whole band."""


class LightWord(NamedTuple):
    mcs: int
    length: int
    """A frame of so many bytes has next to no shortened bits."""
    data_bits: list[int]
    weight: int
    snr_db: float
    """About the lowest at which the rule accepts a frame, and so the worst."""


LIGHT_WORDS = [
    LightWord(7, 1616, [142, 243, 703, 862, 886, 1004, 1025, 1069, 1191, 1259, 1298, 1328, 1349, 1417, 1490], 20, 13.2),
    LightWord(7, 1616, [810, 842, 900, 1163, 1268, 1311, 1325, 1406, 1602], 20, 13.2),
    LightWord(4, 1636, [543, 559, 639, 728, 871, 960, 1096, 1143, 1214, 1217, 1344, 1380, 1445], 27, 6.7),
    LightWord(4, 1636, [560, 728, 750, 845, 998, 1044, 1178, 1241, 1367, 1381, 1417], 27, 6.7),
    LightWord(2, 1636, [543, 559, 639, 728, 871, 960, 1096, 1143, 1214, 1217, 1344, 1380, 1445], 27, 1.3),
    LightWord(2, 1636, [560, 728, 750, 845, 998, 1044, 1178, 1241, 1367, 1381, 1417], 27, 1.3),
]


def channel_and_pair(word, rng):
    """Return the channel that sends a random frame, and the same with a cyclic shift of this word added to it."""
    (remembered,) = data_frames(1, word.length, seed=rng.integers(1 << 30))
    tx = pacd.TxVector("ht", word.mcs, word.length, coding="ldpc")
    layout = word_layout(tx)
    blocks, places = np.divmod(word.data_bits, _BLOCK_BITS)
    shifts = _BLOCK_BITS * blocks + (places + np.arange(_BLOCK_BITS)[:, None]) % _BLOCK_BITS
    flips = rng.choice(shifts[shifts.max(axis=1) < layout.data_counts[_WORD]])
    bits = pacd.WLAN_LINK.unpack(remembered)
    bits[layout.data_starts[_WORD] - SERVICE_BITS + flips] ^= 1
    pair = Pair(remembered, pacd.WLAN_LINK.pack(bits), tx, word.weight, word.snr_db)
    return OfdmChannel(pair), pair


class _Axes:
    """The two axes of 802.11's QAM, each with Gray-coded levels."""

    def __init__(self, tx):
        self._bits = tx.modulation.bits_per_carrier // 2
        self._shape = (-1, self._bits, tx.numerology.points_per_symbol)
        index = np.arange(1 << self._bits)
        self.levels = 2.0 * index - index[-1]
        self._labels = (index ^ index >> 1)[:, None] >> np.arange(self._bits)[::-1] & 1

    def values(self, air):
        is_label = air.reshape(self._shape).swapaxes(1, 2)[..., None, :] == self._labels
        return self.levels[is_label.all(axis=-1).argmax(axis=-1)]

    def llrs(self, values, deviation):
        likelihoods = np.exp(-((values[..., None] - self.levels) ** 2) / (2 * deviation**2)) + 1e-40
        llrs = np.log(likelihoods @ (1 - self._labels)) - np.log(likelihoods @ self._labels)
        return llrs.swapaxes(1, 2).ravel().astype(np.float32)


def risk(word, count, seed=0):
    """Estimate by importance sampling how often the remembered frame is accepted. Also return the sent one's share."""
    rng = np.random.default_rng(seed)
    return tuple(np.mean([_risk_of_one_pair(word, rng) for _ in range(count // _TRIALS_A_PAIR)], axis=0))


def _risk_of_one_pair(word, rng):
    channel, pair = channel_and_pair(word, rng)
    axes = _Axes(pair.mode)
    sent = axes.values(channel.coded(pair.sent))
    shift = _SHIFT * (axes.values(channel.coded(pair.remembered)) - sent).clip(-3, 3)
    deviation = np.sqrt(np.mean(axes.levels**2) / 10 ** ((word.snr_db + _CARRIER_GAIN_DB) / 10))

    def is_accepted(noise, psdu):
        return channel.is_accepted(Search(channel.soft_frame(axes.llrs(sent + noise, deviation))), psdu)

    total = 0.0
    for noise in rng.normal(0, deviation, (_TRIALS_A_PAIR, *sent.shape)):
        if is_accepted(noise + shift, pair.remembered):
            total += np.exp((noise**2 - (noise + shift) ** 2).sum() / (2 * deviation**2))
    return total / _TRIALS_A_PAIR, is_accepted(rng.normal(0, deviation, sent.shape), pair.sent)
