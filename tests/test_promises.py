"""A program written against a release keeps working, and the manual names all that is promised."""

import re

import pytest
from gnuradio import pacd
from support import interface


@pytest.fixture(scope="module")
def current(python):
    return interface.current(python)


def test_nothing_promised_has_gone_or_moved(current):
    for name, *parts in map(str.split, interface.RECORD.read_text().splitlines()):
        assert name in current
        kept = {*current[name], *(part.partition("=")[0] for part in current[name])}
        assert set(parts) <= kept, name
        if name.startswith("pacd."):
            assert [part for part in current[name] if part not in parts and "=" not in part] == [], name


def test_no_public_name_hides_another(root):
    modules = list({path.stem for path in (root / "python/pacd").iterdir()})
    assert len(set(pacd.__all__ + modules)) == len(pacd.__all__) + len(modules)


def test_the_manual_names_every_public_name_and_flag(root):
    def missing(names, pages):
        text = "".join(page.read_text() for page in pages)
        return [name for name in names if not re.search(rf"(?<![\w-]){name}(?![\w-])", text)]

    docs = root / "docs"
    assert missing(pacd.__all__, [docs / "api.md", docs / "blocks.md"]) == []
    flags = {
        flag.partition("=")[0] for _, flags in interface.command_flags() for flag in flags if flag.startswith("--")
    }
    either_spelling = [f"(--|`){flag[2:].replace('-', '[-_]')}" for flag in sorted(flags)]  # as a flag or a TOML key
    assert missing(either_spelling, docs.rglob("*.md")) == []
