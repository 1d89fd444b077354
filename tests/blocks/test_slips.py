"""What a newcomer may leave out, swap or mismatch. Each gives the right figure, or names its cause."""

import re
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, digital, filter, gr, pacd
from support.flowgraphs import frame_stream

pytestmark = pytest.mark.timeout(60)

FRAMES = 30
SWAPPED = pacd.ConvolutionalCode([0o171, 0o133])
MIRRORED = pacd.ConvolutionalCode([0o155, 0o117])


def run(*stages, template=None, source=None, sink=None, mask=True, sent=True, seed=1):
    """Runs a frame source, the stages and a sink, and returns the sink. The last decoder gets the masks."""
    source = source or pacd.frame_source(template, FRAMES, seed)
    sink = sink or pacd.error_sink()
    flowgraph = gr.top_block()
    flowgraph.connect(source, *stages, sink)
    if sent:
        flowgraph.connect(source, (sink, 1))
    if mask:
        decoder = [stage for stage in stages if isinstance(stage, pacd.assisted_decoder)][-1]
        flowgraph.connect(pacd.protocol_knowledge(template) if mask is True else mask, (decoder, 1))
    pacd.run_flowgraph(flowgraph)
    return sink


def named(names, **replaced):
    """The blocks of those names with their defaults, but for the replaced ones."""
    replaced.setdefault("channel", pacd.channel(ebn0_db=1.0))
    return [replaced.get(name) or getattr(pacd, name)() for name in names.split()]


NINE = "scrambler encoder interleaver bpsk_mapper channel assisted_decoder"
SPELT_OUT = "scrambler encoder interleaver bpsk_mapper channel soft_demapper deinterleaver assisted_decoder descrambler"
RADIO = "scrambler encoder interleaver bpsk_mapper bpsk_transmitter bpsk_receiver assisted_decoder"
RADIO_SPELT_OUT = RADIO.replace("assisted_decoder", "deinterleaver assisted_decoder")


@pytest.fixture(scope="module")
def right():
    counts = run(*named(SPELT_OUT)).counts
    assert 0 < counts.header_errors < counts.frame_errors < FRAMES
    return counts


# What was not undone


@pytest.mark.parametrize(
    "left_out", ["soft_demapper", "deinterleaver", "descrambler", "soft_demapper deinterleaver descrambler"]
)
def test_a_stage_that_was_not_undone_changes_no_count(right, left_out, caplog):
    names = " ".join(name for name in SPELT_OUT.split() if name not in left_out.split())
    assert run(*named(names)).counts == right
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("channel", "modulation", "decoding"),
    [
        ({"ebn0_db": -3.0}, "bpsk", {"mode": "list"}),
        ({"ebn0_db": 1.0}, "bpsk", {"mode": "hard-informed", "scrambler": "blind"}),
        ({"kind": "rayleigh", "ebn0_db": 3.0}, "bpsk", {}),
        ({"kind": "bsc", "probability": 0.07}, "bpsk", {}),
        ({"kind": "erasure", "probability": 0.45}, "bpsk", {}),
        ({"kind": "rayleigh", "ebn0_db": 5.0}, "4pam", {}),
    ],
    ids=str,
)
def test_so_it_is_for_every_channel_with_spreading_and_another_interleaver(channel, modulation, decoding):
    def transmitter():
        coding = pacd.scrambler(), pacd.spreader(), pacd.encoder(), pacd.interleaver(54)
        return *coding, pacd.mapper(modulation), pacd.channel(**channel)

    undoing = pacd.soft_demapper(modulation=modulation), pacd.deinterleaver(54)
    spelt_out = run(*transmitter(), *undoing, pacd.assisted_decoder(**decoding), *named("despreader descrambler"))
    assert run(*transmitter(), pacd.assisted_decoder(**decoding)).counts == spelt_out.counts
    assert spelt_out.counts.bit_errors > 0


