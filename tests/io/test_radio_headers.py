"""Captures with PPI, Prism and AVS headers, built from their specifications. Wireshark confirms each."""

import struct
from functools import partial

import pytest
from gnuradio import pacd
from support.captures import ACK, data_frame, mutations, pcap, pcapng_block, tshark

PRISM, AVS, PPI = 119, 163, 192
FRAMES = [data_frame(1), ACK, data_frame(2, 301)]
RATES_MBPS = [54, 5.5, 9]
PPI_HAS_FCS, PPI_BAD_FCS = 1, 4


def ppi(rate_mbps, flags=PPI_HAS_FCS, before=b"", aligned=False):
    """CACE's Per-Packet Information 1.0, with its 802.11-Common field."""
    common = struct.pack("<QHHHHBBbb", 123456, flags, round(2 * rate_mbps), 2437, 0xC0, 0, 0, -50, -95)
    fields = before + struct.pack("<HH", 2, len(common)) + common
    return struct.pack("<BBHI", 0, aligned, 8 + len(fields), 105) + fields


def prism(rate_mbps, order="<"):
    """linux-wlan-ng's sniff message: host time, MAC time, channel, RSSI, quality, signal, noise, rate, TX, length."""
    values = [1000, 2000, 6, 40, 0, 50, 5, round(2 * rate_mbps), 0, 100]
    items = [struct.pack(order + "IHHI", number << 16 | 0x44, 0, 4, value) for number, value in enumerate(values, 1)]
    return struct.pack(order + "II16s", 0x44, 144, b"wlan0") + b"".join(items)


def avs(rate_mbps, version=1):
    """The AVS capture header. Version 2 adds a sequence number, a count of drops and the receiver's address."""
    more = bytes(16) if version == 2 else b""
    fields = struct.pack(">QQIIIIIIiiII", 1000, 2000, 4, 6, round(10 * rate_mbps), 1, 0, 2, -50, -95, 1, 1) + more
    return struct.pack(">II", 0x80211000 + version, 8 + len(fields)) + fields


VENDOR_FIELD = struct.pack("<HH", 30000, 5) + b"five!"
HEADERS = {
    "PPI": (PPI, ppi),
    "PPI after another field": (PPI, partial(ppi, before=VENDOR_FIELD)),
    "Prism": (PRISM, prism),
    "Prism, big-endian": (PRISM, partial(prism, order=">")),
    "AVS": (AVS, avs),
    "AVS 2": (AVS, partial(avs, version=2)),
    "AVS under Prism's link type": (PRISM, avs),
}

every_header = pytest.mark.parametrize(("link_type", "header"), HEADERS.values(), ids=HEADERS)


def capture(link_type, header, frames=FRAMES):
    return pcap([header(rate) + frame for rate, frame in zip(RATES_MBPS, frames, strict=True)], link_type)


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "x.pcap").write_bytes(content)
        return list(pacd.read_frames(tmp_path / "x.pcap"))

    return read


@every_header
def test_frames_and_their_rates(read, link_type, header):
    frames = read(capture(link_type, header))
    assert [(frame.psdu, frame.fcs_ok) for frame in frames] == [(psdu, True) for psdu in FRAMES]
    assert [frame.tx.rate_mbps for frame in frames] == RATES_MBPS


def test_ppi_may_align_its_fields(read):
    """Wireshark 4.0 ignores this flag, so it cannot confirm the case."""
    frames = read(capture(PPI, partial(ppi, before=VENDOR_FIELD + bytes(3), aligned=True)))
    assert [(frame.psdu, frame.tx.rate_mbps) for frame in frames] == list(zip(FRAMES, RATES_MBPS, strict=True))


def test_wireshark_reads_the_same(tmp_path):
    expected = [[f"{rate:g}", frame[4:10].hex(":")] for rate, frame in zip(RATES_MBPS, FRAMES, strict=True)]
    blocks = [pcapng_block("<", 0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1)]
    for interface, (link_type, header) in enumerate(HEADERS.values()):
        blocks.append(pcapng_block("<", 1, "HHI", link_type, 0, 0))
        for rate, frame in zip(RATES_MBPS, FRAMES, strict=True):
            packet = header(rate) + frame
            blocks.append(pcapng_block("<", 6, "IIIII", interface, 0, 0, len(packet), len(packet), data=packet))
    (tmp_path / "x.pcapng").write_bytes(b"".join(blocks))
    assert tshark(tmp_path / "x.pcapng", "wlan_radio.data_rate", "wlan.ra") == expected * len(HEADERS)


@pytest.mark.parametrize(("link_type", "header"), [(PPI, partial(ppi, flags=0)), (PRISM, prism), (AVS, avs)])
def test_a_frame_without_its_fcs_gets_one(read, link_type, header):
    frames = read(capture(link_type, header, [frame[:-4] for frame in FRAMES]))
    assert [frame.psdu for frame in frames] == FRAMES


@pytest.mark.parametrize(("flags", "kept"), [(PPI_HAS_FCS, None), (PPI_BAD_FCS, -4)])
def test_a_frame_that_ppi_shows_to_be_damaged_stays_bad(read, flags, kept):
    damaged = b"\xc4" + ACK[1:]
    assert [frame.fcs_ok for frame in read(pcap([ppi(6, flags) + damaged[:kept]], PPI))] == [False]


@every_header
def test_damaged_headers_give_frames_or_an_input_error(read, link_type, header):
    refused = 0
    for packet in mutations(header(6) + ACK, 100):
        try:
            assert len(read(pcap([packet], link_type))) == 1
        except pacd.InputError:
            refused += 1
    assert refused
