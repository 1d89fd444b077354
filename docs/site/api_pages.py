# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the API reference from the docstrings.

Each table of api.md becomes a page with the names of its first column. The blocks share one more page.
"""

import inspect
import re
from pathlib import Path

from gnuradio import pacd
from gnuradio.pacd.exports import imports_in_stub
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx.pycode import ModuleAnalyzer

PUBLIC = frozenset(pacd.__all__)
_SCHEDULER_METHODS = "begin, work, general_work, forecast, start, stop, process, finish"


def is_block(name: str) -> bool:
    """Tell whether a public name is a block's. Those are the classes in lower case."""
    return name.islower() and inspect.isclass(getattr(pacd, name))


def names_by_heading(api_map: str) -> dict[str, list[str]]:
    """Return the public names of each section of api.md, in its order."""
    sections = {}
    for section in api_map.split("\n## ")[1:]:
        heading, _, text = section.partition("\n")
        first_column = " ".join(re.findall(r"^\| ([^|]*) \|", text, re.MULTILINE))
        sections[heading] = re.findall(r"`(\w+)`", first_column)
    sections["Blocks"] += sorted(filter(is_block, PUBLIC))
    listed = {name for names in sections.values() for name in names}
    if listed != PUBLIC:
        raise ExtensionError(f"the tables of docs/api.md and the public names differ in {sorted(listed ^ PUBLIC)}")
    return sections


def private_bases(cls: type) -> list[type]:
    """Return the bases of ours that the reference does not describe, so that their members belong to this class."""
    ours = [base for base in cls.__mro__[1:] if base.__module__.startswith(pacd.__name__)]
    described = {ancestor for base in ours if base.__name__ in PUBLIC for ancestor in base.__mro__}
    return [base for base in ours if base not in described]


def directive(name: str) -> list[str]:
    """Return the lines that make autodoc describe a public name."""
    value = getattr(pacd, name)
    if not callable(value):
        return [f".. py:data:: {name}", "", f"   {constant_description(name)}"]
    if not inspect.isclass(value):
        return [f".. autofunction:: {name}"]
    lines = [f".. autoclass:: {name}", "   :members:"]
    if is_block(name):
        return [*lines, f"   :exclude-members: {_SCHEDULER_METHODS}"]
    if any(base.__name__ in PUBLIC for base in value.__mro__[1:]):
        lines.append("   :show-inheritance:")
    if hidden := private_bases(value):
        others = [base.__name__ for base in value.__mro__[1:] if base not in hidden]
        lines.append(f"   :inherited-members: {', '.join(others)}")
    return [*lines, "   :undoc-members:", "   :exclude-members: ALGORITHMS"]


def constant_description(name: str) -> str:
    """Return the docstring that follows a constant in its module."""
    for stub in Path(pacd.__file__).parent.glob("*/__init__.pyi"):
        for module, exported in imports_in_stub(str(stub)):
            if exported == name:
                analyser = ModuleAnalyzer.for_module(f"{pacd.__name__}.{stub.parent.name}.{module}")
                return " ".join(analyser.find_attr_docs()["", name])
    raise ExtensionError(f"no package's stub lists the constant {name}")


def write_pages(app: Sphinx) -> None:
    """Write a page of directives for each section of api.md."""
    folder = Path(app.srcdir, "generated")
    folder.mkdir(exist_ok=True)
    sections = names_by_heading(Path(app.srcdir, "api.md").read_text())
    for number, (heading, names) in enumerate(sections.items(), 1):
        title = f"API: {heading}"
        parts = [f"{title}\n{'=' * len(title)}", f".. currentmodule:: {pacd.__name__}"]
        parts += ["\n".join(directive(name)) for name in names]
        (folder / f"api-{number}.rst").write_text("\n\n".join(parts) + "\n")


def setup(app: Sphinx) -> None:
    """Join the build."""
    app.connect("config-inited", lambda app, config: write_pages(app), priority=100)
