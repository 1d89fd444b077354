"""Frames, signals and captures for the tests of files, blocks and commands."""

import json
import shutil
import struct
import subprocess

import numpy as np
import pytest
from gnuradio.pacd.wlan.mac import build
from gnuradio.pacd.wlan.mac.fcs import append_fcs
from gnuradio.pacd.wlan.phy.transmitter import modulate

ACK = bytes.fromhex("d4000000e4907e152a168cf611e3")
ACCESS_POINT, STATION = bytes.fromhex("020000000001"), bytes.fromhex("020000000002")


with_fcs = append_fcs


def data_frame(number, payload_bytes=40):
    payload = np.random.default_rng(number).bytes(payload_bytes)
    return build.data_frame(payload, STATION, ACCESS_POINT, ACCESS_POINT, number, flags=2, duration_us=44)


def beacon(ssid):
    return build.beacon(ssid, ACCESS_POINT)


def on_air(psdus, rate_mbps=6, gap=600, snr_db=30, seed=0):
    """The samples, which begin and end with a frame, and where each frame starts."""
    bursts = [np.pad(modulate(psdu, rate_mbps, index % 127 + 1), (0, gap)) for index, psdu in enumerate(psdus)]
    samples = np.concatenate(bursts)[:-gap]
    noise = np.random.default_rng(seed).standard_normal(2 * len(samples)).view(complex)
    samples = samples + noise * np.sqrt(52 / 4096 / 2 / 10 ** (snr_db / 10))
    return samples.astype(np.complex64), np.cumsum([0, *map(len, bursts[:-1])])


def pcap(packets, link_type=127, order="<", magic=0xA1B2C3D4, snap=65535, step=(1, 0)):
    """Packet n is stamped n steps and 500 ticks. A step has seconds and ticks."""
    seconds, ticks = step
    records = [
        struct.pack(order + "IIII", index * seconds, index * ticks + 500, len(packet[:snap]), len(packet))
        + packet[:snap]
        for index, packet in enumerate(packets)
    ]
    return struct.pack(order + "IHHiIII", magic, 2, 4, 0, 0, snap, link_type) + b"".join(records)


def pcapng_block(order, kind, layout, *values, data=b""):
    body = struct.pack(order + layout, *values) + data + bytes(-len(data) % 4)
    size = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", kind) + size + body + size


def radiotap(flags=0x10, rate=12):
    return struct.pack("<HHIBB", 0, 10, 0b110, flags, rate)


def rows_of(text):
    return [json.loads(line, parse_constant=pytest.fail) for line in text.splitlines()]


def psdus_of(text):
    return [bytes.fromhex(row["psdu"]) for row in rows_of(text)]


def tshark(path, *fields):
    """Wireshark's reading of those fields, for each packet."""
    if not shutil.which("tshark"):
        pytest.skip("tshark is not installed")
    command = ["tshark", "-r", path, "-o", "wlan.check_checksum:TRUE", "-Tfields", *(f"-e{name}" for name in fields)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [line.split("\t") for line in lines.splitlines()]


def mutations(data, count, seed=0):
    """`data` damaged in seeded ways, mostly near its start, where headers are."""
    rng = np.random.default_rng(seed)
    words = [b"\xff\xff\xff\xff", b"\0\0\0\0", b"\xff\xff\xff\x7f", b"[", b'"', b"1e999", b"null", b"-", b"{}"]
    for _ in range(count):
        damaged = bytearray(data)
        for _ in range(rng.integers(1, 4)):
            place = int(len(damaged) * rng.random() ** 2)
            word = words[rng.integers(len(words))] if rng.random() < 0.5 else rng.bytes(1)
            damaged[place : place + rng.choice([0, len(word), len(word), len(word), 8, len(data)])] = word
        yield bytes(damaged)
