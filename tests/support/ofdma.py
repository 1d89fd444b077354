"""Downlink and uplink OFDMA on the air. Its tables are those of docs/measurements/ofdma.md.

Run it from tests/, as python -m support.ofdma TABLE [--bursts N].
"""

import argparse

import numpy as np
from gnuradio import pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.bindings import phy
from gnuradio.pacd.wlan.phy.transmitter import pack

from .modern import Ether, data_frames
from .wlan_frames import ACCESS_POINT

SIFS_US = 16
NINE_UNITS = [(26, index) for index in range(1, 10)]
THREE_UNITS = [(106, 1), (26, 5), (106, 2)]


def users_on(units, variant, mcs=1, **more):
    """Return a mode for each (tones, index), with STA-IDs from 11 up."""
    if variant == "tb":
        more = {"guard_us": 1.6} | more
    return [
        TxVector("he", mcs, format=variant, ru=tones, ru_index=index, sta_id=11 + place, bss_color=7, **more)
        for place, (tones, index) in enumerate(units)
    ]


def shared(frames, modes):
    return phy.share_burst([pack(*each)[0] for each in zip(frames, modes, strict=True)])


def trigger_frame(body):
    return pacd.append_fcs(bytes.fromhex("24009c00ffffffffffff") + bytes(ACCESS_POINT) + body)


def trigger_for(frames, modes):
    return trigger_frame(phy.trigger_body(shared(frames, modes)))


def with_trs(frame, user, symbols):
    """Return a QoS data frame with a TRS Control field, which asks for so many symbols in that user's unit and MCS."""
    first_of_size = {26: 0, 52: 37, 106: 53, 242: 61, 484: 65, 996: 67}
    unit = first_of_size[user.ru] + user.ru_index - 1
    control = 3 | (symbols - 1) << 6 | unit << 12 | 20 << 19 | 31 << 24 | user.mcs << 29
    return pacd.append_fcs(
        bytes([frame[0], frame[1] | 0x80]) + frame[2:26] + control.to_bytes(4, "little") + frame[26:-4]
    )


def answers_to_trs(units, symbols, mcs=1, **more):
    """Return the modes in which stations answer a TRS Control field."""
    users = users_on(units, "tb", mcs, **more)
    coded = [tx if tx.ru >= 484 else tx.replace(coding="bcc") for tx in users]
    return [tx.replace(segments=4 * symbols, extra_segment=tx.coding == "ldpc") for tx in coded]


