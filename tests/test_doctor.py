"""Each fault is made for real, in a copy of the package or by a module that stands in front of the true one."""

import json
import os
import shutil
import subprocess
import sys

import pytest


def faults(root, python=sys.executable, **environment):
    done = subprocess.run(
        [python, "-m", "gnuradio.pacd", "doctor", "--json"],
        env=os.environ | {"GRC_BLOCKS_PATH": str(root / "grc")} | environment,
        capture_output=True,
        text=True,
    )
    found = {row["check"]: row for row in map(json.loads, done.stdout.splitlines()) if not row["ok"]}
    assert done.returncode == bool(found), done.stderr
    return found


@pytest.fixture
def site(root, tmp_path):
    """A folder with a copy of the package, which a test may damage."""
    shutil.copytree(root / "python/pacd", tmp_path / "site/gnuradio/pacd")
    return tmp_path / "site"


def test_a_good_installation_has_no_fault(root):
    assert faults(root) == {}


def test_a_missing_block_path(root, tmp_path):
    (tmp_path / "config.conf").write_text("[grc]\nglobal_blocks_path = /usr/share/gnuradio/none\n")
    found = faults(root, GRC_BLOCKS_PATH="", GR_PREFS_PATH=str(tmp_path), HOME=str(tmp_path))
    assert list(found) == ["block path"]
    assert f"GRC_BLOCKS_PATH={root / 'grc'}" in found["block path"]["cure"].replace("'", "")


def test_a_python_without_gnu_radio(root, site, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    found = faults(root, tmp_path / "bare/bin/python", PYTHONPATH=str(site))
    assert "--system-site-packages" in found["python"]["cure"]


def test_numpy_2(root, tmp_path):
    (tmp_path / "numpy.py").write_text("__version__ = '2.1.0'")
    assert "numpy<2" in faults(root, PYTHONPATH=str(tmp_path))["numpy"]["cure"]


def test_blocks_bound_with_another_pybind11(root, site):
    (module,) = (site / "gnuradio/pacd/bindings").glob("blocks.*.so")
    module.write_bytes(module.read_bytes().replace(b"pybind11_internals_v", b"pybind11_internals_w"))
    found = faults(root, PYTHONPATH=str(site))
    assert "mismatch" in found["pybind11"]["detail"]
    assert "pybind11-dev" in found["pybind11"]["cure"]
