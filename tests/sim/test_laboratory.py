"""The textbook's smaller items, and one's own work in a sweep."""

import json
from itertools import product

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.cli import main

MINE = """
import numpy as np
from gnuradio import pacd

class Twice(pacd.Code):
    rate = 0.5
    def coded_length(self, length): return 2 * length
    def data_length(self, length): return length // 2
    def encode(self, bits): return np.repeat(bits, 2, axis=-1)

class Adder(pacd.Decoder):
    soft = True
    def __init__(self): self.code = Twice()
    def decode(self, llr, prior=None): return llr[..., ::2] + llr[..., 1::2]

link = pacd.Link(check=pacd.Crc(24, 0x864CFB), bit_order="big")
layout = pacd.FrameLayout("only", [pacd.HeaderField("count", 8, pacd.Behaviour.COUNTER)], bit_order="big")
protocol = pacd.FrameProtocol("mine", [layout], check=link.check)
def source(number): return bytes([number % 256]) + b"steady telemetry, " * 2 + np.random.default_rng(number).bytes(2)
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        returned, printed = main([*line.split(), "--json"]), capfd.readouterr()
        assert returned == status, printed.err
        return printed.err if status else [json.loads(row) for row in printed.out.splitlines()]

    return run


def counts(results):
    return {row.key: row.counts for row in results.rows}


@pytest.mark.parametrize(
    ("heard", "prior", "posterior"),
    [
        ([0.8, 0.1, 1.0, -0.5, -1.8, 1.1, 1.6, -1.2, -0.5, 0.1], [0] * 5, [2.6, 1.2, -1.9, 1.9, 1.2]),
        (
            [0.8, -1.2, -1.8, 1.2, 1.0, 0.2, 1.6, -1.1, -0.3, -0.6],
            [-0.9, 1.4, -0.9, -0.3, 0],
            [-0.8, 0.4, 0.8, 1.1, -0.4],
        ),
    ],
)
def test_bcjr_step_by_step_with_priors_on_the_tail(heard, prior, posterior):
    code = pacd.ConvolutionalCode([7, 5], feedback=7)
    trace = pacd.bcjr_trace(code, -np.array(heard), -np.array(prior), "max-log")
    assert -trace.posterior == pytest.approx(posterior)
    assert (trace.alpha + trace.beta).max(axis=1) == pytest.approx(trace.alpha[-1, 0])


def test_viterbi_from_an_unknown_state():
    code = pacd.ConvolutionalCode([5, 7], termination="truncated")
    heard = 1 - 2.0 * code.encode([1, 1, 0, 1, 0, 0, 1])[4:]
    trace = pacd.viterbi_trace(code, heard, known_start=False)
    assert (trace.bits.tolist(), trace.states[0], trace.distances[-1].min()) == ([0, 1, 0, 0, 1], 3, 0)
    assert pacd.viterbi_trace(code, heard).distances[-1].min() > 0


def test_information(run):
    (report,) = run("analyse --transitions 1,0;1/2,1/2 --entropy 1/2,1/4,1/4")
    assert (report["entropy"], report["dmc_capacity"]) == pytest.approx((1.5, np.log2(5 / 4)))
    assert [*report["best_inputs"], report["mutual_information"]] == pytest.approx([0.6, 0.4, 0.31128], abs=1e-4)


def test_syndromes_show_their_ties(run):
    table = run("analyse --parity-check 10001,01010,00111 --syndromes")[0]["syndromes"]
    assert (set(table["110"]), set(table["111"]), table["100"]) == ({"11000", "00011"}, {"10010", "01001"}, ["10000"])


def test_distances_in_symbols(run):
    (report,) = run("analyse --generators 3,0,3,2;0,3,2,1 --symbol-bits 2")
    assert (report["free_distance"], report["paths"][:4]) == (4, [3, 6, 15, 36])


def test_a_turbo_codes_lightest_words_are_those_of_an_exhaustive_search():
    code = pacd.make_decoder("turbo", interleaver="random").code
    weights = code.encode(np.array(list(product((0, 1), repeat=12))[1:], np.uint8)).sum(axis=1)
    spectrum = pacd.turbo_spectrum(code, 12, input_weight=8)
    assert (spectrum.free_distance, spectrum.paths[0]) == (weights.min(), (weights == weights.min()).sum())


def test_interleavers(tmp_path):
    assert pacd.Interleaver("block-50x8").order(400)[:3].tolist() == [0, 8, 16]
    assert (pacd.Interleaver("random-odd-even").order(400) % 2 == np.arange(400) % 2).all()
    for name in ("convolutional", "convolutional-12x2", "ids"):
        order = pacd.Interleaver(name).order(400)
        assert sorted(order) == list(range(400)) != order.tolist()
    (tmp_path / "p.txt").write_text("3, 1\n2\n")
    assert pacd.Interleaver.from_file(tmp_path / "p.txt").order(3).tolist() == [2, 0, 1]


def test_a_new_interleaver_for_each_frame(run):
    flags = "simulate --code turbo --interleaver random --length 64 --ebn0 1 --frames 200 --iterations 3"
    fixed, redrawn, again = (
        run(flags + more)[0] for more in ("", " --redraw-interleaver", " --redraw-interleaver --jobs 1")
    )
    assert fixed["bit_errors"] != redrawn["bit_errors"] == again["bit_errors"]
    assert redrawn["frame_errors"] == pytest.approx(fixed["frame_errors"], abs=25)


def test_the_baselines_take_the_gain_apart(run):
    order = ["hard", "hard-informed", "uninformed", "uninformed-list", "list"]
    errors = [
        row["frame_errors"]
        for row in run(f"simulate --ebn0 1.5 --frames 400 --spread fixed --decoder {','.join(order)}")
    ]
    assert errors[0] >= errors[1] > errors[2] > errors[3] > errors[4]


def test_the_radio_of_bursts_costs_little(run):
    ideal, radio = (
        run(f"simulate --link {link} --ebn0 {ebn0} --decoder list --frames 200")[0]
        for link, ebn0 in (("bpsk", 0.5), ("bursts", 1))
    )
    assert 0 < radio["frame_errors"] < ideal["frame_errors"]


@pytest.mark.parametrize(
    "mode",
    [
        "--phy dsss --mcs 2",
        "--phy ht --mcs 9 --ldpc --aggregate 4",
        "--phy vht --mcs 1 --width 40 --stbc --short-gi --channel rayleigh",
    ],
)
def test_any_mode_of_802_11(run, mode):
    weak, strong = run(f"simulate --link ofdm {mode} --snr -6,30 --frames 10 --decoder assisted")
    assert (weak["frame_errors"], strong["frame_errors"], strong["frames"]) == (10, 0, 10)


def test_ones_own_decoder_code_link_and_protocol(run, tmp_path):
    (tmp_path / "studies").mkdir()
    (tmp_path / "studies/mine.py").write_text(MINE)
    (tmp_path / "studies/a.toml").write_text(
        'code = "mine.py:Adder"\nlength = 8\nebn0_db = 4\nframes = 20000\nplot = "a.png"\n'
    )
    (decoder,), (code,) = (
        run("simulate studies/a.toml --jobs 2"),
        run("simulate studies/a.toml --code studies/mine.py:Twice"),
    )
    assert decoder["bit_errors"] == code["bit_errors"] == pytest.approx(0.0125 * 160_000, rel=0.1)
    flags = " ".join(f"--{name} studies/mine.py:{name}" for name in ("link", "protocol", "source"))
    plain, listed, assisted = (row["frame_errors"] for row in run(f"simulate {flags} --ebn0 1.5 --frames 150"))
    assert plain > listed > 2 * assisted
    assert "it has no absent" in run("simulate --code studies/mine.py:absent", status=2)
    mine, named = (
        pacd.Sweep(length=50, ebn0_db=2, frames=300, **code)
        for code in ({"code": pacd.ConvolutionalCode([5, 7])}, {"generators": "5,7"})
    )
    assert pacd.simulate(mine, jobs=2).rows[0].counts == pacd.simulate(named, jobs=1).rows[0].counts


@pytest.mark.parametrize("limits", [({"frames": 700}, {"frames": 1500}), ({"max_errors": 20}, {"max_errors": 90})])
def test_an_extended_sweep_gives_the_counts_of_one_run_at_once(tmp_path, limits):
    small, large = (
        pacd.Sweep(ebn0_db=levels, decoder="uninformed,list", algorithm="max-log", list_size=4, **limit)
        for levels, limit in zip(([2], [1.5, 2]), limits, strict=True)
    )
    pacd.simulate(small, tmp_path / "r.jsonl", jobs=1)
    assert counts(pacd.simulate(large, tmp_path / "r.jsonl", jobs=2)) == counts(pacd.simulate(large, jobs=1))
    assert counts(pacd.read_results(tmp_path / "r.jsonl")) == counts(pacd.simulate(large, tmp_path / "r.jsonl"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulate --ebn0 0:0.5:3", "write 0:3:0.5"),
        ("simulate --ebn0 1:0.25:3", "MATLAB"),
        ("simulate --length 1,024", "write 1024"),
        ("simulate --length 4194304 --code repetition --word-length 1023", "coded bits"),
        ("analyse --constraint-length 9 --state-diagram s.png", "128 states"),
    ],
)
def test_a_likely_mistake_is_named(run, line, cause):
    assert cause in run(line, status=2)
