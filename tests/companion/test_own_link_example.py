"""The example of a link of one's own, and the exit status of Companion's programs."""

import subprocess
from pathlib import Path

import pytest
from gnuradio import pacd

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


@pytest.fixture
def run(companion, python):
    def run(text, *arguments):
        Path("example.grc").write_text(text)
        script = companion.load_and_generate_flow_graph("example.grc", ".")[1]
        return subprocess.run([python, script, *arguments], capture_output=True, text=True, timeout=120)

    return run


@pytest.fixture
def example(root):
    return (root / "examples/own_link.grc").read_text()


def test_it_gives_error_rates_at_each_level_and_saves_its_knowledge(run, example):
    frame_errors = {}
    for mode in ("uninformed", "assisted"):
        done = run(example, "--frames", "200", "--mode", mode)
        assert done.returncode == 0, done.stderr
        assert done.stdout.startswith("Own link: 200 frames, HER")
        rows = pacd.read_results("own_link.jsonl").rows
        assert {row.parameters["ebn0_db"] for row in rows if row.counts.frames > 25} == {1, 2, 3, 4}
        frame_errors[mode] = sum(row.counts.frame_errors for row in rows)
    assert frame_errors["assisted"] < frame_errors["uninformed"] / 2
    assert Path("own_link.json").stat().st_size > 1000


def test_a_slip_ends_the_program_with_its_cause_and_no_figure(run, example):
    done = run(example.replace("code: link", "code: pacd.make_decoder('turbo')", 1), "--frames", "20")
    assert (done.returncode, done.stdout) == (2, "")
    assert "the same code" in done.stderr
