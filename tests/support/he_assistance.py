"""What assistance gains in 802.11ax and be. Its tables are those of docs/measurements/he-assistance.md.

Run it from tests/, as python -m support.he_assistance TABLE [--frames N].
"""

import argparse
from unittest import mock

import numpy as np
from gnuradio import pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.knowledge.directory import Directory
from gnuradio.pacd.wlan.mac import build, frames
from gnuradio.pacd.wlan.mac.knowledge.protocol import Wlan

from .chips import Chip
from .impairments import amplitude
from .measure import threshold
from .modern import data_frames
from .ofdma import NINE_UNITS, THREE_UNITS, OfdmaEther, he, trigger_for, users_on
from .real_collisions import WEAK_SNR_DB
from .retransmissions import Copy, alone, on_air
from .spoilt_air import converted, rail_for
from .wlan_frames import ACCESS_POINT

MODES = {
    "HE MCS 4, LDPC": (he(4), 9.5),
    "HE MCS 4, BCC": (he(4, coding="bcc"), 11),
    "EHT MCS 4, LDPC": (TxVector("eht", 4), 9.5),
    "Extended range, MCS 1 with DCM, BCC": (he(1, format="er su", dcm=True, coding="bcc"), -0.5),
    "Downlink, 52 tones, MCS 7, LDPC": (he(7, format="mu", ru=52, ru_index=2, sta_id=5), 10),
    "Uplink, 106 tones, MCS 4, BCC": (he(4, format="tb", ru=106, sta_id=5, coding="bcc", guard_us=1.6), 7.5),
}
"""Each with about the SNR that it needs."""


def share_heard(copies, count, length, assist=True):
    """Return the share of the frames of which a copy comes out. No frame may that was not sent at its place."""
    ether, numbers = on_air(copies, alone, count, 1, [length])
    return len(set(numbers[ether.heard(assist=assist)]) - {-1}) / count


def _needed_db(tx, guess_db, count, length, assist=True, copies=1):
    return threshold(lambda snr_db: share_heard([Copy(tx, snr_db)] * copies, count, length, assist), guess_db)


def gains(count):
    for name, (tx, guess_db) in MODES.items():
        row = []
        for length, start_db in ((60, guess_db - 1.5), (1500, guess_db)):
            plain_db = _needed_db(tx, start_db, count, length, assist=False)
            row += [plain_db, plain_db - _needed_db(tx, plain_db - 1.5, count, length)]
        row.append(plain_db - _needed_db(tx, plain_db - 4, count, 1500, copies=2))
        print("", name, *(f"{value:.1f}" for value in row), "", sep=" | ", flush=True)


def mixtures(count):
    eht = TxVector("eht", 4)
    for earlier, later in (
        (Copy(he(4), 7.5), Copy(eht, 7.5)),
        (Copy(eht, 7.5), Copy(TxVector("ht", 4), 8.5)),
        (Copy(he(4, format="mu", ru=106, sta_id=5), 4), Copy(he(4, format="mu", ru=52, ru_index=4, sta_id=5), 1)),
    ):
        print(earlier, later, share_heard([later], count, 1500), share_heard([earlier, later], count, 1500), flush=True)


class Unlabelled(Wlan):
    """802.11 with no use of the BSS colour and the STA-ID."""

    _directory_type = Directory


def station(aid):
    """Return an address that has nothing in common with those of other stations."""
    return b"\x02" + np.random.default_rng(aid).bytes(5)


def association_response(aid, color):
    """Return the frame that gives a station its AID, with an HE Operation element."""
    header = build.mac_header(frames.ASSOCIATION_RESPONSE, station(aid), ACCESS_POINT, ACCESS_POINT)
    return pacd.append_fcs(header + b"\1\0\0\0" + (0xC000 | aid).to_bytes(2, "little") + he_operation(color))


def he_operation(color):
    return bytes([255, 7, 36, 0, 0, 0, color, 0xFC, 0xFF])


def to_station(aid, sequence, rng, length=60):
    """Return an encrypted frame from the access point."""
    body = build.ccmp_header(sequence) + rng.bytes(length - 38)
    return build.data_frame(body, station(aid), ACCESS_POINT, ACCESS_POINT, sequence, flags=0x42, duration_us=48, tid=0)


