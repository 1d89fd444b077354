"""The example flowgraphs and the programs in apps/. No radio is opened: a file takes its place."""

import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec
from itertools import filterfalse
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import pacd
from gnuradio.pacd.link.labels import decoder_style
from scipy.io import wavfile
from support.satellite_passes import bpsk, sent
from support.warm_python import warm_python

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
PSDUS = [psdu.tobytes() for psdu in pacd.FrameTemplate().psdus(seed=0, count=5)]
WINDOW_LIBRARIES = """
from gnuradio.pacd import *
from gnuradio import blocks, qtgui
import pyqtgraph, scipy.special
"""


def finished(*command, status=0, **environment):
    done = subprocess.run(
        [*map(str, command)], capture_output=True, text=True, timeout=120, env=os.environ | environment
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def parsed(example):
    return yaml.load(example.read_text(), yaml.CSafeLoader)


def absent_components(example):
    """Conda packages these apart from GNU Radio's core. They are looked for, and not imported."""
    text = example.read_text()
    return [
        name
        for name in ("qtgui", "uhd", "soapy")
        if re.search(f"id: \\w*{name}_", text) and not find_spec(f"gnuradio.{name}")
    ]


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    finished(sys.executable, "-m", "gnuradio.pacd", "grcc", "-o", folder, *filterfalse(absent_components, EXAMPLES))

    def script(name):
        if absent := absent_components(ROOT / f"examples/{name}.grc"):
            pytest.skip(f"this GNU Radio has no {absent[0]}")
        return folder / f"pacd_{name}.py"

    return script


@pytest.fixture
def recording(in_an_empty_folder):
    np.concatenate([np.pad(pacd.modulate(psdu, 12), 300) for psdu in PSDUS]).tofile("signal.cf32")
    return "signal.cf32"


def psdus_in(pcap):
    return [frame.psdu for frame in pacd.read_frames(pcap)]


def frame_error_rates(output):
    return {
        label: float(rate) for label, rate in re.findall(r"(?m)^(.+): \d+ frames, .* FER (?:< )?([\d.e-]+)", output)
    }


@pytest.fixture(scope="module")
def in_a_window(tmp_path_factory, display):
    """Runs a program on a virtual screen, with the steps of support/window_driver.py, and gives what they saw."""
    if not find_spec("gnuradio.qtgui"):
        pytest.skip("GNU Radio's Qt widgets are not installed")
    driver = ROOT / "tests/support/window_driver.py"
    with warm_python(tmp_path_factory.mktemp("python"), WINDOW_LIBRARIES) as warm:

        def run(script, *steps, python=warm):
            done = finished(python, "-P", driver, script, *steps, DISPLAY=display, XDG_CONFIG_HOME=str(Path.cwd()))
            assert "Traceback" not in done.stderr
            assert "pacd:" not in done.stderr
            return json.loads(done.stdout.splitlines()[-1])

        yield run


def frames_in_the_monitor(in_a_window, script):
    seen = in_a_window(
        script,
        "monitor = window.monitor.widget",
        "until(lambda: monitor.status.text() == 'The flowgraph has ended.')",
        "seen['frames'] = monitor.received.figure.text()",
    )
    return int(seen["frames"])


def with_stand_ins(companion, name, **stand_ins):
    """Generates an example in which each named block is replaced by another: its kind, and its parameters."""
    example = parsed(ROOT / f"examples/{name}.grc")
    for block in example["blocks"]:
        block["id"], block["parameters"] = stand_ins.get(block["name"], (block["id"], block["parameters"]))
    Path("edited.grc").write_text(yaml.safe_dump(example))
    script = Path(companion.load_and_generate_flow_graph("edited.grc", ".")[1])
    assert not re.search(r"\b(uhd|soapy)\.", script.read_text())
    return script


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_each_compiles_and_names_only_parameters_that_exist(example, compiled, companion):
    compile(compiled(example.stem).read_text(), example.name, "exec")
    flowgraph = companion.make_flow_graph()
    for block in parsed(example)["blocks"]:
        known = flowgraph.new_block(block["id"]).params
        assert set(block["parameters"]) <= set(known), block["name"]


def test_the_chain_is_the_same_as_a_flowgraph_a_script_and_a_program(compiled, python):
    report = finished(sys.executable, compiled("chain")).stdout
    assert finished(python, ROOT / "examples/chain.py").stdout == report
    assert finished(python, ROOT / "apps/error_rates.py").stdout == report.replace("Priors:", "assisted:")
    assert len(psdus_in("chain.pcap")) == pytest.approx(2000 * (1 - frame_error_rates(report)["Priors"]), abs=1)


@pytest.mark.parametrize(("name", "better"), [("learning", "Learned priors + CRC list"), ("turbo_assisted", "Priors")])
def test_assistance_shows(compiled, name, better, python):
    rates = frame_error_rates(finished(python, compiled(name), "--frames", 100).stdout)
    assert rates[better] < rates["No priors"] / 2


def test_a_recording_becomes_a_pcap(compiled, recording, python, in_a_window):
    assert frames_in_the_monitor(in_a_window, compiled("recording_to_pcap")) == len(PSDUS)
    finished(python, ROOT / "apps/recording_to_pcap.py", recording, "again.pcap")
    assert psdus_in("frames.pcap") == psdus_in("again.pcap") == PSDUS


@pytest.mark.parametrize(
    "command", [["error_rates.py", "--decoder", "best"], ["recording_to_pcap.py", "missing.cf32", "out.pcap"]]
)
def test_a_program_refuses_bad_input_in_one_line(command, python):
    assert len(finished(python, ROOT / "apps" / command[0], *command[1:], status=2).stderr.splitlines()) == 1


@pytest.mark.parametrize("name", ["usrp_receiver", "soapy_receiver"])
def test_a_receiver_with_a_file_for_its_radio(companion, compiled, recording, name, in_a_window):
    script = with_stand_ins(companion, name, radio=("blocks_file_source", {"file": recording, "repeat": "False"}))
    assert frames_in_the_monitor(in_a_window, script) == len(PSDUS)
    assert psdus_in("frames.pcap") == PSDUS

    with_the_radio = compiled(name).read_text()
    for variable in ("gain", "frequency"):
        assert f"on_{variable}=self.set_{variable}," in with_the_radio
        assert re.search(rf"self\.radio\.set_\w+\(.*self\.{variable}\b", with_the_radio)


def test_the_transmitter_with_a_file_for_its_radio(companion, pacd_command, python):
    script = with_stand_ins(companion, "usrp_transmitter", radio=("blocks_file_sink", {"file": "sent.cf32"}))
    program = f"""
import time, {script.stem}
flowgraph = {script.stem}.{script.stem}()
flowgraph.start()
while flowgraph.transmitter.frames_sent < 3:
    time.sleep(0.02)
flowgraph.stop()
flowgraph.wait()
"""
    finished(python, "-c", program, PYTHONPATH=".")
    first = json.loads(pacd_command("decode", "sent.cf32", "--json").stdout.splitlines()[0])
    assert b"Hello from gr-pacd" in bytes.fromhex(first["psdu"])


def test_the_header_experiment_follows_its_controls(compiled, in_a_window):
    seen = in_a_window(
        compiled("header_experiment"),
        "rates = window.rates.widget",
        "until(lambda: window.errors.counts.frames > 500 and window.inspector.shown)",
        "seen['start'] = [window.errors_plain.her().value, window.errors.her().value]",
        "rates.slider.box.setValue(5.0); window.set_mode('list')",
        "shown = rates.table.texts",
        "until(lambda: any('CRC list' in row[0] and row[-1].startswith('<') for row in shown()))",
        "area = window.top_scroll",
        "seen['scrolls'] = [area.horizontalScrollBar().maximum(), area.verticalScrollBar().maximum()]",
        "seen['size'] = [window.width(), window.height()]",
    )
    assert seen["start"][0] > 2 * seen["start"][1] > 0
    assert seen["scrolls"] == [0, 0]
    assert seen["size"][0] <= 1366
    assert seen["size"][1] <= 768


def test_the_header_experiment_names_its_decoders_as_the_plots_do():
    example = parsed(ROOT / "examples/header_experiment.grc")
    chooser = next(block["parameters"] for block in example["blocks"] if block["name"] == "mode")
    assert json.loads(chooser["labels"]) == [decoder_style(mode).label for mode in json.loads(chooser["options"])]


def test_the_loopback_shows_rescued_frames_and_stops_at_companions_stop_button(compiled, in_a_window):
    in_a_window(
        compiled("ofdm_loopback"),
        "figure = window.monitor.widget.rescued.figure",
        "until(lambda: figure.text().isdigit() and int(figure.text()) > 2)",
        "window.set_rate_mbps(54); window.set_snr_db(30); window.set_assist(False)",
        "until(lambda: window.monitor.widget.stations.texts()[0][-1] == '54')",
        "ending = signal.SIGTERM",
        python=sys.executable,
    )


def test_the_burst_loopback_shows_the_gain_and_stops_at_ctrl_c(compiled, in_a_window):
    seen = in_a_window(
        compiled("bpsk_loopback"),
        "until(lambda: window.errors.counts.frames > 150 and window.rates.widget.snr.isVisible())",
        "seen['fer'] = [window.errors_plain.fer().value, window.errors.fer().value]",
        "seen['snr'] = window.rates.widget.snr.text()",
        "ending = signal.SIGINT",
    )
    assert seen["fer"][0] > 2 * seen["fer"][1]
    assert float(seen["snr"].split()[-2]) == pytest.approx(1.5 - 3, abs=1.5)  # Es/N0, with a code of rate 1/2.


def test_the_two_ends_of_the_burst_link_share_nothing_but_a_file(
    companion, compiled, pacd_command, python, in_a_window
):
    compiled("bpsk_usrp_receiver")
    sender = with_stand_ins(
        companion,
        "bpsk_usrp_transmitter",
        radio=("blocks_file_sink", {"file": "sent.cf32"}),
        source=("pacd_frame_source", {"frames": "200"}),
        levels_db=("variable", {"value": "[0, -6]"}),
    )
    finished(python, sender)
    sent = np.pad(np.fromfile("sent.cf32", np.complex64), 4000)
    noise = np.random.default_rng(0).standard_normal(2 * len(sent)).view(complex)
    received = (sent + 0.15 * noise).astype(np.complex64)
    received.tofile("received.cf32")

    radio = ("blocks_file_source", {"file": "received.cf32", "repeat": "False"})
    record = ("variable", {"value": "True"})
    script = with_stand_ins(companion, "bpsk_usrp_receiver", radio=radio, record=record)
    in_a_window(script, "until(lambda: [curve.final for curve in window.rates.curves()] == [True, True])")

    (recording,) = Path.cwd().glob("bursts-*.cf32")
    assert recording.read_bytes() == received.tobytes()
    (results,) = Path.cwd().glob("bursts-*.jsonl")
    rows = pacd.read_results(results).rows
    for decoder in ("uninformed", "list"):
        own = [row for row in rows if row.decoder == decoder]
        levels_db = np.repeat([row.parameters["ebn0_db"] for row in own], [row.counts.frames for row in own])
        weak, strong = np.sort(levels_db).reshape(2, 100)
        assert strong.mean() - weak.mean() == pytest.approx(6, abs=0.5)
        assert sum(row.counts.frame_errors for row in own) == 0


def test_a_satellites_wav_file_becomes_a_kiss_file_or_advice(compiled, python):
    def run(**changes):
        frames, symbols = sent("ccsds", 4, **changes)
        wavfile.write("pass.wav", 44_100, (3000 * bpsk(symbols, 44_100, 9600, 11_000, 10).real).astype(np.int16))
        return frames, finished(python, compiled("satellite_wav"))

    frames, done = run()
    for frame in frames[1:]:
        assert frame[:8].hex(" ") in done.stdout
        assert frame[:8] in Path("frames.kiss").read_bytes()
    assert "precoding='differential'" in run(precoding="differential")[1].stderr