@pytest.mark.parametrize(("rate_mbps", "payload_bytes"), [(6, 33), (12, 33), (24, 30), (54, 30)])
def test_across_a_radio_the_decoder_finds_the_interleavers_rate(rate_mbps, payload_bytes):
    template = pacd.FrameTemplate(payload_bytes=payload_bytes)
    counts = run(*named(RADIO, interleaver=pacd.interleaver(rate_mbps)), template=template).counts
    assert (counts.frames, counts.frame_errors) == (FRAMES, 0)


# Slips that give the right figure


def test_llrs_that_were_scaled_by_hand_are_not_scaled_again(right):
    scaler = blocks.multiply_const_ff(pacd.Channel(ebn0_db=1.0).llr_scale)
    assert run(*named(SPELT_OUT, soft_demapper=scaler)).counts == right


@pytest.mark.parametrize(
    "names",
    [
        SPELT_OUT.replace("soft_demapper deinterleaver", "deinterleaver soft_demapper"),
        SPELT_OUT.replace("soft_demapper", "soft_demapper soft_demapper"),
        SPELT_OUT + " despreader descrambler",
    ],
    ids=["demapper last", "two demappers", "needless inverses"],
)
def test_a_harmless_slip_changes_no_count(right, names):
    assert run(*named(names)).counts == right


def test_a_descrambler_with_no_scrambler_spoils_no_frame():
    names = "encoder bpsk_mapper channel assisted_decoder"

    def counts(names):
        return run(*named(names, channel=pacd.channel(ebn0_db=0.5)), mask=False).counts

    assert counts(names + " descrambler") == counts(names)


@pytest.mark.parametrize("sent", [True, False])
def test_the_template_and_the_seed_travel_with_the_frames(sent):
    template = pacd.FrameTemplate(unknown=("addresses", "duration"))
    told = run(*named(NINE), template=template, sink=pacd.error_sink(template, seed=1), sent=sent).counts
    forgotten = run(*named(NINE), template=template, sink=pacd.error_sink(pacd.FrameTemplate()), sent=sent).counts
    assert forgotten == told
    assert told.header_errors > FRAMES / 5


def test_the_sinks_inputs_may_be_swapped(right):
    flowgraph, source, sink, stages = gr.top_block(), pacd.frame_source(None, FRAMES, 1), pacd.error_sink(), named(NINE)
    flowgraph.connect(source, *stages, (sink, 1))
    flowgraph.connect(source, (sink, 0))
    flowgraph.connect(pacd.protocol_knowledge(), (stages[-1], 1))
    pacd.run_flowgraph(flowgraph)
    assert sink.points() == [(1.0, right, 0)]


def test_two_encoders_share_the_energy_of_a_bit():
    flowgraph, sink = gr.top_block(), blocks.vector_sink_f()
    stages = named("encoder encoder bpsk_mapper channel", channel=pacd.channel(ebn0_db=0))
    flowgraph.connect(pacd.frame_source(frames=20), *stages, sink)
    pacd.run_flowgraph(flowgraph)
    assert np.var(sink.data()) == pytest.approx(1 + 2, rel=0.03)  # At rate 1/4 the noise has the variance 2.


def test_an_outer_code_may_have_its_own_blocks():
    names = "scrambler encoder spreader encoder bpsk_mapper channel assisted_decoder despreader bpsk_mapper"
    stages = named(names, channel=pacd.channel(ebn0_db=7))
    counts = run(*stages, pacd.assisted_decoder(), mask=False).counts
    assert (counts.frames, counts.frame_errors) == (FRAMES, 0)


# Slips that are refused


def changed(names, old, new):
    return names.replace(old, new, 1)


