import json
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pacd, pdu
from scipy.signal import resample_poly
from support.captures import ACK, data_frame, on_air, tshark
from support.flowgraphs import feed, frame_stream, messages_in, stream, tag, tags_in

FRAMES = [data_frame(1), ACK, data_frame(2), ACK]


def receive(source, receiver, port="pdus", **start):
    flowgraph, store = gr.top_block(), blocks.message_debug()
    feed(flowgraph, source, receiver)
    flowgraph.msg_connect(receiver, port, store, "store")
    flowgraph.run(**start)
    assert receiver.error is None
    return messages_in(store)


def pdu_source(flowgraph, psdus, destination):
    to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    flowgraph.connect(frame_stream([np.frombuffer(psdu, np.uint8) for psdu in psdus]), to_pdus)
    flowgraph.msg_connect(to_pdus, "pdus", destination, "pdus")


def post(block, *messages):
    for message in messages:
        block.to_basic_block()._post(pmt.intern("pdus"), message)
    block.to_basic_block()._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def as_pdu(psdu, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(psdu), list(psdu)))


def transmit(transmitter, *messages):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(transmitter, sink)
    post(transmitter, *messages)
    pacd.run_flowgraph(flowgraph)
    return sink


@pytest.mark.parametrize("max_noutput_items", [97, 10**7])
def test_pdus_carry_the_facts_up_to_the_last_frame(max_noutput_items):
    samples, starts = on_air(FRAMES, 24, snr_db=25)
    samples *= np.exp(2j * np.pi * 50e3 / 20e6 * np.arange(len(samples)))
    pdus = receive(stream(samples), pacd.wlan_receiver(frequency_hz=5.18e9), max_noutput_items=max_noutput_items)
    assert [bytes(psdu) for _, psdu in pdus] == FRAMES
    for seed, ((facts, psdu), start) in enumerate(zip(pdus, starts, strict=True), 1):
        exact = {"rate_mbps": 24, "length": len(psdu), "fcs_ok": True, "scrambler_seed": seed, "frequency_hz": 5.18e9}
        assert facts.items() >= exact.items()
        assert facts["sample"] == pytest.approx(start, abs=2)
        assert facts["time_s"] == facts["sample"] / 20e6
        assert facts["cfo_hz"] == pytest.approx(50e3, abs=3e3)
        assert facts["snr_db"] == pytest.approx(25, abs=3)
        assert facts["signal_dbfs"] == pytest.approx(-19, abs=1.5)


def test_the_channel_estimate_follows_an_echo():
    taps = np.array([1, 0, 0.5j])
    samples = np.convolve(on_air([ACK], snr_db=40)[0], taps).astype(np.complex64)
    expected = abs(np.fft.fft(taps, 64)[np.r_[-26:0, 1:27]])
    ((facts, _),) = receive(stream(samples), pacd.wlan_receiver())
    np.testing.assert_allclose(
        abs(facts["channel"]) / abs(facts["channel"]).mean(), expected / expected.mean(), atol=0.05
    )
    ((_, gains_db),) = receive(stream(samples), pacd.wlan_receiver(), "channel")
    np.testing.assert_allclose(gains_db, 10 * np.log10(expected**2 / np.mean(expected**2)), atol=0.7)


def test_the_constellation_is_that_of_the_rate():
    ((_, points),) = receive(stream(on_air([data_frame(1)], 12)[0]), pacd.wlan_receiver(), "constellation")
    assert len(points) >= 48
    np.testing.assert_allclose(abs(points[-48:].view(np.float32)), np.sqrt(0.5), atol=0.15)


def test_assistance_is_switched_live_and_its_rescues_are_counted():
    strong, weak = (
        on_air([data_frame(n) for n in range(10)])[0],
        on_air([data_frame(n) for n in range(10, 50)], snr_db=-1.5)[0],
    )
    samples, rescued = np.concatenate([strong, weak]), {}
    for assist in (True, False):
        receiver = pacd.wlan_receiver(assist=not assist)
        receiver.set_assist(assist)
        rescued[assist] = receive(stream(samples), receiver, "rescued")[-1]
        assert rescued[assist] == ("rescued", receiver.rescued_count())
    assert rescued[True][1] > rescued[False][1] == 0


def test_times_follow_the_radio_across_an_overflow():
    samples, starts = on_air(FRAMES)
    cut = int(starts[2]) - 100
    tags = [tag(0, "rx_time", (7, 0.5)), tag(0, "rx_freq", 2.412e9), tag(cut, "rx_time", (9, 0.25))]
    receiver = pacd.wlan_receiver()
    facts = [facts for facts, _ in receive(stream(samples, tags), receiver)]
    expected = [*(7.5 + starts[:2] / 20e6), *(9.25 + (starts[2:] - cut) / 20e6)]
    assert [each["time_s"] for each in facts] == pytest.approx(expected, abs=2e-7)
    assert {each["frequency_hz"] for each in facts} == {2.412e9}
    assert (receiver.clock.gaps, receiver.clock.lost_s) == (1, pytest.approx(1.75 - cut / 20e6))


