"""Frames into and out of flowgraphs, through stock blocks only."""

from tempfile import NamedTemporaryFile

import numpy as np
import pmt
from gnuradio import blocks, gr, pacd

SOURCES = {"uint8": blocks.vector_source_b, "float32": blocks.vector_source_f, "complex64": blocks.vector_source_c}
TYPES = {1: np.uint8, 4: np.float32, 8: np.complex64}
SINKS = {1: blocks.vector_sink_b, 4: blocks.vector_sink_f, 8: blocks.vector_sink_c}
_LONGEST_LIST = 100_000
"""A vector source takes each value as a Python object, which is slow."""


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def stream(values, tags=()):
    if len(values) > _LONGEST_LIST and not tags:
        with NamedTemporaryFile() as file:
            values.tofile(file)
            return blocks.file_source(values.itemsize, file.name)
    return SOURCES[values.dtype.name](values.tolist(), False, 1, list(tags))


def frame_stream(frames, **start_tags):
    """A source of `frames`. Each keyword is a tag, with a value for each frame."""
    starts = np.cumsum([0, *map(len, frames)]).tolist()
    columns = {"packet_len": list(map(len, frames)), **start_tags}
    tags = [
        tag(start, key, value) for key, column in columns.items() for start, value in zip(starts, column, strict=False)
    ]
    return stream(np.concatenate(frames), tags)


def sink_for(block):
    return SINKS[block.output_signature().sizeof_stream_item(0)]()


def tags_in(sink, key):
    return [(found.offset, pmt.to_python(found.value)) for found in sink.tags() if str(found.key) == key]


def frames_in(sink):
    data = np.array(sink.data(), TYPES[sink.input_signature().sizeof_stream_item(0)])
    frames = [data[offset : offset + length] for offset, length in tags_in(sink, "packet_len")]
    assert sum(map(len, frames)) == len(data)
    return frames


def messages_in(debug):
    return [pmt.to_python(debug.get_message(index)) for index in range(debug.num_messages())]


def feed(flowgraph, source, destination):
    # A vector source's own buffer can hold all of its data, which would hide any limit on a frame's length.
    flowgraph.connect(source, blocks.copy(source.output_signature().sizeof_stream_item(0)), destination)


def run_through(sources, *chain):
    """Feeds a source, or a list with one for each input, to a chain of blocks. Returns the sink at its end."""
    flowgraph, sink = gr.top_block(), sink_for(chain[-1])
    for port, source in enumerate(sources if isinstance(sources, list) else [sources]):
        feed(flowgraph, source, (chain[0], port))
    flowgraph.connect(*chain, sink)
    pacd.run_flowgraph(flowgraph)
    return sink


def assert_same_frames(actual, expected):
    assert list(map(len, actual)) == list(map(len, expected))
    np.testing.assert_array_equal(np.concatenate(actual), np.concatenate(expected))
