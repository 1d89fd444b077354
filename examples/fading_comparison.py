# SPDX-License-Identifier: GPL-3.0-or-later
"""How much more SNR the front end needs on fading channels than a receiver that is told the channel.

Both get the same frames, channels and noise. The noise is scaled until each receiver decodes nine frames in ten,
and the table gives the mean SNR at which it does.
"""

import argparse
import math
from collections.abc import Callable, Sequence

import numpy as np
from gnuradio import pacd
from gnuradio.pacd.sim.told_channel import decode_told_the_channel
from gnuradio.pacd.wlan.phy.transmitter import MEAN_POWER

LEAD_SAMPLES = 400
CFO_CYCLES = 0.012  # The largest carrier offset, in cycles a sample: 240 kHz. Only the front end gets one.
SHARE_DECODED = 0.9

Trial = Callable[[float], bool]
"""Tells whether a receiver decodes one frame at a given noise power."""


def least_snr_db(trials: Sequence[Trial]) -> float:
    """Find by bisection the SNR at which enough frames decode. Only those still in doubt are tried at each step."""
    low_db = -10.0
    high_db = 54.0
    still_needed = math.ceil(SHARE_DECODED * len(trials))
    while high_db - low_db > 0.05:
        middle_db = (low_db + high_db) / 2
        noise_power = MEAN_POWER * 10 ** (-middle_db / 10)
        decoded = [trial for trial in trials if trial(noise_power)]
        if len(decoded) >= still_needed:
            high_db = middle_db
            trials = decoded
        else:
            low_db = middle_db
            still_needed -= len(decoded)
            trials = [trial for trial in trials if trial not in decoded]
    return high_db


def trials_of_frame(channel: pacd.FadingChannel, index: int, rate_mbps: int, length: int) -> tuple[Trial, Trial]:
    """Return one frame's trial by each receiver: told the channel, and not."""
    generator = np.random.default_rng([channel.seed, index])
    psdu = pacd.append_fcs(generator.bytes(length - 4))
    faded = np.pad(channel.apply(pacd.modulate(psdu, rate_mbps, index % 127 + 1), index), LEAD_SAMPLES)
    noise = generator.standard_normal(2 * len(faded), np.float32).view(np.complex64)
    turns = generator.uniform(-CFO_CYCLES, CFO_CYCLES) * np.arange(len(faded))
    carrier = np.exp(2j * np.pi * turns).astype(np.complex64)
    taps = channel.taps(index)

    def told(noise_power: float) -> bool:
        samples = faded + noise * (noise_power / 2) ** 0.5
        return decode_told_the_channel(samples[LEAD_SAMPLES:], taps, noise_power, rate_mbps, length) == psdu

    def front_end(noise_power: float) -> bool:
        receiver = pacd.FrontEnd()
        bursts = receiver.push((faded + noise * (noise_power / 2) ** 0.5) * carrier) + receiver.flush()
        return any(burst.psdu == psdu for burst in bursts)

    return told, front_end


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spread", type=float, nargs="+", default=[0, 50, 150], help="RMS delay spreads in ns")
    parser.add_argument("--rate", type=int, nargs="+", default=[6, 12, 24, 54], choices=pacd.RATES, help="in Mb/s")
    parser.add_argument("--length", type=int, default=100, help="of the PSDU in bytes, from 5 up")
    parser.add_argument("--frames", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    print("spread_ns  rate_mbps  told_db  front_end_db  loss_db")
    for spread_ns in args.spread:
        channel = pacd.FadingChannel(spread_ns, args.seed, normalise=spread_ns == 0)
        for rate_mbps in args.rate:
            trials = [trials_of_frame(channel, index, rate_mbps, args.length) for index in range(args.frames)]
            told_db, own_db = map(least_snr_db, zip(*trials, strict=True))
            print(f"{spread_ns:9g}  {rate_mbps:9}  {told_db:7.1f}  {own_db:12.1f}  {own_db - told_db:7.1f}", flush=True)


if __name__ == "__main__":
    main()
