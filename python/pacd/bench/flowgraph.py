"""The assisted decoder block, in the flowgraph that `siso_f` is measured in: two vector sources and a vector sink."""

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ..blocks.decoding import assisted_decoder
from ..blocks.encoding import wlan_code
from ..blocks.runner import run_flowgraph
from ..codes import BcjrDecoder
from .convolutional import MIN_SUM as MIN_SUM
from .convolutional import MIN_SUM, workload
from .rows import Case, Measurement, Row, bit_error_rate, speed

_TOTAL_BITS = 4_000_000
"""Enough to hide the flowgraph's start."""


def _frame_source(frames: NDArray[np.float32]) -> gr.basic_block:
    length = frames.shape[1]
    key, value = pmt.intern("packet_len"), pmt.from_long(length)
    tags = [gr.python_to_tag((start, key, value, pmt.PMT_F)) for start in range(0, frames.size, length)]
    return blocks.vector_source_f(frames.ravel().tolist(), False, 1, tags)


def _decoder_block(case: Case) -> Measurement:
    load = workload(case.frame_bits, max(1, round(_TOTAL_BITS * min(1, 2 * case.seconds) / case.frame_bits)))
    sources = [_frame_source(load.llr), _frame_source(load.prior)]
    decoder = assisted_decoder(BcjrDecoder(wlan_code(), "max-log"), mask_type="float")
    sink, flowgraph = blocks.vector_sink_b(), gr.top_block()
    for port, source in enumerate(sources):
        flowgraph.connect(source, (decoder, port))
    flowgraph.connect(decoder, sink)

    def work() -> None:
        sink.reset()
        for source in sources:
            source.rewind()
        run_flowgraph(flowgraph)

    per_second = speed(work, load.bits.size, case.seconds)
    return Measurement(per_second, bit_error_rate(sink.data(), load.bits.ravel()))


ROWS = [Row("block", "Assisted decoder block, max-log", _decoder_block, *MIN_SUM, 50)]
