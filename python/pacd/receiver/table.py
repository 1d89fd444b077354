# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames as columns, so that a frame which decodes costs no Python object of its own."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..link.recovery import Recovery
from ..prediction import NO_INDEX

Schema = Mapping[str, tuple[DTypeLike, Any]]
"""The columns of a table by name, each with its type and the value of a row that leaves it out."""

Rows = slice | NDArray[np.bool_] | NDArray[np.intp]
"""A choice of rows: a run of them, a mask, or their numbers."""

FRAME_COLUMNS: Schema = {
    "offset": (np.int64, 0),  # Of the frame's bytes in `data`.
    "length": (np.int64, 0),  # In bytes, with the check.
    "fcs_ok": (np.bool_, False),
    "recovered_by": (np.uint8, Recovery.NONE.value),
    "header_probability": (np.float64, 1.0),
    "scrambler_seed": (np.int64, 0),  # 0 on a link that has none.
    # The rest are as in `FrameContext`, with NaN or NO_INDEX for None.
    "start_s": (np.float64, np.nan),
    "end_s": (np.float64, np.nan),
    "rate_mbps": (np.float64, np.nan),
    "mode": (object, None),
    "index": (np.int64, NO_INDEX),
}
"""The columns that the frames of every link have. A link adds its own."""


class Table:
    """Named columns of one length, each a NumPy array. Nobody changes them once the table is made."""

    __slots__ = ("columns",)

    def __init__(self, columns: Mapping[str, NDArray]) -> None:
        self.columns = columns

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, name: str) -> NDArray:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def values(self, *names: str) -> Iterator[tuple]:
        """Give these columns row by row, as plain Python values."""
        return zip(*[self.columns[name].tolist() for name in names], strict=True)

    def take(self, rows: Rows) -> "Table":
        """Return a table of these rows alone."""
        return Table(_taken(self.columns, rows))

    def with_columns(self, **columns: NDArray) -> "Table":
        """Return a table with these columns added or replaced."""
        return Table({**self.columns, **columns})

    @classmethod
    def of_rows(cls, schema: Schema, rows: Sequence[Mapping[str, Any]]) -> "Table":
        """Make a table from a few rows. A column that a row leaves out gets the schema's value."""
        return Table(_columns_of(schema, rows))


class FrameTable(Table):
    """A row for each frame, and one buffer that holds their bytes. It has at least `FRAME_COLUMNS`."""

    __slots__ = ("data",)

    def __init__(self, columns: Mapping[str, NDArray], data: bytes) -> None:
        self.columns = columns
        self.data = data

    def __len__(self) -> int:
        return len(self.columns["offset"])

    def frames(self) -> list[bytes]:
        """Return the bytes of each frame."""
        data = self.data
        return [data[offset : offset + length] for offset, length in self.values("offset", "length")]

    def take(self, rows: Rows) -> "FrameTable":
        """Return a table of these rows alone, which shares the buffer."""
        return FrameTable(_taken(self.columns, rows), self.data)

    def with_columns(self, **columns: NDArray) -> "FrameTable":
        """Return a table with these columns added or replaced."""
        return FrameTable({**self.columns, **columns}, self.data)

    def credited_to(self, recovery: Recovery) -> "FrameTable":
        """Return the table with its good frames marked as recovered in that way."""
        return self.with_columns(recovered_by=np.where(self["fcs_ok"], np.uint8(recovery), self["recovered_by"]))

    @classmethod
    def of_rows(cls, schema: Schema, rows: Sequence[Mapping[str, Any]]) -> "FrameTable":
        """Make a table from a few rows. Each has its bytes under the key "frame"."""
        columns = _columns_of(schema, rows)
        data = bytearray()
        for number, row in enumerate(rows):
            columns["offset"][number] = len(data)
            data += row["frame"]
        return FrameTable(columns, bytes(data))


def join_tables(tables: Sequence[Table]) -> Table:
    """Join one or more tables that have the same columns."""
    if len(tables) == 1:
        return tables[0]
    return Table(_joined(tables))


def join_frames(tables: Sequence[FrameTable]) -> FrameTable:
    """Join one or more tables of frames that have the same columns. A buffer that several share is copied once."""
    if len(tables) == 1:
        return tables[0]
    starts: dict[int, int] = {}
    data = bytearray()
    for table in tables:
        if id(table.data) not in starts:
            starts[id(table.data)] = len(data)
            data += table.data
    columns = _joined(tables)
    shifts = [starts[id(table.data)] for table in tables]
    columns["offset"] += np.repeat(shifts, [len(table) for table in tables])
    return FrameTable(columns, bytes(data))


def _taken(columns: Mapping[str, NDArray], rows: Rows) -> dict[str, NDArray]:
    return {name: column[rows] for name, column in columns.items()}


def _joined(tables: Sequence[Table]) -> dict[str, NDArray]:
    return {name: np.concatenate([table.columns[name] for table in tables]) for name in tables[0].columns}


def _columns_of(schema: Schema, rows: Sequence[Mapping[str, Any]]) -> dict[str, NDArray]:
    """Make the columns as views of one array of records, which for a few rows is quicker than an array for each."""
    record_type, defaults = _record_of(tuple(schema.items()))
    records = np.array([tuple(map(row.get, schema, defaults)) for row in rows], record_type)
    return {name: records[name] for name in schema}


@cache
def _record_of(columns: tuple[tuple[str, tuple[DTypeLike, Any]], ...]) -> tuple[np.dtype, list[Any]]:
    """Return the type of a schema's records, and the value of each column in a row that leaves it out."""
    record_type = np.dtype([(name, dtype) for name, (dtype, _) in columns], align=True)
    return record_type, [default for _, (_, default) in columns]
