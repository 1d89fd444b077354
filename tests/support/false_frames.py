"""The tables of false frames in docs/measurements. Run it from tests/, as python -m support.false_frames [TABLE...]."""

import sys

from gnuradio.pacd.link.effort import DEEP, NORMAL

from .light_words import LIGHT_WORDS, risk
from .neighbours import PAIRS
from .replays import CckChannel, channel_for, estimated_risk, offered, searched
from .replays_on_air import needed_snr_db, through_the_receiver, without_the_rule

EDGE_SNR_DB = {
    "ofdm": -5.5,
    "ofdm-punctured": -4,
    "ofdm-long": -4.5,
    "ofdm-long-punctured": -2,
    "ht-ldpc": -5.5,
    "ht-ldpc-60": -2,
    "he-bcc": -4.5,
    "he-ldpc": -4.5,
    "eht-ldpc-dcm": -4.5,
    "dsss-1": -10.5,
    "dsss-11": 0.5,
    "ccsds-crc": -3.5,
    "ccsds-uncoded": 4,
    "ccsds-rs": -4,
}
"""About where the whole receiver begins to lose the remembered frame itself."""


def rule():
    for name, pair in PAIRS.items():
        print(name, offered(pair, 51_000, seed=7, with_sent=False), flush=True)


def scan():
    for name, pair in PAIRS.items():
        if not isinstance(channel_for(pair), CckChannel):
            levels_db = [pair.esn0_db + step for step in (-2, -1, 0, 1)]
            print(name, *(f"{level} dB: {estimated_risk(pair, 300, level):.0e}" for level in levels_db), flush=True)


def light_words():
    for word in LIGHT_WORDS:
        print("MCS", word.mcs, "risk {:.1e}, and {:.0%} of true frames accepted".format(*risk(word, 8000)), flush=True)


def search():
    for name, pair in PAIRS.items():
        print(name, searched(pair, 50, NORMAL), searched(pair, 50, DEEP, seed=2), flush=True)


def receiver():
    for name, snr_db in EDGE_SNR_DB.items():
        pair = PAIRS[name]
        plain_air = through_the_receiver(pair, snr_db, 200, seed=3)
        fading = through_the_receiver(pair, snr_db + 1, 200, seed=4, spread_ns=100, deep=True)
        print(name, plain_air, fading, flush=True)


def cost():
    for name, snr_db in EDGE_SNR_DB.items():
        with_rule_db = needed_snr_db(PAIRS[name], snr_db)
        with without_the_rule():
            no_rule_db = needed_snr_db(PAIRS[name], snr_db)
        print(name, f"{no_rule_db:.1f} dB with no rule, and {with_rule_db:.1f} dB with it", flush=True)


TABLES = {table.__name__: table for table in (rule, scan, light_words, search, receiver, cost)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or TABLES:
        TABLES[chosen]()
