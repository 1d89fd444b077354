"""What `decode`, `survey`, `transmit` and `extcap` give beyond legacy frames in a pcap."""

import csv
import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.cli import main
from gnuradio.pacd.wlan.mac import build
from support.captures import psdus_of, rows_of
from support.modern import Ether, data_frames
from support.wlan_frames import ACCESS_POINT, STATION

FRAMES = data_frames(6, 200)
BEACON = build.beacon(b'=1+1"; rescued', ACCESS_POINT)
PCAP_HEADER_BYTES = 24
needs_tshark = pytest.mark.skipif(not shutil.which("tshark"), reason="needs tshark")


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Runs a command in a folder that holds in.jsonl, and air.cf32 with one burst of each format."""
    monkeypatch.chdir(tmp_path)
    Path("in.jsonl").write_text("".join(json.dumps({"psdu": frame.hex()}) + "\n" for frame in FRAMES))
    ether = Ether()
    ether.send(BEACON, TxVector.legacy(1), 20)
    ether.send(FRAMES[0], TxVector.legacy(24), 20)
    ether.send(FRAMES[1:4], TxVector("ht", 3, short_gi=True), 20)
    ether.send(build.retry(FRAMES[4]), TxVector("vht", 2, coding="ldpc", stbc=True), 20)
    ether.send(FRAMES[5], TxVector("vht", 8), 8)
    (ether.samples() / 100).tofile("air.cf32")

    def run(line, status=0):
        returned, printed = main(line.split()), capfd.readouterr()
        assert returned == status, printed.err
        return printed

    return run


def tshark(*words, fields, **options):
    command = ["tshark", "-o", "wlan.check_checksum:TRUE", *words, "-T", "fields", *(f"-e{field}" for field in fields)]
    return [
        line.split("\t") for line in subprocess.check_output(command, text=True, timeout=60, **options).splitlines()
    ]


def test_each_output_follows_its_name(run):
    printed = run("decode air.cf32 --csi --json -o a.pcap -o a.pcapng -o a.jsonl -o a.csv -o a.npz").out
    rows, psdus = rows_of(printed), psdus_of(printed)
    assert [row["phy"] for row in rows] == ["dsss", "ofdm", "ht", "ht", "ht", "vht"]
    assert Path("a.jsonl").read_text() == printed
    for name in ("a.pcap", "a.pcapng"):
        assert [frame.psdu for frame in pacd.read_frames(name)] == psdus
    table = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert [bytes.fromhex(row["psdu"]) for row in table] == psdus
    assert table[0]["ssid"].startswith("'=")
    arrays = np.load("a.npz")
    assert arrays["length"].tolist() == list(map(len, psdus))
    assert np.shape(rows[2]["csi"]) == (1, 1, 56, 2)
    assert abs(arrays["csi"][2, 0, 0, arrays["carriers"].searchsorted(rows[2]["carriers"])]).min() > 0


def test_every_burst_is_accounted_for(run):
    rows = rows_of(run("decode air.cf32 --bursts --json --phy ofdm,ht,vht").out)
    assert [(row["frames"], row["reason"]) for row in rows[-4:]] == [
        (1, "decoded"),
        (3, "decoded"),
        (1, "decoded"),
        (0, "too weak"),
    ]
    assert "1 too weak" in run("decode air.cf32 --bursts").out
    assert r'SSID "=1+1\"; rescued"' in run("decode air.cf32").out


def test_annotations_keep_what_the_user_wrote(run):
    pacd.write_recording("x.sigmf-meta", np.fromfile("air.cf32", np.complex64))
    mine = json.loads(Path("x.sigmf-meta").read_text()) | {"annotations": [{"core:sample_start": 7, "my:note": "é"}]}
    Path("x.sigmf-meta").write_text(json.dumps(mine))
    for _ in range(2):
        run("decode x.sigmf-meta --annotate")
        after = json.loads(Path("x.sigmf-meta").read_text())
        assert (after["global"], after["annotations"][0], len(after["annotations"])) == (
            mine["global"],
            mine["annotations"][0],
            6,
        )


def test_a_survey_has_a_row_for_each_transmitter(run):
    rows = {row["address"]: row for row in rows_of(run("survey air.cf32 --json --plot s.png").out)}
    station, access_point = rows[STATION.hex(":")], rows[ACCESS_POINT.hex(":")]
    assert (station["frames"], station["retries"], station["ssid"]) == (5, 1, None)
    assert (access_point["ssid"], access_point["airtime_us"]) == ('=1+1"; rescued', 192 + 8 * len(BEACON))
    assert Path("s.png").stat().st_size > 10_000


def test_the_channels_of_a_wide_recording_come_out_in_order_and_once(run):
    ether = Ether(width_mhz=80)
    for place, frame in enumerate(FRAMES):
        ether.send(
            frame,
            TxVector.legacy(1 if place == 3 else 12),
            20,
            2000 + 9000 * place,
            offset_mhz=25 * (1 - place % 3) * (-1) ** (place == 5),
        )
    ether.samples().tofile("wide.cf32")
    for channels in ("1,6,11", "all"):
        printed = run(f"decode wide.cf32 --sample-rate 80M --centre 2437M --channels {channels} --json").out
        assert psdus_of(printed)[:3] == FRAMES[:3]
        assert [row["frequency_hz"] for row in rows_of(printed)[:3]] == [2462e6, 2437e6, 2412e6]
    assert psdus_of(run("decode wide.cf32 --sample-rate 80M --centre 2437M --channel 1 --json").out) == [FRAMES[2]]
    assert "channels 1, 6, 11" in run("decode wide.cf32 --sample-rate 80M --centre 2437M --channel 3 --phy ofdm").out


MODES = [
    ("--rate 5.5 --short-preamble", 5.5),
    ("--phy ht --mcs 4 --short-gi --aggregate 4", 43.3),
    ("--phy ht --mcs 15 --ldpc --bandwidth 40M", 270),
    ("--phy ht --mcs 2 --stbc", 19.5),
    ("--phy vht --mcs 9 --bandwidth 80M --ldpc --aggregate 6", 390),
]


def bandwidth_flag(flags):
    return "--bandwidth " + next((each for each in flags.split() if each.endswith("M")), "20M")


@pytest.mark.parametrize(("flags", "rate_mbps"), MODES)
def test_each_mode_goes_out_and_back_and_out_again_as_captured(run, flags, rate_mbps):
    width = bandwidth_flag(flags)
    run(f"transmit in.jsonl {flags} -o x.sigmf")
    printed = run(f"decode x.sigmf {width} --json -o x.pcap").out
    assert psdus_of(printed) == FRAMES
    assert {row["rate_mbps"] for row in rows_of(printed)} == {rate_mbps}
    run(f"transmit x.pcap --as-captured {width} --antennas 2 -o y.sigmf")
    for first, again in zip(rows_of(printed), rows_of(run(f"decode y.sigmf {width} --json").out), strict=True):
        assert all(first[key] == again[key] for key in ("psdu", "rate_mbps", "coding", "stbc", "burst"))
        assert first["time_s"] == pytest.approx(again["time_s"], abs=3e-6)


@needs_tshark
def test_wireshark_reads_the_rate_of_each_mode(run):
    captures = []
    for flags, _ in MODES:
        run(f"transmit in.jsonl {flags} -o x.sigmf")
        run(f"decode x.sigmf {bandwidth_flag(flags)} -o x.pcap")
        captures.append(Path("x.pcap").read_bytes())
    (header,) = {capture[:PCAP_HEADER_BYTES] for capture in captures}
    Path("all.pcap").write_bytes(header + b"".join(capture[PCAP_HEADER_BYTES:] for capture in captures))
    rows = tshark("-r", "all.pcap", fields=["wlan_radio.data_rate", "wlan.fcs.status"])
    expected = [(pytest.approx(rate_mbps, abs=0.2), "1") for _, rate_mbps in MODES for _ in FRAMES]
    assert [(float(rate), status) for rate, status in rows] == expected


def test_a_beacon_is_made_from_an_ssid(run):
    run("transmit --beacon café --count 2 -o b.cs8")
    lines = run("decode b.cs8").out.splitlines()[1:3]
    assert all(line.endswith('SSID "café"') for line in lines)
    assert float(lines[1].split()[0]) == pytest.approx(0.1024, abs=2e-6)


@needs_tshark
def test_wireshark_finds_each_frames_start(run):
    rows = rows_of(run("decode air.cf32 --json -o a.pcap").out)
    starts = [int(start) for (start,) in tshark("-r", "a.pcap", fields=["wlan_radio.start_tsf"])[:2]]
    assert starts == pytest.approx([1e6 * row["time_s"] for row in rows[:2]], abs=1.5)


@needs_tshark
def test_tshark_captures_from_the_extcap(run, tmp_path):
    run(f"extcap --install {tmp_path / 'extcap'}")
    listing = subprocess.check_output(
        [tmp_path / "extcap/pacd", "--extcap-interfaces", "--extcap-version=4.0"], text=True
    )
    assert "{value=pacd}" in listing
    os.mkfifo("fifo")
    words = ["--capture", "--extcap-interface", "pacd", "--fifo", "fifo", "--channel", "6", "--file", "air.cf32"]
    with subprocess.Popen([tmp_path / "extcap/pacd", *words], stderr=subprocess.PIPE) as capture:
        assert tshark("-r", "fifo", fields=["wlan.fcs.status"]) == [["1"]] * 6
        assert capture.communicate(timeout=60)[1] == b""
