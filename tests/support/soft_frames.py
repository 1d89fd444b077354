"""802.11a data fields sent by BPSK in white noise."""

import numpy as np
from gnuradio import pacd
from gnuradio.pacd.arrays import unpack_bits
from gnuradio.pacd.wlan.mac.fcs import append_fcs
from gnuradio.pacd.wlan.phy.scrambler import scrambler_sequence

HEADER = bytes.fromhex("08012c00 020000000001 020000000002 020000000003")
_CODE = pacd.ConvolutionalCode([0o133, 0o171])


def data_frame(rng, length=100, sequence=0, header=HEADER):
    return append_fcs(header + (sequence << 4).to_bytes(2, "little") + rng.bytes(length - len(header) - 6))


def changed(psdu, byte, flip):
    """The frame with some bits flipped, and the FCS that then goes with it."""
    body = bytearray(psdu[:-4])
    body[byte] ^= flip
    return append_fcs(bytes(body))


def coded_symbols(psdu, seed):
    bits = np.concatenate([np.zeros(16, np.uint8), unpack_bits(psdu)])
    return 1.0 - 2.0 * _CODE.encode(bits ^ scrambler_sequence(seed, len(bits)))


def soft_frame(rng, psdu, ebn0_db, seed=None):
    symbols = coded_symbols(psdu, seed or rng.integers(1, 128))
    variance = 10 ** (-ebn0_db / 10)
    return (2 / variance * (symbols + np.sqrt(variance) * rng.standard_normal(len(symbols)))).astype(np.float32)


def knowing(psdu, known_bytes=None, strength=8.0, log_weight=0.0):
    """A hypothesis that a frame starts as `psdu` does."""
    prior = strength * (1 - 2 * unpack_bits(psdu).astype(np.float32))
    prior[8 * (known_bytes or len(psdu)) :] = 0
    return pacd.Hypothesis("known", prior, log_weight)
