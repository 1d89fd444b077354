# SPDX-License-Identifier: GPL-3.0-or-later
"""The look that all figures share, and how they are saved. Matplotlib is imported only once one is drawn."""

import os
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

from ..atomic import atomic_write, check_writable
from ..errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Destination = str | os.PathLike[str] | None
"""Where a figure is saved, if anywhere."""

FORMATS = ("png", "svg", "pdf")
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6A3D9A", "#8C564B", "#000000")
"""Colour-blind readers can tell these apart too."""
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#666666"
USUAL_DPI = 150
_PNG_COMPRESSION = 3  # The usual 6 takes half as long again, for files that are a tenth smaller.


def new_figure(width_in: float = 6.4, height_in: float = 4.4) -> "Figure":
    """Return an empty figure that needs no display, and leaves pyplot's state alone."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width_in, height_in), layout="constrained")


def style_axes(axes: "Axes", xlabel: str, ylabel: str) -> None:
    """Label a graph, and give it the common grid and colours."""
    axes.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    axes.set_prop_cycle(color=COLOURS)
    axes.grid(which="major", color="#D0D0D0", linewidth=0.6)
    axes.grid(which="minor", color="#EEEEEE", linewidth=0.4)
    axes.spines[["top", "right"]].set_visible(False)


def use_log_scale(axes: "Axes") -> None:
    """Make the vertical scale logarithmic."""
    from .log_ticks import VisibleLogLocator

    axes.set_yscale("log")
    axes.yaxis.set_major_locator(VisibleLogLocator())
    axes.yaxis.set_minor_locator(VisibleLogLocator(subs="auto"))


def figure_format(path: str | os.PathLike[str]) -> str:
    """Return the format that `path` names. Call it before long work, to refuse a path that cannot be written."""
    target = Path(path)
    suffix = target.suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise InputError(f"cannot tell a picture format from {path}; end its name in .png, .svg or .pdf")
    check_writable(target)
    return suffix


def figure_bytes(figure: "Figure", picture_format: str, dpi: int | None = None) -> bytes:
    """Return the figure as a file of one of `FORMATS`."""
    from matplotlib import rc_context

    dpi = dpi or USUAL_DPI
    if picture_format == "png":
        return _png_bytes(figure, dpi)
    file = BytesIO()
    with rc_context({"pdf.fonttype": 42}):  # Journals refuse Matplotlib's default Type 3 fonts.
        figure.savefig(file, format=picture_format, dpi=dpi)
    return file.getvalue()


def _png_bytes(figure: "Figure", dpi: int) -> bytes:
    """Lay the figure out and draw it in one pass, where `savefig` would draw it twice."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    file = BytesIO()
    canvas = figure.canvas
    screen_dpi = figure.dpi
    figure.set_dpi(dpi)
    try:
        FigureCanvasAgg(figure).print_png(file, pil_kwargs={"compress_level": _PNG_COMPRESSION})
    finally:
        figure.set_canvas(canvas)
        figure.set_dpi(screen_dpi)
    return file.getvalue()


def save_figure(figure: "Figure", path: str | os.PathLike[str], dpi: int | None = None) -> None:
    """Write PNG, SVG or PDF, by the name's ending. The file appears whole or not at all."""
    content = figure_bytes(figure, figure_format(path), dpi)
    with atomic_write(path) as file:
        file.write(content)


def finished(figure: "Figure", path: Destination) -> "Figure":
    """Return the figure, having saved it if there is a path."""
    if path is not None:
        save_figure(figure, path)
    return figure