@pytest.mark.parametrize(
    ("names", "replaced", "cause"),
    [
        (changed(NINE, "scrambler encoder", "encoder scrambler"), {}, "put the scrambler before the encoder"),
        (changed(RADIO, "scrambler encoder", "encoder scrambler"), {}, "put the scrambler before the encoder"),
        (changed(NINE, "encoder interleaver", "interleaver encoder"), {}, "put the encoder before the interleaver"),
        (changed(NINE, "scrambler", "spreader scrambler"), {}, "put the scrambler before the spreader"),
        (changed(NINE, "encoder", "encoder spreader"), {}, "put the spreader before the encoder"),
        (changed(NINE, "scrambler", "scrambler scrambler"), {}, "two scramblers"),
        (changed(NINE, "interleaver", "interleaver interleaver"), {}, "two interleavers"),
        (changed(SPELT_OUT, "interleaver", "interleaver interleaver"), {}, "two interleavers"),
        (changed(SPELT_OUT, "encoder interleaver", "interleaver encoder"), {}, "put the encoder before"),
        (changed(SPELT_OUT, "deinterleaver", "deinterleaver deinterleaver"), {}, "deinterleaved already"),
        (changed(NINE, "encoder", "encoder descrambler"), {}, "still encoded"),
        (changed(NINE, "encoder interleaver ", ""), {}, "which has an encoder"),
        (changed(SPELT_OUT, " interleaver", ""), {}, "add the interleaver, or remove the deinterleaver"),
        (NINE, {"encoder": lambda: pacd.encoder(SWAPPED)}, r"\(171, 133\).* same generators in the same order"),
        (NINE, {"encoder": lambda: pacd.encoder(pacd.make_decoder("turbo"))}, "TurboCode.* the same code"),
        (RADIO, {"encoder": lambda: pacd.encoder(SWAPPED)}, r"generators \(171, 133\)"),
        (RADIO, {"encoder": lambda: pacd.encoder(MIRRORED)}, r"generators \(155, 117\)"),
        (RADIO, {"encoder": lambda: pacd.encoder(pacd.ConvolutionalCode([0o135, 0o147]))}, "the same code"),
        (SPELT_OUT, {"interleaver": lambda: pacd.interleaver(12)}, "as for 12 Mb/s, and this block is set to 6"),
        (SPELT_OUT, {"deinterleaver": lambda: pacd.deinterleaver(54)}, "as for 6 Mb/s, and this block is set to 54"),
        (RADIO_SPELT_OUT, {"deinterleaver": lambda: pacd.deinterleaver(12)}, "deinterleaver the same rate"),
        (
            RADIO_SPELT_OUT,
            {"interleaver": lambda: pacd.interleaver(24), "deinterleaver": lambda: pacd.deinterleaver(12)},
            "as for 24 Mb/s",
        ),
        (SPELT_OUT, {"soft_demapper": lambda: pacd.soft_demapper(modulation="4pam")}, "in bpsk, not 4pam"),
        (
            changed(SPELT_OUT, "soft_demapper ", ""),
            {"bpsk_mapper": lambda: pacd.mapper("4pam")},
            "put the soft demapper before",
        ),
        (
            changed(SPELT_OUT, "deinterleaver", "flip deinterleaver"),
            {"flip": lambda: blocks.multiply_const_ff(-1)},
            "wrong sign",
        ),
        (
            NINE,
            {"assisted_decoder": lambda: pacd.assisted_decoder(mode="list", crc=pacd.Crc(16, 0x1021))},
            "another check",
        ),
        (
            changed(NINE, "scrambler ", ""),
            {"assisted_decoder": lambda: pacd.assisted_decoder(scrambler="blind")},
            "were not scrambled",
        ),
    ],
)
def test_a_slip_is_named_and_gives_no_figure(names, replaced, cause, capsys):
    sink = pacd.error_sink(label="Errors")
    with pytest.raises(pacd.InputError, match=cause):
        run(*named(names, **{name: make() for name, make in replaced.items()}), sink=sink)
    assert (sink.counts.frames, capsys.readouterr().out) == (0, "")


def test_a_deinterleaver_with_no_interleaver_is_named_though_the_length_fits():
    code = pacd.make_decoder("ldpc")
    stages = pacd.encoder(code), pacd.bpsk_mapper(), pacd.channel(ebn0_db=4), pacd.deinterleaver(6)
    with pytest.raises(pacd.InputError, match="add the interleaver"):
        run(*stages, pacd.assisted_decoder(code), template=pacd.FrameTemplate(payload_bytes=45))


