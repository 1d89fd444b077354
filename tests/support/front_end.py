"""Tables of docs/measurements/front-end.md. Run it from tests/, as python -m support.front_end [TABLE...]."""

import numpy as np
from gnuradio import pacd
from gnuradio.pacd.io.tuner import Tuner, Tuning
from scipy.signal import resample

from .impairments import SAMPLE_RATE, carrier_offset, decoded, frame, noise, random_psdus, receive, train
from .tables import print_tables


def detection():
    period, start = 1000, 120
    ack = frame(pacd.append_fcs(bytes(10)), 6)
    padded = np.pad(ack, (start, period - start - len(ack)))
    signal = carrier_offset(np.tile(padded, 1000), 200e3)
    for deep in (False, True):
        counts = []
        for snr_db in (-2, -4, -5, -6, -7):
            bursts = receive(noise(signal, snr_db), deep=deep)
            counts.append(sum(abs(burst.sample % period - start) <= 2 for burst in bursts))
        print("Deep" if deep else "Default", counts)


def resampling():
    """SciPy's `resample` takes one FFT over the whole signal, which is an ideal filter."""
    psdus = random_psdus(300, 100)
    for rate_mbps, snr_db in ((6, -1), (54, 15.8)):
        signal = train(psdus, rate_mbps)
        for sample_rate_hz in (25e6, 40e6):
            oversampling = sample_rate_hz / SAMPLE_RATE
            wide = resample(signal, round(len(signal) * oversampling))
            recorded = noise(wide, snr_db - 10 * np.log10(oversampling))
            tuner = Tuner(Tuning(sample_rate_hz))
            ours = np.concatenate([tuner.push(recorded), tuner.flush()])
            ideal = resample(recorded, len(signal))
            counts = [len(set(decoded(samples)) & set(psdus)) for samples in (ours, ideal)]
            print(rate_mbps, f"Mb/s from {sample_rate_hz / 1e6:g} MS/s, ours and the reference:", counts)


if __name__ == "__main__":
    print_tables(detection, resampling)
