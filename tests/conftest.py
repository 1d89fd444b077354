import ctypes
import gc
import os
import shutil
import signal
import subprocess
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import settings
from support.warm_python import warm_python

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

# A script's background job ignores Ctrl-C, and so would the programs that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Our matrices are tiny, and idle BLAS threads spin.

# pybind11 finds a block's base class by trying each class that was bound before it, so ours go before GNU Radio's.
import_module("gnuradio.pacd.bindings.blocks")

# By default the garbage collector would walk every module and every test again and again.
gc.set_threshold(50_000)

LIBRARIES = """
import matplotlib.backends.backend_agg, matplotlib.figure, scipy.optimize, scipy.special
from gnuradio.pacd import *
from gnuradio import analog, blocks, digital, filter, pdu
from gnuradio.pacd import cli
for command in cli.COMMANDS:
    cli.command_parser(command)
"""


def pytest_configure():
    from gnuradio.pacd.sim.sweep.cluster import reuse_freed_memory

    reuse_freed_memory()  # Otherwise each large array is paid for in page faults.


def pytest_collection_finish():
    gc.freeze()


def pytest_runtest_logfinish():
    """Free the flowgraphs that failed. Each is held by the traceback in a block's `error`, and slows all later ones."""
    from gnuradio.pacd.blocks.guard import connected_blocks

    for block in connected_blocks():
        block.error = None


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared(root):
    folder = root.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the recordings and reference values in ../shared are absent")
    return folder


@pytest.fixture(scope="session")
def python(tmp_path_factory):
    """Stands in for `sys.executable` where a program's start is not what is tested. See support/warm_python.py."""
    with warm_python(tmp_path_factory.mktemp("python"), LIBRARIES) as path:
        yield path


@pytest.fixture(scope="session")
def display():
    """The name of a virtual screen, which ends when this process does."""
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    command = ["Xvfb", "-displayfd", "1", "-terminate", "-nolisten", "tcp", "-screen", "0", "1366x768x24"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    name = f":{server.stdout.readline().strip()}"
    ctypes.CDLL("libxcb.so.1").xcb_connect(name.encode(), None)  # The server lasts as long as it has a client.
    return name


@pytest.fixture
def pacd_command(tmp_path, python):
    """Runs `pacd ARGS` as a process in tmp_path, and checks its exit status."""

    def run(*args, status=0, text=True, python=python, **options):
        command = [python, "-m", "gnuradio.pacd", *map(str, args)]
        done = subprocess.run(command, capture_output=True, text=text, cwd=tmp_path, **options)
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Runs a command line in this process, in tmp_path, and gives what it printed."""
    from gnuradio.pacd.cli import main

    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        returned = main(line.split())
        printed = capfd.readouterr()
        assert returned == status, printed.err
        return printed

    return run