@pytest.mark.parametrize(
    ("sent", "told", "cause"),
    [
        ({"seed": 7}, {}, "set this sink's seed to the transmitter's, 7"),
        ({"seed": 7, "frames": 1}, {}, "the transmitter's, 7"),
        ({"seed": 7000}, {}, "differs in .*payload; .* the same seed"),
        ({"template": pacd.FrameTemplate(unknown="address2")}, {}, "differs in .*address2.* the same template"),
        ({"template": pacd.FrameTemplate(payload_bytes=31)}, {}, "one template"),
    ],
    ids=str,
)
def test_a_far_end_that_expects_other_frames_is_told(sent, told, cause):
    source = pacd.frame_source(**{"frames": FRAMES} | sent)
    with pytest.raises(pacd.InputError, match=cause):
        run(*named(RADIO), source=source, sink=pacd.error_sink(**told), sent=False)


def test_a_second_source_with_another_seed_is_named():
    flowgraph, sink = gr.top_block(), pacd.error_sink()
    flowgraph.connect(pacd.frame_source(frames=FRAMES, seed=1), *named(NINE), sink)
    flowgraph.connect(pacd.frame_source(frames=FRAMES, seed=2), (sink, 1))
    with pytest.raises(pacd.InputError, match="one with the same seed"):
        pacd.run_flowgraph(flowgraph)


def test_scrambled_frames_with_no_tag_need_a_blind_decoder():
    frames = pacd.FrameTemplate().bits(seed=0, count=3) ^ pacd.scrambler_sequence([77, 5, 9], 528)
    source = frame_stream(np.float32(4 - 8.0 * pacd.WLAN_LINK.decoder.code.encode(frames)))
    with pytest.raises(pacd.InputError, match='scrambler to "blind"'):
        run(pacd.assisted_decoder(), source=source, sent=False)


def test_a_plain_run_prints_the_cause_and_no_figure(capsys):
    flowgraph, source, sink = gr.top_block(), pacd.frame_source(frames=FRAMES), pacd.error_sink(label="Errors")
    flowgraph.connect(source, *named(SPELT_OUT, interleaver=pacd.interleaver(12)), sink)
    flowgraph.connect(source, (sink, 1))
    flowgraph.run()
    printed = capsys.readouterr()
    assert (printed.out, sink.counts.frames) == ("", 0)
    assert "the same rate" in printed.err


@pytest.mark.parametrize(
    ("make_block", "printed"),
    [
        (lambda: blocks.delay(gr.sizeof_float, 3), ""),
        (lambda: blocks.head(gr.sizeof_float, 5000), "Errors: 4 frames"),
        (lambda: pacd.deinterleaver(12), ""),
    ],
)
def test_any_error_sets_the_exit_status_and_only_whole_frames_give_a_figure(make_block, printed, capsys, monkeypatch):
    exit_handlers = []
    monkeypatch.setattr("atexit.register", exit_handlers.append)
    sink = pacd.error_sink(label="Errors")
    sink.sets_exit_status = True
    receiver = make_block(), pacd.assisted_decoder(mode="uninformed"), sink
    flowgraph = gr.top_block()
    flowgraph.connect(pacd.frame_source(frames=FRAMES), *named("encoder interleaver bpsk_mapper channel"), *receiver)
    flowgraph.run()
    assert capsys.readouterr().out.partition(",")[0] == printed
    assert len(exit_handlers) == 1


# Slips that may be meant, and get a warning


def test_a_decoder_with_no_mask_says_so_and_is_labelled_by_what_it_uses(caplog, capsys):
    run(*named(NINE), mask=False, sink=pacd.error_sink(label="Mine"))
    assert caplog.text.count('no mask is connected, so the mode "assisted" decodes as "uninformed"') == 1
    assert capsys.readouterr().out.endswith("(no priors)\n")


