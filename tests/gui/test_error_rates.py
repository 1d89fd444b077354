import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, pacd
from gnuradio.pacd.blocks.messages import Curve
from gnuradio.pacd.gui.curves import traces_of
from gnuradio.pacd.gui.sweep import Sweep, SweepPlan
from gnuradio.pacd.link.counts import ErrorCounts
from gnuradio.pacd.link.labels import decoder_style
from gnuradio.pacd.link.levels import Point
from support.experiment import Experiment, deliver

pytestmark = pytest.mark.timeout(120)


def curve(points, sink="sink", decoder="list", label="", measured=False, **parameters):
    """`points` gives the frames and the frame errors at each Eb/N0."""
    counted = [
        Point(ebn0_db, ErrorCounts(frames, 0, errors, 8 * frames, errors, errors))
        for ebn0_db, (frames, errors) in points.items()
    ]
    return Curve(sink, label, decoder, measured, counted[-1].ebn0_db, False, counted, parameters)


def frames_at(rates):
    return [{point.ebn0_db: point.counts.frames for point in each.points} for each in rates.curves()]


def save_with_the_dialog(button, name):
    from PyQt5.QtWidgets import QFileDialog, QLineEdit

    button.click()
    dialog = next(each for each in button.window().findChildren(QFileDialog) if each.isVisible())
    dialog.findChild(QLineEdit, "fileNameEdit").setText(name)
    dialog.accept()


def test_the_window_shows_and_saves_what_the_sinks_counted(screen, pacd_command):
    experiment = Experiment(modes=("uninformed", "assisted", "list"), frames=150)
    window = screen.show(experiment.rates)
    assert window.status.text() == "The flowgraph has not started."
    assert not window.results_button.isEnabled()
    pacd.run_flowgraph(experiment)
    window.refresh()
    assert window.status.text() == "The flowgraph has ended."

    labels = ["● uninformed (no priors)", "● assisted (priors)", "● list (priors + CRC list)"]
    expected = [
        [label, "150", "0", str(sink.her()), str(sink.fer())]
        for label, sink in zip(labels, experiment.sinks, strict=True)
    ]
    shown = [[cell.replace("\n", " ") for cell in row] for row in window.table.texts()]
    assert sorted(shown) == sorted(expected)
    drawn = {items.points.data["y"][0] for items in window.canvas.fer.traces}
    assert drawn == {np.log10(sink.fer().value) for sink in experiment.sinks}

    save_with_the_dialog(window.results_button, "mine")
    saved = {row.decoder: row.counts for row in pacd.read_results("mine.jsonl").rows}
    assert [saved[mode] for mode in ("uninformed", "assisted", "list")] == [sink.counts for sink in experiment.sinks]
    pacd_command("plot", "mine.jsonl", "-o", "figure.png")

    from matplotlib.image import imread

    save_with_the_dialog(window.picture_button, "mine")
    pixels = np.rint(255 * imread("mine.png")[..., :3]).astype(int)
    colours = {f"{colour:06X}" for colour in np.unique(pixels @ [1 << 16, 1 << 8, 1])}
    assert {decoder_style(mode).colour[1:] for mode in saved} <= colours


def test_the_slider_adds_a_point_the_button_sweeps_and_clear_starts_afresh(screen):
    experiment = Experiment(start_db=2, stop_db=3, step_db=1)
    rates = experiment.rates
    window = screen.show(rates)
    screen.start(experiment)
    screen.until(lambda: len(rates.curves()) == 2)
    window.slider.box.setValue(1.25)
    screen.until(lambda: all(1.25 in counted for counted in frames_at(rates)))

    window.frames_box.setValue(100)
    window.sweep_button.click()
    screen.until(lambda: window.status.text() == "The sweep is done.")
    assert window.slider.box.value() == 3
    for counted in frames_at(rates):
        assert list(counted) == [1, 1.25, 2, 3]
        assert min(counted[2], counted[3]) >= 100

    experiment.decoders[1].set_mode("informed")
    screen.until(lambda: window.table.rowCount() == 3)
    window.clear_button.click()
    screen.until(lambda: [list(counted) for counted in frames_at(rates)] == [[3], [3]])


def test_a_drag_of_the_slider_sets_only_the_level_at_which_it_ends(screen):
    levels_db = []
    window = screen.show(pacd.qt_error_rates(on_ebn0=levels_db.append, step_db=0.1))
    slider = window.slider.slider
    slider.setSliderDown(True)
    for position in (1, 2, 3):
        slider.setSliderPosition(position)
        window.refresh()
    assert (window.slider.box.value(), levels_db) == (0.3, [])
    slider.setSliderDown(False)
    assert levels_db == [0.3]


def test_a_point_with_no_error_is_an_upper_bound_and_a_click_shows_its_counts(screen):
    rates = pacd.qt_error_rates()
    window = screen.show(rates)
    deliver(rates, "curves", curve({1.0: (100, 10), 2.0: (1000, 0)}).as_message())
    window.refresh()
    points = window.canvas.fer.traces[0].points.data
    assert 10 ** points["y"] == pytest.approx([0.1, 1 - 0.025 ** (1 / 1000)])
    assert points["symbol"].tolist() == ["o", "t"]
    assert window.table.texts()[0][1] == "1,000"
    screen.click(window.canvas, window.canvas.fer, 1.1, -1)
    assert window.table.texts()[0][1] == "100"


