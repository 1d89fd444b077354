"""Bursts through channels that move: a car's and a walker's."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pmt
from gnuradio import gr, pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.bench.real_time import connect_peer_receiver
from gnuradio.pacd.wlan.mac.fcs import FCS_BYTES
from gnuradio.pacd.wlan.phy.transmitter import MEAN_POWER

from .flowgraphs import stream
from .impairments import amplitude, phasors, recording
from .modern import data_frames, stretched

GAP_SAMPLES = 2000
PEER_EQUALISERS = ("LS", "LMS", "COMB", "STA")


@dataclass(frozen=True)
class Journey:
    """One kind of burst, and the channel that it meets. The SNR is a mean, since the bursts fade as a whole too."""

    tx: TxVector = field(default_factory=lambda: TxVector.legacy(12))
    """It is named as in 20 MHz. In 10 MHz the default has 6 Mb/s."""
    length: int = 800
    each: int = 1
    """The MPDUs in a burst."""
    doppler_hz: float = 300
    spread_ns: float = 200
    snr_db: float = 22
    bandwidth_hz: float = 10e6
    antennas: int = 1
    normalise: bool = False
    cfo_hz: float = 30e3
    ppm: float = 0
    radio: Callable | None = None
    """What else the receiving radio does to the samples."""

    def record(self, bursts, seed=0, altered=bytes):
        """Return the samples with unit noise, and the start and the bytes of each frame."""
        rng = np.random.default_rng(seed)
        channel = pacd.FadingChannel(self.spread_ns, seed, self.bandwidth_hz, self.normalise, self.doppler_hz)
        pieces, sent, start = [], [], GAP_SAMPLES
        for burst in range(bursts):
            frames = list(map(altered, data_frames(self.each, self.length, burst * self.each, seed)))
            payload = frames if self.each > 1 else frames[0]
            rows = np.atleast_2d(pacd.modulate(payload, scrambler_seed=int(rng.integers(1, 128)), tx=self.tx))
            rows = stretched(rows, 1 / (1 + 1e-6 * self.ppm))
            heard = [
                sum(channel.apply(row, 4 * burst + 2 * antenna + stream) for stream, row in enumerate(rows))
                for antenna in range(self.antennas)
            ]
            pieces.append(np.pad(heard, ((0, 0), (0, GAP_SAMPLES))))
            sent += [(start, frame) for frame in frames]
            start += pieces[-1].shape[1]
        air = np.pad(np.hstack(pieces), ((0, 0), (GAP_SAMPLES, 0)))
        air *= phasors(self.cfo_hz / self.bandwidth_hz * np.arange(start))
        air *= amplitude(self.snr_db) / np.sqrt(MEAN_POWER)
        if self.radio:
            air = np.array([self.radio(row) for row in air], np.complex64)
        air += rng.standard_normal((self.antennas, 2 * start), np.float32).view(np.complex64) * np.float32(0.5**0.5)
        return (air[0] if self.antennas == 1 else air), sent

    def bursts(self, samples):
        """Return what the front end makes of the samples, with its repairs and no other assistance."""
        front_end = pacd.FrontEnd(bandwidth_hz=self.bandwidth_hz, antennas=self.antennas)
        front_end.allow_repairs(np.inf, most_attempts=100)
        return front_end.push(samples) + front_end.flush()

    def receive(self, samples, **settings):
        chosen = pacd.ReceiverSettings(bandwidth_hz=self.bandwidth_hz, antennas=self.antennas, **settings)
        receiver = pacd.Receiver(chosen)
        return receiver.push(samples) + receiver.flush()


def share_heard(frames, sent):
    """Return the share of the frames sent that came out. No other may, and none twice."""
    starts = {psdu: start for start, psdu in sent}
    for frame in frames:
        assert abs(starts.pop(frame.psdu) - frame.sample) < 100
    return len(frames) / len(sent)


CAR = Journey()
WALK = Journey(TxVector("ht", 6), 1500, 20, doppler_hz=60, spread_ns=50, snr_db=30, bandwidth_hz=20e6)
WALKS = {
    "HT MCS 6": WALK,
    "HT MCS 6, LDPC, short guard": replace(WALK, tx=TxVector("ht", 6, coding="ldpc", short_gi=True)),
    "HT MCS 6, STBC": replace(WALK, tx=TxVector("ht", 6, stbc=True)),
    "HT MCS 14": replace(WALK, tx=TxVector("ht", 14), each=40, antennas=2),
    "VHT MCS 8": replace(WALK, tx=TxVector("vht", 8), snr_db=35),
    "VHT MCS 6, LDPC, two streams": replace(WALK, tx=TxVector("vht", 6, streams=2, coding="ldpc"), each=40, antennas=2),
    "VHT MCS 6, LDPC, 80 MHz": replace(
        WALK, tx=TxVector("vht", 6, width_mhz=80, coding="ldpc"), each=64, bandwidth_hz=80e6
    ),
}


def real_frames_heard(path, doppler_hz, seed=0, **settings):
    """Return the share of a recording's data frames that come through a car's channel, when played at 10 MS/s."""
    samples, listed = recording(path.parent, path.name)
    data = [psdu for psdu in (bytes.fromhex(row["psdu"]) for row in listed) if len(psdu) > 100]
    channel = pacd.FadingChannel(CAR.spread_ns, seed, CAR.bandwidth_hz, normalise=True, doppler_hz=doppler_hz)
    heard = {frame.psdu for frame in CAR.receive(channel.apply(samples), **settings)}
    return sum(psdu in heard for psdu in data) / len(data)


def shares_beside_the_peer(journey, bursts):
    """Return the share of frames for each of gr-ieee802-11's equalisers, and for us, on the same samples."""
    # The peer infers a clock error from the carrier offset, so it gets neither.
    journey = replace(journey, cfo_hz=0)
    samples, sent = journey.record(bursts)
    shares = {
        "unassisted": share_heard(journey.receive(samples, assist=False), sent),
        "assisted": share_heard(journey.receive(samples), sent),
    }
    # It holds the last frame back until another one follows.
    follower, _ = replace(journey, doppler_hz=0, spread_ns=0, normalise=True).record(2, seed=1)
    for algorithm in PEER_EQUALISERS:
        flowgraph = gr.top_block()
        source = stream(np.concatenate([samples, follower]))
        store = connect_peer_receiver(flowgraph, source, algorithm, journey.bandwidth_hz)
        pacd.run_flowgraph(flowgraph)
        messages = map(store.get_message, range(store.num_messages()))
        found = {bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages}
        shares[algorithm] = sum(psdu[:-FCS_BYTES] in found for _, psdu in sent) / len(sent)
    return shares
