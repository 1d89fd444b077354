import gc
import time
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pacd
from gnuradio.pacd.bindings.blocks import from_pmt, to_pmt
from gnuradio.pacd.blocks.frame_block import FrameBlock
from support.flowgraphs import assert_same_frames, feed, frame_stream, frames_in, run_through, stream, tag, tags_in

pytestmark = pytest.mark.timeout(30)


class doubler(FrameBlock):
    def __init__(self):
        super().__init__({"data": np.float32}, np.float32)

    def process(self, frames):
        self.emit(frames.values.repeat(2, axis=1), frames)


class keeper(FrameBlock):
    """Keeps the very arrays that it is given."""

    def __init__(self, stop_after=None):
        super().__init__({"data": np.float32, "side": np.float32}, optional_inputs=1)
        self.kept, self.stop_after = ([], []), stop_after

    def process(self, *inputs):
        for kept, frames in zip(self.kept, inputs, strict=False):
            assert frames.first == len(kept)
            kept.extend(frames.values)
        if self.stop_after and len(self.kept[0]) >= self.stop_after:
            self.end()


def random_frames(lengths, seed=0):
    random = np.random.default_rng(seed)
    return [random.standard_normal(length, np.float32) for length in lengths]


@pytest.mark.parametrize("lengths", [[1], [1] * 300, [5, 5, 7, 1, 7, 7], [66_000, 3, 300_000, 66_000]])
def test_frames_of_any_length_pass_whole(lengths):
    frames = random_frames(lengths)
    sink = run_through(frame_stream(frames), doubler())
    assert_same_frames(frames_in(sink), [frame.repeat(2) for frame in frames])


@pytest.mark.parametrize("max_items", [1, 7, 4096])
def test_the_schedulers_cuts_do_not_matter(max_items):
    frames = random_frames([10, 10, 3, 40] * 5)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_f()
    flowgraph.connect(frame_stream(frames), doubler(), doubler(), sink)
    flowgraph.run(max_items)
    assert_same_frames(frames_in(sink), [frame.repeat(4) for frame in frames])


def test_a_length_may_be_a_whole_float():
    sink = run_through(stream(np.zeros(4, np.uint8), [tag(0, "packet_len", 4.0)]), pacd.bpsk_mapper())
    assert tags_in(sink, "packet_len") == [(0, 4)]


def test_other_tags_keep_their_place_in_the_frame():
    tags = [tag(0, "packet_len", 4), tag(4, "note", "start"), tag(4, "packet_len", 6), tag(9, "note", "end")]
    sink = run_through(stream(np.zeros(10, np.float32), tags), doubler())
    assert tags_in(sink, "note") == [(8, "start"), (18, "end")]


def test_a_sink_pairs_all_frames_though_one_input_ends_long_before_the_other():
    data, side = random_frames([70_000] * 6), random_frames([3] * 6, seed=1)
    flowgraph, sink = gr.top_block(), keeper()
    feed(flowgraph, frame_stream(data), (sink, 0))
    feed(flowgraph, frame_stream(side), (sink, 1))
    pacd.run_flowgraph(flowgraph)
    assert_same_frames(sink.kept[0], data)
    assert_same_frames(sink.kept[1], side)


@pytest.mark.parametrize(
    ("tags", "whole_frames", "message"),
    [
        ({}, 0, "frame 0 of the data input has no packet_len tag"),
        ({0: 4, 5: 5}, 1, r"frame 1 of the data input has no packet_len tag on its first item \(item 4\)"),
        ({0: 4, 4: 4, 6: 4}, 1, r"frame 1 .* packet_len of 4, but another \(4\) follows after 2 items"),
        ({0: 4, 4: 8}, 1, "ended inside frame 1, after 6 of its 8 items"),
        ({0: 0}, 0, "packet_len of 0"),
        ({0: -3}, 0, "packet_len of -3"),
        ({0: "ten"}, 0, "packet_len of ten"),
        ({0: 10**12}, 0, "whole number from 1 to"),
    ],
)
def test_a_malformed_stream_is_refused_after_its_whole_frames(tags, whole_frames, message, capsys):
    source = stream(np.zeros(10, np.float32), [tag(offset, "packet_len", value) for offset, value in tags.items()])
    flowgraph, block, sink = gr.top_block(), doubler(), blocks.vector_sink_f()
    flowgraph.connect(source, block, sink)
    flowgraph.run()
    assert len(frames_in(sink)) == whole_frames
    assert str(block.error) in capsys.readouterr().err
    with pytest.raises(pacd.InputError, match=message):
        raise block.error