def crowd(stations, snr_db, bursts):
    """Send each station a few strong frames, and then weak ones to three at a time. Return how many were strong."""
    ether = OfdmaEther()
    sequences = {aid: int(ether.rng.integers(3000)) for aid in range(1, stations + 1)}

    def send(aids, level_db):
        modes = [tx.replace(sta_id=aid) for tx, aid in zip(users_on(THREE_UNITS, "mu", 4), aids, strict=True)]
        for aid in aids:
            sequences[aid] += 1
        ether.downlink(modes, level_db, [to_station(aid, sequences[aid], ether.rng) for aid in aids])

    for aids in np.reshape([ether.rng.permutation(stations) + 1 for _ in range(3)], (-1, 3)).tolist():
        send(aids, 30)
    strong = len(ether.sent)
    for _ in range(bursts):
        send((ether.rng.choice(stations, 3, replace=False) + 1).tolist(), snr_db)
    return ether, strong


def crowd_heard(stations, snr_db, bursts, protocol=Wlan, assist=True):
    ether, strong = crowd(stations, snr_db, bursts)
    return ether.heard(knowledge=pacd.Knowledge(protocol()), assist=assist)[strong:].mean()


def labels(count):
    for stations in (3, 48):
        row = []
        for options in ({"assist": False}, {"protocol": Unlabelled}, {}):
            row.append(threshold(lambda snr_db: crowd_heard(stations, snr_db, count // 3, **options), 7))  # noqa: B023
        print("", stations, *row, "", sep=" | ", flush=True)


STRONG_BURSTS = {
    "HE MCS 1": [he(1)],
    "HE MCS 1, 1x LTF, midambles, STBC": [he(1, ltf_size=1, midamble_period=10, stbc=True)],
    "HE MCS 1, a packet extension of 16 µs": [he(1, extension_us=16)],
    "Extended range, MCS 1 with DCM": [he(1, format="er su", dcm=True)],
    "EHT MCS 1": [TxVector("eht", 1)],
    "Downlink, nine users": users_on(NINE_UNITS, "mu"),
    "Uplink, three users": users_on(THREE_UNITS, "tb"),
    "Uplink, nine users": users_on(NINE_UNITS, "tb"),
}


def collisions_heard(modes, apart_db, count, **settings):
    """Return the share of the weaker frames that come out. Each outlasts the stronger burst."""
    ether = OfdmaEther(apart_db, spread_ns=30)
    strong_db = WEAK_SNR_DB + apart_db
    weak_places = []
    for number in range(count):
        ether.end += 4000
        delay = int(ether.rng.integers(-3000, 2000))
        if modes[0].format == "tb":
            start = ether.exchange(modes, strong_db - 10 * np.log10(len(modes)), chip=Chip())
            if delay < 0:  # It then starts before the Trigger frame.
                delay -= start - ether.sent[-len(modes) - 1][0]
        elif modes[0].format == "mu":
            start = ether.downlink(modes, strong_db, ether.frames_for(modes, 60))
        else:
            start = ether.send(ether.frames_for(modes, 400)[0], modes[0], strong_db, chip=Chip())
        weak_places.append(len(ether.sent))
        (weak,) = data_frames(1, 500, 3000 + number)
        ether.send(weak, TxVector.legacy(6), WEAK_SNR_DB, start + delay, cfo_hz=-40e3, chip=Chip())
    return ether.heard(**settings)[weak_places].mean()


def collisions(count):
    for name, modes in STRONG_BURSTS.items():
        shares = [collisions_heard(modes, apart_db, count) for apart_db in (9, 15, 20)]
        print("", name, *(f"{100 * share:.0f}" for share in shares), "", sep=" | ", flush=True)


def heard_within_uplinks(modes, apart_db, count):
    """Return the share of short weaker frames that come out. Each starts anywhere within an uplink burst."""
    ether = OfdmaEther(apart_db, spread_ns=30)
    weak_places = []
    for number in range(count):
        start = ether.exchange(modes, WEAK_SNR_DB + apart_db - 10 * np.log10(len(modes)), chip=Chip())
        weak_places.append(len(ether.sent))
        (weak,) = data_frames(1, int(ether.rng.integers(40, 200)), 3000 + number)
        ether.send(weak, TxVector.legacy(12), WEAK_SNR_DB, int(ether.rng.integers(start, ether.end)), chip=Chip())
    return ether.heard()[weak_places].mean()


def subtracted_in_vain(modes, count):
    """Return the share of strong uplink bursts from imperfect chips that are subtracted with nothing beneath them."""
    ether = OfdmaEther(1, spread_ns=30, width_mhz=modes[0].width_mhz)
    for _ in range(count):
        ether.exchange(modes, 35 - 10 * np.log10(len(modes)), chip=Chip())
    with mock.patch.object(pacd.FrontEnd, "without", return_value=[]) as without:
        ether.frames()
    hosts = [call.args[0] for call in without.call_args_list]
    return sum(host.tx.format == "tb" for host in hosts) / count


def uplinks(count):
    for units in (THREE_UNITS, NINE_UNITS):
        modes = users_on(units, "tb")
        shares = [heard_within_uplinks(modes, apart_db, count) for apart_db in (9, 15, 20)]
        shares.append(subtracted_in_vain(modes, count))
        print("", len(modes), *(f"{100 * share:.0f}" for share in shares), "", sep=" | ", flush=True)


def heard_beneath_the_pad(tx, apart_db, count):
    """Return the share of the weaker frames that come out, where the stronger burst ends within them and decodes."""
    ether = OfdmaEther(apart_db, spread_ns=30)
    for number in range(count):
        (strong,) = data_frames(1, int(ether.rng.integers(60, 400)), number)
        (weak,) = data_frames(1, 138, 3000 + number)
        ether.send(strong, tx, WEAK_SNR_DB + apart_db, ether.end + 3000, chip=Chip())
        ether.send(weak, TxVector.legacy(6), WEAK_SNR_DB, ether.end - int(ether.rng.integers(500, 900)), cfo_hz=-40e3)
    heard = ether.heard()
    return heard[1::2][heard[::2]].mean()


def pads(count):
    for mcs, apart_db in ((3, 12), (4, 15), (5, 20), (7, 23)):
        modes = (he(mcs), TxVector("vht", mcs, coding="ldpc"))
        shares = [heard_beneath_the_pad(tx, apart_db, count) for tx in modes]
        print("", mcs, apart_db, *(f"{100 * share:.0f}" for share in shares), "", sep=" | ", flush=True)


CLIPPED_BURSTS = {
    "Single user": [he(7)],
    "Downlink, three users": users_on(THREE_UNITS, "mu", 7),
    "Downlink, nine users": users_on(NINE_UNITS, "mu", 7),
    "Downlink, nine users, BCC": users_on(NINE_UNITS, "mu", 7, coding="bcc"),
    "Downlink, 18 users in 40 MHz": users_on([(26, index) for index in range(1, 19)], "mu", 7, width_mhz=40),
    "Downlink, one user on 106 tones": users_on([(106, 1)], "mu", 7),
    "Uplink, three users": users_on(THREE_UNITS, "tb", 7),
    "Uplink, nine users": users_on(NINE_UNITS, "tb", 7),
}


def clipped_air(modes, share, bursts, snr_db=32):
    """Return the ether, and its samples with that share of each burst's values clipped. All users fill their units."""
    ether = OfdmaEther(width_mhz=modes[0].width_mhz)
    tones = np.array([len(tx.numerology.carriers) for tx in modes])
    for _ in range(bursts):
        frames = [data_frames(1, 6 * count, len(ether.sent) + place)[0] for place, count in enumerate(tones)]
        if modes[0].format == "tb":
            ether.send(trigger_for(frames, modes), TxVector.legacy(6), snr_db - 10, cfo_hz=0)
            ether.uplink(frames, modes, snr_db + 10 * np.log10(tones / tones.sum()))
        elif modes[0].format == "mu":
            ether.downlink(modes, snr_db, frames)
        else:
            ether.send(frames[0], modes[0], snr_db)
    return ether, converted(ether.samples(), rail_for(share, 1 + amplitude(snr_db) ** 2))


def clipping(count):
    for name, modes in CLIPPED_BURSTS.items():
        cells = []
        for share in (0.1, 0.17, 0.24):
            ether, samples = clipped_air(modes, share, max(count // len(modes), 1))
            is_data = [frame[0] != frames.TRIGGER for _, frame in ether.sent]
            shares = [ether.heard(samples, assist=assist)[is_data].mean() for assist in (False, True)]
            cells.append(" → ".join(f"{100 * each:.0f}" for each in shares))
        print("", name, *cells, "", sep=" | ", flush=True)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (gains, mixtures, labels, collisions, uplinks, pads, clipping)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--frames", type=int, default=100, help="for each share")
    args = parser.parse_args()
    tables[args.table](args.frames)