@pytest.mark.parametrize(
    ("names", "replaced", "cause"),
    [
        (NINE, {"channel": lambda: pacd.channel(code_rate=1)}, "not the encoder's"),
        (SPELT_OUT, {"soft_demapper": lambda: pacd.soft_demapper(0.1)}, "not the channel's"),
        (changed(NINE, "channel", "first channel"), {"first": pacd.channel}, "passed a channel already"),
        (NINE, {"channel": lambda: blocks.add_const_ff(0.1)}, "add a soft demapper"),
    ],
)
def test_a_doubtful_setting_gets_a_warning(names, replaced, cause, caplog):
    run(*named(names, **{name: make() for name, make in replaced.items()}))
    assert caplog.text.count(cause) == 1


def test_a_mask_of_another_template_is_named_though_no_frame_gets_through(caplog):
    other = pacd.protocol_knowledge(pacd.FrameTemplate(address2="02:00:00:00:00:09"))
    sink = run(*named(NINE, channel=pacd.channel(ebn0_db=-4)), mask=other)
    assert sink.counts.frame_errors == FRAMES
    assert "contradicts the mask in address2" in caplog.text


def test_a_sinks_own_template_chooses_the_header_with_a_warning(right, caplog):
    sink = run(*named(NINE), sink=pacd.error_sink(replace(pacd.FrameTemplate(), unknown=())))
    assert sink.counts == replace(right, header_errors=0)
    assert "the frame source's are more_fragments + duration" in caplog.text


def test_bits_that_are_guesses_get_a_warning(caplog):
    run(*named(changed(NINE, "encoder", "spoiler encoder"), spoiler=digital.additive_scrambler_bb(0x21, 0x1FF, 8)))
    assert "no better than guesses" in caplog.text


def test_frames_that_no_encoder_made_need_a_code_rate(caplog):
    flowgraph = gr.top_block()
    flowgraph.connect(pacd.frame_source(frames=2), pacd.bpsk_mapper(), pacd.channel(), blocks.null_sink(4))
    pacd.run_flowgraph(flowgraph)
    assert "Eb/N0 is that of rate 1/2" in caplog.text


@pytest.mark.parametrize(("list_size", "used"), [("auto", 4), (1024, 1024)])
def test_the_list_follows_a_short_check_unless_it_is_given_a_number(list_size, used, caplog, tmp_path):
    link = replace(pacd.WLAN_LINK, check=pacd.Crc(16, 0x1021))
    decoder = pacd.assisted_decoder(link, "uninformed-list", list_size)
    sink = pacd.error_sink(results_path=tmp_path / "run.jsonl")
    flowgraph = gr.top_block()
    flowgraph.connect(pacd.frame_source(frames=3, link=link), *named(NINE, assisted_decoder=decoder), sink)
    flowgraph.msg_connect(decoder, "pdus", blocks.message_debug(), "store")
    pacd.run_flowgraph(flowgraph)
    assert pacd.read_results(tmp_path / "run.jsonl").rows[0].parameters["list_size"] == used
    assert ("up to 1.6% of the frames that fail come out as false ones" in caplog.text) == (used == 1024)


# Other people's blocks


class applied(pacd.FrameBlock):
    """Applies a function to each batch of frames."""

    def __init__(self, function, takes=np.float32, gives=None):
        super().__init__({"values": takes}, gives or takes)
        self.function = function

    def process(self, frames):
        self.emit(self.function(frames.values), frames)


def run_with(block, before, names=SPELT_OUT, frames=8, **replaced):
    """Runs the chain with one more block, and returns the sink."""
    stages = named(changed(names, before, f"other {before}"), other=block, **replaced)
    return run(*stages, source=pacd.frame_source(frames=frames), sink=pacd.error_sink(label="Errors"), sent=False)


@pytest.mark.parametrize("before", ["channel", "soft_demapper", "deinterleaver", "assisted_decoder"])
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: blocks.multiply_const_ff(0.2), "multiplies the values by 0.2, "),
        (lambda: blocks.multiply_const_ff(20), "multiplies the values by 20, .*remove the gain"),
        (lambda: blocks.add_const_ff(0.5), "adds an offset of 0.5, "),
        (lambda: filter.fir_filter_fff(1, [0, 0, 1]), "delays the stream by 2 items"),
    ],
    ids=["small gain", "large gain", "offset", "delay"],
)
def test_a_block_that_changes_the_values_is_named_and_so_is_the_figure(make, cause, before, caplog, capsys):
    block = make()
    run_with(block, before)
    name = re.sub("<.*>", "", block.alias())
    assert re.search(rf"{before}\d+: {name} {cause}", caplog.text)
    assert capsys.readouterr().out.endswith(f"with the frames changed by {name}\n")


