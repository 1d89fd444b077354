import json
import subprocess
import time

import pytest
from gnuradio import pacd
from gnuradio.pacd.bench.harness import load_harness
from gnuradio.pacd.bench.rows import Measurement, PeerMissingError, Row, run_rows, speed
from gnuradio.pacd.cli import bench, main


@pytest.fixture(autouse=True)
def one_round(monkeypatch):
    """No test reads a speed, so --quick need not repeat its work."""
    monkeypatch.setattr(bench, "_QUICK_SECONDS", 0.001)


def absent(_):
    raise PeerMissingError("install it")


def fixed(per_second, ber):
    return lambda _: Measurement(per_second, ber)


def test_a_ratio_needs_both_sides_to_decode():
    rows = [Row(name, "ours", fixed(6e6, 0.001), "peer", fixed(2e6, ber)) for name, ber in [("a", 0.001), ("b", 0.4)]]
    records = list(run_rows(rows, 0))
    assert [(record["ratio"], record["ber_ok"]) for record in records] == [(3, True)] * 2 + [(3, False)] * 2


def test_a_round_that_the_clock_does_not_see_is_made_longer(monkeypatch):
    """Each call takes 0.1 ms, and the clock ticks every 4 ms."""
    calls = []

    def work():
        calls.append(1)
        assert len(calls) < 20_000

    monkeypatch.setattr(time, "process_time", lambda: len(calls) // 40 * 0.004)
    assert speed(work, 1, seconds=1) == pytest.approx(1e4, rel=0.6)


def test_the_table_shows_skipped_peers_and_fails_on_errors(monkeypatch, capsys):
    rows = [Row("alone", "ours", fixed(6e6, 0.0), "peer", absent), Row("wrong", "ours", fixed(1, 0.5), "peer", absent)]
    monkeypatch.setattr(bench, "find_rows", lambda *_: rows)
    assert main(["bench"]) == 1
    table = capsys.readouterr().out
    assert "skipped: install it" in table
    assert f"SIMD target {pacd.simd_target()}" in table


def test_a_harness_that_does_not_build_is_a_missing_peer(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("CXX", "false")
    with pytest.raises(PeerMissingError, match="install some-package"):
        load_harness("cc_decoder", ("absent",), "some-package")
    assert not list((tmp_path / "gr-pacd").iterdir())


def test_rows_beside_their_real_peers(run, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    lines = run("bench max-log viterbi --quick --json").out.splitlines()
    records = [json.loads(line) for line in lines]
    assert [(record["name"], record["frame_bits"]) for record in records] == [
        (name, bits) for name in ("max-log", "viterbi") for bits in (552, 12_000)
    ]
    for record in records:
        assert record["target"] == pacd.simd_target()
        assert record["ratio"] == pytest.approx(record["speed"] / record["peer_speed"])
        assert 1e-3 < record["ber"] < 1e-2
        assert 1e-3 < record["peer_ber"] < 1e-2


def test_a_peer_of_ones_own_is_loaded_timed_and_checked(tmp_path, capsys):
    """This peer reads the systematic bits and corrects none. At 1.6 dB and rate 1/2, 11.5% of those are wrong."""
    source = """
        static const float* llr;
        static int count;
        extern "C" void load(const float* given, int frames) { llr = given; count = frames; }
        extern "C" void run() {}
        extern "C" void read_bits(unsigned char* bits) {
            for (int i = 0; i < count * 972; ++i) bits[i] = llr[i / 972 * 1944 + i % 972] < 0;
        }"""
    subprocess.run(
        ["c++", "-shared", "-fPIC", "-xc++", "-", "-o", tmp_path / "ldpc-floats.so"],
        input=source,
        text=True,
        check=True,
    )
    assert main(["bench", "ldpc-floats", "turbo-word", "--peers", str(tmp_path), "--quick", "--json"]) == 1
    present, missing = map(json.loads, capsys.readouterr().out.splitlines())
    assert present["peer_ber"] == pytest.approx(0.115, abs=0.003)
    assert present["ber"] < 1e-3
    assert not present["ber_ok"]
    assert "turbo-word.so" in missing["skipped"]
    assert main(["bench", "--peers", str(tmp_path / "absent")]) == 2


def test_an_unknown_row_is_refused(capsys):
    assert main(["bench", "fastest"]) == 2
    assert "max-log-batch" in capsys.readouterr().err
