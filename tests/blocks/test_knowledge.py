"""The protocol knowledge block, and its loop with the decoder."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pacd
from gnuradio.pacd.blocks.masks import Learner, Outcome
from support.chain import Chain
from support.flowgraphs import frame_stream, frames_in, messages_in, tags_in

pytestmark = pytest.mark.timeout(60)

FEW_UNKNOWNS = pacd.FrameTemplate(payload_bytes=4, unknown=())


class Liar:
    """Is sure that every bit is 1, the FCS too."""

    def __init__(self):
        self.heard = []

    def learn(self, psdu, context, scrambler_seed=None):
        self.heard.append(psdu)

    def missed(self, context):
        self.heard.append(None)

    def predict(self, context, limit=8):
        return [pacd.Hypothesis("ones", np.full(8 * context.length, -50, np.float32))]

    def predict_signal(self, start_s=None, limit=16):
        return []


def learning(template=FEW_UNKNOWNS, predictor=None, knowledge_path=None, **settings):
    mask_type = settings.get("mask_type", "byte")
    knowledge = pacd.protocol_knowledge(None, "learn", mask_type, predictor, knowledge_path)
    return Chain(template=template, knowledge=knowledge, feedback=True, **settings)


def test_masks_count_the_sequence_and_fragment_numbers():
    template = pacd.FrameTemplate("data", unknown="duration", sequence_number=9, fragments=2)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    flowgraph.connect(pacd.protocol_knowledge(template), blocks.head(1, 3 * 208), sink)
    flowgraph.run()
    masks = frames_in(sink)
    assert [list(np.flatnonzero(mask == 2)) for mask in masks] == [list(range(32, 48))] * 3
    assert [mask[192:] @ (1 << np.arange(16)) for mask in masks] == [9 << 4, 9 << 4 | 1, 10 << 4]


def test_following_finds_numbers_that_counting_gets_wrong():
    link = {"template": pacd.FrameTemplate(sequence_number=1234, fragments=3), "ebn0_db": 1.5, "frames": 120}
    assumed = pacd.FrameTemplate(fragments=3)
    counting = Chain(knowledge=pacd.protocol_knowledge(assumed), **link).counts()
    following = Chain(knowledge=pacd.protocol_knowledge(assumed, "follow"), feedback=True, **link).counts()
    assert following.frame_errors < counting.frame_errors == Chain(mode="uninformed", **link).counts().frame_errors


@pytest.mark.parametrize("settings", [{"scrambler": "blind"}, {"spread": True, "mask_type": "float"}], ids=str)
def test_learning_gains_and_gives_the_same_result_each_time(settings):
    link = {"frames": 80, "ebn0_db": 1.0, **settings}
    learned = learning(**link).counts()
    assert learned.frame_errors < Chain(template=FEW_UNKNOWNS, mode="uninformed", **link).counts().frame_errors / 2
    again = learning(**link)
    again.run(100)
    assert again.sink.counts == learned


@pytest.mark.parametrize(
    ("mode", "settings"),
    [
        ("assisted", {}),
        ("informed", {}),
        ("list", {"spread": True}),
        ("list", {"code": pacd.ConvolutionalCode([0o133, 0o171], puncturing="1110")}),
    ],
)
def test_a_wrong_predictor_hears_of_every_frame_and_loses_none(mode, settings):
    liar, link = Liar(), {"frames": 40, "ebn0_db": 2.0, **settings}
    counts = learning(predictor=liar, mode=mode, **link).counts()
    assert len(liar.heard) == 40
    assert liar.heard.count(None) == counts.frame_errors
    assert counts.frame_errors <= Chain(template=FEW_UNKNOWNS, mode="uninformed", **link).counts().frame_errors


def test_pdus_of_differing_lengths_pass_the_closed_loop():
    source = pacd.pdu_frame_source(frames=30)
    for size in [0, 1, 4091, *range(10, 37)]:
        source._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(size, 7)))
    chain = learning(source=source, ebn0_db=8)
    chain.run()
    assert (chain.sink.counts.frames, chain.sink.counts.frame_errors) == (30, 0)


def test_a_knowledge_file_carries_over_to_the_next_run(tmp_path):
    path = tmp_path / "knowledge.json"
    weak = {"frames": 20, "ebn0_db": -0.5, "mode": "list", "seed": 2}
    learning(knowledge_path=path, frames=30, ebn0_db=8).counts()
    assert learning(knowledge_path=path, **weak).counts().frame_errors < learning(**weak).counts().frame_errors


def test_a_receiver_with_no_stream_output_tells_what_rescued_each_frame():
    bits = FEW_UNKNOWNS.bits(seed=0, count=80)
    scrambled = bits ^ pacd.scrambler_sequence(np.arange(1, 81), bits.shape[1])
    link = pacd.Channel(ebn0_db=1.0)
    llrs = link.llrs(link.transmit(1 - 2.0 * pacd.ConvolutionalCode([0o133, 0o171]).encode(scrambled)))
    knowledge, decoder = pacd.protocol_knowledge(mode="learn"), pacd.assisted_decoder(mode="list", scrambler="blind")
    flowgraph, debug = gr.top_block(), blocks.message_debug()
    flowgraph.connect(frame_stream(llrs), decoder)
    flowgraph.connect(knowledge, (decoder, 1))
    flowgraph.msg_connect(decoder, "outcome", knowledge, "feedback")
    flowgraph.msg_connect(decoder, "pdus", debug, "store")
    flowgraph.run()
    facts = [metadata for metadata, _ in messages_in(debug)]
    assert facts[-1]["frame"] == 79
    assert all(metadata["scrambler_seed"] == metadata["frame"] + 1 for metadata in facts)
    assert {metadata["recovered_by"] for metadata in facts} > {"viterbi"}


def test_a_closed_loop_runs_again_as_it_did_before():
    chain = Chain(knowledge=pacd.protocol_knowledge(mode="follow"), feedback=True, frames=8, ebn0_db=2)
    first = chain.counts()
    late_word = pmt.cons(pmt.intern("done"), pmt.from_long(1))  # The decoder's, which now and then comes too late.
    chain.knowledge._post(pmt.intern("system"), late_word)
    assert chain.counts() == first


def test_the_list_size_does_not_limit_the_assisted_mode():
    assert learning(frames=40, list_size=1).counts() == learning(frames=40).counts()


def test_a_failed_frame_is_estimated_by_the_hypothesis_that_fits():
    link = {"code": pacd.make_decoder("repetition"), "frames": 10, "ebn0_db": 5}
    counts = learning(pacd.FrameTemplate(), scrambler="blind", **link).counts()
    assert counts.frame_errors == 10  # So all that it has are the guesses at a stranger.
    assert counts.bit_errors < 2 * Chain(mode="uninformed", **link).counts().bit_errors


def test_the_next_length_is_foreseen_among_many():
    learner, lengths = Learner(pacd.Knowledge(), 64), [14, 20, 32, 100, 200, 300, 400, 500]
    for length in lengths * 4:
        learner.note(Outcome(bytes(length), False, None))
    for length in lengths:
        assert len(learner.forecast().prior) == 16 + 8 * length
        learner.note(Outcome(bytes(length), False, None))


def test_names_of_hypotheses_do_not_become_symbols_which_are_never_freed():
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    flowgraph.connect(pacd.protocol_knowledge(mode="learn", predictor=Liar()), blocks.head(1, 1), sink)
    pacd.run_flowgraph(flowgraph)
    [(_, [hypothesis])] = tags_in(sink, "hypotheses")
    assert hypothesis["name"].tobytes() == b"ones"


@pytest.mark.parametrize(
    ("guesses", "problem"),
    [
        (None, "must return a list"),
        ([pacd.Hypothesis("short", np.zeros(5))], "'short' has priors of shape"),
        ([pacd.Hypothesis("seeds", np.zeros(512), 0, np.zeros(128))], "each of the 127 seeds"),
        ([pacd.Hypothesis("weight", np.zeros(512), np.nan)], "NaN"),
    ],
)
def test_a_faulty_predictor_is_told_what_to_mend(guesses, problem):
    predictor = Liar()
    predictor.predict = lambda context, limit: guesses
    with pytest.raises(pacd.InputError, match=problem):
        learning(predictor=predictor).counts()


def test_the_sink_ends_a_closed_loop():
    assert learning(frames=0, ebn0_db=-1, max_errors=5).counts().frame_errors == 5


def test_a_missing_feedback_connection_is_an_error_and_no_hang():
    with pytest.raises(pacd.InputError, match="connect the decoder's outcome port"):
        Chain(knowledge=pacd.protocol_knowledge(mode="learn")).counts()
