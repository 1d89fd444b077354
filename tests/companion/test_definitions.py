"""Every block is built and run from its definition, by the code that Companion generates."""

import inspect
import runpy
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pacd, pdu
from gnuradio.grc.core.generator import Generator
from gnuradio.pacd.blocks.guard import PythonBlock
from scipy.io import wavfile
from support.chain import Chain
from support.flowgraphs import feed, frame_stream, sink_for

pytestmark = pytest.mark.timeout(60)

ALL_IDS = sorted(
    path.name.removesuffix(".block.yml") for path in (Path(__file__).parents[2] / "grc").glob("*.block.yml")
)
WINDOW_IDS = [name for name in ALL_IDS if "_qt_" in name]  # They need a display, and run in the examples' tests.
IDS = [name for name in ALL_IDS if name not in WINDOW_IDS]
BLOCK_IDS = [name for name in IDS if not name.startswith("variable_")]
PSDU = pacd.FrameTemplate().psdus(seed=0)[0]
FRAMES = {
    "byte": pacd.FrameTemplate().bits(seed=0, count=3),
    "float": np.ones((3, 1104), np.float32),
    "complex": [np.pad(pacd.modulate(PSDU.tobytes()), 400)] * 3,
}


def placed(companion, block_id, **settings):
    """A new flowgraph with the block as `subject`, and a stock neighbour on each port that needs one."""
    flowgraph = companion.make_flow_graph()
    flowgraph.options_block.params["id"].set_value("trial")
    flowgraph.options_block.params["generate_options"].set_value("qt_gui" if "_qt_" in block_id else "no_gui")

    def add(kind, name, /, **values):
        block = flowgraph.new_block(kind)
        for key, value in {"id": name, **values}.items():
            block.params[key].set_value(value)
        return block

    subject = add(block_id, "subject", **settings)
    flowgraph.rewrite()
    for index, port in enumerate(subject.active_sinks):
        if port.domain == "stream":
            flowgraph.connect(add("blocks_null_source", f"source{index}", type=port.dtype).sources[0], port)
        elif not port.optional:
            flowgraph.connect(add("blocks_message_strobe", f"strobe{index}").sources[0], port)
    for index, port in enumerate(subject.active_sources):
        if port.domain == "stream":
            flowgraph.connect(port, add("blocks_null_sink", f"sink{index}", type=port.dtype).sinks[0])
    flowgraph.rewrite()
    flowgraph.validate()
    return flowgraph, subject


def built(flowgraph):
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    generator = Generator(flowgraph, str(Path.cwd()))
    generator.write()
    return runpy.run_path(generator.file_path)["trial"]().subject


@pytest.fixture(autouse=True)
def default_recording(in_an_empty_folder):
    np.concatenate(FRAMES["complex"]).tofile("signal.cf32")
    wavfile.write("pass.wav", 48_000, np.random.default_rng(0).standard_normal(4000, np.float32))


def test_every_public_block_has_a_definition_and_no_other_does():
    classes = {name: getattr(pacd, name) for name in pacd.__all__ if name.islower()}
    bases = (PythonBlock, gr.hier_block2, gr.gateway.gateway_block)
    public = [name for name, kind in classes.items() if inspect.isclass(kind) and issubclass(kind, bases)]
    assert sorted(f"pacd_{name}" for name in public) == sorted(BLOCK_IDS + WINDOW_IDS)


@pytest.mark.parametrize("block_id", ALL_IDS)
def test_it_is_labelled_and_documented(companion, block_id):
    definition = companion.blocks[block_id]
    assert definition.category[0] == "PACD"
    assert "_" not in definition.label
    assert len(definition.documentation[""]) > 50
    own = [param for param in definition.parameters_data if "name" not in param]  # Companion's own have a name.
    assert all("label" in param and "default" in param for param in own)


@pytest.mark.parametrize("block_id", WINDOW_IDS)
def test_a_window_compiles_with_its_defaults_and_joins_the_layout(companion, block_id):
    flowgraph, subject = placed(companion, block_id)
    assert subject.is_valid()
    generator = Generator(flowgraph, str(Path.cwd()))
    generator.write()
    program = Path(generator.file_path).read_text()
    compile(program, block_id, "exec")
    assert "addWidget(self.subject.widget)" in program


@pytest.mark.parametrize("block_id", BLOCK_IDS)
def test_it_runs_with_its_defaults(companion, block_id):
    flowgraph, subject = placed(companion, block_id)
    block = built(flowgraph)
    for callback in subject.get_callbacks():
        exec(callback.replace("self.subject", "block"), {"block": block, "pacd": pacd})

    trial, sink = gr.top_block(), None
    for index, port in enumerate(port for port in subject.active_sinks if port.domain == "stream"):
        feed(trial, frame_stream(FRAMES[port.dtype], llr_scale=[2.0] * 3), (block, index))
    for port in {"pdus", "in", "payloads"} & {port.key for port in subject.active_sinks}:
        to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t)
        trial.connect(frame_stream([np.resize(PSDU, 223)] * 3), to_pdus)
        trial.msg_connect(to_pdus, "pdus", block, port)
    if block_id == "pacd_bpsk_receiver":  # Those samples hold no burst of its kind.
        trial.connect(block, blocks.null_sink(4))
    elif any(port.domain == "stream" for port in subject.active_sources):
        sink = sink_for(block)
        trial.connect(block, blocks.head(block.output_signature().sizeof_stream_item(0), 500), sink)
    pacd.run_flowgraph(trial)
    assert sink is None or len(sink.data()) == 500


