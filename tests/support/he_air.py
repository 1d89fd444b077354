"""802.11ax and be through fading and the faults of radios. Its tables are those of docs/measurements/he-demodulator.md.

Run it from tests/, as python -m support.he_air TABLE [--frames N].
"""

import argparse
import time
from dataclasses import dataclass
from functools import partial

import numpy as np
from gnuradio import pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.bindings import phy, wlan
from gnuradio.pacd.sim.told_channel import frames_told_the_channel
from gnuradio.pacd.wlan.phy.formats import layout_of
from gnuradio.pacd.wlan.phy.transmitter import MEAN_POWER, pack
from scipy.fft import next_fast_len
from scipy.signal import fftconvolve, lfilter, resample

from .impairments import amplitude, clock, phase_noise
from .ofdma import trigger_frame

CARRIER_HZ = 5.8e9
LEAD_SAMPLES = 1600
LOOP_HZ = 100e3
VITERBI = pacd.ViterbiDecoder(pacd.ConvolutionalCode("133,171"))
SIGNAL_BLOCKS = {
    "HE-SIG-A": [(0, 52)],
    "HE-SIG-B": [(0, 18), (18, 70)],
    "U-SIG": [(0, 52)],
    "EHT-SIG": [(0, 52)],
}
"""The bits, with their tails, that the first user needs of each field."""


def exact_clock(row, error_ppm):
    """Return the samples of a clock that is off. They are interpolated at twice the rate, which spares the edges."""
    padded = np.pad(row, (0, next_fast_len(len(row)) - len(row)))
    return clock(resample(padded, 2 * len(padded)), error_ppm)[::2][: len(row) - 8]


@dataclass(frozen=True)
class Radio:
    """The faults of the oscillators. The carrier is off by the same share as the clock."""

    error_ppm: float = 0
    locked_degrees: float = 0
    """The RMS phase noise of a synthesiser, which is flat within its loop's bandwidth."""
    linewidth_hz: float = 0
    """That of an oscillator that runs free."""

    def apply(self, row, width_mhz, seed):
        rate_hz = 1e6 * width_mhz
        if self.error_ppm:
            row = exact_clock(row, self.error_ppm)
        phase = 2 * np.pi * self.error_ppm * 1e-6 * CARRIER_HZ / rate_hz * np.arange(len(row))
        if self.locked_degrees:
            memory = np.exp(-2 * np.pi * LOOP_HZ / rate_hz)
            steps = np.random.default_rng([seed, 3]).standard_normal(len(row))
            phase += np.radians(self.locked_degrees) * lfilter([np.sqrt(1 - memory**2)], [1, -memory], steps)
        if self.linewidth_hz:
            row = phase_noise(row, self.linewidth_hz * 20 / width_mhz, seed)
        return row * np.exp(1j * phase)


@dataclass(frozen=True)
class Case:
    """One frame in each burst. A user of 26 tones has the other eight units of 20 MHz filled beside it."""

    tx: TxVector
    length: int = 1000
    spread_ns: float = 0
    radio: Radio = Radio(20)

    def modes(self):
        """Return the mode of each user, and this one's first."""
        others = [index for index in range(1, 10) if index != self.tx.ru_index and self.tx.ru == 26]
        return [self.tx, *(self.tx.replace(ru_index=index, sta_id=index) for index in others)]

    def taps(self, index):
        """Return the [antenna][sending antenna][delay] taps. Without a spread, streams do not mix."""
        shape = (self.tx.streams, self.tx.space_time_streams)
        if self.spread_ns == 0:
            return np.eye(*shape)[..., np.newaxis].astype(np.complex64)
        channel = pacd.FadingChannel(self.spread_ns, sample_rate_hz=1e6 * self.tx.width_mhz)
        return np.reshape([channel.taps(4 * index + path) for path in range(np.prod(shape))], (*shape, -1))


