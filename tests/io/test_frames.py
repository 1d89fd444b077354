import gzip
import json
from functools import partial

import pytest
from gnuradio import pacd
from support.captures import ACK, data_frame, mutations, pcap, pcapng_block, radiotap, with_fcs

FRAMES = [ACK, data_frame(1), data_frame(2, 1)]
LINES = "".join(json.dumps({"psdu": frame.hex()}) + "\n" for frame in FRAMES)


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "frames"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(pacd.read_frames(path))

    return read


def psdus(frames):
    return [frame.psdu for frame in frames]


def pcapng(order):
    """Ethernet on one interface, and on the other, with a clock in milliseconds, FRAMES."""
    block = partial(pcapng_block, order)
    packets = [(0, bytes(60))] + [(1, radiotap() + frame) for frame in FRAMES]
    return b"".join(
        [
            block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1),
            block(1, "HHI", 1, 0, 0),
            block(1, "HHIHHB3xI", 127, 0, 0, 9, 1, 3, 0),
            block(5, "III", 0, 0, 0),
            *(block(6, "IIIII", port, 0, 1500, len(data), len(data), data=data) for port, data in packets),
        ]
    )


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("magic", "ticks"), [(0xA1B2C3D4, 10**6), (0xA1B23C4D, 10**9)])
def test_pcap(read, order, magic, ticks):
    frames = read(pcap([radiotap(rate=48) + frame for frame in FRAMES], order=order, magic=magic))
    assert frames == [pacd.CapturedFrame(psdu, True, index + 500 / ticks, 24) for index, psdu in enumerate(FRAMES)]


def test_pcapng_with_several_sections_and_interfaces(read, caplog):
    frames = read(gzip.compress(pcapng("<") + pcapng(">")))
    assert frames == [pacd.CapturedFrame(psdu, True, 1.5, 6) for psdu in FRAMES * 2]
    assert "2 packets of link type 1" in caplog.text


@pytest.mark.parametrize(
    "capture",
    [
        pcap([radiotap(flags=0) + frame[:-4] for frame in FRAMES]),
        pcap([radiotap(flags=0) + frame for frame in FRAMES]),
        pcap([frame[:-4] for frame in FRAMES], link_type=105),
        pcap(FRAMES, link_type=105),
    ],
    ids=["radiotap without", "radiotap with but unflagged", "bare without", "bare with"],
)
def test_every_frame_ends_in_one_fcs(read, capture):
    assert psdus(read(capture)) == FRAMES


def test_a_damaged_frame_is_never_given_a_good_fcs(read):
    damaged = b"\xc4" + ACK[1:]
    assert [frame.fcs_ok for frame in read(pcap([ACK, damaged], link_type=105))] == [True, False]
    frames = read(pcap([radiotap() + damaged, radiotap(flags=0x40) + damaged[:-4]]))
    assert not any(frame.fcs_ok or frame.psdu == with_fcs(damaged[:-4]) for frame in frames)


def test_header_padding_is_removed(read):
    qos = with_fcs(b"\x88\x02" + bytes(range(24)) + b"payload")
    padded = qos[:26] + b"\xaa\xaa" + qos[26:]
    packets = [radiotap(0x30) + padded, radiotap(0x20) + padded[:-4], radiotap(0x30) + ACK, radiotap(0x20) + ACK[:-4]]
    assert psdus(read(pcap(packets))) == [qos, qos, ACK, ACK]


