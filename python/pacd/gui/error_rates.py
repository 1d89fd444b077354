# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that draws the curves of any number of error sinks."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ..blocks.guard import connected_blocks
from ..blocks.messages import Curve
from ..blocks.results import write_curves
from ..blocks.sink import error_sink
from ..errors import InputError
from ..io.inputs import PathLike
from .curves import CurveKey, key_of
from .sweep import SweepPlan
from .window_block import Control, WindowBlock

if TYPE_CHECKING:
    from .widgets.panel import Panel


class qt_error_rates(WindowBlock):
    """Draws HER and FER against Eb/N0 as they are counted, with their 95% confidence intervals.

    Connect the port `curve` of each `error_sink` to the port `curves`, and show `widget`. With `on_ebn0` the window
    has a slider, which starts at `ebn0_db` and calls that function with each new value. Its Sweep button goes from
    `start_db` to `stop_db` in steps of `step_db`, and stays at each value for `frames` frames.
    """

    def __init__(
        self,
        *,
        ebn0_db: float = 0.0,
        on_ebn0: Callable[[float], object] | None = None,
        start_db: float = -1.0,
        stop_db: float = 4.0,
        step_db: float = 0.5,
        frames: int = 2000,
    ) -> None:
        self._plan = SweepPlan(start_db, stop_db, step_db, frames)
        super().__init__()
        self._ebn0 = Control(ebn0_db, on_ebn0)
        self._curves: dict[CurveKey, Curve] = {}
        self._latest: dict[str, Curve] = {}
        """The last curve that each sink sent."""
        self._add_input("curves", self._read_curve, "the port curve of an Error Rate Sink")

    def curves(self) -> list[Curve]:
        """Return every curve that has a point, sink by sink, and then in the order in which they came."""
        with self.lock:
            self.catch_up()
            curves = [curve for curve in self._curves.values() if curve.points]
        return sorted(curves, key=lambda curve: curve.sink)

    def growing_curves(self) -> list[Curve]:
        """Return the curve that each sink is counting now."""
        with self.lock:
            return [curve for curve in self._latest.values() if not curve.final]

    def show_ebn0(self, ebn0_db: float) -> None:
        """Move the slider to a value that was set elsewhere."""
        self._ebn0.value = ebn0_db

    def save_results(self, path: PathLike) -> None:
        """Write the curves as a results file, which `pacd plot` draws."""
        curves = self.curves()
        if not curves:
            raise InputError("there is nothing to save, since no frame has been counted")
        write_curves(path, curves)

    def clear(self) -> None:
        """Forget the curves, and make their sinks count afresh."""
        with self.lock:
            for block in connected_blocks():
                if isinstance(block, error_sink) and block.alias() in self._latest:
                    block.reset()
            self._curves.clear()
            self._latest.clear()
            self.revision += 1

    def _make_widget(self) -> "Panel":
        from .widgets.error_rates import ErrorRatesPanel

        return ErrorRatesPanel(self, self._ebn0, self._plan)

    def _read_curve(self, message: Any) -> None:
        curve = Curve.from_message(message)
        self._curves[key_of(curve)] = curve
        self._latest[curve.sink] = curve
