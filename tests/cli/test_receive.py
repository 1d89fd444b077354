"""`pacd receive`, with samples in the radio's place. The real drivers are never imported, so no device is sought."""

import os
import signal
import sys
import time
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock, call

import numpy as np
import pytest
from gnuradio import gr, pacd
from gnuradio.pacd.cli import main, receive
from gnuradio.pacd.cli.progress import StatusArea
from scipy.signal import resample_poly
from support.captures import ACK, data_frame, on_air, psdus_of, rows_of
from support.flowgraphs import stream, tag
from support.soapy_radio import SoapyRadio

FRAMES = [data_frame(1), ACK, data_frame(2, 1000), data_frame(3), ACK]
SAMPLES, STARTS = on_air(FRAMES)


@pytest.fixture(autouse=True)
def drivers(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    mocks = SimpleNamespace(uhd=Mock(), soapy=Mock())
    for name, driver in vars(mocks).items():
        monkeypatch.setitem(sys.modules, f"gnuradio.{name}", driver)
    return mocks


def plug_in(make, samples, tags=(), **answers):
    source, radio = stream(samples.astype(np.complex64), tags), make.return_value
    radio.configure_mock(**{f"{name}.return_value": value for name, value in answers.items()})
    radio.to_basic_block = source.to_basic_block
    return radio


def test_a_usrp_is_tuned_and_an_overflow_costs_only_the_frame_that_it_cuts(drivers, capfd):
    cut, resumed = int(STARTS[2]) + 1000, int(STARTS[3]) - 300
    tags = [tag(0, "rx_time", (5, 0.0)), tag(cut, "rx_time", (5, resumed / 20e6))]
    samples = np.r_[SAMPLES[:cut], SAMPLES[resumed:]]
    radio = plug_in(drivers.uhd.usrp_source, samples, tags, get_samp_rate=20e6, get_center_freq=5.18e9)
    radio.set_gain.side_effect = lambda *_: os.write(1, b"A driver's chatter\n")
    flags = "--args type=b200 --channel 36 --gain 40 --lo-offset 11M --antenna RX2 --json -o x.pcap"
    assert main(["receive", *flags.split()]) == 0
    out, err = capfd.readouterr()
    assert psdus_of(out) == [frame.psdu for frame in pacd.read_frames("x.pcap")] == FRAMES[:2] + FRAMES[3:]
    times_s = np.array([row["time_s"] for row in rows_of(out)])
    assert times_s[0] == pytest.approx(time.time(), abs=300)
    assert times_s - times_s[0] == pytest.approx(STARTS[[0, 1, 3, 4]] / 20e6, abs=2e-6)
    assert "1 overflow, which lost 1.4 ms" in err
    assert drivers.uhd.usrp_source.call_args.args[0] == "type=b200"
    drivers.uhd.tune_request.assert_called_once_with(5.18e9, 11e6)
    radio.assert_has_calls([call.set_samp_rate(20e6), call.set_gain(40, 0), call.set_antenna("RX2", 0)], any_order=True)


def test_a_soapy_radio_with_an_lo_offset_and_a_rate_of_its_own(drivers, capfd):
    samples = resample_poly(SAMPLES, 2, 1)
    samples = samples * np.exp(-2j * np.pi * 10 / 40 * np.arange(len(samples)))
    gains = Mock(**{"minimum.return_value": 10, "maximum.return_value": 60})
    tags = [tag(0, "rx_rate", 40e6), tag(2 * int(STARTS[1]) - 50, "rx_rate", 40e6)]
    radio = plug_in(
        drivers.soapy.source, samples, tags, get_sample_rate=40e6, get_frequency=2447e6, get_gain_range=gains
    )
    flags = f"--driver soapy --channel 6 --sample-rate 39M --lo-offset 10M --json --duration {STARTS[2] / 20e6}"
    assert main(["receive", *flags.split()]) == 0
    out, err = capfd.readouterr()
    assert psdus_of(out) == FRAMES[:2]
    assert rows_of(out)[0]["frequency_hz"] == 2437e6
    assert "1 overflow." in err
    radio.assert_has_calls([call.set_frequency(0, 2447e6), call.set_gain(0, 40)], any_order=True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "--channel"),
        ("--channel 36", "No devices found"),
        ("--channel 36 --driver soapy", "tuned to 3800 MHz"),
        ("--channel 36 --driver soapy --lo-offset 5M", "--sample-rate"),
        ("--channel 36 --duration 0", "--duration"),
    ],
)
def test_a_radio_that_will_not_do_leaves_the_output_alone(drivers, capfd, tmp_path, flags, cause):
    drivers.uhd.usrp_source.side_effect = RuntimeError("LookupError: KeyError: No devices found for ----->\nEmpty")
    plug_in(drivers.soapy.source, SAMPLES[:1], get_frequency=3.8e9)
    (tmp_path / "old.pcap").write_bytes(b"old")
    assert main(["receive", "-o", "old.pcap", "--gain", "1", *flags.split()]) == 2
    assert cause in capfd.readouterr().err
    assert (tmp_path / "old.pcap").read_bytes() == b"old"


