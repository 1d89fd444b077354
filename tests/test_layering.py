"""Imports run one way, and the kernels know neither GNU Radio nor Python."""

import ast
import re
import subprocess
import sys
from functools import cache
from importlib.util import resolve_name

# A name may import only those on earlier lines, and not the one beside it.
LAYERS = [
    *[
        ["errors"],
        ["exports"],
        ["arrays"],
        ["atomic"],
        ["cores"],
        ["prediction"],
        ["shipped"],
        ["installation"],
        ["bindings"],
        ["streams"],
    ],
    ["codes"],
    ["link"],
    ["knowledge"],
    ["receiver"],
    ["wlan", "ccsds"],
    ["links"],
    ["io"],
    ["bpsk"],
    ["sim", "blocks"],
    ["survey"],
    ["gui"],
    *[["bench"], ["cli"], ["__main__"]],
]
RANKS = {name: rank for rank, names in enumerate(LAYERS) for name in names}
EXCEPTIONS = {
    ("wlan", "read_frames"),  # Inside Knowledge.prime, which release 1.0.0 promised would take a path.
}


@cache
def imports(root):
    return list(_imports(root))


def _imports(root):
    """(importing file, its layer, absolute name imported) for the whole package."""
    for path in (root / "python/pacd").rglob("*.py"):
        parts = path.relative_to(root / "python").with_suffix("").parts
        package = ".".join(("gnuradio", *parts[:-1]))
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, parts[1], alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((path, parts[1], f"{module}.{alias.name}") for alias in node.names)


def test_imports_run_one_way(root):
    ours = [(path, layer, name.split(".")[2]) for path, layer, name in imports(root) if "gnuradio.pacd." in name]
    assert len(ours) > 100
    crossings = [(path, layer, to) for path, layer, to in ours if to not in (layer, "__version__")]
    assert [row for row in crossings if row[1:] not in EXCEPTIONS and RANKS[row[2]] >= RANKS[row[1]]] == []


def test_only_blocks_and_what_is_above_them_import_gnu_radio(root):
    users = {layer for _, layer, name in imports(root) if re.match(r"pmt|gnuradio\.(?!pacd)", name)}
    assert "blocks" in users
    assert users <= {"blocks", "gui", "bench", "cli"}


def test_only_the_widgets_import_qt(root):
    folders = {path.parent for path, _, name in imports(root) if re.match(r"PyQt|pyqtgraph|gnuradio\.qtgui", name)}
    assert folders == {root / "python/pacd/gui/widgets"}


def test_kernels_include_neither_gnu_radio_nor_python(root):
    sources = [path for path in (root / "lib").rglob("*.[ch]*") if "blocks" not in path.relative_to(root).parts]
    assert sources
    foreign = re.compile(r"#include <(pybind11|Python|pmt|gnuradio/(?!pacd))")
    assert [path for path in sources if foreign.search(path.read_text())] == []


def test_no_slow_library_is_imported_before_it_is_needed():
    program = "import sys; from gnuradio.pacd import *; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "gnuradio.pacd.blocks" in loaded
    slow = {"scipy", "matplotlib", "sympy", "distributed", "gnuradio.uhd", "gnuradio.soapy", "PyQt5", "pyqtgraph"}
    assert not slow & set(loaded)
