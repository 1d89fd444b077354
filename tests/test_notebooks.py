"""The notebooks run, their own checks hold, and they are stored with the kinds of output that they give."""

import sys

import nbformat
import pytest
from support.notebooks import NOTEBOOKS, executed
from support.warm_python import warm_python

KERNEL_LIBRARIES = """
import ipykernel.debugger, ipykernel.kernelapp, matplotlib.pyplot, scipy.special
from gnuradio.pacd import *
"""


def kinds_of_output(notebook):
    """For each cell, its streams and the formats of its pictures. A warning would show as the stream stderr."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return [[output.get("name") or sorted(output.data) for output in cell.outputs] for cell in cells]


@pytest.fixture(scope="module")
def kernel_python(tmp_path_factory):
    with warm_python(tmp_path_factory.mktemp("python"), KERNEL_LIBRARIES) as path:
        yield path


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs(path, tmp_path, kernel_python, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(kernel_python))  # Jupyter starts its kernels with this.
    kinds = kinds_of_output(executed(path, tmp_path))
    assert any(["image/png", "text/plain"] in cell for cell in kinds)
    assert kinds == kinds_of_output(nbformat.read(path, as_version=4)), "run scripts/pictures notebooks"
