# SPDX-License-Identifier: GPL-3.0-or-later
"""Shapes the reference's entries. A signature shows the arguments, their defaults, and the type of the result."""

import inspect
import re
from enum import Enum
from typing import Any

from gnuradio import pacd
from sphinx.application import Sphinx
from sphinx.util.typing import stringify_annotation

_LONGEST_DEFAULT = 40
_NEVER_CALLED = (pacd.Estimator, pacd.Predictor)
_MODULE_PATH = re.compile(r"\b(?:gnuradio|collections|typing|matplotlib)(?:\.[a-z_]\w*)*\.")
_TYPED_SELF = re.compile(r"self: [\w.]+(, )?")
_CODE_OR_MARKUP = re.compile(r"(?P<code>`[^`]*`|^ *(?:>>>|\.\.\.|\*+\w+:).*)|[*|]")


class _Written(str):
    """Text that stands in a signature with no quotes."""

    __repr__ = str.__str__


def written_default(value: Any) -> _Written:
    """Return a default as a reader would type it, or "..." if it has no short form."""
    if value is pacd.CRC32:
        return _Written("CRC32")
    text = repr(value)
    is_plain = isinstance(value, int | float | str | bytes | tuple | None) and "<" not in text
    return _Written(text if is_plain and len(text) <= _LONGEST_DEFAULT else "...")


def short_parameter(parameter: inspect.Parameter) -> inspect.Parameter:
    """Return a parameter without its type."""
    has_default = parameter.default is not parameter.empty
    default = written_default(parameter.default) if has_default else parameter.empty
    return parameter.replace(annotation=parameter.empty, default=default)


def shorten(
    app: Sphinx, kind: str, name: str, value: Any, options: Any, signature: str | None, result: str | None
) -> tuple[str, str] | None:
    """Return the arguments and the result that autodoc is to show, or None for what is not called."""
    if kind not in ("class", "function", "method") or not signature:
        return None
    if kind == "class" and (issubclass(value, Enum) or value in _NEVER_CALLED):
        return "", ""
    try:
        found = inspect.signature(value)
    except ValueError:  # It is compiled, so autodoc has read pybind11's signature from the docstring.
        return _MODULE_PATH.sub("", _TYPED_SELF.sub("", signature)), _MODULE_PATH.sub("", result or "")
    parameters = [short_parameter(each) for each in found.parameters.values() if each.name != "self"]
    has_result = kind != "class" and found.return_annotation not in (found.empty, None, "None")
    result = stringify_annotation(found.return_annotation) if has_result else ""
    if result.rpartition(".")[2].startswith("_"):  # A private type variable stands for the method's own class.
        result = name.split(".")[-2]
    return str(inspect.Signature(parameters)), _MODULE_PATH.sub("", result)


def escape_markup(app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Keep a star or a bar in a docstring's prose, as in |LLR|, from being read as markup."""
    lines[:] = [_CODE_OR_MARKUP.sub(lambda match: match["code"] or "\\" + match[0], line) for line in lines]


def keep_colon(app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Give an attribute an empty type, or Napoleon takes whatever precedes its docstring's first colon for one."""
    if kind in ("attribute", "data", "property") and lines and lines[0]:
        lines[0] = ": " + lines[0]


def drop_filler(app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Leave out the docstring that Python gives each field of a named tuple."""
    if lines and lines[0].startswith("Alias for field number"):
        lines.clear()


def setup(app: Sphinx) -> None:
    """Join the build."""
    app.connect("autodoc-process-signature", shorten)
    app.connect("autodoc-process-docstring", drop_filler)
    app.connect("autodoc-process-docstring", escape_markup, priority=100)  # It runs before "Args:" becomes markup.
    app.connect("autodoc-process-docstring", keep_colon, priority=101)
