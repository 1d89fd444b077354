"""The receiver block follows a radio's `rx_rate` tag, unless it is told not to."""

import pmt
import pytest
from gnuradio import blocks, gr, pacd


@pytest.mark.parametrize(("follows_rate", "rate_hz"), [(True, 25e6), (False, 20e6)])
def test_a_tag_changes_the_sample_rate_only_if_the_receiver_follows_it(follows_rate, rate_hz):
    tag = gr.python_to_tag((0, pmt.intern("rx_rate"), pmt.from_double(25e6), pmt.PMT_F))
    receiver = pacd.wlan_receiver(20e6)
    receiver.follows_rate = follows_rate
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c([0] * 1000, tags=[tag]), receiver)
    pacd.run_flowgraph(flowgraph)
    assert receiver.tuning.sample_rate_hz == rate_hz
