import json
import re
import shutil
import subprocess

import pytest
from gnuradio.pacd.cli import demo, main

FRAMES = 300  # Fewer than the demo's own, but still several batches.


def test_the_demo_reports_what_it_wrote(root, tmp_path):
    text = subprocess.check_output([root / "scripts/pacd", "demo"], cwd=tmp_path, text=True)
    assert all(word in text for word in ("HER", "FER", "hard", "uninformed", "assisted", "list"))
    written = re.findall(r"^Wrote (\S+):", text, re.MULTILINE)
    assert sorted(tmp_path / name for name in written) == sorted((tmp_path / "pacd-demo").iterdir())

    unassisted, rescued = map(int, re.search(r"decoded (\d+)\. Assistance rescued (\d+)", text).groups())
    assert rescued > 20
    exchange = re.findall(r"Trigger  |(?:MU|TB) RU \d+#\d", text)
    units = ("26#5", "52#3", "52#4", "106#1")
    assert exchange[4] == "Trigger  "
    assert (set(exchange[:4]), set(exchange[5:])) == tuple(
        {f"{kind} RU {unit}" for unit in units} for kind in ("MU", "TB")
    )
    if not shutil.which("tshark"):
        pytest.skip("tshark is not installed")
    command = ["tshark", "-o", "wlan.check_checksum:TRUE", "-T", "fields", "-e", "wlan.fcs.status", "-r"]
    checked = subprocess.run([*command, tmp_path / "pacd-demo/frames.pcap"], capture_output=True, text=True)
    assert checked.stdout.split() == ["1"] * (unassisted + rescued)


def test_the_demos_flowgraphs_count_what_the_command_counts(pacd_command, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(demo, "_FRAMES_BY_EBN0_DB", dict.fromkeys([1.0, 2.0], FRAMES))
    monkeypatch.chdir(tmp_path)
    assert main(["demo", "--json", "-o", "a folder"]) == 0
    *rows, summary = map(json.loads, capsys.readouterr().out.splitlines())
    decoders = "hard,uninformed,informed,assisted,uninformed-list,list"
    simulated = pacd_command("simulate", "--ebn0", "1,2", "--frames", FRAMES, "--decoder", decoders, "--json")
    assert rows == [json.loads(line) for line in simulated.stdout.splitlines()]
    decoded = pacd_command("decode", summary["recording"], "--json").stdout.splitlines()
    assert len(decoded) == summary["unassisted"] + summary["rescued"]
