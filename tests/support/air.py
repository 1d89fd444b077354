"""Frames through the whole radio, each at an SNR of its own."""

import numpy as np
from gnuradio import pacd

from .impairments import amplitude, carrier_offset, frame, noise


class Air:
    """A recording with unit noise, built a frame at a time."""

    def __init__(self, seed=0):
        self.rng = np.random.default_rng(seed)
        self.sent = []
        self._pieces, self._length = [], 0

    def send(self, psdu, snr_db, rate_mbps=6, gap=600):
        """Returns the frame's place in `sent`."""
        samples = frame(psdu, rate_mbps, int(self.rng.integers(1, 128))) * np.exp(2j * np.pi * self.rng.random())
        self.sent.append((self._length + gap, psdu))
        self._pieces.append(np.pad(samples * amplitude(snr_db), (gap, 0)))
        self._length += len(self._pieces[-1])
        return len(self.sent) - 1

    def samples(self):
        return noise(carrier_offset(np.pad(np.concatenate(self._pieces), (0, 600)), 61e3), 0).astype(np.complex64)

    def heard(self, knowledge=None, **settings):
        """Which frames come out. No other frame may."""
        frames = receive(self.samples(), knowledge, **settings)
        heard = np.zeros(len(self.sent), bool)
        for got in frames:
            (place,) = (i for i, (start, _) in enumerate(self.sent) if abs(start - got.sample) < 100)
            assert got.psdu == self.sent[place][1]
            heard[place] = True
        return heard


def receive(samples, knowledge=None, **settings):
    receiver = pacd.Receiver(pacd.ReceiverSettings(**settings), knowledge)
    return receiver.push(samples) + receiver.flush()
