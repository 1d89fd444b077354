"""The assisted decoder block: between stock blocks, and in the whole chain."""

import json

import numpy as np
import pytest
from gnuradio import blocks, gr, pacd
from support.chain import Chain
from support.flowgraphs import assert_same_frames, frame_stream, frames_in, messages_in, run_through, tags_in

pytestmark = pytest.mark.timeout(60)

CODE = pacd.ConvolutionalCode([0o133, 0o171])
COUNTS = ("frames", "header_errors", "frame_errors", "bits", "bit_errors")


def noisy_frames(*lengths):
    random = np.random.default_rng(5)
    bits = [random.integers(0, 2, length, np.uint8) for length in lengths]
    symbols = [1 - 2.0 * CODE.encode(frame) for frame in bits]
    return bits, [np.float32(2 * (frame + random.standard_normal(len(frame)))) for frame in symbols]


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ([], {}),
        (["--spread", "random", "--scrambler", "blind"], {"spread": True, "scrambler": "blind"}),
        (["--channel", "rayleigh"], {"kind": "rayleigh", "mask_type": "float"}),
    ],
    ids=["plain", "spread and blind", "fading"],
)
def test_the_flowgraph_and_the_command_give_the_same_counts(pacd_command, flags, settings):
    decoders = "hard,uninformed,informed,assisted,list"
    common = ["--ebn0", "1.5", "--decoder", decoders, "--frames", 100, "--seed", 7, "--jobs", 1, "--json"]
    rows = [json.loads(line) for line in pacd_command("simulate", *common, *flags).stdout.splitlines()]
    assert len(rows) == 5
    for row in rows:
        counts = Chain(frames=100, seed=7, ebn0_db=1.5, mode=row["decoder"], **settings).counts()
        assert [getattr(counts, name) for name in COUNTS] == [row[name] for name in COUNTS], row["decoder"]
        assert counts.frame_errors > 0 or row["decoder"] == "list"


@pytest.mark.parametrize("mask_type", ["byte", "float"])
def test_masks_of_any_length_act_as_priors(mask_type):
    bits, llrs = noisy_frames(100, 100, 7, 32_776)
    masks = [
        np.where(np.arange(size) % 3, frame[:size], 2) for frame, size in zip(bits, (100, 1, 7, 9000), strict=True)
    ]
    priors = [np.float32([np.inf, -np.inf, 0] if mask_type == "byte" else [3, -3, np.nan])[mask] for mask in masks]
    mask_source = frame_stream([np.uint8(mask) for mask in masks] if mask_type == "byte" else priors)
    sink = run_through([frame_stream(llrs, note=list("abcd")), mask_source], pacd.assisted_decoder(mask_type=mask_type))
    whole = [np.pad(prior, (0, len(frame) - len(prior))) for prior, frame in zip(priors, bits, strict=True)]
    assert_same_frames(frames_in(sink), list(map(pacd.BcjrDecoder(CODE).decide, llrs, whole)))
    assert tags_in(sink, "note") == [(0, "a"), (100, "b"), (200, "c"), (207, "d")]


def test_a_blind_decoder_knows_service_though_the_mask_does_not():
    frames = pacd.FrameTemplate().bits(seed=0, count=2) ^ pacd.scrambler_sequence([77, 5], 528)
    sources = [frame_stream(np.float32(4 - 8.0 * CODE.encode(frames))), frame_stream(np.full((2, 40), 2, np.uint8))]
    sink = run_through(sources, pacd.assisted_decoder(scrambler="blind"))
    assert tags_in(sink, "scrambler_seed") == [(0, 77), (528, 5)]


def test_the_mask_is_optional():
    _, llrs = noisy_frames(50, 80)
    decoder = pacd.ViterbiDecoder(CODE)
    sink = run_through(frame_stream(llrs), pacd.assisted_decoder(decoder))
    assert_same_frames(frames_in(sink), list(map(decoder.decode, llrs)))


@pytest.mark.parametrize(
    ("masks", "tags", "problem"),
    [
        ([[2], [0, 3]], {}, "mask of frame 1 holds the value 3"),
        ([[2], [2] * 101], {}, "mask of frame 1 has 101 items, but the frame has only 100 bits"),
        ([[2]], {}, "mask input ended after 1 frames"),
        ([[2], [2]], {"data_len": [100, 99]}, "frame 1 has 212 soft values, but this code does not make them of 99"),
        ([[2], [2]], {"scrambler_seed": [1, 128]}, "frame 1 has a scrambler_seed tag of 128"),
    ],
)
def test_bad_input_is_refused(masks, tags, problem):
    sources = [frame_stream(noisy_frames(100, 100)[1], **tags), frame_stream(list(map(np.uint8, masks)))]
    with pytest.raises(pacd.InputError, match=problem):
        run_through(sources, pacd.assisted_decoder())


