"""TOML files, the ready studies and their pictures."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.cli import main
from hypothesis import given
from hypothesis import strategies as st

STUDIES = sorted((Path(__file__).parents[2] / "examples/studies").glob("*.toml"))
TEXT = """title = "Störung"
ebn0 = "0:2:1"
max-errors = 9

[[case]]
code = "golay"
length = 12

[[case]]
unknown = ["duration", "address1"]
ebn0_db = 5
decoder = "assisted"

[quick]
max_errors = 2
"""


def load(folder, content, **options):
    (folder / "study.toml").write_bytes(content.encode() if isinstance(content, str) else content)
    return pacd.Study.load(folder / "study.toml", **options)


def test_cases_replace_the_top_level(tmp_path):
    points = load(tmp_path, TEXT).sweep.points
    found = [(point.parameters["code"], point.parameters["ebn0_db"], point.max_errors) for point in points]
    assert found == [("golay", 0, 9), ("golay", 1, 9), ("golay", 2, 9), ("802.11a", 5, 9)]
    assert points[-1].parameters["unknown"] == "duration,address1"


def test_the_quick_table_and_then_flags_win(tmp_path):
    points = load(tmp_path, TEXT, quick=True, ebn0_db=7).sweep.points
    assert [(point.parameters["ebn0_db"], point.max_errors) for point in points] == [(7, 2), (7, 2)]
    assert load(tmp_path, TEXT, quick=True, max_errors=3).sweep.points[0].max_errors == 3


def test_a_studys_capture_lies_beside_it(tmp_path):
    (tmp_path / "air.jsonl").write_text(f'{{"psdu": "{pacd.FrameTemplate().psdus(0).tobytes().hex()}"}}')
    assert load(tmp_path, 'traffic = "air.jsonl"').sweep.configuration["frames"] == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    study = load(tmp_path, TEXT.replace("\n", newline).encode(encoding))
    assert (study.title, study.sweep.configuration) == ("Störung", load(tmp_path, TEXT).sweep.configuration)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("frmaes = 3", "no key 'frmaes'; the nearest is 'frames'"),
        ("[[case]]\niteration = 3", "nearest is 'iterations'"),
        ("[quik]\nframes = 3", "nearest is 'quick'"),
        ("frames = 1\n[quick]\nsede = 3", "nearest is 'seed'"),
        ("ebn0 = 1\nebn0_db = 2", "given twice"),
        ("ebn0 = 0:3:1", "line 1.*in quotes"),
        ("[case]\nlength = 3", r"\[\[case\]\]"),
        ("frames = {a = 1}", "takes a number"),
        ("", "no parameters"),
        ("[sweep]\nframes = 3", r"no table \[sweep\]"),
        ('[[case]]\nplot = "a.png"', "plot is for the whole study"),
        ("generators = [0o15, 0o17]", "decimal or octal"),
        ("a = " + "[" * 5000, "not TOML"),
    ],
)
def test_mistakes_are_named(tmp_path, content, message):
    with pytest.raises(pacd.InputError, match=f"study.toml: .*{message}"):
        load(tmp_path, content)


@given(st.integers(0, len(TEXT)), st.integers(0, 6), st.text('[]{}",=:-.e019 \n', max_size=4))
def test_any_damage_is_read_or_refused(tmp_path_factory, start, length, text):
    try:
        study = load(tmp_path_factory.getbasetemp(), TEXT[:start] + text + TEXT[start + length :])
    except pacd.InputError:
        return
    assert study.sweep.points


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_each_study_is_sound_and_its_quick_setting_runs(path, tmp_path, monkeypatch, capsys):
    assert pacd.Study.load(path).sweep.points
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gnuradio.pacd.sim.plots.USUAL_DPI", 30)
    assert main(["simulate", str(path), "--quick", "--jobs", "1"]) == 0
    assert "95% intervals" in capsys.readouterr().out
    assert (tmp_path / f"{path.stem}.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture(scope="module")
def results():
    sweep = pacd.Sweep(ebn0_db=[2, 3, 7], decoder="uninformed,assisted", frames=2000, by_position=True)
    return pacd.simulate(sweep, jobs=1)


def test_curves_come_with_a_key_and_theory(results):
    [axes] = pacd.plot_error_rates(results, rates=["fer"]).axes
    legend = {text.get_text() for text in axes.get_legend().get_texts()}
    assert legend == {"uninformed (no priors)", "assisted (priors)", "no errors seen", "uncoded", "union bound"}
    bounds = [line for line in axes.lines if line.get_linestyle() == ":" and len(line.get_xdata())]
    for bound, drawn, row in zip(bounds, axes.containers, results.rows[2:4], strict=True):
        assert drawn.lines[0].get_ydata()[1] == row.counts.fer.value
        assert row.counts.fer.low < np.interp(3, *bound.get_data()) < 3 * row.counts.fer.high


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_the_positions_picture_names_the_fields_in_each_format(results, tmp_path, suffix, start):
    figure = pacd.plot_positions(results, tmp_path / f"picture.{suffix}", title="$_$")
    assert (tmp_path / f"picture.{suffix}").read_bytes().startswith(start)
    names = [label.get_text() for label in figure.axes[0].child_axes[0].get_xticklabels()]
    assert names[:3] + names[-2:] == ["frame control", "duration", "address1", "payload", "FCS"]


def test_a_pdf_has_fonts_that_journals_take(results, tmp_path):
    pacd.plot_error_rates(results, tmp_path / "curves.pdf", rates="fer")
    assert b"/Type3" not in (tmp_path / "curves.pdf").read_bytes()


def test_each_kind_of_frame_has_its_own_fields_marked():
    sweep = pacd.Sweep(ebn0_db=1, decoder="assisted", payload_bytes=[10, 100], frames=8, by_position=True)
    figure = pacd.plot_positions(pacd.simulate(sweep, jobs=1))
    assert [axes.child_axes[0].get_xticks()[-1] for axes in figure.axes] == [8 * (30 + 10 + 2), 8 * (30 + 100 + 2)]


def test_gains_are_drawn_against_a_quantity_with_its_unit():
    sweep = pacd.Sweep(ebn0_db=[0, 4], decoder="uninformed,assisted", payload_bytes=[10, 30], frames=50)
    [axes] = pacd.plot_gains(pacd.simulate(sweep, jobs=1), target=0.3).axes
    assert axes.get_xlabel() == "Payload (bytes)"


def test_codes_of_one_rate_share_one_shannon_limit():
    sweep = pacd.Sweep(ebn0_db=[1, 2], constraint_length=[3, 4], length=32, frames=50)
    [axes] = pacd.plot_error_rates(pacd.simulate(sweep, jobs=1), rates="ber").axes
    [limit] = [line for line in axes.lines if line.get_linestyle() == "-." and len(line.get_xdata())]
    assert limit.get_xdata()[0] == pytest.approx(0.187, abs=1e-3)


def test_results_with_no_frames_are_not_drawn():
    with pytest.raises(pacd.InputError, match="no frames yet"):
        pacd.plot_error_rates(pacd.Results({}, []))


def test_an_output_never_replaces_a_studys_capture(tmp_path, capsys):
    (tmp_path / "air.jsonl").write_text(f'{{"psdu": "{pacd.FrameTemplate().psdus(0).tobytes().hex()}"}}')
    (tmp_path / "study.toml").write_text('traffic = "air.jsonl"')
    assert main(["simulate", str(tmp_path / "study.toml"), "--csv", str(tmp_path / "air.jsonl")]) == 2
    assert "named twice" in capsys.readouterr().err
