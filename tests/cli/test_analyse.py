import json
import shlex

import pytest
from gnuradio.pacd.cli import main


@pytest.fixture
def analyse(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(words, status=0):
        assert main(["analyse", *shlex.split(words)]) == status
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out) if "--json" in words else printed.out

    return run


def test_the_row(pacd_command):
    (line,) = pacd_command("analyse", "--generators", "133,171", "--json").stdout.splitlines()
    row = json.loads(line)
    assert row["free_distance"] == 10
    assert row["paths"][:9] == [11, 0, 38, 0, 193, 0, 1331, 0, 7275]
    assert row["bit_weights"][:9] == [36, 0, 211, 0, 1404, 0, 11633, 0, 77433]
    assert row["shannon_limit_db"]["bpsk"] == pytest.approx(0.187, abs=0.001)


@pytest.mark.parametrize(
    ("words", "key", "value", "text"),
    [
        ("", "free_distance", 10, "Free distance 10"),
        ("--generators 133,171 --puncturing 1110", "free_distance", 6, "1,276"),
        ("--code 802.11a --rate 3/4", "data_bits", 3, "10,469"),
        ("--generators 23,33 --feedback 23", "free_distance", 7, "(23, 33 / 23)"),
        ("--generators '3,1,3; 1,2,2'", "free_distance", 3, "rate 0.6667"),
        ("--generators 4,5,7", "free_distance", 6, "T(D, N, J) = D^6 J^3 N / "),
        ("--generators 7,5 --feedback 7 --mask x00 --repeat-mask", "free_distance", 6, "5 with no mask"),
        ("--mask 00x1 --length 10", "unknown_bits", 7, "summed over 10 data bits"),
        ("--code golay-24", "minimum_distance", 8, "2,576"),
        ("--code hamming --mask 0xxx", "weight_distribution", [1, 0, 0, 4, 3, 0, 0, 0], "word error rate"),
        ("--code block --generators 01110,10101", "minimum_distance", 3, "(5, 2)"),
        ("--words 001110,010011,100100,111001", "minimum_distance", 3, "Minimum distance 3"),
        ("--code tcm-4", "squared_free_distance", 4, "3.01 dB over uncoded QPSK"),
        ("--code ldpc --rate 5/6", "rate", 5 / 6, "Shannon limit"),
        ("--rate 1/3 --length 1000", "length", 1000, "-0.495"),
        ("--crossover 0.5", "bsc_capacity", [{"probability": 0.5, "capacity": 0}], "0.0000"),
    ],
)
def test_each_kind_of_question(analyse, words, key, value, text):
    assert analyse(f"{words} --json")[key] == value
    assert text in analyse(words)


def test_capacity_at_the_shannon_limit_is_the_rate(analyse):
    assert analyse("--capacity -2.823 --json")["capacity"][0]["bpsk"] == pytest.approx(0.5, abs=1e-4)


def test_pictures(analyse, tmp_path):
    analyse(
        "--generators 5,7 --mask xx0 --received '11 11 10 11 11 01 11' "
        "--state-diagram a.png --tree-diagram b.pdf --trellis-diagram c.svg"
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.png", "b.pdf", "c.svg"]
    assert "survivor" in (tmp_path / "c.svg").read_text()


def test_the_exit_tunnel_opens_with_the_signal(analyse, tmp_path):
    charts = analyse("--code turbo --exit-chart exit.png --ebn0 -1,1 --json")["exit_charts"]
    assert [chart["is_open"] for chart in charts] == [False, True]
    assert (tmp_path / "exit.png").stat().st_size > 0


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("--generators 6,5", "catastrophic"),
        ("--generators 133,189", "octal"),
        ("--generators ''", "octal"),
        ("--generators 46321,51271", "too large"),
        ("--generators 5,7 --puncturing 1110", "puncturing"),
        ("--code golai", "golay"),
        ("--terms 2", "6 to 100"),
        ("--mask 01z", "unknown"),
        ("--mask 0xx --length 2", "does not fit"),
        ("--rate fast", "1/2"),
        ("--rate 0", "above 0"),
        ("--rate nan", "above 0"),
        ("--ebn0 0:1e9:1", "values"),
        ("--capacity 1e9", "300"),
        ("--state-diagram a.png --tree-diagram a.png", "its own name"),
        ("--crossover 2", "--crossover must be from 0 to 1"),
        ("--algorithm sova", "--exit-chart"),
        ("--received 0101", "--trellis-diagram"),
        ("--received 0,a --trellis-diagram a.png", "numbers"),
        ("--state-diagram a.png --tree-diagram b.png --steps 40", "1 to 8"),
        ("--state-diagram nowhere/a.png", "folder"),
        ("--code golay --state-diagram a.png", "no such diagram"),
        ("--code golay --exit-chart a.png", "turbo"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(analyse, words, reason, tmp_path):
    (line,) = analyse(words, status=2).splitlines()
    assert reason in line.lower()
    assert not list(tmp_path.iterdir())
