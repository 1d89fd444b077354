"""A pause in the stream changes no frame, and holds none back for ever, also behind an LDPC burst that lost one."""

import itertools
import time
from importlib import import_module
from math import inf

import numpy as np
import pmt
import pytest
from gnuradio import gr, pacd
from scipy.signal import resample_poly
from support.modern import Ether, data_frames
from support.retransmissions import bcc, ldpc
from support.soft_frames import changed

FIRST, SECOND, STRONG, NEW = data_frames(4, 1500)
RETRIES = [changed(frame, 1, 0x08) for frame in (FIRST, SECOND)]
GAP_SAMPLES = 160_000  # Longer than the front end holds a failed burst, and shorter than the wait for a retransmission.
MOST_POLLS = 200
TWO_CHANNELS = {"sample_rate_hz": 40e6, "frequency_hz": 2437e6, "channels_hz": [2437e6, 2447e6]}
STREAMS = pytest.mark.parametrize(
    "stream", [{}, {"sample_rate_hz": 40e6}, TWO_CHANNELS], ids=["plain", "resampled", "two channels"]
)


def bursts_of(stream):
    """Return a weak aggregate, a strong frame, and a retransmission that helps to find the first frame."""
    ether = Ether(1, gap_us=30)
    ether.send([FIRST, SECOND], *ldpc(7, 13.5))
    starts = [ether.send(STRONG, *bcc(4, 30))]
    starts.append(ether.send([NEW, *RETRIES], *ldpc(7, 13.5), start=ether.end + GAP_SAMPLES))
    factor = round(stream.get("sample_rate_hz", 20e6) / 20e6)
    samples = resample_poly(ether.samples(), factor, 1).astype(np.complex64)
    return np.split(samples, [factor * (start - 300) for start in starts])


class Sender(gr.sync_block):
    """Gives each piece once the receiver has taken the one before. With `tagged`, each piece is a burst."""

    def __init__(self, pieces, receiver, tagged, ends):
        super().__init__("sender", None, [np.complex64])
        self._samples = np.concatenate(pieces)
        self._piece_ends = np.cumsum([len(piece) for piece in pieces]).tolist()
        self._receiver = receiver
        self._tagged = tagged
        self._ends = ends

    def work(self, _, output_items):
        sent = self.nitems_written(0)
        has_sent_all = sent == len(self._samples)
        if has_sent_all and self._ends:
            return -1
        if has_sent_all or (sent in self._piece_ends and self._receiver.samples_taken < sent):
            time.sleep(0.005)
            return 0
        end = min(end for end in self._piece_ends if end > sent)
        piece = self._samples[sent:end][: len(output_items[0])]
        output_items[0][: len(piece)] = piece
        if self._tagged and sent + len(piece) == end:
            self.add_item_tag(0, end - 1, pmt.intern("tx_eob"), pmt.PMT_T)
        return len(piece)


def received(pieces, tagged=False, ends=True, **settings):
    """Return the frames that come out. Of a stream that never ends, return the first that come out before the stop."""
    frames = []
    receiver = pacd.wlan_receiver(on_frames=lambda pdus: frames.extend(psdu for psdu, _ in pdus), **settings)
    sender = Sender(pieces, receiver, tagged, ends)
    flowgraph = gr.top_block()
    flowgraph.connect(sender, receiver)
    polls = itertools.count()
    before_the_stop = []

    def has_waited_enough():
        before_the_stop[:] = frames
        return not ends and (bool(before_the_stop) or next(polls) > MOST_POLLS)

    pacd.run_flowgraph(flowgraph, has_waited_enough)
    receiver.wait_until_stopped()
    return frames if ends else before_the_stop


@STREAMS
def test_a_transmitters_bursts_give_the_same_frames_one_by_one_as_together(stream, monkeypatch):
    monkeypatch.setattr(import_module("gnuradio.pacd.blocks.wlan_receiver"), "_STALL_S", inf)
    bursts = bursts_of(stream)
    together = received([np.concatenate(bursts)], budget_s=None, **stream)
    assert together[:2] == [FIRST, STRONG]
    assert received(bursts, tagged=True, budget_s=None, **stream) == together


@STREAMS
@pytest.mark.parametrize("source", [{"budget_s": 1000}, {"budget_s": None, "tagged": True}], ids=["live", "bursts"])
def test_a_stream_that_stalls_gives_the_frames_that_were_waiting(stream, source):
    weak, strong, _ = bursts_of(stream)
    assert received([np.concatenate([weak, strong])], ends=False, **source, **stream) == [STRONG]