@pytest.mark.parametrize(
    ("before", "function", "item", "cause"),
    [
        ("assisted_decoder", np.sign, np.float32, "makes hard decisions"),
        ("assisted_decoder", lambda llr: llr.clip(-1.5, 1.5), np.float32, "adds noise or distortion"),
        ("assisted_decoder", lambda llr: np.where(llr > 5, np.nan, llr), np.float32, "gives NaN"),
        ("assisted_decoder", lambda llr: llr[:, ::-1], np.float32, "reorders .* no frame has been right"),
        ("assisted_decoder", lambda llr: llr[1:], np.float32, "drops frames"),
        ("interleaver", lambda bits: bits ^ (np.arange(1068) < 3), np.uint8, "changes 3 of a frame's 1068 bits"),
        ("descrambler", lambda bits: 1 - bits, np.uint8, "inverts the bits .* no frame has been right"),
    ],
)
def test_so_is_any_other_change(before, function, item, cause, caplog):
    run_with(applied(function, item), before, channel=pacd.channel(ebn0_db=-2))
    assert re.search(rf"applied\d+ .*{cause}", caplog.text)


def test_a_change_in_the_middle_of_a_run_is_named(caplog):
    class later_gain(applied):
        def process(self, frames):
            numbers = frames.first + np.arange(len(frames.values))
            self.emit(frames.values * np.where(numbers < 7, 1, 0.5)[:, None], frames)

    run_with(later_gain(None), "assisted_decoder")
    assert "multiplies the values by 0.5" in caplog.text


def test_a_changed_phase_is_named(caplog):
    qpsk = {"mapper": pacd.mapper(), "soft_demapper": pacd.soft_demapper(modulation="qpsk")}
    names = "encoder mapper channel soft_demapper assisted_decoder"
    run_with(
        blocks.multiply_const_cc(np.exp(0.5j)), "soft_demapper", names, channel=pacd.channel(dtype=complex), **qpsk
    )
    assert "turns the values by 29°" in caplog.text


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: blocks.delay(4, 3), r"the stream came through delay\d+"),
        (lambda: blocks.keep_m_in_n(4, 99, 100, 0), r"the stream came through keep_m_in_n\d+"),
        (lambda: blocks.multiply_const_ff(-1), r"multiply_const_ff\d+ gives the values the opposite sign"),
    ],
)
def test_an_error_names_the_block_that_caused_it(make, cause):
    with pytest.raises(pacd.InputError, match=cause):
        run_with(make(), "assisted_decoder", channel=pacd.channel(ebn0_db=4))


def test_a_block_that_drops_the_tags_is_named():
    retagging = {"gate": blocks.tag_gate(4), "tagger": blocks.stream_to_tagged_stream(4, 1, 1104, "packet_len")}
    with pytest.raises(pacd.InputError, match=r"tag_gate\d+ → .* drops the chain's tags"):
        run(*named(changed(SPELT_OUT, "deinterleaver", "gate tagger deinterleaver"), **retagging))


def test_a_results_file_names_the_block(tmp_path):
    sink = pacd.error_sink(results_path=tmp_path / "run.jsonl")
    gain = blocks.multiply_const_ff(0.5)
    run(*named(changed(SPELT_OUT, "deinterleaver", "gain deinterleaver"), gain=gain), sink=sink)
    assert pacd.read_results(tmp_path / "run.jsonl").rows[0].parameters["changed_by"] == gain.alias()


@pytest.mark.parametrize("kind", ["awgn", "rayleigh"])
@pytest.mark.parametrize("names", [NINE, SPELT_OUT], ids=["no demapper", "demapper"])
def test_a_gain_that_makes_llrs_is_no_slip(names, kind, caplog):
    def counts(gain):
        air = {"channel": pacd.channel(kind, ebn0_db=2.0), "gain": blocks.multiply_const_ff(gain)}
        return run(*named(changed(names, "channel", "channel gain"), **air)).counts

    assert counts(pacd.Channel(ebn0_db=2.0).llr_scale) == counts(1)
    assert caplog.text == ""