def test_a_b210_gets_a_master_clock_that_holds_the_lo_offset_and_gives_two_antennas(drivers, capfd):
    radio = plug_in(
        drivers.uhd.usrp_source,
        SAMPLES,
        get_samp_rate=20e6,
        get_center_freq=5.18e9,
        get_usrp_info={"mboard_id": "B210"},
    )
    assert main(["receive", "--channel", "36", "--lo-offset", "11M"]) == 0
    radio.set_clock_rate.assert_called_once_with(40e6, 0)
    assert main(["receive", "--channel", "36", "--lo-offset", "11M", "--antennas", "2"]) == 2
    assert "stops at 30.72" in capfd.readouterr().err
    pacd.write_recording("two.sigmf", np.array([0 * SAMPLES, SAMPLES]))
    source = pacd.recording_source("two.sigmf", antennas=2)
    radio.to_basic_block = source.to_basic_block
    assert main(["receive", "--channel", "36", "--antennas", "2", "--json"]) == 0
    assert psdus_of(capfd.readouterr().out) == FRAMES


def test_the_amplifier_of_a_hackrf_stays_off(drivers, capfd):
    radio = plug_in(drivers.soapy.source, SAMPLES, get_sample_rate=20e6, get_frequency=6135e6, get_driver_key="HackRF")
    assert main(["receive", "--driver", "soapy", "--channel", "6g37"]) == 0
    assert radio.set_gain.call_args_list == [call(0, "AMP", 0), call(0, "LNA", 24), call(0, "VGA", 38)]
    assert "Lime and Pluto" in capfd.readouterr().out


def test_hopping_retunes_and_each_frame_bears_its_own_frequency(drivers, capfd):
    tags = [tag(0, "rx_freq", 2412e6), tag(int(STARTS[2]) - 50, "rx_freq", 2437e6)]
    radio = plug_in(drivers.uhd.usrp_source, SAMPLES, tags, get_samp_rate=20e6)
    radio.get_center_freq.side_effect = lambda _: drivers.uhd.tune_request.call_args.args[0]
    assert main(["receive", "--hop", "1,6", "--json"]) == 0
    assert [row["frequency_hz"] for row in rows_of(capfd.readouterr().out)] == [2412e6] * 2 + [2437e6] * 3


@pytest.mark.parametrize(
    ("tags_retunes", "clock", "antennas"),
    [(False, None, 1), (False, "running", 1), (True, None, 1), (True, "running", 1), (True, "stopped", 2)],
)
def test_a_soapy_radio_hops_whatever_it_tags(drivers, capfd, tags_retunes, clock, antennas):
    sent = {2412e6: data_frame(1), 2437e6: data_frame(6)}
    air = {hz: np.pad(on_air([frame], 24)[0], (3000, 7000)) for hz, frame in sent.items()}
    radio = SoapyRadio(air, antennas, tags_retunes, clock)
    drivers.soapy.source.return_value = radio.driver()
    flags = f"--driver soapy --hop 1,6 --dwell 0.01 --gain 1 --antennas {antennas} --duration 0.04 --json"
    assert main(["receive", *flags.split()]) == 0
    out, err = capfd.readouterr()
    rows = rows_of(out)
    assert {row["frequency_hz"] for row in rows} == set(sent)
    hops = sum(before["psdu"] != after["psdu"] for before, after in pairwise(rows))
    mislabelled = [row for row in rows if row["psdu"] != sent[row["frequency_hz"]].hex()]
    assert len(mislabelled) <= hops < len(rows) / 10  # The piece that the driver is handing over can go either way.
    assert all(np.diff([row["time_s"] for row in rows]) > 0)
    assert "no overflow" in err