class Trial:
    """One burst of a case, with its channel and its noise, which can be heard at any SNR."""

    def __init__(self, case, index):
        generator = np.random.default_rng([index, case.length])
        modes = case.modes()
        frames = [pacd.append_fcs(generator.bytes(case.length - 4)) for _ in modes]
        self.frame = frames[0]
        self.tx = pack(self.frame, case.tx)[0]
        if case.tx.has_resource_units:
            self.tx = phy.share_burst([pack(*each)[0] for each in zip(frames, modes, strict=True)])[0]
            sent = pacd.modulate(frames, scrambler_seed=index % 127 + 1, tx=modes)
        else:
            sent = pacd.modulate(self.frame, scrambler_seed=index % 127 + 1, tx=case.tx)
        taps = case.taps(index)
        self.own_taps = taps / np.sqrt(len(modes))
        faded = fftconvolve(np.atleast_2d(sent)[np.newaxis], taps, axes=-1).sum(axis=1)
        self.faded = np.pad(faded, ((0, 0), (LEAD_SAMPLES, LEAD_SAMPLES)))
        self.spoilt = np.array([case.radio.apply(row, case.tx.width_mhz, index) for row in self.faded], np.complex64)
        self.noise = generator.standard_normal((len(faded), 4 * self.faded.shape[1]), np.float32).view(np.complex64)

    def noisy(self, rows, snr_db):
        return rows + self.noise[:, : rows.shape[1]] * np.float32(np.sqrt(MEAN_POWER / 2) * amplitude(-snr_db))

    def told(self, snr_db):
        """Return whether a receiver decodes it that is told the channel, and whose radio has no faults."""
        samples = self.noisy(self.faded, snr_db)[:, LEAD_SAMPLES:]
        noise_power = MEAN_POWER * amplitude(-snr_db) ** 2
        return self.frame in frames_told_the_channel(samples, self.own_taps, noise_power, self.tx)

    def told_all_but_the_mode(self, snr_db):
        """Return whether that receiver decodes it if it must also read the signal fields. This is for 20 MHz."""
        fields = {field.name: field for field in layout_of(self.tx).fields}
        blocks = [(fields[name], *block) for name in fields for block in SIGNAL_BLOCKS.get(name, ())]
        return all(self._reads_block(snr_db, *block) for block in blocks) and self.told(snr_db)

    def _reads_block(self, snr_db, field, first_bit, end_bit):
        """The LLRs are taken against the points as they arrive without noise, so the right bits are all 0."""
        bodies = LEAD_SAMPLES + field.start + field.guard + field.symbol_samples * np.arange(field.symbols)
        windows = bodies[:, np.newaxis] + np.arange(-2, 62)
        clean, noisy = (
            np.fft.fft(rows[0, windows])[:, field.numerology.data_carriers]
            for rows in (self.faded, self.noisy(self.faded, snr_db))
        )
        air_llr = (noisy * clean.conj()).real / np.mean(abs(clean) ** 2)
        llr = air_llr.reshape(field.symbols, 13, 4).swapaxes(1, 2).ravel()
        return not VITERBI.decode(llr[2 * first_bit : 2 * end_bit]).any()

    def heard(self, snr_db):
        rows = self.noisy(self.spoilt, snr_db)
        if self.tx.format != "tb":
            return self.frame in good_frames(rows, self.tx.width_mhz)
        trigger = wlan.read_trigger(trigger_frame(phy.trigger_body([self.tx])), TxVector.legacy(6))
        front_end = pacd.FrontEnd()
        hosts = front_end.push(rows[0]) + front_end.flush()
        return any(self.frame in frames_of(user) for host in hosts for user in front_end.uplink_users(host, trigger))


def bursts_in(rows, width_mhz):
    front_end = pacd.FrontEnd(bandwidth_hz=1e6 * width_mhz, antennas=len(np.atleast_2d(rows)))
    return front_end.push(np.squeeze(rows)) + front_end.flush()


def frames_of(burst):
    psdu = burst.psdu or burst.damaged
    return [psdu[mpdu.offset :][: mpdu.length] for mpdu in burst.mpdus if mpdu.fcs_ok]


def good_frames(rows, width_mhz=20):
    return [frame for burst in bursts_in(rows, width_mhz) for frame in frames_of(burst)]


