"""gr-ieee802-11 and this module decode each other. Skipped unless it is installed."""

import time
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pacd, pdu
from gnuradio.pacd.bench.real_time import connect_peer_receiver
from support.captures import data_frame, on_air
from support.flowgraphs import frame_stream, messages_in, stream
from support.moving import CAR, PEER_EQUALISERS, shares_beside_the_peer

pytest.importorskip("gnuradio.digital")  # The peer's bindings need these first.
peer = pytest.importorskip("ieee802_11", reason="gr-ieee802-11 is not installed")

RATES = [6, 9, 12, 18, 24, 36, 48, 54]
FRAMES = [data_frame(number, payload) for number, payload in enumerate((0, 1, 72, 400, 1500))]


@pytest.mark.parametrize("rate_mbps", RATES)
def test_it_decodes_our_frames(rate_mbps):
    flowgraph = gr.top_block()
    # It holds the last frame back until another one follows.
    store = connect_peer_receiver(flowgraph, stream(on_air([*FRAMES, FRAMES[-1]], rate_mbps, gap=2000, snr_db=35)[0]))
    pacd.run_flowgraph(flowgraph)
    found = [bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(index)))) for index in range(store.num_messages())]
    lost = [psdu for psdu in FRAMES if psdu[:-4] not in found]
    # At 9 Mb/s it loses a few particular frames, from its own transmitter too.
    assert len(lost) <= (1 if rate_mbps == 9 else 0)


@pytest.mark.parametrize("rate_mbps", RATES)
def test_we_decode_its_frames(rate_mbps):
    hier = pytest.importorskip("wifi_phy_hier", reason="gr-ieee802-11's wifi_phy_hier.grc is not compiled")
    flowgraph = gr.top_block()
    radio = hier.wifi_phy_hier(bandwidth=20e6, encoding=peer.Encoding(RATES.index(rate_mbps)))
    samples, to_pdus = blocks.vector_sink_c(), pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    flowgraph.connect(frame_stream([np.frombuffer(psdu, np.uint8) for psdu in FRAMES]), to_pdus)
    flowgraph.msg_connect(to_pdus, "pdus", radio, "mac_in")
    flowgraph.connect(stream(np.zeros(1, np.complex64)), radio, samples)
    # Its stream never ends by itself.
    expected, deadline = sum(len(pacd.modulate(psdu, rate_mbps)) for psdu in FRAMES), time.monotonic() + 20
    pacd.run_flowgraph(flowgraph, lambda: len(samples.data()) >= expected or time.monotonic() > deadline)
    receiver = pacd.Receiver(pacd.ReceiverSettings(assist=False))
    found = receiver.push(np.array(samples.data(), np.complex64)) + receiver.flush()
    ours = np.concatenate([pacd.modulate(psdu, rate_mbps, seed) for seed, psdu in enumerate(FRAMES, 1)])
    np.testing.assert_allclose(np.array(samples.data()) * np.sqrt(52) / 64, ours, atol=1e-5)
    assert [(frame.psdu, frame.rate_mbps) for frame in found] == [(psdu, rate_mbps) for psdu in FRAMES]


def test_its_mac_blocks_work_with_our_transmitter_and_receiver():
    payloads = [bytes([number]) * 50 for number in range(8)]
    mac = peer.mac([2, 0, 0, 0, 0, 1], [2, 0, 0, 0, 0, 2], [2, 0, 0, 0, 0, 3])
    parser = peer.parse_mac(False, False)
    transmitter = pacd.wlan_transmitter()
    receiver = pacd.wlan_receiver(pdu_style="gr-ieee802-11")
    returned = blocks.message_debug()
    parsed = blocks.message_debug()
    flowgraph = gr.top_block()
    flowgraph.msg_connect(mac, "phy out", transmitter, "pdus")
    flowgraph.connect(transmitter, receiver)
    flowgraph.msg_connect(receiver, "pdus", mac, "phy in")
    flowgraph.msg_connect(receiver, "pdus", parser, "in")
    flowgraph.msg_connect(mac, "app out", returned, "store")
    flowgraph.msg_connect(parser, "out", parsed, "store")
    for payload in [*payloads, bytes(1500)]:  # The last one pushes the others through the receiver.
        mac._post(pmt.intern("app in"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(payload), list(payload))))
    pacd.run_flowgraph(flowgraph, lambda: min(returned.num_messages(), parsed.num_messages()) >= len(payloads))
    assert [bytes(payload) for _, payload in messages_in(returned)[:8]] == payloads
    assert [fields["sequence number"] for fields, _ in messages_in(parsed)[:8]] == list(range(8))


@pytest.mark.parametrize("doppler_hz", [300, 600])
def test_we_keep_more_of_a_car_than_its_best_equaliser(doppler_hz):
    shares = shares_beside_the_peer(replace(CAR, doppler_hz=doppler_hz), 40)
    assert 0 < max(shares[algorithm] for algorithm in PEER_EQUALISERS) < shares["assisted"]
