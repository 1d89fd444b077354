"""Recordings of a frame source's frames through GNU Radio's channel model, with the sender at several levels.

For docs/measurements/recorded-runs.md, run this from tests/ as python -m support.recorded_runs FOLDER.
"""

import sys
from pathlib import Path
from tempfile import NamedTemporaryFile

import numpy as np
from gnuradio import analog, blocks, channels, gr, pacd
from gnuradio.pacd.wlan.phy.transmitter import MEAN_POWER

from .flowgraphs import stream

NOISE_VOLTAGE = 0.05


def bpsk_signal(levels_db, template=None, seed=0, stages=None):
    """A burst for each Eb/N0 in `levels_db`, made by the chain's blocks."""
    stages = stages or [pacd.scrambler(), pacd.encoder(), pacd.interleaver()]
    chain = [
        pacd.frame_source(template, len(levels_db), seed),
        *stages,
        pacd.bpsk_mapper(),
        pacd.bpsk_transmitter(4, 1),
    ]
    with NamedTemporaryFile() as file:
        sink = blocks.file_sink(gr.sizeof_gr_complex, file.name)
        flowgraph = gr.top_block()
        flowgraph.connect(*chain, sink)
        pacd.run_flowgraph(flowgraph)
        sink.close()
        bursts = np.fromfile(file.name, np.complex64).reshape(len(levels_db), -1)
    symbol_snrs = 10 ** (np.array(levels_db) / 10) / 2
    return (bursts * NOISE_VOLTAGE * np.sqrt(symbol_snrs / 4)[:, None]).ravel()


def ofdm_signal(levels_db, template=None, seed=0, first=0, rate_mbps=6):
    """The same as 802.11a. Eb is a data bit's share of a symbol's energy without the guard interval."""
    psdus = (template or pacd.FrameTemplate()).psdus(seed, first, len(levels_db))
    bursts = np.array([pacd.modulate(psdu.tobytes(), rate_mbps, 1 + n % 127) for n, psdu in enumerate(psdus)])
    snrs = 10 ** (np.array(levels_db) / 10) * (4 * rate_mbps / 3.2) / 20
    return np.pad(bursts * NOISE_VOLTAGE * np.sqrt(snrs / MEAN_POWER)[:, None], ((0, 0), (400, 100))).ravel()


def record(path, signal, pooled_noise=False):
    """The channel model's own noise comes from a small pool, so by default a noise source adds it instead."""
    source = stream(np.pad(signal, 2000).astype(np.complex64))
    channel = channels.channel_model(NOISE_VOLTAGE if pooled_noise else 0, 1e-3, 1.00002, [1], 1)
    noise = analog.noise_source_c(analog.GR_GAUSSIAN, 0 if pooled_noise else NOISE_VOLTAGE, 1)
    add = blocks.add_cc()
    sink = blocks.file_sink(gr.sizeof_gr_complex, str(path))
    flowgraph = gr.top_block()
    flowgraph.connect(source, channel, add, sink)
    flowgraph.connect(noise, (add, 1))
    flowgraph.run()
    sink.close()
    return str(path)


def write_runs(folder):
    """Record 200 frames at each of 11 levels, over each link."""
    levels_db = np.repeat(np.linspace(4, -1, 11), 200)
    folder.mkdir(parents=True, exist_ok=True)
    record(folder / "bpsk.cf32", bpsk_signal(levels_db))
    record(folder / "ofdm.cf32", ofdm_signal(levels_db))


if __name__ == "__main__":
    write_runs(Path(sys.argv[1]))
