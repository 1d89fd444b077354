"""Receivers among other blocks: no frame is lost, and no time shifts."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pacd
from scipy.signal import resample_poly
from support.captures import data_frame, on_air
from support.flowgraphs import messages_in, stream, tag

FRAMES = [data_frame(number, 300) for number in range(40)]
SAMPLES, STARTS = on_air(FRAMES, 24)
REPEATS = 40


def wait_for(condition):
    deadline_s = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


def receiver_into(got, **settings):
    return pacd.wlan_receiver(on_frames=got.extend, **settings)


def test_several_receivers_share_one_pcap(tmp_path):
    flowgraph, sink = gr.top_block(), pacd.pcap_sink(tmp_path / "x.pcap")
    receivers = [pacd.wlan_receiver() for _ in range(3)]
    for silence, receiver in enumerate(receivers):
        flowgraph.connect(stream(np.pad(SAMPLES, (500_000 * silence, 0))), receiver)
        flowgraph.msg_connect(receiver, "pdus", sink, "pdus")
    pacd.run_flowgraph(flowgraph)
    assert sorted(frame.psdu for frame in pacd.read_frames(tmp_path / "x.pcap")) == sorted(3 * FRAMES)


@pytest.fixture(scope="module")
def long_recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("pause") / "x.sigmf"
    pacd.write_recording(path, np.tile(SAMPLES, REPEATS))
    return path


@pytest.mark.parametrize("pause", ["lock", "restart"])
def test_a_pause_loses_nothing(long_recording, pause):
    got, flowgraph = [], gr.top_block()
    source = pacd.recording_source(long_recording)
    receiver = pacd.wlan_receiver(on_frames=lambda frames: (got.extend(frames), time.sleep(0.05)))
    flowgraph.connect(source, receiver)
    flowgraph.start()
    wait_for(lambda: got)
    assert source.nitems_written(0) < REPEATS * len(SAMPLES)
    for step in (
        (flowgraph.lock, flowgraph.unlock) if pause == "lock" else (flowgraph.stop, flowgraph.wait, flowgraph.start)
    ):
        step()
    flowgraph.wait()
    assert [psdu for psdu, _ in got] == REPEATS * FRAMES
    expected = np.add.outer(np.arange(REPEATS) * len(SAMPLES), STARTS).ravel() / 20e6
    assert np.array([row["time_s"] for _, row in got]) == pytest.approx(expected, abs=1e-6)


def test_a_change_of_rate_is_followed():
    got, flowgraph = [], gr.top_block()
    samples = np.r_[SAMPLES, resample_poly(SAMPLES, 5, 4)].astype(np.complex64)
    receiver = receiver_into(got)
    flowgraph.connect(
        stream(samples, [tag(len(SAMPLES), "rx_rate", 25e6), tag(len(SAMPLES), "rx_freq", 5.2e9)]), receiver
    )
    pacd.run_flowgraph(flowgraph)
    assert [psdu for psdu, _ in got] == 2 * FRAMES
    assert (got[-1][1]["time_s"], got[-1][1]["frequency_hz"]) == (
        pytest.approx((len(SAMPLES) + STARTS[-1]) / 20e6, abs=1e-6),
        5.2e9,
    )


def test_payloads_cross_from_a_transmitter_straight_to_a_receiver():
    flowgraph, seen, theirs, counts = gr.top_block(), *(blocks.message_debug() for _ in range(3))
    near, far = pacd.wlan_framer(), pacd.wlan_framer()
    transmitter, receiver = (
        pacd.wlan_transmitter(tx=pacd.TxVector("ht", 3)),
        pacd.wlan_receiver(pdu_style="gr-ieee802-11"),
    )
    flowgraph.connect(transmitter, receiver)
    flowgraph.msg_connect(near, "to_air", transmitter, "pdus")
    flowgraph.msg_connect(receiver, "pdus", far, "from_air")
    flowgraph.msg_connect(receiver, "pdus", theirs, "store")
    flowgraph.msg_connect(receiver, "statistics", counts, "store")
    flowgraph.msg_connect(far, "received", seen, "store")
    flowgraph.start()
    try:
        for number in range(8):
            near._post(pmt.intern("payloads"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(50, [number] * 50)))
            wait_for(lambda: seen.num_messages() > number and theirs.num_messages() > number)  # noqa: B023
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert [bytes(payload) for _, payload in messages_in(seen)] == [bytes([number] * 50) for number in range(8)]
    metadata, frame = messages_in(theirs)[0]
    assert (metadata["dlt"], len(metadata["csi"]), metadata["frame bytes"]) == (105, 52, len(frame) + 4)
    assert messages_in(counts)[-1]["frames"] >= 7


@pytest.mark.parametrize("flags", [("-o", "x.pcap"), ("--knowledge", "k.json")])
def test_a_second_process_is_refused(tmp_path, pacd_command, flags):
    pacd.write_recording(tmp_path / "x.cf32", SAMPLES)
    first = pacd.PcapWriter(tmp_path / "x.pcap"), pacd.wlan_receiver(knowledge_path=tmp_path / "k.json")
    assert "another process" in pacd_command("decode", "x.cf32", *flags, status=2).stderr
    first[0].close()
