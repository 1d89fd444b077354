"""Every way to install, each from a copy of the sources in a path with spaces, and used from outside it.

These build the whole project, so `scripts/test` runs them only when it is given this file.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import pacd

pytestmark = pytest.mark.timeout(1500)
SYSTEM_PYTHON = Path(sys.base_prefix, "bin/python3")


@pytest.fixture
def run(tmp_path):
    """Runs a command in an empty folder, with nothing of the checkout in its environment."""
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "temporary").mkdir()
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "GRC_BLOCKS_PATH")}
    environment |= {
        # Paths below this folder count as relative, so ccache serves every way from one compilation.
        "CCACHE_BASEDIR": str(tmp_path),
        "CMAKE_CXX_COMPILER_LAUNCHER": "ccache",
        "CMAKE_BUILD_PARALLEL_LEVEL": str(os.cpu_count()),
        "CXX": "c++",
        "SKBUILD_BUILD_DIR": "build",
        "TMPDIR": str(tmp_path / "temporary"),
    }

    def run(*command, cwd=tmp_path / "elsewhere", **more):
        done = subprocess.run(
            command, cwd=cwd, env=environment | more, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        assert done.returncode == 0, done.stdout
        return done.stdout

    return run


@pytest.fixture
def source(root, tmp_path, run):
    copy = tmp_path / "the source"
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=root).splitlines():
        if (root / name).exists():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(root / name, copy / name)
    return copy


@pytest.fixture
def venv(tmp_path, run):
    run(SYSTEM_PYTHON, "-m", "venv", "--system-site-packages", tmp_path / "the venv")
    return tmp_path / "the venv"


@pytest.fixture
def use(source, tmp_path, run):
    """Removes the sources, runs the demo and a study, and compiles and runs a flowgraph."""

    def use(prefix, python, **environment):
        hidden = source.rename(tmp_path / "hidden")
        environment["GRC_BLOCKS_PATH"] = str(prefix / "share/gnuradio/grc/blocks")
        run(prefix / "bin/pacd", "doctor", **environment)
        assert "assisted" in run(prefix / "bin/pacd", "demo", **environment)
        assert list((tmp_path / "elsewhere").rglob("*.pcap"))
        del environment["GRC_BLOCKS_PATH"]
        run(prefix / "bin/pacd", "examples", **environment)
        run(prefix / "bin/pacd", "simulate", "examples/studies/header.toml", "--quick", **environment)
        run(prefix / "bin/pacd", "grcc", "chain", **environment)
        (flowgraph,) = (tmp_path / "elsewhere").glob("*.py")
        assert "FER" in run(python, flowgraph, **environment)
        hidden.rename(source)

    return use


def test_cmake_make_install(source, tmp_path, run, use):
    prefix, build = tmp_path / "the prefix", source / "build"
    run("cmake", "-S", source, "-B", build, f"-DCMAKE_INSTALL_PREFIX={prefix}")
    run("make", f"-j{os.cpu_count()}", cwd=build)
    run("make", "install", cwd=build)
    assert "100% tests passed" in run("ctest", "--output-on-failure", cwd=build)

    run("cmake", "-S", source / "tests/install/consumer", "-B", "consumer", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", "consumer")
    run("consumer/correct_errors")
    (site,) = prefix.glob("lib/python*/*-packages")
    use(prefix, SYSTEM_PYTHON, PYTHONPATH=str(site))

    run("make", "uninstall", cwd=build)
    assert [path for path in prefix.rglob("*") if path.is_file() or "pacd" in path.name] == []


def test_pip_install_of_the_folder(source, venv, run, use):
    run(venv / "bin/pip", "install", ".", cwd=source)
    use(venv, venv / "bin/python")


def test_a_wheel_built_from_the_sdist(source, venv, tmp_path, run, use):
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", source)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    run(venv / "bin/pip", "install", wheel)
    use(venv, venv / "bin/python")


def test_pip_install_from_git(source, venv, run, use):
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "All", cwd=source)
    run(venv / "bin/pip", "install", f"git+{source.as_uri()}")
    use(venv, venv / "bin/python")


def test_a_checkout_builds_one_simd_target_and_then_the_others(source, run):
    def targets():
        program = "from gnuradio import pacd; print(*pacd.simd_targets())"
        return run(source / ".venv/bin/python", "-c", program).split()

    best, *others, portable = pacd.simd_targets()
    first_run = run(source / "scripts/pacd", "demo")
    assert "assisted" in first_run
    assert "warning:" not in first_run
    assert targets() == ([best, portable] if best in ("avx2", "avx512") else [best, *others, portable])

    run(source / "scripts/pacd", "--version", PACD_SIMD=portable)
    assert targets() == [best, *others, portable]
    assert "building" not in run(source / "scripts/pacd", "--version")
