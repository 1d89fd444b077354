"""Each burst comes out once: from parts of a recording that adjoin, and from channels that overlap."""

import json
import subprocess
from pathlib import Path

import pytest
from gnuradio import pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.cli import progress
from support.captures import on_air, psdus_of, rows_of
from support.modern import Ether, data_frames

FRAMES = data_frames(12, 400)
WIDE = "--sample-rate 80M --centre 2437M --channels"


@pytest.fixture
def starts(run):
    """Writes air.cf32 and a SigMF pair with a date, and gives the sample at which each frame starts."""
    samples, starts = on_air(FRAMES)
    samples.tofile("air.cf32")
    pacd.write_recording("dated.sigmf-meta", samples)
    metadata = json.loads(Path("dated.sigmf-meta").read_text())
    metadata["captures"][0] |= {"core:datetime": "2025-01-31T12:00:00Z", "core:frequency": 5.18e9}
    Path("dated.sigmf-meta").write_text(json.dumps(metadata))
    return starts


@pytest.mark.parametrize(("source", "rate_hz"), [("dated.sigmf-meta", 20e6), ("air.cf32 --bandwidth 10M", 10e6)])
def test_parts_that_adjoin_give_the_rows_of_the_whole(run, starts, source, rate_hz):
    first_cut_s, second_cut_s = (starts[[4, 9]] + 3000) / rate_hz  # Both are inside frames.
    parts = [
        f"--duration {1e3 * first_cut_s}ms",
        f"--start {first_cut_s} --duration {second_cut_s - first_cut_s}",
        f"--start 0:{second_cut_s}",
    ]
    printed = [run(f"decode {source} --json {flags}") for flags in parts]
    assert [psdus_of(each.out) for each in printed] == [FRAMES[:5], FRAMES[5:10], FRAMES[10:]]
    assert "Saw 5 preambles, 5 valid SIGNAL fields, 0 FCS failures" in printed[1].err
    assert f"in {1e3 * (second_cut_s - first_cut_s):.2f} ms of signal" in printed[1].err
    rows = [row for each in printed for row in rows_of(each.out)]
    for row, whole in zip(rows, rows_of(run(f"decode {source} --json").out), strict=True):
        assert (row["sample"], row.get("frequency_hz")) == (whole["sample"], whole.get("frequency_hz"))
        assert row["time_s"] == pytest.approx(whole["time_s"], abs=1e-6)


def test_a_part_of_a_pipe(starts, python):
    command = [python, "-m", "gnuradio.pacd", "decode", "-", "--format=cf32", "--json"]
    part = ["--start", str((starts[7] - 100) / 20e6), "--duration", "200us"]
    printed = subprocess.check_output(command + part, input=Path("air.cf32").read_bytes())
    assert [(row["sample"], row["psdu"]) for row in rows_of(printed)] == [(starts[7], FRAMES[7].hex())]


@pytest.mark.parametrize(
    ("flags", "cause"), [("--start 1", "ends at 0.007"), ("--start -1", "not a time"), ("--duration 0", "nothing")]
)
def test_a_part_that_holds_nothing_is_refused(run, starts, flags, cause):
    assert cause in run(f"decode air.cf32 {flags}", status=2).err


def test_the_progress_bar_tells_the_time_left(monkeypatch):
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": iter([0, 0.1, 30, 3600]).__next__}))
    bar = progress.ProgressBar()
    assert [bar.text(share).partition("] ")[2] for share in (0.01, 0.25, 0.4)] == [
        "1%",
        "25%, 1:30 left",
        "40%, 1:30:00 left",
    ]


@pytest.mark.parametrize("channels", ["1,6,11", "all"])
def test_a_burst_that_shows_in_several_channels_counts_once(run, channels):
    ether = Ether(width_mhz=80)
    frames = data_frames(4, 60)
    for frame, rate_mbps, offset_mhz in zip(frames, (1, 11, 11, 6), (-15, -25, 0, 25), strict=True):
        ether.send(frame, TxVector.legacy(rate_mbps), 45, offset_mhz=offset_mhz)
    ether.send(FRAMES[0], TxVector.legacy(54), 8)
    ether.samples().tofile("wide.cf32")
    printed = run(f"decode wide.cf32 {WIDE} {channels} --json")
    assert psdus_of(printed.out) == frames
    assert "5 valid SIGNAL fields, 1 FCS failure " in printed.err
    assert "frames: 1 too weak." in printed.err


def test_a_frame_that_is_lost_beside_another_channels_is_no_echo(run):
    ether = Ether(width_mhz=80)
    start = ether.send(data_frames(1, 60)[0], TxVector.legacy(1), 20, offset_mhz=-25)
    ether.send(FRAMES[0], TxVector.legacy(54), 8, start)
    ether.samples().tofile("wide.cf32")
    rows = rows_of(run(f"decode wide.cf32 {WIDE} 1,6,11 --bursts --json").out)
    assert sorted((row["frequency_hz"], row["frames"]) for row in rows) == [(2412e6, 1), (2437e6, 0)]


def test_an_ack_between_channels_comes_out_once(run, shared):
    assert len(rows_of(run(f"decode {shared}/faults/dsss_between_channels.cs16 {WIDE} 1,6,11 --json").out)) == 1