def test_a_sigmf_recording_to_a_pcap(tmp_path):
    samples, _ = on_air(FRAMES, 54)
    resample_poly(samples, 2, 1).astype(np.complex64).tofile(tmp_path / "x.sigmf-data")
    capture = {"core:frequency": 5.2e9, "core:datetime": "2020-01-01T00:00:00Z"}
    (tmp_path / "x.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "cf32_le"}, "captures": [capture]}))
    flowgraph, sink = gr.top_block(), pacd.pcap_sink(tmp_path / "x.pcap")
    receiver = pacd.wlan_receiver(40e6, knowledge_path=tmp_path / "k.json")
    flowgraph.connect(pacd.recording_source(tmp_path / "x.sigmf-meta"), receiver)
    flowgraph.msg_connect(receiver, "pdus", sink, "pdus")
    assert not (tmp_path / "x.pcap").exists()
    pacd.run_flowgraph(flowgraph)
    rows = tshark(
        tmp_path / "x.pcap", "wlan.fcs.status", "radiotap.datarate", "radiotap.channel.freq", "frame.time_epoch"
    )
    assert [[*row[:3], row[3][:12]] for row in rows] == [["1", "54", "5200", "1577836800.0"]] * 4
    assert pacd.Knowledge.load(tmp_path / "k.json").predict_signal()


def test_a_recording_repeats(tmp_path):
    np.arange(6, dtype=np.int8).tofile(tmp_path / "x.cs8")
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(pacd.recording_source(tmp_path / "x.cs8", repeat=True), blocks.head(8, 7), sink)
    pacd.run_flowgraph(flowgraph)
    assert [128 * value for value in sink.data()] == [1j, 2 + 3j, 4 + 5j] * 2 + [1j]


def test_the_pcap_sink_takes_any_pdus_and_loses_none(tmp_path):
    flowgraph, psdus = gr.top_block(), [data_frame(number) for number in range(300)]
    pdu_source(flowgraph, psdus, pacd.pcap_sink(tmp_path / "x.pcap"))
    pacd.run_flowgraph(flowgraph)
    frames = list(pacd.read_frames(tmp_path / "x.pcap"))
    assert [frame.psdu for frame in frames] == psdus
    assert frames[0].time_s == pytest.approx(time.time(), abs=300)


def test_bursts_are_tagged_for_a_usrp():
    transmitter = pacd.wlan_transmitter(54, lead_samples=10, tail_samples=20)
    transmitter.set_rate(6)
    sink = transmit(transmitter, *[as_pdu(data_frame(1, 4067))] * 3, as_pdu(ACK, tx_time=(3, 0.5)))
    long, short = 31 + 400 + 80 * 1366, 31 + 400 + 80 * 6
    starts = [0, long, 2 * long, 3 * long]
    assert tags_in(sink, "packet_len") == list(zip(starts, [long, long, long, short], strict=True))
    assert tags_in(sink, "tx_sob") == [(start, True) for start in starts]
    assert tags_in(sink, "tx_eob") == [(end - 1, True) for end in [*starts[1:], len(sink.data())]]
    assert tags_in(sink, "tx_time") == [(3 * long, (3, 0.5))]


def test_a_loopback_ends_by_itself():
    flowgraph, store, psdus = gr.top_block(), blocks.message_debug(), [data_frame(number) for number in range(50)]
    transmitter, receiver = pacd.wlan_transmitter(36, append_fcs=True), pacd.wlan_receiver()
    pdu_source(flowgraph, [psdu[:-4] for psdu in psdus], transmitter)
    flowgraph.connect(transmitter, receiver)
    flowgraph.msg_connect(receiver, "pdus", store, "store")
    pacd.run_flowgraph(flowgraph)
    assert [bytes(psdu) for _, psdu in messages_in(store)] == psdus
    assert [facts["scrambler_seed"] for facts, _ in messages_in(store)] == [*range(93, 128), *range(1, 16)]


@pytest.mark.parametrize(("message", "cause"), [(pmt.intern("TEST"), "not a PDU"), (as_pdu(bytes(4096)), "4095")])
def test_a_bad_message_is_an_error(message, cause):
    with pytest.raises(pacd.InputError, match=cause):
        transmit(pacd.wlan_transmitter(), message)


def test_the_bursts_before_a_bad_pdu_go_out():
    flowgraph, transmitter, sink = gr.top_block(), pacd.wlan_transmitter(), blocks.vector_sink_c()
    flowgraph.connect(transmitter, sink)
    post(transmitter, as_pdu(ACK), as_pdu(b""))
    flowgraph.run()
    assert isinstance(transmitter.error, pacd.InputError)
    assert len(sink.data()) == 100 + len(pacd.modulate(ACK)) + 400


def test_an_idle_transmitter_ends_when_its_reader_does():
    flowgraph, transmitter, sink = gr.top_block(), pacd.wlan_transmitter(), blocks.vector_sink_c()
    flowgraph.connect(transmitter, blocks.head(8, 1000), sink)
    transmitter.to_basic_block()._post(pmt.intern("pdus"), as_pdu(ACK))
    flowgraph.run()
    assert len(sink.data()) == 1000


def test_the_sample_rate_is_by_default_the_bandwidth():
    frames = receive(stream(on_air(FRAMES, 24)[0]), pacd.wlan_receiver(bandwidth_hz=10e6))
    assert [facts["rate_mbps"] for facts, _ in frames] == [12] * len(FRAMES)


def test_knowledge_that_could_not_be_saved_is_refused_at_the_start(tmp_path):
    with pytest.raises(pacd.InputError, match="cannot save"):
        pacd.wlan_receiver(knowledge_path=tmp_path / "nowhere" / "k.json")
