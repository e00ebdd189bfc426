"""What every reader gives: tables of columns that can be streamed, and single numbers, each with a name."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..dsp.fifo import Fifo
from . import limits
from .time_axis import TimeAxis, is_time_axis

Numbers = NDArray[Any]
Reader = Callable[[Sequence[int], int], Iterator[Sequence[Numbers]]]
"""Takes the positions of some columns and a number of rows, and yields those columns in such chunks."""

_HEAD_ROWS = 4096


@dataclass(eq=False)
class Table:
    """Columns of one length. If `rows` is not known, the first look at `time_axes` counts them."""

    names: list[str]
    is_complex: list[bool]
    rows: int | None
    read: Reader

    @cached_property
    def head(self) -> dict[int, Numbers]:
        """The first rows of the real columns, by position."""
        real = [index for index, is_complex in enumerate(self.is_complex) if not is_complex]
        first = next(self.read(real, _HEAD_ROWS), ()) if real else ()
        return {index: column[:_HEAD_ROWS].copy() for index, column in zip(real, first, strict=False)}

    @cached_property
    def time_axes(self) -> dict[int, TimeAxis]:
        """The columns that count time or samples, by position."""
        axes = {i: TimeAxis(head) for i, head in self.head.items() if is_time_axis(self.names[i], head)}
        if axes or self.rows is None:
            rows = 0
            for chunk in self.read(list(axes) or [0], 1 << 16):
                rows += len(chunk[0])
                for axis, times in zip(axes.values(), chunk, strict=False):
                    axis.push(times)
            self.rows = rows
        return axes


class Column(NamedTuple):
    table: Table
    position: int

    @property
    def name(self) -> str:
        return self.table.names[self.position]

    @property
    def is_complex(self) -> bool:
        return self.table.is_complex[self.position]

    @property
    def length(self) -> int:
        if self.table.rows is None:
            _ = self.table.time_axes
        return self.table.rows or 0


@dataclass
class Contents:
    """What a file holds."""

    tables: list[Table] = field(default_factory=list)
    scalars: dict[str, float] = field(default_factory=dict)
    rate_hz: float | None = None
    """The sample rate, if the format has a place for it."""
    centre_hz: float | None = None
    """The optical frequency at 0 Hz, likewise."""
    only_samples: bool = False
    """Whether the format holds nothing but channels of samples, so that no column can be time."""
    notes: list[str] = field(default_factory=list)
    """What the user must be told."""
    skipped: list[str] = field(default_factory=list)
    """What cannot be a signal, and why."""

    @property
    def columns(self) -> list[Column]:
        return [Column(table, position) for table in self.tables for position in range(len(table.names))]

    def add_array(self, name: str, array: Numbers) -> None:
        """Add an array that is in memory."""
        if array.dtype.kind not in "iufc":
            return
        if array.size == 1 and array.dtype.kind != "c":
            self.scalars[name] = float(array.item())
        elif array.size and (layout := self.layout_of(name, array.shape)):
            matrix = array.squeeze().reshape(layout.shape)
            matrix = matrix if layout.in_columns else matrix.T

            def read(columns: Sequence[int], count: int) -> Iterator[Sequence[Numbers]]:
                for start in range(0, len(matrix), count):
                    yield [matrix[start : start + count, column] for column in columns]

            self.tables.append(layout.table(name, array.dtype.kind == "c", read))

    def layout_of(self, name: str, shape: tuple[int, ...]) -> "Layout | None":
        """How samples lie in an array of this shape; None, with the reason kept, if they cannot."""
        if len(self.tables) + len(self.scalars) + len(self.skipped) >= limits.VARIABLES:
            raise ValueError(f"it holds more than the limit of {limits.VARIABLES} variables")
        sides = [side for side in shape if side != 1]
        if len(sides) < 2:
            return Layout((math.prod(sides), 1), True)
        if len(sides) == 2 and 0 < min(sides) <= limits.COLUMNS:
            return Layout((sides[0], sides[1]), sides[0] >= sides[1])
        self.skipped.append(
            f"{name or 'the array'} has shape {shape}, not that of a vector or of up to {limits.COLUMNS}"
        )
        return None


class Layout(NamedTuple):
    """A matrix whose longer side is time."""

    shape: tuple[int, int]
    in_columns: bool

    def table(self, name: str, is_complex: bool, read: Reader) -> Table:
        rows, width = self.shape if self.in_columns else self.shape[::-1]
        names = [f"{name}[{index}]" if name else str(index) for index in range(width)]
        return Table([name] if name and width == 1 else names, [is_complex] * width, rows, read)


def numeric_fields(record: np.dtype[Any]) -> list[tuple[str, int | None]]:
    """The fields that hold numbers. One that holds a few stands for each of them, with its index."""
    numeric = [key for key in record.names or () if record[key].base.kind in "iufc"]
    sizes = {key: math.prod(record[key].shape) for key in numeric}
    return [
        (key, index)
        for key, size in sizes.items()
        if size <= limits.COLUMNS
        for index in (range(size) if record[key].shape else [None])
    ]


def record_table(
    name: str, record: np.dtype[Any], rows: int, chunks: Callable[[int], Iterator[Numbers]]
) -> Table:
    """A column for each numeric field of the records, which `chunks` gives so many at a time."""
    fields = numeric_fields(record)

    def read(columns: Sequence[int], count: int) -> Iterator[Sequence[Numbers]]:
        for chunk in chunks(count):
            chosen = (fields[column] for column in columns)
            yield [chunk[key].reshape(len(chunk), -1)[:, index or 0] for key, index in chosen]

    names = [f"{name}{'.' * bool(name)}{key}{'' if index is None else [index]}" for key, index in fields]
    return Table(names, [record[key].base.kind == "c" for key, _ in fields], rows, read)


def side_by_side(columns: Sequence[Column], count: int) -> Iterator[list[Numbers]]:
    """Chunks of up to `count` rows of columns of one length, which may lie in several tables."""
    tables = list(dict.fromkeys(column.table for column in columns))
    groups = [[column for column in columns if column.table is table] for table in tables]
    readers = [group[0].table.read([column.position for column in group], count) for group in groups]
    held = {column: Fifo(np.float32) for column in columns}
    while True:
        for group, reader in zip(groups, readers, strict=True):
            while not held[group[0]] and (chunk := next(reader, None)) is not None:
                for column, numbers in zip(group, chunk, strict=True):
                    held[column].put(numbers)
        if not (rows := min(count, *map(len, held.values()))):
            if any(held.values()):
                raise ValueError("one of its channels ends before the others")
            return
        yield [held[column].take(rows) for column in columns]


def scaled(numbers: Numbers) -> Numbers:
    """Integers are scaled so that full scale is 1, and unsigned ones are centred on 0."""
    if numbers.dtype.kind not in "iu":
        return numbers
    return np.asarray(numbers * 2.0 ** (1 - 8 * numbers.dtype.itemsize) - (numbers.dtype.kind == "u"))


def as_field(first: Numbers, second: Numbers | None = None) -> NDArray[np.complex64]:
    """From complex values, from real ones, or from I and Q."""
    # What overflows is reported as infinity, with its offset, where it leaves the block.
    with np.errstate(over="ignore", invalid="ignore"):
        samples = np.ascontiguousarray(scaled(first), np.complex64)
        if second is not None:
            samples.imag = scaled(second)
    return samples