def test_soft_values_that_fit_no_frame_are_refused_with_the_frames_number():
    with pytest.raises(pacd.InputError, match=r"frame 1 has 211 soft values, but .* the same code"):
        run_through(frame_stream([np.ones(212, np.float32), np.ones(211, np.float32)]), pacd.assisted_decoder())


@pytest.mark.parametrize("mode", ["informed", "assisted", "list"])
def test_a_mask_cannot_make_its_own_fcs_hold(mode):
    frames = pacd.FrameTemplate().bits(seed=0, count=2)
    llrs = np.float32([[0], [4]] * (1 - 2.0 * CODE.encode(frames)))  # Nothing is heard of the first.
    flowgraph, sink, pdus = gr.top_block(), blocks.vector_sink_b(), blocks.message_debug()
    decoder = pacd.assisted_decoder(mode=mode)
    flowgraph.connect(frame_stream(llrs), decoder, sink)
    flowgraph.connect(frame_stream(frames), (decoder, 1))
    flowgraph.msg_connect(decoder, "pdus", pdus, "store")
    pacd.run_flowgraph(flowgraph)
    assert [metadata["frame"] for metadata, _ in messages_in(pdus)] == [1]
    assert np.array_equal(frames_in(sink), frames) == (mode != "list")


def test_the_list_decoder_passes_a_frame_too_short_for_an_fcs():
    _, llrs = noisy_frames(5, 47)
    sink = run_through(frame_stream(llrs), pacd.assisted_decoder(mode="list"))
    assert_same_frames(frames_in(sink), list(map(pacd.BcjrDecoder(CODE).decide, llrs)))


def test_the_channel_knows_the_rate_of_a_padded_code_as_the_command_does(pacd_command):
    flags = ["--code", "ldpc", "--ebn0", "1", "--decoder", "assisted", "--frames", 40, "--seed", 7, "--jobs", 1]
    row = json.loads(pacd_command("simulate", *flags, "--json").stdout)
    counts = Chain(code=pacd.make_decoder("ldpc"), interleaved=False, frames=40, seed=7, ebn0_db=1).counts()
    assert counts.bit_errors == row["bit_errors"] > 0


def test_symbols_are_weighed_against_priors_by_the_channels_noise():
    code, random = pacd.TrellisCodedModulation(8), np.random.default_rng(2)
    symbols = code.encode(random.integers(0, 2, (1, 400), np.uint8))
    noisy = np.complex64(symbols + 0.3 * random.standard_normal((*symbols.shape, 2)) @ [1, 1j])
    prior = np.float32(random.standard_normal((1, 400)))
    block = pacd.assisted_decoder(pacd.TcmDecoder(code), mask_type="float")
    sink = run_through([frame_stream(noisy, llr_scale=[2 / 0.09]), frame_stream(prior)], block)
    assert_same_frames(frames_in(sink), pacd.TcmDecoder(code, noise_variance=0.09).decide(noisy, prior))


def test_the_longest_frames_pass_the_whole_chain():
    counts = Chain(template=pacd.FrameTemplate(payload_bytes=4061), frames=12, ebn0_db=7, spread=True).counts()
    assert (counts.frames, counts.bits, counts.bit_errors) == (12, 12 * 8 * 4095, 0)


def test_every_frame_has_an_outcome_and_only_good_ones_a_pdu():
    chain = Chain(frames=60, ebn0_db=1.5, scrambler="blind")
    outcomes, pdus = chain.listen(chain.decoder, "outcome"), chain.listen(chain.decoder, "pdus")
    errors = chain.counts().frame_errors
    sent = pacd.FrameTemplate().psdus(seed=1, count=60)
    assert [metadata["frame"] for metadata, _ in outcomes()] == list(range(60))
    assert [metadata["fcs_ok"] for metadata, _ in outcomes()].count(False) == errors > 0
    assert len(pdus()) == 60 - errors
    assert all(np.array_equal(psdu, sent[metadata["frame"]]) for metadata, psdu in pdus())


def test_the_mode_can_be_changed_live():
    chain = Chain(mode="hard")
    chain.decoder.set_mode("assisted")
    assert chain.counts() == Chain(mode="assisted").counts() != Chain(mode="hard").counts()


@pytest.mark.parametrize(
    ("name", "ebn0_db"), [("turbo", 0.0), ("ldpc", 1.0), ("golay", 2.0), ("tcm-8", 3.0), ("crc-convolutional", 1.0)]
)
def test_knowledge_helps_every_family_of_codes(name, ebn0_db):
    decoder = pacd.CodeSpec(name).decoder()
    link = {"code": decoder, "symbols": name == "tcm-8", "frames": 24, "spread": True}
    plain, assisted = (Chain(mode=mode, ebn0_db=ebn0_db, **link).counts() for mode in ("informed", "assisted"))
    assert assisted.bit_errors < plain.bit_errors / 2
