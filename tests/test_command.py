"""What every command shares."""

import json
import os
import subprocess
import sys

import pytest
from gnuradio import pacd
from gnuradio.pacd.atomic import atomic_write
from gnuradio.pacd.cli import COMMANDS


def test_with_no_command_it_lists_them(pacd_command):
    listing = pacd_command().stdout
    assert all(name in listing for name in COMMANDS)


@pytest.mark.parametrize("words", [["decod"], ["decode"], ["doctor", "--jso"]])
def test_misuse_is_one_line_that_points_to_the_help(pacd_command, words):
    (line,) = pacd_command(*words, status=2).stderr.splitlines()
    assert "--help" in line


def test_analyse_may_be_spelt_with_a_z(pacd_command):
    assert pacd_command("analyze", "--help").stdout.startswith("usage: pacd analyse ")


@pytest.mark.parametrize(("closed", "rows"), [(">&-", 0), ("2>&-", 1), ("<&-", 1)])
def test_a_closed_stream_spoils_no_other(tmp_path, closed, rows):
    pacd.write_recording(tmp_path / "one.cf32", [pacd.modulate(pacd.append_fcs(bytes(10)))])
    command = f'"$0" -m gnuradio.pacd decode one.cf32 --json -o one.pcap {closed}'
    done = subprocess.run(["sh", "-c", command, sys.executable], cwd=tmp_path, capture_output=True, check=True)
    assert len([json.loads(line) for line in done.stdout.splitlines()]) == rows
    assert len(list(pacd.read_frames(tmp_path / "one.pcap"))) == 1


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    (tmp_path / "kept").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "kept") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"kept": b"old"}
    with pytest.raises(pacd.InputError, match="is a folder"), atomic_write(tmp_path):
        pass


def test_a_device_that_fails_is_named():
    with pytest.raises(OSError, match="/dev/full"), atomic_write("/dev/full") as file:
        file.write(b"more than it holds")


def test_an_ascii_terminal_gets_the_whole_report(pacd_command):
    words = ["simulate", "--ebn0", "1:4:1", "--decoder", "uninformed,list", "--frames", 500, "--jobs", 1]
    assert "list" in pacd_command(*words, python=sys.executable, env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout
