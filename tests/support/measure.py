"""Tables of docs/measurements. Run it from tests/, as python -m support.measure [TABLE...]."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from ccsds.test_ccsds import deframe, on_air, telemetry
from gnuradio import pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.sim.told_channel import frames_told_the_channel
from gnuradio.pacd.wlan.phy.transmitter import MEAN_POWER, pack
from receiver.test_collisions import SHARED_FRAMES, STRONG_MODES, collisions_heard
from receiver.test_modern import air

from .impairments import amplitude, noise
from .modern import data_frames
from .moving import CAR, WALKS, real_frames_heard, share_heard, shares_beside_the_peer
from .real_collisions import data_frames_of, shares_heard
from .tables import print_tables

SHARED = Path(__file__).parents[3] / "shared"
APART_DB = (6, 12, 15, 20, 25)
SEARCH_FROM_DB = {"bcc": {0: 0, 2: 5, 4: 11.5, 7: 18.5, 8: 22.5}, "ldpc": {0: -2.5, 2: 3.5, 4: 9.5, 7: 16.5, 8: 20}}
"""For each code and MCS, a little under the SNR that a frame of 1,500 bytes needs."""


def threshold(share_at, level, step=0.5):
    """Where the share passes 0.9."""
    while (before := share_at(level)) >= 0.9:
        level -= 4 * step
    while (share := share_at(level := level + step)) < 0.9:
        before = share
    return round(level - step * (share - 0.9) / (share - before), 1)


def needed_db(tx, start_db, assist, count=150, each=1, **more):
    lead = 4 * assist
    return threshold(
        lambda snr_db: air(tx, snr_db, count, each=each, lead=lead, **more).heard(assist=assist)[lead * each :].mean(),
        start_db,
    )


def told_db(tx, start_db, length, count=150):
    """Return the SNR that a receiver needs which is told the timing, the channel and the noise power."""
    frames = data_frames(count, length)
    sent_tx, _ = pack(frames[0], tx)
    bursts = [np.pad(pacd.modulate(frame, tx=tx), (0, 100)) for frame in frames]

    def share_at(snr_db):
        noisy_db = snr_db - 10 * np.log10(MEAN_POWER)
        good = 0
        for seed, (frame, burst) in enumerate(zip(frames, bursts, strict=True)):
            samples = noise(burst, noisy_db, seed)
            good += frame in frames_told_the_channel(samples, np.ones(1), amplitude(-noisy_db) ** 2, sent_tx)
        return good / count

    return threshold(share_at, start_db)


def both(tx, start_db, **more):
    return needed_db(tx, start_db, False, **more), needed_db(tx, start_db - 1.5, True, **more)


def modes():
    for coding, starts_db in SEARCH_FROM_DB.items():
        cases = [(mcs, 1500, start_db) for mcs, start_db in starts_db.items()] + [(4, 60, 8)]
        for mcs, length, start_db in cases:
            tx = TxVector("vht" if mcs > 7 else "ht", mcs, coding=coding)
            print(
                coding, "MCS", mcs, length, "bytes", told_db(tx, start_db, length), *both(tx, start_db, length=length)
            )
        print(coding, "aggregate", *both(TxVector("ht", 4, coding=coding), 9.5, each=16, count=15))
    for rate_mbps, start_db in ((1, -5), (2, -2), (5.5, 0), (11, 3)):
        print(rate_mbps, "Mb/s", *both(TxVector.legacy(rate_mbps), start_db, length=200, count=100))


def antennas():
    for spread_ns in (None, 50):
        print(
            spread_ns,
            [
                needed_db(TxVector.legacy(24), 10 - 3 * count, False, 300, antennas=count, spread_ns=spread_ns)
                for count in (1, 2)
            ],
        )


def collisions():
    delays = np.random.default_rng(0).integers(-1000, 6000, 100)
    for name, tx in STRONG_MODES.items():
        print(name, [collisions_heard(tx, apart_db, delays)[0] for apart_db in APART_DB])


def real_collisions():
    weak = data_frames_of(SHARED, SHARED_FRAMES[0])
    for name in SHARED_FRAMES:
        strong = data_frames_of(SHARED, name)
        print(name, [shares_heard(weak, strong, apart_db, 200) for apart_db in APART_DB])


def cars():
    """It needs gr-ieee802-11."""
    for doppler_hz in (0, 300, 600, 1200):
        print(doppler_hz, "Hz", shares_beside_the_peer(replace(CAR, doppler_hz=doppler_hz), 400))


def real_cars():
    for name in ("recordings/ap_12mbps", "recordings/ap_48mbps", "recordings-11n/mcs3"):
        path = SHARED / f"{name}.cs16"
        for assist in (False, True):
            shares = [real_frames_heard(path, 1200, seed, assist=assist) for seed in range(20)]
            print(name, "assisted" if assist else "unassisted", f"{np.mean(shares):.3f}")


def walks():
    for name, walk in WALKS.items():
        print(name)
        for journey, assist in ((walk, False), (walk, True), (replace(walk, doppler_hz=0), True)):
            samples, sent = journey.record(30)
            started_s = time.process_time()
            share = share_heard(journey.receive(samples, assist=assist), sent)
            cpu_s = time.process_time() - started_s
            print(f"  {journey.doppler_hz} Hz, assist={assist}: {share:.3f} in {cpu_s:.2f} s")


def ccsds():
    def share(settings, frames, assist):
        def share_at(ebn0_db):
            deviation = (255 / 223 / 10 ** (ebn0_db / 10)) ** 0.5
            found = {each.frame for each in deframe(settings, on_air(settings, frames, deviation), assist=assist)}
            assert found <= set(frames)
            return len(found) / len(frames)

        return share_at

    for depth in (1, 5):
        settings = pacd.CcsdsSettings(223 * depth, rs_interleaving=depth)
        for fill in (0, 0.3):
            frames = telemetry(settings, 600 // depth, fill)
            print(depth, fill, [threshold(share(settings, frames, assist), 1.5, 0.1) for assist in (False, True)])
    for settings in (pacd.CcsdsSettings(), pacd.CcsdsSettings(114, "differential")):
        for deviation in (0.5, 1.1):
            symbols, started_s = on_air(settings, telemetry(settings, 1500, 0.3), deviation), time.process_time()
            deframe(settings, symbols)
            print(
                settings.frame_size,
                deviation,
                f"{len(symbols) / (time.process_time() - started_s) / 1e6:.1f} million a second",
            )


if __name__ == "__main__":
    print_tables(ccsds, collisions, real_collisions, antennas, modes, walks, real_cars, cars)
