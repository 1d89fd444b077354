"""A run that is refused, interrupted or short of space keeps what the user had, and what it has done."""

import json
import os
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.io.annotations import Annotations
from gnuradio.pacd.wlan.mac import build
from support.modern import data_frames
from support.wlan_frames import STATION

OLD = b"an earlier result"
FRAME_FILES = ["old.pcap", "old.pcapng", "old.jsonl", "old.csv", "old.npz"]
TO_ALL = " ".join(f"-o {name}" for name in FRAME_FILES)
HOLDER = (
    "import fcntl, sys; file = open('held.jsonl', 'a'); fcntl.lockf(file, fcntl.LOCK_EX); print(flush=True); input()"
)


@pytest.fixture
def run(run):
    """Runs a command in a folder that holds air.cf32, with three frames, and files of earlier runs."""
    pacd.write_recording("air.cf32", [np.pad(pacd.modulate(frame, 24), 500) for frame in data_frames(3, 100)])
    np.ones(5000, np.float32).tofile("pass.f32")
    for name in (*FRAME_FILES, "old.kiss", "old.png"):
        Path(name).write_bytes(OLD)
    return run


def folder():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        "deframe pass.f32 -o old.kiss -o new.kiss -o absent/x.jsonl",
        f"decode air.cf32 {TO_ALL} -o new.pcap -o new.npz -o absent/x.jsonl",
        f"decode air.cf32 {TO_ALL} -o /dev/full",
        f"decode air.cf32 {TO_ALL} -o /proc/x.npz",
        f"survey air.cf32 {TO_ALL} --plot /proc/x.png",
        "simulate --ebn0 1 --frames 5 --jobs 1 --csv old.csv --plot /proc/x.png",
        "analyse --state-diagram old.png --trellis-diagram /proc/x.png",
    ],
)
def test_a_refused_run_changes_no_file(run, line):
    before = folder()
    assert line.split()[-1] in run(line, status=2).err
    assert folder() == before


def test_a_run_whose_last_output_is_held_changes_no_file(run):
    with subprocess.Popen([sys.executable, "-c", HOLDER], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        before = folder()
        assert "another process is writing held.jsonl" in run(f"decode air.cf32 {TO_ALL} -o held.jsonl", status=2).err
        assert folder() == before
        holder.communicate(b"\n")


def test_a_run_with_no_frame_replaces_its_outputs(run):
    np.zeros(5000, np.complex64).tofile("silence.cf32")
    run(f"decode silence.cf32 {TO_ALL} --csi")
    run("deframe pass.f32 -o old.kiss")
    assert Path("old.jsonl").read_bytes() == Path("old.kiss").read_bytes() == b""
    assert Path("old.pcap").stat().st_size == 24
    assert Path("old.csv").read_text().startswith('"burst",')
    assert np.load("old.npz")["psdu"].shape == (0, 0)


def test_one_long_frame_does_not_swell_the_memory_of_an_npz(run):
    (long_frame,) = data_frames(1, 11000)
    ack = build.ack(STATION)
    bursts = [pacd.modulate(long_frame, tx=pacd.TxVector("vht", 7)), *[pacd.modulate(ack, 24)] * 3000]
    pacd.write_recording("acks.cf32", (np.pad(burst, 200) for burst in bursts))
    tracemalloc.start()
    run("decode acks.cf32 -o a.npz")
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    arrays = np.load("a.npz")
    padded = arrays["psdu"]
    assert peak_bytes < padded.nbytes / 2
    assert padded.shape == (3001, 11000)
    assert (padded[0].tobytes(), padded[-1].tobytes()) == (long_frame, ack.ljust(11000, b"\0"))
    assert arrays["psdu_bytes"].tobytes() == long_frame + 3000 * ack
    assert arrays["transmitter"].tolist() == [STATION.hex(":")] + [""] * 3000


def test_a_full_disk_under_an_npz_is_told_in_one_line(run, pacd_command):
    Path("full.npz").symlink_to("/dev/full")
    printed = pacd_command("decode", "air.cf32", "-o", "full.npz", status=2).stderr
    assert printed == "pacd: full.npz: No space left on device; free some space, or write elsewhere\n"


def annotated(path="air.sigmf-meta"):
    document = json.loads(Path(path).read_text())
    return document["global"], [each["core:sample_start"] for each in document["annotations"]]


@pytest.mark.parametrize("name", ["air.cf32", "air.sigmf-meta"])
def test_a_second_annotation_corrects_what_the_first_took_the_samples_for(run, name):
    run("decode air.cf32 --annotate --sample-rate 25M --format cs16")
    run(f"decode {name} --annotate --sample-rate 20M --format cf32")
    fields, starts = annotated()
    assert (fields["core:sample_rate"], fields["core:datatype"], len(starts)) == (20e6, "cf32_le", 3)
    run("decode air.cf32 --annotate --bandwidth 10M --phy dsss,ofdm --start 100us --duration 1us")
    assert annotated() == (fields, starts)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_the_annotations_so_far_and_the_earlier_ones_beyond(run, monkeypatch, number):
    with Path("air.cf32").open("ab") as file:
        file.truncate(1 << 32)  # It takes no room on the disk.
        file.write(np.pad(pacd.modulate(build.ack(STATION)), 500).astype(np.complex64).tobytes())
    run("decode air.cf32 --annotate --start 26.84")
    (last_start,) = annotated()[1]
    add = Annotations.add
    signals = [number]

    def add_and_interrupt(annotations, traffic):
        add(annotations, traffic)
        if signals:
            os.kill(os.getpid(), signals.pop())

    monkeypatch.setattr(Annotations, "add", add_and_interrupt)
    assert "Annotated air.sigmf-meta" in run("decode air.cf32 --annotate", status=128 + number).err
    assert annotated()[1] == [500, 2621, 4742, last_start]


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_output_that_fails_costs_no_annotation_and_no_burst_of_a_survey(run, jobs):
    pacd.write_recording("air.cf32", [np.pad(pacd.modulate(frame, 24), 100_000) for frame in data_frames(20, 100)])
    run("decode air.cf32 --annotate")
    before = annotated()
    Path("full.jsonl").symlink_to("/dev/full")
    run(f"survey air.cf32 --annotate --jobs {jobs} -o full.jsonl --station-table stations.jsonl", status=2)
    assert annotated() == before
    Path("air.sigmf-meta").unlink()
    run(f"decode air.cf32 --annotate --jobs {jobs} -o full.jsonl", status=2)
    (station,) = map(json.loads, Path("stations.jsonl").read_text().splitlines())
    assert station["frames"] == len(annotated()[1]) >= 3
