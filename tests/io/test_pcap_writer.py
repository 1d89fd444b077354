import os
import resource

import pytest
from gnuradio import pacd
from gnuradio.pacd.io.outputs import refuse_to_overwrite
from support.captures import ACK, data_frame, tshark

FACTS = {"time_s": 1.25, "rate_mbps": 54, "frequency_hz": 5.18e9, "signal_dbfs": -20.2, "noise_dbfs": -50.4}


def test_wireshark_reads_every_field(tmp_path):
    vehicle = {**FACTS, "rate_mbps": 4.5, "frequency_hz": 5.9e9, "bandwidth_hz": 10e6}
    faint = {**FACTS, "frequency_hz": 2.437e9, "signal_dbfs": -300, "noise_dbfs": -310}
    with pacd.PcapWriter(tmp_path / "x.pcap") as writer:
        writer.write([(ACK, FACTS), (data_frame(1), vehicle), (ACK[:-1] + b"\0", faint), (ACK, {})])
        names = "mactime datarate channel.freq channel.flags dbm_antsignal dbm_antnoise flags.badfcs"
        fields = ["frame.time_epoch", "wlan.fcs.status", *(f"radiotap.{name}" for name in names.split())]
        rows = [
            [field.replace("True", "1").replace("False", "0") for field in row]
            for row in tshark(tmp_path / "x.pcap", *fields)
        ]
    assert rows == [
        ["1.250000000", "1", "1250000", "54", "5180", "0x0140", "-20", "-50", "0"],
        ["1.250000000", "1", "1250000", "4.5", "5900", "0x4140", "-20", "-50", "0"],
        ["1.250000000", "0", "1250000", "54", "2437", "0x00c0", "-118", "-128", "1"],
        ["0.000000000", "1", "", "", "", "", "", "", "0"],
    ]


@pytest.mark.parametrize(("bandwidth_hz", "rate_mbps"), [(20e6, 9), (10e6, 4.5), (5e6, 2.25)])
def test_rates_read_back_by_their_names(tmp_path, bandwidth_hz, rate_mbps):
    with pacd.PcapWriter(tmp_path / "x.pcap") as writer:
        writer.write([(ACK, {**FACTS, "bandwidth_hz": bandwidth_hz, "rate_mbps": rate_mbps})])
    assert list(pacd.read_frames(tmp_path / "x.pcap")) == [pacd.CapturedFrame(ACK, True, 1.25, 9)]


def test_a_disk_that_fills_is_an_error_and_keeps_whole_records(tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pacd.PcapWriter(tmp_path / "x.pcap") as writer, pytest.raises(OSError, match=r"x\.pcap"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (200, limits[1]))
        try:
            writer.write([(ACK, FACTS)] * 10)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (tmp_path / "x.pcap").stat().st_size == 24 + 3 * (16 + 24 + len(ACK))


def test_a_recording_is_not_replaced_by_a_pcap(tmp_path):
    (tmp_path / "x.CS16").write_bytes(b"samples")
    with pytest.raises(pacd.InputError, match="name of a recording"):
        pacd.PcapWriter(tmp_path / "x.CS16")
    assert (tmp_path / "x.CS16").read_bytes() == b"samples"


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_known_under_any_name(tmp_path, link):
    (tmp_path / "input").touch()
    link(tmp_path / "input", tmp_path / "other")
    refuse_to_overwrite([tmp_path / "input", os.devnull], [tmp_path / "new", None, os.devnull])
    with pytest.raises(pacd.InputError, match="overwrite the input"):
        refuse_to_overwrite([tmp_path / "input"], [tmp_path / "other"])
    with pytest.raises(pacd.InputError, match="other output"):
        refuse_to_overwrite([], [tmp_path / "new", f"{tmp_path}/./new"])
