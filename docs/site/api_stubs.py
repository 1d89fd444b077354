# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes the members of compiled classes. Their docstrings are in the stubs, where autodoc does not look."""

import ast
import inspect
from functools import cache
from pathlib import Path
from typing import Any

from gnuradio import pacd
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx.pycode import ModuleAnalyzer

_BINDINGS = f"{pacd.__name__}.bindings."


@cache
def docstrings_in_stub(module: str) -> dict[tuple[str, str], str]:
    """Return the docstrings in a compiled module's stub, by the names of the class and the member."""
    source = Path(pacd.__file__).with_name("bindings").joinpath(module.removeprefix(_BINDINGS) + ".pyi").read_text()
    attributes = ModuleAnalyzer.for_string(source, module).find_attr_docs()
    docstrings = {key: "\n".join(lines) for key, lines in attributes.items()}
    classes = [node for node in ast.parse(source).body if isinstance(node, ast.ClassDef)]
    for cls in classes:
        for member in cls.body:
            if isinstance(member, ast.FunctionDef):
                docstrings[cls.name, member.name] = ast.get_docstring(member) or ""
    return docstrings


def describe(app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Give a compiled member the docstring in its stub. It is an error if a compiled class has a member with none."""
    if kind not in ("attribute", "method", "property") or any(lines):
        return
    class_name, member = name.split(".")[-2:]
    cls = getattr(pacd, class_name)
    owner = next((base for base in inspect.getmro(cls) if member in vars(base)), cls)
    if owner.__module__.startswith(_BINDINGS):
        docstring = docstrings_in_stub(owner.__module__).get((owner.__name__, member), "")
        if not docstring and cls.__module__.startswith(_BINDINGS):
            raise ExtensionError(f"{class_name}.{member} has no docstring in its stub")
        lines[:] = docstring.splitlines()


def setup(app: Sphinx) -> None:
    """Join the build."""
    app.connect("autodoc-process-docstring", describe, priority=99)  # It runs before the markup is escaped.
