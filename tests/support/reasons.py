"""Bursts that are lost for a known cause. Run it from tests/, as python -m support.reasons, for their table."""

from collections import Counter
from itertools import product

from gnuradio import pacd
from gnuradio.pacd import TxVector

from .chips import Chip
from .impairments import amplitude, phase_noise
from .modern import Ether, data_frames
from .moving import Journey
from .spoilt_air import converted, rail_for

COUNT = 10
_EDGE_OF_RANGE_DB = {
    TxVector.legacy(24): 7,
    TxVector.legacy(54): 16,
    TxVector("ht", 7, stbc=True, short_gi=True): 17,
    TxVector("vht", 8, coding="ldpc"): 20,
}
_BURSTS = 100
_COLUMNS = ("too weak", "collision", "clipped", "bad FCS", "cut off", "no signal field")


def _ether_for(tx):
    return Ether(width_mhz=tx.width_mhz, spread_ns=30, gap_us=60)


def with_wrong_fcs(frame):
    return frame[:-1] + bytes([frame[-1] ^ 0x55])


def collided(tx, stronger_db, share_before, other_bytes=300, count=COUNT):
    """Bursts at 32 dB, each hit by one at 54 Mb/s that starts after that share of it, or with None after any."""
    ether = _ether_for(tx)
    for frame, other in zip(data_frames(count, 1000), data_frames(count, other_bytes, count), strict=True):
        start = ether.send(frame, tx, 32, ether.end + 6000, chip=Chip())
        share = ether.rng.uniform(-0.1, 0.9) if share_before is None else share_before
        delay = int(share * (ether.end - start))
        ether.send(other, TxVector.legacy(54), 32 + stronger_db, start + delay, cfo_hz=-30e3)
    return ether


def alone(tx, snr_db, spoil=lambda frame: frame, count=COUNT):
    ether = _ether_for(tx)
    for frame in data_frames(count, 1000):
        ether.send(spoil(frame), tx, snr_db, chip=Chip(linewidth_hz=50, imbalance=(0.1, 1)))
    return ether


def reasons_with_assistance(samples, bandwidth_hz=20e6):
    """Count the reasons that the whole receiver gives."""
    receiver = pacd.Receiver(pacd.ReceiverSettings(bandwidth_hz=bandwidth_hz))
    receiver.push(samples)
    receiver.flush()
    return Counter(receiver.counts.reasons)


def _noise():
    for tx, snr_db in _EDGE_OF_RANGE_DB.items():
        yield alone(tx, snr_db, count=_BURSTS).samples()


def _flat_fades():
    for tx, doppler_hz in product(_EDGE_OF_RANGE_DB, (100, 600)):
        journey = Journey(tx, 1200, doppler_hz=doppler_hz, spread_ns=0, bandwidth_hz=20e6)
        yield journey.record(_BURSTS, seed=doppler_hz)[0]


def _phase_noise():
    for tx in _EDGE_OF_RANGE_DB:
        samples = alone(tx, 35, count=_BURSTS).samples()
        for linewidth_hz in (2e3, 10e3):
            yield phase_noise(samples, linewidth_hz)


def _collisions():
    for tx, stronger_db in product(_EDGE_OF_RANGE_DB, (-10, -5, 0, 5)):
        yield collided(tx, stronger_db, None, count=_BURSTS // 4).samples()


def _clipping():
    for tx in _EDGE_OF_RANGE_DB:
        yield converted(alone(tx, 32, count=_BURSTS // 4).samples(), rail_for(0.6, amplitude(32) ** 2))


def _wrong_fcs():
    for tx in _EDGE_OF_RANGE_DB:
        yield alone(tx, 35, with_wrong_fcs, _BURSTS // 4).samples()


if __name__ == "__main__":
    print("| Cause | Lost bursts |", *(f"`{reason}` |" for reason in _COLUMNS))
    for cause in (_noise, _flat_fades, _phase_noise, _collisions, _clipping, _wrong_fcs):
        found = sum(map(reasons_with_assistance, cause()), Counter())
        shares = (f"{100 * found[reason] / found.total():.1f} |" for reason in _COLUMNS)
        print(f"| {cause.__name__[1:]} | {found.total()} |", *shares, flush=True)