@pytest.mark.parametrize("block_id", sorted(set(IDS) - set(BLOCK_IDS)))
def test_a_variable_serves_the_chain_with_its_defaults(companion, block_id):
    value = built(placed(companion, block_id)[0])
    if isinstance(value, pacd.FrameTemplate):
        settings = {"template": value}
    elif isinstance(value, pacd.Link):
        settings = {"code": value, "source": pacd.frame_source(frames=3, link=value), "mode": "uninformed"}
    elif isinstance(value, pacd.FrameProtocol):
        settings = {"knowledge": pacd.protocol_knowledge(mode="learn", protocol=value), "feedback": True}
    else:
        symbols = isinstance(value.code, pacd.TrellisCodedModulation)
        settings = {"code": value, "symbols": symbols}
    counts = Chain(frames=3, ebn0_db=13, **settings).counts()
    assert (counts.frames, counts.bit_errors) == (3, 0)


@pytest.mark.parametrize("block_id", [name for name in IDS if name.endswith(("_code", "_modulation"))])
def test_a_codes_variable_gives_the_generic_blocks_their_ports(companion, block_id):
    flowgraph, _ = placed(companion, block_id)
    encoder, decoder = flowgraph.new_block("pacd_encoder"), flowgraph.new_block("pacd_assisted_decoder")
    for block in encoder, decoder:
        block.params["code"].set_value("subject")
    flowgraph.rewrite()
    expected = ("complex", "complex") if block_id.endswith("_modulation") else ("byte", "float")
    assert (encoder.sources[0].dtype, decoder.sinks[0].dtype) == expected


@pytest.mark.parametrize("block_id", IDS)
def test_each_choice_of_a_drop_down_list_builds_or_shows_red(companion, block_id):
    for key, param in placed(companion, block_id)[1].params.items():
        for choice in set(param.options) - {param.value}:
            flowgraph, subject = placed(companion, block_id, **{key: choice})
            if subject.is_valid():
                assert built(flowgraph) is not None


@pytest.mark.parametrize(
    ("block_id", "settings"),
    [
        ("variable_pacd_frame_template", {"address1": "02:00"}),
        ("variable_pacd_frame_template", {"unknown": "durration"}),
        ("variable_pacd_frame_template", {"payload_bytes": "4095"}),
        ("pacd_scrambler", {"scrambler_seed": "128"}),
        ("pacd_channel", {"kind": "bsc", "probability": "1.5"}),
        ("pacd_channel", {"kind": "bsc", "dtype": "complex64"}),
        ("pacd_encoder", {"code": "7"}),
        ("pacd_qt_error_rates", {"start_db": "5", "stop_db": "1"}),
        ("pacd_wlan_transmitter", {"phy": "vht", "mcs": "9"}),
        ("pacd_wlan_transmitter", {"phy": "he", "he_format": "mu", "ru": "52", "users": "5"}),
        ("pacd_wlan_transmitter", {"phy": "eht", "timing": "ltf1_gi08"}),
        ("pacd_ccsds_deframer", {"frame_size": "255"}),
    ],
)
def test_a_bad_setting_shows_red(companion, block_id, settings):
    assert not placed(companion, block_id, **settings)[1].is_valid()


@pytest.mark.parametrize(
    ("settings", "modes"),
    [
        ({"phy": "he", "mcs": "11", "timing": "ltf4_gi32"}, [pacd.TxVector("he", 11, guard_us=3.2)]),
        ({"phy": "he", "he_format": "er su", "ru": "106"}, [pacd.TxVector("he", format="er su", ru=106)]),
        ({"phy": "eht", "he_coding": "bcc", "bss_color": "5"}, [pacd.TxVector("eht", coding="bcc", bss_color=5)]),
        (
            {"phy": "he", "he_format": "mu", "ru": "52", "users": "3"},
            [pacd.TxVector("he", format="mu", ru=52, ru_index=user, sta_id=user) for user in (1, 2)],
        ),
    ],
)
def test_the_transmitter_sends_802_11ax_and_be(companion, settings, modes):
    block = built(placed(companion, "pacd_wlan_transmitter", lead_samples="0", **settings)[0])
    frames = [pacd.append_fcs(bytes([0xD4, 0, 0, 0, 2, 0, 0, 0, 0, user])) for user in range(len(modes))]
    for frame in frames:
        block._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(frame), list(frame))))
    expected = pacd.modulate(frames, tx=modes if len(modes) > 1 else modes[0])
    trial, sink = gr.top_block(), blocks.vector_sink_c()
    trial.connect(block, blocks.head(gr.sizeof_gr_complex, len(expected)), sink)
    pacd.run_flowgraph(trial)
    np.testing.assert_allclose(sink.data(), expected, atol=1e-6)
