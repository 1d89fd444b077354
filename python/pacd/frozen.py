# SPDX-License-Identifier: GPL-3.0-or-later
"""A quick way to make the frozen records that every frame needs."""

from collections.abc import Callable
from dataclasses import fields, make_dataclass
from typing import Any, TypeVar

_Record = TypeVar("_Record")


def quick_maker(record: type[_Record]) -> Callable[..., _Record]:
    """Takes every field of a frozen dataclass with slots, in order, and is several times as fast as the class itself.

    That class sets each field by a call. Here a twin that is not frozen is filled, and then changes its class.
    """
    thawed = make_dataclass(record.__name__, [each.name for each in fields(record)], slots=True)  # type: ignore[arg-type]

    def make(*values: Any) -> _Record:
        made = thawed(*values)
        made.__class__ = record
        return made

    return make