class OfdmaEther(Ether):
    def frames_for(self, modes, length=80):
        """Return a new frame for each user."""
        return data_frames(len(modes), length, first=len(self.sent))

    def downlink(self, modes, snr_db, frames=None, **more):
        frames = frames or self.frames_for(modes)
        return self.send_rows(np.atleast_2d(pacd.modulate(frames, tx=modes)), frames, modes[0], snr_db, **more)

    def exchange(self, modes, snr_db, trigger_snr_db=30, length=80, silent=(), **more):
        """Send a Trigger frame, unless its SNR is None, and the answer."""
        frames = self.frames_for(modes, length)
        if trigger_snr_db is not None:
            duplicate = TxVector.legacy(6).replace(width_mhz=modes[0].width_mhz)
            self.send(trigger_for(frames, modes), duplicate, trigger_snr_db, cfo_hz=0, **more)
        return self.uplink(frames, modes, snr_db, silent, **more)

    def trs_exchange(self, asking, answering, snr_db, asking_snr_db=30):
        """Send downlink frames with TRS Control fields, unless their SNR is None, and the answers."""
        asked = [
            with_trs(frame, tx, tx.segments // 4) for frame, tx in zip(self.frames_for(asking), answering, strict=True)
        ]
        if asking_snr_db is not None:
            self.downlink(asking, asking_snr_db, asked, cfo_hz=0)
        return self.uplink(self.frames_for(answering, 40), answering, snr_db)

    def uplink(self, frames, modes, snr_db, silent=(), **more):
        """Each user has its own channel, and is as far off in time and frequency as the standard allows.

        `snr_db` is one for all, or one for each, in the whole width. Return the start of each.
        """
        start = self.end + SIFS_US * self.width_mhz
        levels_db = np.broadcast_to(snr_db, len(modes))
        for place, (frame, tx, level_db) in enumerate(zip(frames, shared(frames, modes), levels_db, strict=True)):
            if place not in silent:
                delay = round(self.rng.uniform(-0.4, 0.4) * self.width_mhz)
                self.send(frame, tx, level_db, start + delay, cfo_hz=self.rng.uniform(-350, 350), **more)
        return start


def he(mcs, **more):
    return TxVector("he", mcs, bss_color=7, **more)


HEADERS = {
    "HE SU": ([he(0)], (-4, -3, -2)),
    "HE ER SU": ([he(0, format="er su", dcm=True)], (-7, -6, -5, -4)),
    "HE MU, three users": (users_on(THREE_UNITS, "mu", 0), (-4, -3, -2)),
    "EHT": ([TxVector("eht", 15, bss_color=7)], (-4, -3, -2)),
}


def read_shares(modes, snr_db, bursts):
    """Return the shares of users whose mode the plain decoder reads, the list holds, and a prior puts first."""
    ether = OfdmaEther()
    frames = ether.frames_for(modes)
    for _ in range(bursts):
        if modes[0].has_resource_units:
            ether.downlink(modes, snr_db, frames)
        else:
            ether.send(frames[0], modes[0], snr_db)
    strong = OfdmaEther()
    if modes[0].has_resource_units:
        strong.downlink(modes, 30, frames)
    else:
        strong.send(frames[0], modes[0], 30)
    truths = [burst.tx for burst in bursts_in(strong.samples())]
    found = bursts_in(ether.samples())
    plain = sum(burst.tx in truths for burst in found)
    listed = expected = 0
    for burst in (each for each in found if each.tx not in truths and each.rescuable):
        readings = dict(burst.readings(8))
        listed += any(tx in truths for tx in readings)
        expected += max(map(burst.log_likelihood, truths)) > max([0, *readings.values()]) - np.log(1e9)
    return np.array([plain, plain + listed, plain + expected]) / (bursts * len(modes))


def bursts_in(samples, **settings):
    front_end = pacd.FrontEnd(**settings)
    return front_end.push(samples) + front_end.flush()


def headers(bursts):
    for name, (modes, levels_db) in HEADERS.items():
        for snr_db in levels_db:
            shares = " | ".join(f"{share:.2f}" for share in read_shares(modes, snr_db, bursts))
            print(f"| {name} | {snr_db} | {shares} |", flush=True)


def uplink(bursts):
    modes = users_on(THREE_UNITS, "tb")
    for trigger_snr_db in (30, -1, -2, -3, None):
        ether = OfdmaEther(spread_ns=30)
        ether.exchange(modes, 20)
        first = len(ether.sent)
        for _ in range(bursts):
            ether.exchange(modes, 20, trigger_snr_db, length=int(ether.rng.integers(60, 160)))
        wanted = {frame for _, frame in ether.sent[first:] if frame[0] != 0x24}
        found = [wanted & {frame.psdu for frame in ether.frames(assist=assist)} for assist in (False, True)]
        print(f"| {trigger_snr_db} | " + " | ".join(f"{len(each) / len(wanted):.2f}" for each in found) + " |")


def narrow(bursts):
    """One station answers on 26 tones, which hold 9.9 dB more signal than the whole width does."""
    modes = users_on([(26, 3)], "tb", mcs=0)
    for snr_db in (-5, -7, -9, -10, -11):
        ether = OfdmaEther()
        for _ in range(bursts):
            ether.exchange(modes, snr_db)
        detected = len(bursts_in(ether.samples())) / bursts - 1
        print(f"| {snr_db} | {detected:.2f} | {ether.heard(assist=False)[1::2].mean():.2f} |", flush=True)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (headers, uplink, narrow)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--bursts", type=int, default=200, help="for each row")
    args = parser.parse_args()
    tables[args.table](args.bursts)
