"""Bursts whose signal fields hold choices that no TxVector can express."""

from gnuradio.pacd.bindings import phy
from gnuradio.pacd.wlan.phy.dsss import shaped
from gnuradio.pacd.wlan.phy.ofdm import Payload, shared_burst
from gnuradio.pacd.wlan.phy.transmitter import pack

from .plain_transmitter import _crc8

HT_NOT_SOUNDING = 1 << 25
HT_RESERVED = 1 << 26
VHT_TXOP_PS_NOT_ALLOWED = 1 << 22
VHT_RESERVED = (1 << 2, 1 << 23, 1 << 33)
_BITS_BEFORE_CRC = 34


def with_bits_flipped(frame, mode, flips=0, l_sig=None):
    """Return the rows of an HT or VHT burst with those bits of its own signal field flipped, under a valid CRC."""
    tx, psdu = pack(frame, mode)
    word = (phy.ht_sig(tx) if tx.phy == "ht" else phy.vht_sig_a(tx)) ^ flips
    bits = [word >> place & 1 for place in range(_BITS_BEFORE_CRC)]
    word = sum(bit << place for place, bit in enumerate(bits + _crc8(bits)))
    return shared_burst([Payload(tx, psdu, 93)], tx.space_time_streams, [l_sig or phy.l_sig(tx), word])


def dsss_with(frame, mode, locked_clocks=True, seed=0b1101100):
    """Return the row of an 802.11b burst at 1 or 2 Mb/s, with the header of 16.2.3."""
    tx, psdu = pack(frame, mode)
    word = round(10 * tx.rate_mbps) | locked_clocks << 10 | round(8 * len(psdu) / tx.rate_mbps) << 16
    register = 0xFFFF
    for place in range(32):
        feedback = (register >> 15 ^ word >> place) & 1
        register = (register << 1 & 0xFFFF) ^ 0x1021 * feedback
    crc = int(f"{register ^ 0xFFFF:016b}"[::-1], 2)
    return shaped(phy.dsss_chips(tx, psdu, word | crc << 32, seed))