def least_snr_db(decodes, guess_db):
    """Return the SNR from which `decodes` is true, to 0.06 dB. It is infinite if 60 dB are not enough."""
    step_db = 0.5
    if decodes(guess_db):
        high_db = guess_db
        while decodes(low_db := high_db - step_db):
            high_db = low_db
            step_db *= 2
    else:
        low_db = guess_db
        while not decodes(high_db := low_db + step_db):
            if high_db > 60:
                return np.inf
            low_db = high_db
            step_db *= 2
    while high_db - low_db > 0.13:
        middle_db = (low_db + high_db) / 2
        if decodes(middle_db):
            high_db = middle_db
        else:
            low_db = middle_db
    return (low_db + high_db) / 2


def needed_db(case, frames, told=Trial.told):
    """Return the SNR that each burst needs, as the columns: told the channel, and not."""
    rows = [(10.0, 10.0)]
    for index in range(frames):
        trial = Trial(case, index)
        told_db = least_snr_db(partial(told, trial), rows[-1][0] + 0.04)
        rows.append((told_db, least_snr_db(trial.heard, told_db + 0.3)))
    return np.array(rows[1:])


def loss_cells(case, frames, told=Trial.told):
    """Return the told receiver's SNR for nine frames in ten, and how much more ours needs, as cells of a table."""
    told_db, own_db = np.quantile(needed_db(case, frames, told), 0.9, axis=0, method="lower")
    return f"{told_db:.1f} | {own_db - told_db:.1f} |"


def he(mcs, **more):
    return TxVector("he", mcs, **({"coding": "ldpc"} | more))


MODES = {
    "MCS 0": (he(0), 500),
    "MCS 0, short": (he(0), 60),
    "MCS 4, BCC": (he(4, coding="bcc"), 1000),
    "MCS 7": (he(7), 1500),
    "MCS 7, short": (he(7), 60),
    "MCS 7, 1x LTF": (he(7, ltf_size=1), 1500),
    "MCS 11": (he(11), 1500),
    "MCS 4, STBC": (he(4, stbc=True), 1000),
    "MCS 4, midambles": (he(4, midamble_period=10), 3000),
    "MCS 7, two streams": (he(7, streams=2), 1500),
    "MCS 9, 40 MHz": (he(9, width_mhz=40), 3000),
    "MCS 11, two streams, 80 MHz": (he(11, streams=2, width_mhz=80), 8000),
    "MCS 11, two streams, 1x LTF": (he(11, streams=2, ltf_size=1), 1500),
    "EHT MCS 13": (TxVector("eht", 13, coding="ldpc"), 1500),
    "EHT MCS 13, two streams": (TxVector("eht", 13, streams=2), 3000),
    "Extended range, MCS 0 with DCM": (he(0, format="er su", dcm=True), 100),
    "26 tones, MCS 1": (he(1, format="mu", ru=26, ru_index=1, sta_id=20), 100),
    "26 tones, MCS 7": (he(7, format="mu", ru=26, ru_index=5, sta_id=20), 500),
    "Uplink, 26 tones, MCS 4": (he(4, format="tb", ru=26, ru_index=3, sta_id=20, guard_us=1.6), 300),
}

SLOWEST_MODES = {
    "MCS 0 with DCM": he(0, dcm=True),
    "EHT MCS 15": TxVector("eht", 15),
    "26 tones, MCS 0": he(0, format="mu", ru=26, ru_index=1, sta_id=20),
    "26 tones, MCS 0 with DCM": he(0, format="mu", ru=26, ru_index=1, sta_id=20, dcm=True),
}
"""Their data can be more robust than their signal fields."""

RADIOS = {
    "20 ppm": Radio(20),
    "20 ppm, 1°": Radio(20, locked_degrees=1),
    "-20 ppm, 1.5°": Radio(-20, locked_degrees=1.5),
    "20 ppm, a line 100 Hz wide": Radio(20, linewidth_hz=100),
}


def sensitivity(frames):
    for name, (tx, length) in MODES.items():
        cells = [loss_cells(Case(tx, length, spread_ns), frames) for spread_ns in (0, 50)]
        print(f"| {name} | {length:,} |", *cells, flush=True)


