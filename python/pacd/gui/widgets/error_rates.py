# SPDX-License-Identifier: GPL-3.0-or-later
"""The window of error rates."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

# The intervals need this. If the first drawing imported it, a stop could interrupt that while a sink waits for it too.
import scipy.special  # noqa: F401
from PyQt5.QtCore import QBuffer, QSize
from PyQt5.QtGui import QColor, QResizeEvent
from PyQt5.QtWidgets import QFileDialog, QHBoxLayout, QLabel, QSpinBox

from ...atomic import atomic_write
from ...errors import InputError
from ...link.counts import Estimate
from ..curves import Trace, point_at, traces_of
from ..sweep import Sweep, SweepPlan
from ..window_block import Control, RunState
from .curve_plots import CurveCanvas
from .panel import Panel
from .parts import NO_VALUE, DecibelSlider, Table, button, decibel_box

if TYPE_CHECKING:
    from ..error_rates import qt_error_rates

_HEADINGS = ("Decoder", "Frames", "Lost", "HER", "FER")
_LOST_COLUMN = _HEADINGS.index("Lost")
_MOST_VISIBLE_ROWS = 4
_EBN0_LIMITS_DB = (-99, 99)


class ErrorRatesPanel(Panel):
    """The controls of Eb/N0, the two plots, and a table of the counts at one Eb/N0."""

    preferred_size = QSize(640, 620)

    def __init__(self, block: "qt_error_rates", ebn0: Control, plan: SweepPlan) -> None:
        super().__init__(block, "Error rates")
        self._rates = block
        self._ebn0 = ebn0
        self._plan = plan
        self._pinned_db: float | None = None
        self.sweep: Sweep | None = None

        slider_row = self._make_slider_row()
        sweep_row = self._make_sweep_row()
        if ebn0.apply:
            self.rows.addLayout(slider_row)
            self.rows.addLayout(sweep_row)
        self.snr = QLabel(styleSheet="font-weight: bold", visible=False)
        self.rows.addWidget(self.snr)
        self.canvas = CurveCanvas()
        self.canvas.scene().sigMouseClicked.connect(self._pin)
        self.rows.addWidget(self.canvas, stretch=1)
        self.table = Table(_HEADINGS, text_columns=1, stretched_column=0, lines=2)
        self.rows.addWidget(self.table)
        self._make_buttons()

    def tick(self) -> None:
        """Drive the sweep, and follow the flowgraph's Eb/N0."""
        running = self._rates.state is RunState.RUNNING
        if self.sweep and running:
            self._follow_sweep(self.sweep)
        else:
            self.sweep = None
        self.slider.show_value(self._ebn0.value)
        self.sweep_button.setText("Stop" if self.sweep else "Sweep")
        self.sweep_button.setEnabled(running)

    def draw(self) -> None:
        """Show the curves so far."""
        traces = traces_of(self._rates.curves())
        levels_db = _levels_db(traces)
        marked_db = self._marked_level(traces, levels_db)
        ends_db = [self._plan.start_db, self._plan.stop_db, *levels_db]
        self.canvas.show_traces(traces, (min(ends_db), max(ends_db)), marked_db)
        self._draw_table(traces, marked_db)
        self._draw_snr(traces)
        for each in (self.results_button, self.picture_button, self.clear_button):
            each.setEnabled(bool(traces))

    def activity(self) -> str:
        """Return the sweep's progress, or what the user can do."""
        if self.sweep:
            sweep = self.sweep
            place = f"Level {sweep.index + 1} of {len(sweep.levels_db)}"
            return f"{place}: {sweep.frames:,} of {sweep.plan.frames:,} frames."
        curves = self._rates.curves()
        if not curves:
            return "Waiting for frames."
        if all(point.ebn0_db is None for curve in curves for point in curve.points):
            return "These frames carry no Eb/N0, so only the table shows them."
        if self._pinned_db is not None:
            return "Click the same place again to follow the latest frames."
        if self._ebn0.apply:
            return "Move the slider to add a point."
        return "Counting. Click a point to see its counts."

    def save_picture(self, path: str) -> None:
        """Write the plots and their legend as a PNG file."""
        if Path(path).suffix.lower() != ".png":
            raise InputError(
                "the picture is a PNG, so end its name in .png; pacd plot makes SVG and PDF of the results"
            )
        for plot in (self.canvas.her, self.canvas.fer):
            plot.marker.hide()
        picture = QBuffer()
        self.canvas.viewport().grab().save(picture, "PNG")
        self.redraw()
        with atomic_write(path) as file:
            file.write(bytes(picture.data()))

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Wrap the legend to the new width."""
        super().resizeEvent(event)
        self.redraw()

    def _make_slider_row(self) -> QHBoxLayout:
        plan = self._plan
        self.slider = DecibelSlider("Eb/N0", self._ebn0.value, plan.start_db, plan.stop_db, plan.step_db)
        self.slider.box.setRange(*_EBN0_LIMITS_DB)
        self.slider.slider.setTracking(False)  # A drag would leave a point of a few frames at each step on its way.
        self.slider.slider.setTickPosition(self.slider.slider.TicksBelow)
        self.slider.moved.connect(self._slider_moved)
        layout = QHBoxLayout()
        layout.addWidget(self.slider)
        return layout

    def _make_sweep_row(self) -> QHBoxLayout:
        plan = self._plan
        self.sweep_button = button("Sweep", "Measure each level of this range in turn", self._start_or_stop_sweep)
        self.start_box = decibel_box(plan.start_db, *_EBN0_LIMITS_DB, plan.step_db)
        self.stop_box = decibel_box(plan.stop_db, *_EBN0_LIMITS_DB, plan.step_db)
        self.step_box = decibel_box(plan.step_db, 0.01, _EBN0_LIMITS_DB[1], 0.25)
        self.frames_box = QSpinBox(suffix=" frames", minimum=1, maximum=max(plan.frames, 9_999_999), singleStep=500)
        self.frames_box.setValue(plan.frames)
        self.frames_box.setToolTip("The frames to count at each level")
        layout = QHBoxLayout()
        layout.addWidget(self.sweep_button)
        for word, box in (("from", self.start_box), ("to", self.stop_box), ("by", self.step_box)):
            layout.addWidget(QLabel(word))
            layout.addWidget(box)
        layout.addWidget(self.frames_box)
        layout.addStretch(1)
        return layout

    def _make_buttons(self) -> None:
        self.results_button = button("Save results…", "Write a file for pacd plot", self._ask_to_save_results)
        self.picture_button = button("Save picture…", "Write the plots as a PNG file", self._ask_to_save_picture)
        self.clear_button = button("Clear", "Forget the curves, and count afresh", self._clear)
        for each in (self.results_button, self.picture_button, self.clear_button):
            self.footer.addWidget(each)

    def _marked_level(self, traces: Sequence[Trace], levels_db: Sequence[float]) -> float | None:
        """Return the level whose counts the table shows: the one that was clicked, or that of the latest frames."""
        wanted_db = self._pinned_db
        if wanted_db is None:
            curves = self._rates.growing_curves() or [trace.curve for trace in traces]
            wanted_db = next((curve.current_db for curve in curves), None)
        if wanted_db is None or not levels_db:
            return None
        return min(levels_db, key=lambda level_db: abs(level_db - wanted_db))

    def _draw_table(self, traces: Sequence[Trace], ebn0_db: float | None) -> None:
        heading = "Decoder" if ebn0_db is None else f"At {ebn0_db:g} dB"
        self.table.horizontalHeaderItem(0).setText(heading)
        self.table.set_rows([_table_row(trace, ebn0_db) for trace in traces])
        for row, trace in enumerate(traces):
            self.table.item(row, 0).setForeground(QColor(trace.colour))
        self.table.setColumnHidden(_LOST_COLUMN, not any(trace.curve.measured for trace in traces))
        self.table.fit_rows(min(max(len(traces), 1), _MOST_VISIBLE_ROWS))

    def _draw_snr(self, traces: Sequence[Trace]) -> None:
        curves = self._rates.growing_curves() or [trace.curve for trace in traces]
        snr_db = next((curve.snr_db for curve in curves if curve.snr_db is not None), None)
        self.snr.setVisible(snr_db is not None)
        if snr_db is not None:
            self.snr.setText(f"SNR of the latest burst: {snr_db:.1f} dB")

    def _pin(self, click: Any) -> None:
        """Hold the table at the level nearest to a click on a plot, or let it go at a second click there."""
        levels_db = _levels_db(traces_of(self._rates.curves()))
        for plot in (self.canvas.her, self.canvas.fer):
            if levels_db and plot.vb.sceneBoundingRect().contains(click.scenePos()):
                clicked_db = plot.vb.mapSceneToView(click.scenePos()).x()
                distances_db = {level_db: abs(level_db - clicked_db) for level_db in levels_db}
                nearest_db = min(distances_db, key=distances_db.__getitem__)
                self._pinned_db = None if nearest_db == self._pinned_db else nearest_db
        self.redraw()

    def _slider_moved(self, ebn0_db: float) -> None:
        self.sweep = None
        self._pinned_db = None
        self.attempt(lambda: self._ebn0.change(ebn0_db))

    def _start_or_stop_sweep(self) -> None:
        if self.sweep:
            self.sweep = None
        else:
            self.attempt(self._start_sweep)
        self.redraw()

    def _start_sweep(self) -> None:
        self._plan = SweepPlan(
            self.start_box.value(), self.stop_box.value(), self.step_box.value(), self.frames_box.value()
        )
        self._pinned_db = None
        sweep = Sweep(self._plan, self._rates.growing_curves(), time.monotonic())
        self._ebn0.change(sweep.level_db)
        self.sweep = sweep

    def _follow_sweep(self, sweep: Sweep) -> None:
        sweep.follow(self._rates.growing_curves(), time.monotonic())
        if sweep.done:
            self.sweep = None
            self.show_note("The sweep is done.")
        elif sweep.level_db != self._ebn0.value and not self.attempt(lambda: self._ebn0.change(sweep.level_db)):
            self.sweep = None

    def _ask_to_save_results(self) -> None:
        self._ask_to_save("error-rates.jsonl", "Results (*.jsonl)", self._rates.save_results)

    def _ask_to_save_picture(self) -> None:
        self._ask_to_save("error-rates.png", "Pictures (*.png)", self.save_picture)

    def _ask_to_save(self, name: str, file_types: str, save: Callable[[str], None]) -> None:
        dialog = QFileDialog(self, "Save", name, file_types)
        dialog.setAcceptMode(QFileDialog.AcceptSave)
        dialog.setDefaultSuffix(Path(name).suffix)
        dialog.fileSelected.connect(lambda path: self.attempt(lambda: save(path), f"Saved {Path(path).name}."))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _clear(self) -> None:
        self.sweep = None
        self._pinned_db = None
        self._rates.clear()
        self.redraw()


def _levels_db(traces: Sequence[Trace]) -> list[float]:
    return [point.ebn0_db for trace in traces for point in trace.curve.points if point.ebn0_db is not None]


def _table_row(trace: Trace, ebn0_db: float | None) -> list[str]:
    name = f"{trace.mark} {trace.label}"
    point = point_at(trace.curve, ebn0_db)
    if point is None:
        return [name, NO_VALUE, NO_VALUE, NO_VALUE, NO_VALUE]
    counts = point.counts
    return [name, f"{counts.frames:,}", f"{point.lost_frames:,}", _rate_cell(counts.her), _rate_cell(counts.fer)]


def _rate_cell(rate: Estimate) -> str:
    """Return the rate, with its interval on a second line."""
    return str(rate).replace(" [", "\n[")