@pytest.mark.parametrize(("flags", "prints_frames"), [("", True), ("--survey", False)])
def test_a_terminal_shows_the_stations_while_the_radio_runs(drivers, capfd, monkeypatch, flags, prints_frames):
    air = {2412e6: np.pad(on_air([data_frame(1)], 24)[0], (3000, 97000))}
    drivers.soapy.source.return_value = SoapyRadio(air, 1, False, None).driver()
    monkeypatch.setattr(os, "isatty", lambda descriptor: descriptor == 2)
    show = StatusArea.show
    signals = [signal.SIGINT]

    def show_and_interrupt(area, lines):
        show(area, lines)
        if signals and any(line.startswith("02:00:00:00:00:01  itself") for line in lines):
            os.kill(os.getpid(), signals.pop())

    monkeypatch.setattr(StatusArea, "show", show_and_interrupt)
    assert (
        main(["receive", *f"--driver soapy --channel 1 --gain 1 --duration 9 --report r.html {flags}".split()]) == 130
    )
    out, err = capfd.readouterr()
    assert "Channel 1 (2412 MHz): busy " in err
    assert ("Data" in out, "transmitter" in out) == (prints_frames, not prints_frames)
    assert "02:00:00:00:00:01" in Path("r.html").read_text()


class UnableToStart(gr.sync_block):
    def __init__(self):
        gr.sync_block.__init__(self, "usrp_source", None, [np.complex64])

    def start(self):
        raise RuntimeError("the master clock rate exceeds its limit")


@pytest.mark.timeout(30)
def test_a_radio_that_throws_as_it_starts_ends_the_command_and_changes_no_file(drivers, capfd, tmp_path):
    old = {f"old.{kind}": b"old" for kind in ("pcap", "pcapng", "jsonl", "csv", "npz")}
    for name, content in old.items():
        (tmp_path / name).write_bytes(content)
    source = UnableToStart()
    plug_in(
        drivers.uhd.usrp_source, SAMPLES[:1], get_samp_rate=20e6, get_center_freq=5.18e9
    ).to_basic_block = source.to_basic_block
    outputs = [f"--output={name}" for name in (*old, "new.pcap")]
    assert main(["receive", "--channel", "36", *outputs]) == 2
    assert "the radio failed (RuntimeError: the master clock rate exceeds its limit)" in capfd.readouterr().err
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == old


def test_a_radio_that_gives_no_sample_replaces_no_output(drivers, capfd):
    plug_in(drivers.uhd.usrp_source, SAMPLES[:0], get_samp_rate=20e6, get_center_freq=5.18e9)
    for name in ("old.pcap", "old.npz", "old.html"):
        Path(name).write_bytes(b"old")
    assert main(["receive", "--channel", "36", "--survey", "-o", "old.pcap", "-o", "old.npz", "--report=old.html"]) == 0
    assert "gave no sample" in capfd.readouterr().out
    assert {path.read_bytes() for path in Path().iterdir()} == {b"old"}


class FallsSilent(gr.sync_block):
    """Gives its samples, and then times out at each read, as the drivers do."""

    def __init__(self, samples):
        gr.sync_block.__init__(self, "usrp_source", None, [np.complex64])
        self.samples = samples

    def work(self, inputs, outputs):
        piece = self.samples[self.nitems_written(0) :][: len(outputs[0])]
        outputs[0][: len(piece)] = piece
        if not len(piece):
            time.sleep(0.02)
        return len(piece)


@pytest.mark.timeout(30)
def test_a_radio_that_falls_silent_does_not_outlast_the_duration(drivers, capfd, monkeypatch):
    monkeypatch.setattr(receive, "_SILENT_POLLS", 8)
    source = FallsSilent(np.pad(SAMPLES, (0, 100_000)))
    radio = plug_in(drivers.uhd.usrp_source, SAMPLES[:1], get_samp_rate=20e6, get_center_freq=5.18e9)
    radio.to_basic_block = source.to_basic_block
    assert main(["receive", "--channel", "36", "--duration", "0.1", "-o", "x.pcap", "-o", "x.npz"]) == 2
    assert "the radio gives no samples" in capfd.readouterr().err
    assert [frame.psdu for frame in pacd.read_frames("x.pcap")] == FRAMES
    assert np.load("x.npz")["psdu_bytes"].tobytes() == b"".join(FRAMES)


def test_a_b210_is_not_asked_for_40_mhz_on_two_antennas(drivers, capfd):
    radio = plug_in(drivers.uhd.usrp_source, SAMPLES[:1], get_usrp_info={"mboard_id": "B210"})
    assert main(["receive", "--channel", "38", "--bandwidth", "40M", "--antennas", "2"]) == 2
    assert "at most 30.72 MS/s" in capfd.readouterr().err
    radio.set_samp_rate.assert_not_called()
