"""802.11ax and be through `pacd transmit`, and the warnings of --as-captured."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.cli import main
from gnuradio.pacd.wlan.mac import build
from support.captures import ACCESS_POINT, ACK, pcap, radiotap, rows_of

STATIONS = [bytes([2, 0, 0, 0, 1, number]) for number in range(3)]
FRAMES = [
    build.data_frame(bytes([number]) * 90, STATIONS[number % 3], ACCESS_POINT, ACCESS_POINT, number, flags=2, tid=0)
    for number in range(6)
]


def write_rows(*rows):
    Path("in.jsonl").write_text("".join(json.dumps(row | {"psdu": row["psdu"].hex()}) + "\n" for row in rows))


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    write_rows(*({"psdu": frame} for frame in FRAMES))

    def run(line, status=0):
        returned, printed = main(line.split()), capfd.readouterr()
        assert returned == status, printed.err
        return printed

    return run


def assert_starts_with(burst):
    np.testing.assert_allclose(np.fromfile("x.cf32", np.complex64)[: len(burst)], burst, atol=1e-6)


@pytest.mark.parametrize(
    ("flags", "tx"),
    [
        ("--phy he --mcs 11 --bandwidth 40M --guard 3.2", TxVector("he", 11, width_mhz=40, guard_us=3.2)),
        ("--phy he --bcc --dcm --ltf 1 --bss-color 7", TxVector("he", coding="bcc", dcm=True, ltf_size=1, bss_color=7)),
        ("--phy he --midamble 10 --extension 8", TxVector("he", midamble_period=10, extension_us=8)),
        ("--phy he --extended-range --ru 106", TxVector("he", format="er su", ru=106)),
        ("--phy he --ru 52 --ru-index 3 --sta-id 9", TxVector("he", format="mu", ru=52, ru_index=3, sta_id=9)),
        ("--phy eht --mcs 13 --sta-id 5", TxVector("eht", 13, sta_id=5)),
    ],
)
def test_the_flags_name_the_mode(run, flags, tx):
    seed = 2000 if tx.phy == "eht" else 100
    run(f"transmit in.jsonl {flags} --scrambler-seed {seed} -o x.cf32")
    assert_starts_with(pacd.modulate(FRAMES[0], scrambler_seed=seed, tx=tx))


def test_each_receiver_keeps_a_resource_unit_of_its_own(run):
    rows = rows_of(run("transmit in.jsonl --phy he --mcs 4 --ru 52 --aggregate 2 --json -o x.cf32").out)
    assert [row["sample"] for row in rows] == [0] * 6
    modes = [TxVector("he", 4, format="mu", ru=52, ru_index=user + 1, sta_id=user + 1) for user in range(3)]
    assert_starts_with(pacd.modulate([FRAMES[user::3] for user in range(3)], tx=modes))


def test_a_receiver_whose_unit_is_taken_waits_for_the_next_burst(run):
    rows = rows_of(run("transmit in.jsonl --phy he --ru 106 --aggregate 2 --json -o x.cf32").out)
    starts = sorted({row["sample"] for row in rows})
    assert [starts.index(row["sample"]) for row in rows] == [0, 0, 1, 2, 2, 3]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--phy vht --dcm", "only 802.11ax and be have dcm; pass --phy he"),
        ("--guard 1.6", "only 802.11ax and be have guard_us"),
        ("--phy he --short-gi", "no short guard interval"),
        ("--phy he --bcc --ldpc", "pass one of them"),
        ("--phy he --ru 484", "20 MHz has no resource unit of 484 tones"),
        ("--phy eht --ru 52", "single user"),
        ("--phy he --scrambler-seed 128", "1 to 127"),
        ("--as-captured --dcm", "leave out the flags"),
    ],
)
def test_a_mode_that_does_not_exist_is_refused(run, flags, message):
    assert message in run(f"transmit in.jsonl {flags} -o x.cf32", status=2).err
    assert not Path("x.cf32").exists()


def he_header(mcs, width_code):
    return struct.pack("<HHIBx6H", 0, 22, 1 << 1 | 1 << 23, 0x10, 0x40A0, 2, 0x2000 | mcs << 8, 0, 0x80 | width_code, 1)


def test_a_cards_capture_of_802_11ax_keeps_its_mode(run, caplog):
    Path("in.pcap").write_bytes(pcap([he_header(7, 0) + FRAMES[0]]))
    run("transmit in.pcap --as-captured -o x.cf32")
    assert_starts_with(pacd.modulate(FRAMES[0], tx=TxVector("he", 7)))
    assert not caplog.text


@pytest.mark.parametrize(
    ("header", "warning"),
    [
        (he_header(7, 3), "as 802.11a at 6 Mb/s, not as captured"),
        (radiotap(rate=44), "a rate of 22 Mb/s"),
        (
            struct.pack("<HHIB3B", 0, 12, 1 << 1 | 1 << 19, 0x10, 0x7F, 0x08, 3),
            "at 26 Mb/s, not as captured: the green",
        ),
        (struct.pack("<HHIB3B", 0, 12, 1 << 1 | 1 << 19, 0x10, 0x7F, 0, 23), "as 802.11a at 6 Mb/s"),
        (struct.pack("<HHIBxHBB4BBBH", 0, 22, 1 << 1 | 1 << 21, 0x10, 0xC5, 0, 0, 0x31, 0, 0, 0, 0, 5, 0), "MU-MIMO"),
        (struct.pack("<HHIBBHH", 0, 14, 0b1110, 0x10, 6, 5900, 0x4140), "pass --bandwidth 10M"),
    ],
    ids=["160 MHz", "22 Mb/s", "greenfield", "three streams", "multi-user", "802.11p"],
)
def test_a_captured_mode_that_cannot_be_kept_gets_a_warning(run, caplog, header, warning):
    Path("in.pcap").write_bytes(pcap([header + ACK, radiotap() + ACK, header + ACK], step=(0, 1000)))
    run("transmit in.pcap --as-captured -o x.cf32")
    (message,) = caplog.messages
    assert message.startswith("2 frames sent ")
    assert warning in message


UPLINK = [
    {"psdu": FRAMES[user], "phy": "he", "format": "tb", "mcs": 2 + user, "ru": 106, "ru_index": user + 1}
    | {"burst": 1 + user, "time_s": 1e-3, "bss_color": 4}
    for user in range(2)
]


def test_an_uplink_burst_is_as_long_as_its_trigger_frame_asked(run, caplog):
    asked = [
        TxVector("he", row["mcs"], 400, format="tb", ru=106, ru_index=row["ru_index"], sta_id=7 + row["mcs"])
        for row in UPLINK
    ]
    write_rows({"psdu": build.trigger(ACCESS_POINT, asked), "rate_mbps": 24, "time_s": 0}, *UPLINK)
    rows = rows_of(run("transmit in.jsonl --as-captured --gap 0 --json -o x.cf32").out)
    assert [row["sample"] for row in rows] == [0, 20_000, 20_000]
    assert Path("x.cf32").stat().st_size // 8 == 20_000 + asked[0].samples + 1
    assert not caplog.text


def test_an_uplink_user_without_its_trigger_frame_goes_as_a_single_user(run, caplog):
    write_rows(*UPLINK)
    run("transmit in.jsonl --as-captured -o x.cf32")
    assert_starts_with(pacd.modulate(FRAMES[0], tx=TxVector("he", 2, bss_color=4, uplink=True)))
    assert "2 frames sent as a single user, not as captured" in caplog.text


def test_the_seeds_of_802_11be_do_not_stop_priming(tmp_path):
    (tmp_path / "x.jsonl").write_text(json.dumps({"psdu": FRAMES[0].hex(), "phy": "eht", "scrambler_seed": 2000}))
    assert next(pacd.read_frames(tmp_path / "x.jsonl")).scrambler_seed == 2000
    pacd.Knowledge().prime(tmp_path / "x.jsonl")


MODE_KEYS = ("psdu", "phy", "mcs", "coding", "stbc", "format", "ru", "ru_index", "sta_id", "bss_color", "dcm")
MODE_KEYS += ("guard_us", "ltf_size", "midamble_period")


def modes_in(rows):
    return [[row.get(key) for key in MODE_KEYS] for row in rows]


def assert_goes_out_and_back(run, rows, width=""):
    for capture in ("x.pcap", "x.jsonl"):
        run(f"transmit {capture} --as-captured {width} -o y.cf32")
        again = rows_of(run(f"decode y.cf32 {width} --json").out)
        assert modes_in(again) == modes_in(rows)
        assert len({row["sample"] for row in again}) == len({row["sample"] for row in rows})


@pytest.mark.parametrize(
    "flags",
    [
        "--phy he --mcs 1 --dcm --bcc --ltf 1 --midamble 10 --bss-color 33",
        "--phy he --mcs 8 --ru 106 --stbc --aggregate 2 --bandwidth 40M",
        "--phy eht --mcs 15 --guard 3.2 --sta-id 77",
    ],
)
def test_a_mode_goes_out_and_back_and_out_again_as_captured(run, caplog, flags):
    width = "--bandwidth 40M" if "40M" in flags else ""
    run(f"transmit in.jsonl {flags} -o x.cf32")
    rows = rows_of(run(f"decode x.cf32 {width} --json -o x.pcap -o x.jsonl").out)
    assert sorted(row["psdu"] for row in rows) == sorted(frame.hex() for frame in FRAMES)
    assert_goes_out_and_back(run, rows, width)
    assert not caplog.text


@pytest.mark.parametrize("name", ["lc_mu", "lc_tb"])
def test_another_transmitters_ofdma_is_sent_again_as_captured(run, shared, caplog, name):
    rows = rows_of(run(f"decode {shared}/outside/{name}.cs16 --duration 3ms --json -o x.pcap -o x.jsonl").out)
    assert len({row.get("ru") for row in rows}) >= 3
    assert_goes_out_and_back(run, rows)
    assert not caplog.text


def test_a_survey_shows_the_resource_units_in_a_recording_and_in_its_capture(run):
    run("transmit in.jsonl --phy he --mcs 3 --ru 52 -o x.cf32")
    for source in ("x.cf32 -o x.pcap --plot x.png", "x.pcap"):
        stations = {row["address"]: row for row in rows_of(run(f"survey {source} --json --report x.html").out)}
        for number, station in enumerate(STATIONS):
            unit = {"direction": "downlink", "ru": 52, "ru_index": number + 1, "bandwidth_hz": 20e6, "bursts": 2}
            assert stations[station.hex(":")]["resource_units"] == [unit]
        assert stations[ACCESS_POINT.hex(":")]["airtime_share"] < 1
        assert "down 52#1 52#2 52#3" in Path("x.html").read_text()