def test_nor_is_a_mapper_or_an_interleaver_of_the_users_own(caplog):
    own = {
        "shuffle": applied(lambda bits: bits[:, ::-1], np.uint8),
        "mapper": digital.chunks_to_symbols_bf([-1, 1]),
        "restore": applied(lambda llr: -llr[:, ::-1]),
    }
    counts = run(*named("encoder shuffle mapper channel soft_demapper restore assisted_decoder", **own)).counts
    assert counts.frame_errors < FRAMES
    assert caplog.text == ""


@pytest.mark.parametrize(("noise_variance", "fits"), [(0.49, True), (4, False)])
def test_nor_is_a_channel_of_the_users_own_if_the_demapper_knows_its_noise(noise_variance, fits, caplog):
    noise = applied(lambda symbols: symbols + np.random.default_rng(0).normal(0, 0.7, symbols.shape))
    run(*named(SPELT_OUT, channel=noise, soft_demapper=pacd.soft_demapper(noise_variance)))
    assert (caplog.text == "") == fits
    assert ("set it to about 0.5" in caplog.text) != fits


@pytest.mark.parametrize(("gain", "is_small"), [(0.1, True), (1, False)])
def test_soft_values_from_elsewhere_that_are_too_small_get_a_warning(gain, is_small, caplog):
    coded = pacd.WLAN_LINK.decoder.code.encode(pacd.FrameTemplate().bits(seed=0, count=8))
    source = frame_stream(gain * pacd.Channel(ebn0_db=2).send(coded))
    run(pacd.assisted_decoder(), source=source, sent=False)
    assert ("too small to be LLRs" in caplog.text) == is_small


@pytest.mark.parametrize("kind", ["awgn", "rayleigh"])
@pytest.mark.parametrize("gain", [0.5, 1, 20])
def test_a_gain_behind_a_file_shows_in_the_size_of_the_llrs(gain, kind, caplog):
    flowgraph, store = gr.top_block(), blocks.vector_sink_f()
    sending = named("encoder bpsk_mapper channel soft_demapper", channel=pacd.channel(kind))
    flowgraph.connect(pacd.frame_source(frames=1), *sending, store)
    pacd.run_flowgraph(flowgraph)
    stored = blocks.vector_source_f([gain * value for value in store.data()], tags=store.tags())
    run(pacd.assisted_decoder(), source=stored, sent=False)
    assert ("remove the gain" in caplog.text) == (gain != 1)


def test_no_gain_makes_llrs_of_qam(caplog):
    gain = blocks.multiply_const_cc(pacd.Channel(ebn0_db=2, modulation="16qam").llr_scale)
    qam = {"mapper": pacd.mapper("16qam"), "soft_demapper": pacd.soft_demapper(modulation="16qam")}
    names = "encoder mapper channel soft_demapper assisted_decoder"
    run_with(gain, "soft_demapper", names, channel=pacd.channel(dtype=complex), **qam)
    assert "remove the gain" in caplog.text


@pytest.mark.parametrize(("make", "is_named"), [(blocks.add_ff, True), (lambda: blocks.selector(4, 1, 0), False)])
def test_a_block_that_joins_two_channels_is_named_unless_it_just_chooses_one(make, is_named, caplog):
    flowgraph, mapper, joiner = gr.top_block(), pacd.bpsk_mapper(), make()
    flowgraph.connect(pacd.frame_source(frames=3), pacd.encoder(), mapper)
    for port in (0, 1):
        flowgraph.connect(mapper, pacd.channel(seed=port), (joiner, port))
    flowgraph.connect(joiner, pacd.assisted_decoder(mode="uninformed"), pacd.error_sink())
    pacd.run_flowgraph(flowgraph)
    assert (caplog.text != "") == ("joins the frames" in caplog.text) == is_named