def test_a_file_that_cannot_be_saved_is_named_and_the_window_goes_on(screen):
    rates = pacd.qt_error_rates()
    window = screen.show(rates)
    with pytest.raises(pacd.InputError, match="nothing to save"):
        rates.save_results("none.jsonl")
    deliver(rates, "curves", curve({None: (10, 1)}).as_message())
    window.refresh()
    assert window.table.texts()[0][1] == "10"
    save_with_the_dialog(window.picture_button, "curves.jpg")
    assert "end its name in .png" in window.status.text()
    assert list(Path.cwd().iterdir()) == []


def test_another_port_than_curve_is_named(screen):
    rates = pacd.qt_error_rates()
    window = screen.show(rates)
    with pytest.raises(pacd.InputError, match="connect it to the port curve"):
        deliver(rates, "curves", {"frames": 1000})
    window.refresh()
    assert "connect it to the port curve" in window.status.text()


def test_a_sink_that_ends_first_does_not_cut_the_others_short():
    flowgraph = gr.top_block()
    rates = pacd.qt_error_rates()
    for frames in (1, 3000):
        sink = pacd.error_sink()
        flowgraph.connect(pacd.frame_source(frames=frames), sink)
        flowgraph.msg_connect(sink, "curve", rates, "curves")
    pacd.run_flowgraph(flowgraph)
    assert sorted(counted[None] for counted in frames_at(rates)) == [1, 3000]


def test_curves_of_one_decoder_share_its_colour_and_differ_in_label_and_mark():
    points = {1.0: (10, 1)}
    traces = traces_of(
        [
            curve(points, "a", spread="none"),
            curve(points, "b", spread="none"),
            curve(points, "a", spread="random"),
            curve(points, "c", label="Turbo", spread="none"),
        ]
    )
    assert [trace.label for trace in traces] == [
        "a: list (priors + CRC list), spread none",
        "b: list (priors + CRC list), spread none",
        "list (priors + CRC list), spread random",
        "Turbo: list (priors + CRC list), spread none",
    ]
    assert {trace.colour for trace in traces} == {decoder_style("list").colour}
    assert len({trace.mark for trace in traces}) == 4


def test_a_sweep_over_a_radio_counts_scattered_frames_and_leaves_a_level_with_none():
    sweep = Sweep(SweepPlan(0, 0.3, 0.1, frames=100), [curve({0.0: (500, 0)}, measured=True)], now_s=0)
    assert sweep.levels_db == [0, 0.1, 0.2, 0.3]
    sweep.follow([curve({0.0: (550, 0), 0.5: (49, 0)}, measured=True)], now_s=1)
    assert sweep.level_db == 0
    enough = [curve({0.0: (550, 0), 0.5: (50, 0)}, measured=True)]
    for now_s, level_db in ((2, 0.1), (11, 0.1), (13, 0.2)):
        sweep.follow(enough, now_s)
        assert sweep.level_db == level_db


@pytest.mark.parametrize(
    "plan", [{"stop_db": -2}, {"step_db": 0}, {"step_db": 1e-9}, {"frames": 0}, {"start_db": np.nan}]
)
def test_a_bad_range_is_refused(plan):
    with pytest.raises(pacd.InputError, match="a sweep"):
        pacd.qt_error_rates(**plan)


def test_the_blocks_load_qt_only_for_a_widget_which_then_asks_for_an_application():
    pytest.importorskip("PyQt5")
    program = """
import sys
from gnuradio.pacd import *
made = [qt_error_rates(), qt_frame_inspector(), qt_wlan_monitor()]
assert not [name for name in sys.modules if "Qt" in name or "pyqtgraph" in name]
made[0].widget
"""
    environment = os.environ | {"DISPLAY": ""}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert "needs a QApplication" in done.stderr.splitlines()[-1]


def test_the_window_tells_of_a_slip_in_the_chain_before_it(screen):
    def window_after(*stages):
        flowgraph, sink, rates = gr.top_block(), pacd.error_sink(), pacd.qt_error_rates()
        flowgraph.connect(pacd.frame_source(frames=5), *stages, pacd.assisted_decoder(mode="uninformed"), sink)
        flowgraph.msg_connect(sink, "curve", rates, "curves")
        flowgraph.run()
        return screen.show(rates)

    right = window_after(pacd.encoder(), pacd.bpsk_mapper(), pacd.channel())
    assert not right.warning.isVisible()

    scaled = window_after(pacd.encoder(), pacd.bpsk_mapper(), pacd.channel(), blocks.multiply_const_ff(0.1))
    assert scaled.warning.isVisible()
    assert "multiplies the values by 0.1" in scaled.warning.text()
    assert "changed by multiply_const_ff" in scaled.table.texts()[0][0]

    refused = window_after(pacd.encoder(), pacd.scrambler(), pacd.bpsk_mapper(), pacd.channel())
    assert refused.status.text().endswith("put the scrambler before the encoder")


def test_a_narrow_interval_has_the_digits_to_show_it():
    assert str(ErrorCounts(frames=40_000, frame_errors=5240).fer) == "0.131 [0.128, 0.134]"


def test_a_stop_that_interrupts_the_drawing_ends_the_flowgraph_and_loses_no_count(screen):
    experiment = Experiment()
    screen.show(experiment.rates)
    screen.start(experiment)
    screen.until(lambda: len(experiment.rates.curves()) == 2)
    with experiment.rates.lock:  # Companion's handler of SIGTERM does this, wherever the main thread is.
        experiment.stop()
        experiment.wait()
    shown = sorted(each.points[0].counts.frames for each in experiment.rates.curves())
    assert shown == sorted(sink.counts.frames for sink in experiment.sinks)
