import json
import os
import select
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.cli import main
from gnuradio.pacd.cli.frame_table import frame_lines
from gnuradio.pacd.io.metadata import reported_frames
from gnuradio.pacd.receiver.table import FrameTable
from gnuradio.pacd.wlan.receiver.columns import WLAN_COLUMNS
from scipy.signal import resample_poly
from support.captures import ACK, beacon, data_frame, mutations, on_air, pcap, psdus_of, radiotap, rows_of, tshark

FRAMES = [data_frame(1), ACK, beacon(b"[bold]caf\xc3\xa9\x1b[2J\xff"), data_frame(2)]
SAMPLES, STARTS = on_air(FRAMES, 24)
SLOW_AND_LOUD = 3 * on_air([ACK] * 20, 6)[0]


@pytest.fixture
def decode(tmp_path, monkeypatch, capfd):
    """Runs `pacd decode` in this process, in a folder that holds x.cf32."""
    monkeypatch.chdir(tmp_path)
    SAMPLES.tofile("x.cf32")

    def decode(*args, status=0):
        returned, printed = main(["decode", *args]), capfd.readouterr()
        assert returned == status, printed.err
        return printed

    return decode


def save(name, samples):
    pacd.write_recording(name, samples)
    return name


def shifted(samples, cycles_per_sample):
    return samples * np.exp(2j * np.pi * cycles_per_sample * np.arange(len(samples)))


@contextmanager
def process(tmp_path, *args):
    command, pipe = [sys.executable, "-m", "gnuradio.pacd", "decode", *args], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, cwd=tmp_path, bufsize=0) as running:
        try:
            yield running
        finally:
            running.kill()


def test_rows_and_pcap(decode):
    printed = decode("x.cf32", "--json", "-o", "x.pcap", "--channel", "36")
    rows = rows_of(printed.out)
    assert psdus_of(printed.out) == FRAMES
    assert [row["sample"] for row in rows] == pytest.approx(STARTS, abs=2)
    assert rows[1].items() >= {"rate_mbps": 24, "length": 14, "fcs_ok": True, "recovered_by": "viterbi"}.items()
    assert "Decoded 4 frames" in printed.err
    assert tshark("x.pcap", "wlan.fcs.status", "radiotap.channel.freq") == [["1", "5180"]] * 4


def test_the_table_keeps_an_ssid_as_text(decode):
    _, data, ack, named, *_ = decode("x.cf32").out.splitlines()
    assert data.split()[4:] == ["Data", "02:00:00:00:00:01", "02:00:00:00:00:02"]
    assert ack.split()[4:] == ["ACK", "e4:90:7e:15:2a:16"]
    assert named.endswith(r'SSID "[bold]café\x1b[2J\xff"')


def test_any_frame_makes_one_printable_line():
    starts = [bytes([first]) * length for first in range(256) for length in (1, 5, 14, 60)]
    psdus = [psdu for psdu in [*starts, *mutations(FRAMES[2], 2000)] if psdu]
    rows = [{"frame": psdu, "length": len(psdu), "tx": pacd.TxVector()} for psdu in psdus]
    frames = FrameTable.of_rows({**WLAN_COLUMNS, "time_s": (float, 0), "channel_hz": (float, 0)}, rows)
    lines = frame_lines(reported_frames(frames, 20e6), 0)
    assert len(lines) == len(psdus)
    assert all(line.decode().removesuffix("\n").isprintable() for line in lines)


@pytest.mark.parametrize(("up", "down", "offset_mhz"), [(5, 4, 0), (192, 125, 0), (2, 1, -7.5)])
def test_other_sample_rates_count_in_the_files_own_samples(decode, up, down, offset_mhz):
    rate_mhz = 20 * up / down
    save("fast.cs16", 1j * shifted(resample_poly(SAMPLES, up, down), offset_mhz / rate_mhz).conj())
    out = decode(
        "fast.cs16", "--json", "--sample-rate", f"{rate_mhz}M", "--frequency-offset", f"{offset_mhz}M", "--swap-iq"
    ).out
    assert psdus_of(out) == FRAMES
    assert [row["sample"] for row in rows_of(out)] == pytest.approx(STARTS * up / down, abs=4)


@pytest.mark.parametrize(("bandwidth", "slowdown"), [("10", 2), ("5M", 4)])
def test_narrow_channels_are_slower(decode, bandwidth, slowdown):
    row = rows_of(decode("x.cf32", "--json", "--bandwidth", bandwidth).out)[-1]
    assert (row["rate_mbps"], row["time_s"]) == (24 / slowdown, row["sample"] * slowdown / 20e6)


def test_keep_bad_flags_a_failed_frame(decode):
    save("bad.cf32", on_air([ACK, data_frame(1)[:-4] + bytes(4)])[0])
    assert psdus_of(decode("bad.cf32", "--json").out) == [ACK]
    rows = rows_of(decode("bad.cf32", "--json", "--keep-bad", "-o", "x.pcap").out)
    assert [row["fcs_ok"] for row in rows] == [frame.fcs_ok for frame in pacd.read_frames("x.pcap")] == [True, False]


