"""The chain across a radio link that carries no tags."""

from tempfile import NamedTemporaryFile

import numpy as np
import pytest
from gnuradio import blocks, channels, gr, pacd
from gnuradio.pacd.io.resampler import Resampler
from support.flowgraphs import run_through, stream, tags_in
from support.impairments import noise, phasors

SEED = 3


def transmitter(frames, samples_per_symbol, spread=False):
    source = pacd.frame_source(None, frames, SEED)
    coding = pacd.scrambler(seed=SEED), pacd.spreader(SEED, spread), pacd.encoder(), pacd.interleaver()
    return source, *coding, pacd.bpsk_mapper(), pacd.bpsk_transmitter(samples_per_symbol)


def bursts(frames, samples_per_symbol=4, spread=False):
    source, *chain = transmitter(frames, samples_per_symbol, spread)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(source, *chain, sink)
    with NamedTemporaryFile() as file:  # A vector sink gives each sample as a Python object, which is slow.
        writer = blocks.file_sink(gr.sizeof_gr_complex, file.name)
        flowgraph.connect(chain[-1], writer)
        pacd.run_flowgraph(flowgraph)
        writer.close()
        samples = np.fromfile(file.name, np.complex64)
    starts = [offset for offset, _ in tags_in(sink, "packet_len")]
    assert [offset + 1 for offset, _ in tags_in(sink, "tx_eob")] == [*starts[1:], len(samples)]
    return np.split(samples, starts[1:])


def impaired(sent, samples_per_symbol, ebn0_db, carrier=0.05, ppm=50, gain=1e-3):
    rng = np.random.default_rng(1)
    air = Resampler(1 + 1e-6 * ppm).push(np.concatenate([np.pad(burst, (rng.integers(2000), 50)) for burst in sent]))
    air = air * phasors(carrier / samples_per_symbol * np.arange(len(air)))
    return noise(air, ebn0_db - 10 * np.log10(samples_per_symbol / 2)) * np.float32(gain)


def receive(flowgraph, source, samples_per_symbol=4, sent=None, knowledge_mode="fields"):
    decoder, knowledge = pacd.assisted_decoder(mode="list"), pacd.protocol_knowledge(mode=knowledge_mode)
    sink = pacd.error_sink(seed=SEED)
    flowgraph.connect(
        source,
        pacd.bpsk_receiver(samples_per_symbol),
        pacd.deinterleaver(),
        decoder,
        pacd.despreader(),
        pacd.descrambler(),
        sink,
    )
    flowgraph.connect(knowledge, (decoder, 1))
    if knowledge_mode != "fields":
        flowgraph.msg_connect(decoder, "outcome", knowledge, "feedback")
    if sent:
        flowgraph.connect(sent, (sink, 1))
    pacd.run_flowgraph(flowgraph)
    return sink


@pytest.mark.parametrize(("samples_per_symbol", "carrier", "ppm"), [(2, 0.05, 50), (5, -0.05, -50), (16, 0.01, 50)])
def test_it_is_within_half_a_decibel_of_the_ideal_chain(samples_per_symbol, carrier, ppm):
    air = impaired(bursts(120, samples_per_symbol), samples_per_symbol, 1.5, carrier, ppm)
    counts = receive(gr.top_block(), stream(air), samples_per_symbol).counts
    assert counts.frames >= 119
    assert counts.fer.value <= 0.1


@pytest.mark.parametrize("knowledge_mode", ["fields", "follow"])
def test_lost_bursts_are_counted_and_masks_and_spreading_survive_them(knowledge_mode):
    kept = [burst for number, burst in enumerate(bursts(100, spread=True)) if number % 10 not in (0, 4, 9)]
    air = impaired(kept, 4, 1.5 if knowledge_mode == "fields" else 5)
    sink = receive(gr.top_block(), stream(air), sent=pacd.frame_source(None, 100, SEED), knowledge_mode=knowledge_mode)
    assert (sink.counts.frames, sink.lost_frames) == (100, 30)
    assert sink.counts.frame_errors <= 32


def test_the_transmitter_may_start_again():
    sent = bursts(30)
    sink = receive(gr.top_block(), stream(impaired(sent[10:] + sent, 4, 2)))
    assert (sink.counts.frames, sink.lost_frames) == (50, 0)
    assert sink.counts.frame_errors <= 2


@pytest.mark.parametrize(("noise_voltage", "lost"), [(0.1, 0), (100, 3000)])
def test_through_gnu_radios_channel_model(noise_voltage, lost):
    flowgraph, chain = gr.top_block(), transmitter(lost or 50, 2)
    model = channels.channel_model(noise_voltage, 0.01, 1.00005)
    flowgraph.connect(*chain, model)
    counts = receive(flowgraph, model, 2, chain[0]).counts
    assert (counts.frames, counts.frame_errors) == (lost or 50, lost)


def test_a_decoder_says_so_when_the_stream_has_no_tags():
    with pytest.raises(pacd.InputError, match="no packet_len tag"):
        run_through(stream(np.ones(5000, np.float32)), pacd.assisted_decoder())
