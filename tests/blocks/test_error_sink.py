import numpy as np
import pytest
from gnuradio import blocks, gr, pacd
from scipy.stats import binomtest
from support.chain import Chain
from support.flowgraphs import feed, frame_stream, messages_in

pytestmark = pytest.mark.timeout(30)

SERVICE_BIT, ADDRESS_BIT, DURATION_BIT, PAYLOAD_BIT = 3, 60, 40, 300


def count(sink, errors, frames=10, decoded_length=528, **tags):
    """Runs frames of zeros, with `errors` giving the wrong bits of some. Returns the reports."""
    decoded = np.zeros((frames, decoded_length), np.uint8)
    for frame, places in errors.items():
        decoded[frame, places] = 1
    flowgraph, debug = gr.top_block(), blocks.message_debug()
    feed(flowgraph, frame_stream(decoded, **tags), (sink, 0))
    feed(flowgraph, frame_stream(np.zeros((frames, 528), np.uint8)), (sink, 1))
    flowgraph.msg_connect(sink, "report", debug, "store")
    pacd.run_flowgraph(flowgraph)
    return messages_in(debug)


def test_errors_are_counted_and_reported_with_their_intervals(capsys):
    sink = pacd.error_sink(report_frames=4, label="Mine")
    reports = count(sink, {0: [SERVICE_BIT], 2: [ADDRESS_BIT], 5: [DURATION_BIT, PAYLOAD_BIT], 9: [PAYLOAD_BIT]})
    assert [(report["frames"], report["frame_errors"]) for report in reports] == [(4, 1), (8, 2), (10, 3)]
    last = reports[-1]
    assert (last["header_errors"], last["bits"], last["bit_errors"]) == (1, 5120, 4)
    interval = binomtest(3, 10).proportion_ci()
    assert (last["fer"], last["fer_low"], last["fer_high"]) == pytest.approx((0.3, *interval))
    assert sink.fer() == pytest.approx((0.3, *interval))
    assert capsys.readouterr().out.startswith("Mine: 10 frames, HER 0.1 [")


def test_it_stops_at_the_very_frame_of_the_last_error():
    sink = pacd.error_sink(max_errors=2)
    count(sink, {1: [PAYLOAD_BIT], 6: [PAYLOAD_BIT], 7: [PAYLOAD_BIT]})
    assert (sink.counts.frames, sink.counts.frame_errors) == (7, 2)


def test_it_ends_a_flowgraph_that_has_no_end(capsys):
    chain = Chain(frames=0, max_errors=25)
    chain.run()
    assert chain.sink.counts.frame_errors == 25
    assert capsys.readouterr().err == ""


def test_a_chain_that_was_stopped_early_gives_the_same_counts_again():
    chain = Chain(frames=0, max_errors=25)
    assert chain.counts() == chain.counts()


def test_lock_and_unlock_start_the_chain_again_in_step():
    chain = Chain(frames=1000)
    chain.start()
    chain.lock()
    chain.unlock()
    chain.wait()
    assert chain.sink.counts == Chain(frames=1000).counts()


def test_it_starts_afresh_when_the_noise_changes():
    sink = pacd.error_sink()
    count(sink, {1: [PAYLOAD_BIT], 8: [PAYLOAD_BIT]}, ebn0_db=[1.0] * 6 + [2.0] * 4)
    assert (sink.counts.frames, sink.counts.frame_errors) == (4, 1)


def test_frames_that_are_still_scrambled_are_descrambled():
    sink = pacd.error_sink()
    ones = np.flatnonzero(pacd.scrambler_sequence(93, 528))
    count(sink, {0: ones, 1: ones[:-1]}, frames=2, scrambler_seed=[93] * 2)
    assert (sink.counts.frames, sink.counts.bit_errors) == (2, 1)


def test_lengths_that_disagree_are_refused():
    with pytest.raises(pacd.InputError, match="sent with 528 bits but decoded with 552"):
        count(pacd.error_sink(), {}, decoded_length=552)


def test_frames_with_nothing_to_count_are_refused():
    flowgraph, sink = gr.top_block(), pacd.error_sink()
    for port in range(2):
        feed(flowgraph, frame_stream(np.zeros((1, 16), np.uint8)), (sink, port))
    with pytest.raises(pacd.InputError, match="frame 0 has only 16 bits"):
        pacd.run_flowgraph(flowgraph)