@pytest.mark.parametrize(
    ("samples", "name", "flags", "advice"),
    [
        (SAMPLES.conj(), "y.cf32", [], "with --swap-iq"),
        (SAMPLES, "y.cf32", ["--swap-iq"], "without --swap-iq"),
        (SAMPLES, "y.cs16", ["--format", "cf32"], "with --format cs16"),
        (SAMPLES, "y.cf32", ["--format", "cs8"], "with --format cf32"),
        (SAMPLES, "y.cu8", ["--format", "cs8"], "with --format cu8"),
        (resample_poly(SAMPLES, 5, 4), "y.cf32", [], "with --sample-rate 25M"),
        (resample_poly(SAMPLES, 2, 1), "y.cf32", [], "--bandwidth 10M"),
        (shifted(resample_poly(SAMPLES, 2, 1), 1 / 8), "y.cf32", ["--sample-rate", "40M"], "--frequency-offset 5M"),
        (np.r_[np.zeros(400000), SAMPLES.conj()], "y.cs16", [], "with --swap-iq"),
        (np.r_[np.zeros(900000), SAMPLES], "y.cs16", ["--format", "cf32"], "with --format cs16"),
        (SAMPLES, "y.cf64", ["--format", "cf32"], "with --format cf64"),
        (on_air([data_frame(1, 500)] * 3, 54, snr_db=8)[0], "y.cf32", [], "too weak or distorted"),
        (on_air([ACK] * 40, snr_db=-30)[0], "y.cf32", [], "no Wi-Fi signal"),
        (on_air([data_frame(1)[:-4] + bytes(4)], snr_db=40)[0], "y.cf32", [], "wrong FCS"),
        (resample_poly(SAMPLES, 7, 4), "y.cf32", [], "--sample-rate is roughly 3"),
        (SLOW_AND_LOUD, "y.cu8", ["--format", "cf32"], "with --format cu8"),
        (np.zeros(100), "y.cs8", [], "never change"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_when_nothing_decodes_the_cause_is_found(decode, samples, name, flags, advice):
    out = decode(save(name, samples), *flags).out
    assert all(words in out for words in ("Decoded 0 frames", "preamble", "SIGNAL", "FCS failure", advice)), out


@pytest.mark.parametrize(
    ("args", "cure"),
    [
        (["missing.cf32"], "no such file"),
        (["."], "folder"),
        (["x.cf32", "--format", "cs12"], "cf32, cs16, cs8, cu8"),
        (["x.cf32", "--sample-rate", "10M"], "--bandwidth 10M or 5M"),
        (["x.cf32", "--sample-rate", "2.4M"], "no --bandwidth"),
        (["x.cf32", "--sample-rate", "fast"], "such as 20M"),
        (["x.cf32", "--list-size", "0"], "list size"),
        (["x.cf32", "--channel", "20"], "Wi-Fi channel"),
        (["x.cf32", "--knowledge", "x.cf32"], "overwrite the input"),
        (["x.cf32", "--knowledge", "nowhere/k.json"], "folder"),
        (["x.cf32", "--prime", "old.pcap"], "overwrite the input"),
        (["x.cf32", "--prime", "missing.pcap"], "no such file"),
        (["x.cf32", "-o", "link.pcap"], "overwrite the input"),
        (["x.cf32", "--channels", "1,6"], "--centre"),
        (["x.cf32", "-o", "nowhere/x.pcap"], "folder"),
        (["x.cf32", "-o", "-", "--json"], "standard output"),
        (["x.cf32", "--centre", "2412M", "--channel", "6"], "lies outside"),
        (["x.cf32", "--phy", "wifi6"], "dsss, ofdm"),
        (["x.cf32", "--budget", "-1"], "budget"),
        (["x.cf32", "--jobs", "0"], "jobs"),
    ],
)
def test_a_failed_start_says_why_and_harms_nothing(decode, tmp_path, args, cure):
    (tmp_path / "old.pcap").write_bytes(b"old")
    (tmp_path / "link.pcap").hardlink_to("x.cf32")
    printed = decode("-o", "old.pcap", *args, status=2)
    assert cure in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert ((tmp_path / "old.pcap").read_bytes(), (tmp_path / "x.cf32").read_bytes()) == (b"old", SAMPLES.tobytes())


def test_unsigned_bytes_read_as_signed_are_noticed_although_frames_decode(decode):
    out = decode(save("y.cu8", SLOW_AND_LOUD), "--format", "cs8").out
    assert "ACK" in out
    assert "pass --format cu8" in out
    assert "--format" not in decode("y.cu8").out + decode(save("y.cs8", SLOW_AND_LOUD)).out


def test_read_only_knowledge_is_used_and_left_alone(decode, tmp_path, monkeypatch, caplog):
    pacd.Knowledge().save("k.json")
    before = (tmp_path / "k.json").read_bytes()
    monkeypatch.setattr(os, "access", lambda path, mode: path.name != "k.json")  # Root may write to any file.
    assert "Saved" not in decode("x.cf32", "--knowledge", "k.json").out
    assert "read-only" in caplog.text
    assert (tmp_path / "k.json").read_bytes() == before


def test_knowledge_is_primed_saved_and_loaded(decode, tmp_path):
    def lengths_known():
        return {guess.length for guess in pacd.Knowledge.load("k.json").predict_signal()}

    capture = pcap([radiotap() + data_frame(number, 4) for number in range(3)])
    (tmp_path / "heard.pcap").write_bytes(capture)
    decode(save("silence.cf32", np.zeros(9)), "--prime", "heard.pcap", "--knowledge", "k.json")
    assert lengths_known() & {32, 68} == {32}
    decode("x.cf32", "--knowledge", "k.json")
    assert lengths_known() >= {32, 68}
    decode("x.cf32", "--knowledge", "heard.pcap")
    assert (tmp_path / "heard.pcap").read_bytes() == capture


def test_standard_input_to_standard_output(pacd_command, tmp_path):
    done = pacd_command("decode", "-", "--format", "cf32", "-o", "-", input=SAMPLES.tobytes() + b"abc", text=False)
    (tmp_path / "x.pcap").write_bytes(done.stdout)
    assert len(done.stdout) == 24 + sum(16 + 24 + len(psdu) for psdu in FRAMES)
    assert [frame.psdu for frame in pacd.read_frames(tmp_path / "x.pcap")] == FRAMES
    assert b"warning: standard input: the last sample is cut off" in done.stderr


def test_a_fifo_gives_frames_as_they_come_and_ctrl_c_keeps_them(tmp_path):
    os.mkfifo(tmp_path / "air.cf32")
    with (
        process(tmp_path, "air.cf32", "--json", "-o", "x.pcap", "--knowledge", "k.json") as running,
        (tmp_path / "air.cf32").open("wb", buffering=0) as air,
    ):
        air.write(np.pad(SAMPLES, (0, 6000)).tobytes())
        assert [json.loads(running.stdout.readline())["psdu"] for _ in FRAMES] == [psdu.hex() for psdu in FRAMES]
        assert [frame.psdu for frame in pacd.read_frames(tmp_path / "x.pcap")] == FRAMES
        running.send_signal(signal.SIGINT)
        assert running.wait(20) == 130
    assert pacd.Knowledge.load(tmp_path / "k.json").predict_signal()


def test_a_pipe_whose_header_gives_its_length_is_a_pipe_all_the_same(tmp_path):
    pacd.write_recording(tmp_path / "x.wav", np.pad(SAMPLES, (0, 20_000)), sample_rate_hz=20e6)
    with process(tmp_path, "-", "--json", "--jobs", "2") as running:
        running.stdin.write((tmp_path / "x.wav").read_bytes()[:-1000])
        running.stdin.flush()
        assert select.select([running.stdout], [], [], 20)[0]
        assert [json.loads(running.stdout.readline())["psdu"] for _ in FRAMES] == [psdu.hex() for psdu in FRAMES]
        running.send_signal(signal.SIGINT)
        assert running.wait(20) == 130


@pytest.mark.parametrize("ending", ["ctrl-c", "reader leaves"])
def test_a_reader_that_takes_nothing_does_not_hang_it(tmp_path, ending):
    def feed_forever():
        with suppress(OSError, ValueError):
            while running.stdin.write(SAMPLES.tobytes()):
                fed.append(time.monotonic())

    fed = [time.monotonic()]
    with process(tmp_path, "-", "--format", "cf32", "--json") as running:
        threading.Thread(target=feed_forever, daemon=True).start()
        select.select([running.stdout], [], [])
        while time.monotonic() < fed[-1] + 0.5:  # Until the full pipe has held the input back.
            time.sleep(0.1)
        running.send_signal(signal.SIGINT) if ending == "ctrl-c" else running.stdout.close()
        assert running.wait(20) == (130 if ending == "ctrl-c" else 141)
        assert b"Traceback" not in running.stderr.read()


@pytest.mark.parametrize("name", ["6mbps", "12mbps", "24mbps", "48mbps", "mixed_11n"])
def test_real_recordings(decode, shared, name):
    path = shared / "recordings" / f"ap_{name}.cs16"
    rows = rows_of(decode(str(path), "--json").out)
    for listed in rows_of(path.with_suffix(".frames").read_text()):
        assert any(row["psdu"] == listed["psdu"] and abs(row["sample"] - listed["sample"]) < 10 for row in rows)


def test_a_full_disk_is_named(decode):
    assert "No space left" in decode("x.cf32", "-o", "/dev/full", status=2).err
