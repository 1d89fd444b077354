"""The public interface, one promise a line. Running this file records it in tests/promised/interface.txt."""

import dataclasses
import enum
import inspect
import json
import subprocess
import sys
import tempfile
from itertools import chain
from pathlib import Path

import yaml
from gnuradio import pacd
from gnuradio.pacd.cli import COMMANDS, command_parser

ROOT = Path(__file__).resolve().parents[2]
RECORD = ROOT / "tests/promised/interface.txt"

_JSON_RUNS = [
    ["transmit", ROOT / "tests/install/ack.jsonl", "-o", "ack.cf32"],
    ["decode", "ack.cf32"],
    ["simulate", "--ebn0", "3", "--frames", "10", "--jobs", "1"],
    ["analyse", "--generators", "133,171"],
]


def _arguments(function):
    """`name@0` may be given first by position; `name=3` may be left out, and is then 3."""
    try:
        parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    except ValueError:  # Compiled
        return
    for place, parameter in enumerate(parameters):
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            position = "" if parameter.kind is parameter.KEYWORD_ONLY else f"@{place}"
            yield parameter.name + position + _default(parameter.default)


def _default(value):
    """A plain value as it is written, and any other as nothing."""
    if value is inspect.Parameter.empty:
        return ""
    is_plain = isinstance(value, bool | int | float | str | tuple | None)
    return "=" + (repr(int(value) if isinstance(value, int) else value).replace(" ", "") if is_plain else "")


def _members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("gnuradio.pacd")]
    if cls.__name__.islower():  # What a block inherits, or defines for the scheduler, is not for its user.
        names = {name for base in ours if base is cls or base is pacd.deframer for name in vars(base)}
        names -= {"work", "general_work", "forecast", "start", "stop", "process", "finish"}
    else:
        names = {name for base in ours for name in vars(base)}
    names |= {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    return sorted(name for name in names if not name.startswith("_"))


def python_names():
    for name in pacd.__all__:
        value = getattr(pacd, name)
        has_arguments = callable(value) and not isinstance(value, enum.EnumMeta)
        yield f"pacd.{name}", list(_arguments(value)) if has_arguments else []
        for member in _members(value) if inspect.isclass(value) else ():
            method = getattr(value, member, None)
            yield f"pacd.{name}.{member}", list(_arguments(method)) if callable(method) else []


def grc_blocks():
    for path in (ROOT / "grc").glob("*.block.yml"):
        block = yaml.load(path.read_text(), yaml.CSafeLoader)
        yield f"grc:{block['id']}", [each["id"] + _default(each["default"]) for each in block.get("parameters", [])]


def command_flags():
    for name in COMMANDS:
        yield (
            f"command:{name}",
            [
                flag + _default(action.default)
                for action in command_parser(name)._actions
                for flag in action.option_strings
            ],
        )


def json_keys(python):
    with tempfile.TemporaryDirectory() as folder:
        for words in _JSON_RUNS:
            command = [python, "-m", "gnuradio.pacd", *words, "--json"]
            rows = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
            yield f"json:{words[0]}", list(json.loads(rows.splitlines()[0]))


def current(python=sys.executable):
    """For each public thing, its arguments, parameters, flags or keys."""
    return dict(chain(python_names(), grc_blocks(), command_flags(), json_keys(python)))


if __name__ == "__main__":
    RECORD.write_text("".join(" ".join([name, *parts]) + "\n" for name, parts in sorted(current().items())))