def test_what_is_not_a_whole_frame_is_skipped_with_a_warning(read, caplog):
    packets = [radiotap() + frame for frame in (ACK, data_frame(0, 13000), data_frame(0, 11500), b"\x01", ACK)]
    assert psdus(read(pcap([b"\0\0\xff\0" + bytes(30), *packets], snap=12000)[:-3])) == [ACK]
    for cause in ("malformed radiotap", "snap length", "11454", "too short", "end of the file"):
        assert cause in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.rstrip(),
        "# a comment\n\n" + LINES.replace("\n", "\r\n\r\n"),
        LINES.replace("\n", "\r"),
        LINES.encode("utf-8-sig"),
        LINES.encode("utf-16"),
        LINES.encode("utf-16-be"),
        json.dumps([{"psdu": frame.hex(":").upper()} for frame in FRAMES]),
        json.dumps([{"psdu": "0x" + frame.hex()} for frame in FRAMES], indent=2),
        "\n".join(json.dumps({"psdu": frame.hex(" ")}, indent=1) for frame in FRAMES),
        "\n".join(json.dumps({"psdu": list(frame)}) for frame in FRAMES),
    ],
    ids=range(11),
)
def test_json_as_people_save_it(read, content):
    assert psdus(read(content)) == FRAMES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (pcap([]), "empty"),
        (pcap([bytes(60)], link_type=1), "link type 1"),
        (pcap([])[:24] + b"\xff" * 16, "damaged"),
        (LINES + "{oops}\n", "line 4 is not JSON"),
        (LINES + '{"data": "00"}', "line 4 has no psdu"),
        ('{"psdu": "abc"}', "two hexadecimal digits"),
        ('{"psdu": 12}', "two hexadecimal digits"),
        ('{"psdu": ""}', "0 bytes"),
        (json.dumps({"psdu": "00" * 11455}), "11455 bytes"),
        ("[" * 100000, "not JSON"),
    ],
    ids=range(11),
)
def test_bad_input_is_named(read, content, message):
    with pytest.raises(pacd.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "sound",
    [
        pcap([radiotap(0x30) + frame for frame in FRAMES]),
        pcapng(">"),
        LINES.encode(),
        gzip.compress(pcapng("<"), mtime=0),
    ],
    ids=["pcap", "pcapng", "json", "gzip"],
)
def test_damaged_files_give_frames_or_an_input_error(read, sound):
    refused = 0
    for content in mutations(sound, 400):
        try:
            assert all(1 <= len(frame.psdu) <= 4095 for frame in read(content))
        except pacd.InputError:
            refused += 1
    assert refused


def test_a_real_monitor_capture(shared):
    frames = list(pacd.read_frames(shared / "traffic" / "monitor.pcap"))
    assert len(frames) == 953  # As capinfos counts them.
    assert all(frame.fcs_ok for frame in frames)
    assert sum(frame.rate_mbps == 24 for frame in frames) == 624


def test_quoted_values_mean_what_they_spell(read, caplog):
    rows = [
        {"rate_mbps": 24, "time_s": 1.5, "scrambler_seed": 93, "bandwidth_hz": 20e6},
        {"rate_mbps": 5.5, "short_preamble": True},
        {"phy": "ht", "mcs": 7, "short_gi": False, "stbc": True, "coding": "ldpc", "burst": 3, "subframe": 0},
    ]
    clean = read(json.dumps([{"psdu": ACK.hex(), **row} for row in rows]).encode())
    quoted = [
        {"psdu": ACK.hex(), "streams": "", **{key: f"{value} ".upper() for key, value in row.items()}} for row in rows
    ]
    assert read(json.dumps(quoted).encode()) == clean
    assert [frame.tx.rate_mbps for frame in clean] == [24, 5.5, 65]
    assert caplog.messages == []


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("rate_mbps", "fast"),
        ("rate_mbps", 7),
        ("rate_mbps", True),
        ("time_s", "noon"),
        ("scrambler_seed", 128),
        ("bandwidth_hz", 20),
    ],
)
def test_a_value_that_makes_no_sense_is_not_dropped_in_silence(read, caplog, key, value):
    lines = [json.dumps({"psdu": ACK.hex()}), *[json.dumps({"psdu": ACK.hex(), key: value})] * 2]
    assert len(read("\n".join(lines).encode())) == 3
    (warning,) = caplog.messages
    assert key.removesuffix("_mbps") in warning
    assert "line 2" in warning
