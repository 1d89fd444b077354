"""The manual's `sh` and `python` blocks run, in order for each page, in an empty folder."""

import os
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])


def page_id(page):
    return str(page.relative_to(ROOT))


def runnable_blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```$", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def environment(python):
    """Its PATH has `python` and `pacd`, which does what scripts/pacd does after the build."""
    pacd = python.with_name("pacd")
    pacd.write_text('#!/bin/sh\nexec python -P -m gnuradio.pacd "$@"\n')
    pacd.chmod(0o755)
    return os.environ | {"PATH": f"{python.parent}{os.pathsep}{os.environ['PATH']}"}


@pytest.mark.parametrize("page", [page for page in PAGES if runnable_blocks(page)], ids=page_id)
def test_examples_run(page, tmp_path, python, environment):
    for folder in ("examples", "apps", "scripts"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    # A page's Python blocks share their names, so they run as one program, with its commands in their places.
    steps = [
        code if language == "python" else f"_run(['bash', '-eo', 'pipefail', '-c', {code!r}], check=True)\n"
        for language, code in runnable_blocks(page)
    ]
    program = "from subprocess import run as _run\n" + "".join(steps)
    done = subprocess.run(
        [python, "-c", program], cwd=tmp_path, env=environment, stdin=subprocess.DEVNULL, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    links = [
        (page, (page.parent / path).resolve() if path else page, anchor)
        for page in PAGES
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text())
    ]
    assert [(page, target) for page, target, _ in links if not target.exists()] == []
    assert [(page, anchor) for page, target, anchor in links if anchor and anchor not in anchors(target)] == []
