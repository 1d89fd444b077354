"""gr-ieee80211 decodes our 802.11a, n and ac. Skipped unless it is installed."""

import time

import numpy as np
import pytest
from gnuradio import blocks, gr, pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.wlan.phy.transmitter import MEAN_POWER
from support.flowgraphs import messages_in, stream
from support.impairments import noise
from support.modern import data_frames

peer = pytest.importorskip("gnuradio.ieee80211", reason="gr-ieee80211 is not installed")

FRAMES = data_frames(4, 300)
MODES = [
    *(TxVector("ofdm", mcs) for mcs in range(8)),
    *(TxVector("ht", mcs) for mcs in range(16)),
    *(TxVector("vht", mcs, streams=streams) for streams in (1, 2) for mcs in range(9)),
]


def on_air(tx):
    """Return a row of samples for each stream. The last frame is sent twice, since the peer may hold one back."""
    frames = enumerate([*FRAMES, FRAMES[-1]], 1)
    bursts = [np.atleast_2d(pacd.modulate(frame, scrambler_seed=seed, tx=tx)) for seed, frame in frames]
    spaced = np.hstack([np.pad(burst, ((0, 0), (2000, 0))) for burst in bursts]) / np.sqrt(MEAN_POWER)
    rows = np.pad(spaced, ((0, 0), (0, 20_000)))
    return [noise(row, 38, seed).astype(np.complex64) for seed, row in enumerate(rows)]


def connect_detector(flowgraph, source):
    """Return the peer's block that marks each preamble, behind the autocorrelation of the short training field."""
    product = blocks.multiply_conjugate_cc()
    correlation = blocks.moving_average_cc(48, 1)
    ratio = blocks.divide_ff()
    sync = peer.sync()
    flowgraph.connect(source, blocks.delay(gr.sizeof_gr_complex, 16), product, correlation, (sync, 1))
    flowgraph.connect(source, (product, 1))
    flowgraph.connect(correlation, blocks.complex_to_mag(), ratio, peer.trigger(), sync)
    flowgraph.connect(source, blocks.complex_to_mag_squared(), blocks.moving_average_ff(64, 1), (ratio, 1))
    flowgraph.connect(source, (sync, 2))
    return sync


def frames_of_the_peer(rows):
    flowgraph = gr.top_block()
    sources = [stream(row) for row in rows]
    signal = peer.signal() if len(rows) == 1 else peer.signal2()
    demodulator = peer.demod(0, 2) if len(rows) == 1 else peer.demod2()
    decoder = peer.decode(False)
    store = blocks.message_debug()
    flowgraph.connect(connect_detector(flowgraph, sources[0]), signal)
    for antenna, source in enumerate(sources):
        flowgraph.connect(source, (signal, 1 + antenna))
        flowgraph.connect((signal, antenna), (demodulator, antenna))
    flowgraph.connect(demodulator, decoder)
    flowgraph.msg_connect(decoder, "out", store, "store")
    deadline = time.monotonic() + 5  # Its blocks do not always end with their stream.
    pacd.run_flowgraph(flowgraph, lambda: store.num_messages() >= len(FRAMES) or time.monotonic() > deadline)
    # Its PDU has the format and the length before the frame, and the MCS after it.
    return [bytes(pdu[3:-1]) for _, pdu in messages_in(store)]


@pytest.mark.parametrize("tx", MODES, ids=lambda tx: f"{tx.phy}-{tx.mcs}-{tx.streams}")
def test_it_decodes_our_frames(tx):
    assert frames_of_the_peer(on_air(tx))[: len(FRAMES)] == FRAMES