def test_a_second_input_that_ends_early_is_refused():
    flowgraph, sink = gr.top_block(), keeper()
    flowgraph.connect(frame_stream(random_frames([4] * 3)), (sink, 0))
    flowgraph.connect(frame_stream(random_frames([4] * 2)), (sink, 1))
    with pytest.raises(pacd.InputError, match="side input ended after 2 frames"):
        pacd.run_flowgraph(flowgraph)


@pytest.mark.parametrize("run", range(40))  # Now and then it quits with its input empty.
def test_a_block_that_ends_the_flowgraph_is_no_fault_in_another_branch(run):
    flowgraph, tagger = gr.top_block(), blocks.stream_to_tagged_stream(4, 1, 1001, "packet_len")
    flowgraph.connect(blocks.null_source(4), tagger, sink := keeper(stop_after=5))
    flowgraph.connect(tagger, blocks.copy(4), doubler(), blocks.null_sink(4))
    pacd.run_flowgraph(flowgraph)
    assert len(sink.kept[0]) >= 5


class slow_keeper(keeper):
    def process(self, *inputs):
        time.sleep(0.002)
        super().process(*inputs)


def test_nor_is_it_a_fault_when_the_ending_branch_has_read_all_that_there_was():
    """The slow branch holds the stream back. The other ends at a moment that differs from run to run."""
    for frames in range(20, 60):
        flowgraph, tagger = gr.top_block(), blocks.stream_to_tagged_stream(4, 1, 1001, "packet_len")
        flowgraph.connect(blocks.null_source(4), tagger, doubler(), sink := keeper(stop_after=frames))
        flowgraph.connect(tagger, slow_keeper())
        pacd.run_flowgraph(flowgraph)
        assert len(sink.kept[0]) >= frames


def test_a_block_lives_as_long_as_its_flowgraph_and_no_longer():
    flowgraph, sink, block = gr.top_block(), blocks.vector_sink_f(), doubler()
    flowgraph.connect(frame_stream(random_frames([4])), block, sink)
    alive = weakref.ref(block)
    del block
    doubler(), gc.collect()
    flowgraph.run()
    assert len(sink.data()) == 8
    del flowgraph
    doubler(), gc.collect()
    assert alive() is None


def test_a_flowgraph_can_run_again():
    frames = random_frames([5, 9])
    flowgraph, source, sink = gr.top_block(), frame_stream(frames), keeper()
    flowgraph.connect(source, sink)
    flowgraph.run()
    sink.kept[0].clear()
    source.rewind()
    pacd.run_flowgraph(flowgraph)
    assert_same_frames(sink.kept[0], frames)


def test_values_become_the_pmts_that_gnu_radio_would_make():
    metadata = {"ok": True, "count": 3, "snr": 1.5, "name": "x"}
    pdu = pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(2, [1, 255]))
    assert pmt.equal(to_pmt((metadata, b"\x01\xff")), pdu)
    assert pmt.is_pdu(to_pmt((metadata, b"")))
    assert from_pmt(pdu) == (metadata, b"\x01\xff")


@pytest.mark.parametrize("max_items", [3, 4096])
def test_tags_that_repeat_change_come_and_go_pass_between_frame_blocks(max_items):
    steady = [(0, "steady", "same")]
    frames = [
        *[steady] * 3,
        *[[*steady, (0, "count", count)] for count in (1, 1, 2, 2, 1)],
        *[[(0, "twice", "a"), (0, "twice", letter)] for letter in "bbc"],
        *[[(1, "inside", "x")]] * 2,
        *[[]] * 2,
        steady,
    ]
    expected = [(4 * number + place, *rest) for number, frame in enumerate(frames) for place, *rest in frame]
    tags = [tag(4 * number, "packet_len", 4) for number in range(len(frames))] + [tag(*each) for each in expected]
    flowgraph, sink = gr.top_block(), blocks.vector_sink_f()
    flowgraph.connect(stream(np.zeros(4 * len(frames), np.float32), tags), doubler(), doubler(), doubler(), sink)
    flowgraph.run(max_items)
    found = [
        (offset // 8, key, value)
        for key in ("steady", "count", "twice", "inside")
        for offset, value in tags_in(sink, key)
    ]
    assert sorted(found) == sorted(expected)
