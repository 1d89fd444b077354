"""Frames that are sent more than once. Run it from tests/, as python -m support.retransmissions, for their tables."""

from typing import NamedTuple

import numpy as np
from gnuradio.pacd import TxVector

from .measure import threshold
from .modern import Ether, data_frames
from .soft_frames import changed
from .tables import print_tables

_LEARNED = 3
_RETRY = (1, 0x08)
_DURATION = (2, 0x24)
_FRAMES = 160


class Copy(NamedTuple):
    """How each frame is sent at one of its attempts."""

    tx: TxVector
    snr_db: float


def alone(frames, attempt, rng):
    (frame,) = frames
    return frame


def in_place(frames, attempt, rng):
    return frames


def moved_up(frames, attempt, rng):
    """The first frames change places with the others, so that most keep their neighbours."""
    return frames[attempt:] + frames[:attempt]


def with_new_ones(frames, attempt, rng):
    """The frames keep their places and another follows, so that the words are shortened a little differently."""
    return frames + data_frames(attempt, 1500, 4000, rng.integers(1 << 30))


def behind_new_ones(frames, attempt, rng):
    return data_frames(attempt, 1500, 4000, rng.integers(1 << 30)) + frames


def shuffled(frames, attempt, rng):
    return [frames[index] for index in rng.permutation(len(frames))]


def on_air(copies, arranged, bursts, each, lengths=(1500,), seed=0, **channel):
    """Send a few strong frames, and then `bursts` times `each` frames, once for each of `copies`.

    Return the air, and for each entry in its `sent` the number of the frame, or -1 for any other.
    """
    ether = Ether(seed, **{"width_mhz": copies[0].tx.width_mhz} | channel)
    for frame in data_frames(_LEARNED, lengths[0], seed=seed):
        ether.send_in_turn(frame, copies[0].tx, 40)
    numbers = {}
    for burst in range(bursts):
        first = burst * each
        frames = [data_frames(1, ether.rng.choice(lengths), _LEARNED + first + place, seed)[0] for place in range(each)]
        for attempt, (tx, snr_db) in enumerate(copies):
            sent = [changed(frame, *_RETRY) for frame in frames] if attempt else frames
            if tx.mcs != copies[0].tx.mcs:
                sent = [changed(frame, *_DURATION) for frame in sent]
            numbers.update({frame: first + place for place, frame in enumerate(sent)})
            ether.send_in_turn(arranged(sent, attempt, ether.rng), tx, snr_db)
    return ether, np.array([numbers.get(frame, -1) for _, frame in ether.sent])


def share_heard(copies, arranged, bursts, each=1, **more):
    """Return the share of the frames of which a copy comes out. No frame may that was not sent at its place."""
    ether, numbers = on_air(copies, arranged, bursts, each, **more)
    return len(set(numbers[ether.heard()]) - {-1}) / (bursts * each)


def ldpc(mcs, snr_db, phy="ht"):
    return Copy(TxVector(phy, mcs, coding="ldpc"), snr_db)


def bcc(mcs, snr_db):
    return Copy(TxVector("ht", mcs), snr_db)


_START_DB = {(ldpc, 4): 9.5, (ldpc, 7): 16.5, (bcc, 4): 10.5, (bcc, 7): 17.25}
_WAYS = [(2, alone, 1), (3, alone, 1), (2, moved_up, 8), (2, shuffled, 8), (2, in_place, 8)]
_WAYS += [(2, arranged, each) for each in (8, 3, 1) for arranged in (with_new_ones, behind_new_ones)]


def _needed_db(code, mcs, count, arranged, each, start_db):
    """Return the SNR at which nine frames in ten come out, if each is sent `count` times."""

    def share_at(snr_db):
        return share_heard([code(mcs, snr_db)] * count, arranged, _FRAMES // each, each)

    return threshold(share_at, start_db, 0.25)


def gains():
    for (code, mcs), start_db in _START_DB.items():
        ways = _WAYS if code is ldpc else _WAYS[:3]
        for each in sorted({each for _, _, each in ways}):
            once_db = _needed_db(code, mcs, 1, in_place if each > 1 else alone, each, start_db)
            print(f"{code.__name__} MCS {mcs}, {each} in a burst, sent once: {once_db} dB")
            for count, arranged, _ in (way for way in ways if way[2] == each):
                gain_db = once_db - _needed_db(code, mcs, count, arranged, each, once_db - 3.75)
                print(f"  {count} copies, {arranged.__name__}: {gain_db:.1f}")


def mixtures():
    for copies in (
        [ldpc(7, 12), ldpc(4, 7)],
        [bcc(4, 8), ldpc(4, 7)],
        [ldpc(4, 7), bcc(4, 8)],
        [ldpc(4, 2.5), ldpc(4, 7)],
        [ldpc(4, 2.5), ldpc(4, 2.5), ldpc(4, 7)],
    ):
        names = [f"{tx.coding} MCS {tx.mcs} at {snr_db} dB" for tx, snr_db in copies]
        shares = share_heard(copies, alone, _FRAMES), share_heard(copies, moved_up, _FRAMES // 8, 8)
        beside_new = share_heard(copies, with_new_ones, _FRAMES // 3, 3)
        print(*names, *(f"{share:.0%}" for share in (*shares, beside_new)), sep=", ")


if __name__ == "__main__":
    print_tables(gains, mixtures)