def slowest(frames):
    for name, tx in SLOWEST_MODES.items():
        for told_the_mode, told in (("Yes", Trial.told), ("No", Trial.told_all_but_the_mode)):
            cells = [loss_cells(Case(tx, 100, spread_ns), frames, told) for spread_ns in (0, 50)]
            print(f"| {name} | {told_the_mode} |", *cells, flush=True)


def oscillators(frames):
    for name, radio in RADIOS.items():
        cases = [Case(he(11, width_mhz=width_mhz), 125 * width_mhz, radio=radio) for width_mhz in (20, 80)]
        print(f"| {name} |", *(loss_cells(case, frames) for case in cases), flush=True)


def half_full(tx, frames_in_a_burst, lengths, duration_s=0.05):
    """Return air that bursts fill half of the time, at 35 dB, and the number of its frames."""
    generator = np.random.default_rng(0)
    bursts = []
    while sum(map(len, bursts)) < duration_s * 20e6:
        frames = [
            pacd.append_fcs(generator.bytes(length - 4)) for length in generator.choice(lengths, frames_in_a_burst)
        ]
        burst = pacd.modulate(frames, scrambler_seed=len(bursts) % 127 + 1, tx=tx)
        bursts.append(np.pad(burst, len(burst) // 2))
    samples = np.concatenate(bursts)
    noise = generator.standard_normal(2 * len(samples), np.float32).view(np.complex64)
    return samples + noise * np.float32(np.sqrt(MEAN_POWER / 2) * amplitude(-35)), len(bursts) * frames_in_a_burst


def load(receiver, samples, count):
    """Return the CPU seconds that a `Receiver` or a `FrontEnd` takes for a second of this air."""
    started_s = time.process_time()
    found = receiver.push(samples) + receiver.flush()
    spent_s = time.process_time() - started_s
    assert len(found) == count
    return spent_s * 20e6 / len(samples)


def idle(turns):
    samples = np.random.default_rng(0).standard_normal(2_000_000, np.float32).view(np.complex64)
    choices = [pacd.ReceiverSettings(phy=("dsss", "ofdm", "ht", "vht")), pacd.ReceiverSettings()]
    loads = np.array([[load(pacd.Receiver(each), samples, 0) for each in choices] for _ in range(turns)])
    print(*np.median(loads, axis=0).round(3), f"{np.median(loads[:, 1] / loads[:, 0]):.2f}", sep=" | ")


COST_CASES = [
    (0, 100, 100, 1),
    (0, 1500, 1500, 1),
    (4, 100, 100, 1),
    (4, 1500, 1500, 1),
    (7, 100, 100, 1),
    (7, 200, 200, 1),
    (7, 60, 1500, 1),
    (7, 1500, 1500, 1),
    (7, 1500, 1500, 16),
    (8, 500, 500, 1),
    (8, 1500, 1500, 1),
]
"""The MCS, the shortest and the longest frame, and the frames in a burst."""


def cost(turns):
    for mcs, shortest, longest, each in COST_CASES:
        lengths = range(shortest, longest + 1)
        airs = [half_full(TxVector(name, mcs, coding="ldpc"), each, lengths) for name in ("vht", "he")]
        loads = np.array([[load(pacd.Receiver(), *air) for air in airs] for _ in range(turns)])
        bare = np.array([[load(pacd.FrontEnd(), air, count // each) for air, count in airs] for _ in range(turns)])
        ratios = [np.median(pairs[:, 1] / pairs[:, 0]) for pairs in (loads, bare)]
        cells = [f"{value:.2f} |" for value in (*np.median(loads, axis=0), *ratios)]
        size = f"{longest:,}" if shortest == longest else f"{shortest} to {longest:,}"
        print(f"| {mcs} | {each} of {size} bytes |", *cells, flush=True)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (sensitivity, slowest, oscillators, cost, idle)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--frames", type=int, default=100, help="for each row; for the cost, the turns of each side")
    args = parser.parse_args()
    tables[args.table](args.frames)
