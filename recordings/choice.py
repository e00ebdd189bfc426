"""Finds the signal among a file's columns: one that is complex, or I and Q, or else one that is real."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from .table import Column, Contents

Signal = tuple[Column, ...]

# Beside the longest column, one that is this many times shorter is taken for a filter, symbols or the like.
_SHORTER = 16
_RAILS = (("i", "q"), ("re", "im"), ("real", "imag"), ("real", "imaginary"), ("r", "i"), ("i", "quadrature"))
_LISTED = 12


def choose(contents: Contents, names: str | None, channel: int | None) -> Signal:
    """The columns that `names` or `channel` say, or else the only reading that fits."""
    if not contents.columns:
        raise ValueError("; ".join(["it holds no samples", *contents.skipped[:_LISTED]]))
    if names is not None:
        return _named(contents.columns, names)
    longest = max(column.length for column in contents.columns)
    columns = [column for column in contents.columns if column.length * _SHORTER >= longest]
    if not contents.only_samples:
        columns = [column for column in columns if not _is_time(column)] or columns
    if channel is not None:
        if channel >= len(columns):
            raise ValueError(
                f"it has {len(columns)} channel(s): set channel to one of 0 to {len(columns) - 1}"
            )
        return (columns[channel],)
    readings = _readings(columns)
    if len(readings) != 1:
        raise ValueError(
            f"it holds several signals: {_listed(columns)}; set signal to the name of one, or to "
            f"those of I and Q with a comma between, or set channel to one of 0 to {len(columns) - 1}"
        )
    return readings[0]


def _is_time(column: Column) -> bool:
    if column.is_complex or not (axis := column.table.time_axes.get(column.position)):
        return False
    # Of two nameless columns, one that counts up is more likely a test ramp in I than an index.
    return not (column.table.names == ["0", "1"] and axis.step >= 1)


def _readings(columns: Sequence[Column]) -> list[Signal]:
    real = [column for column in columns if not column.is_complex]
    whole: list[Signal] = [(column,) for column in columns if column.is_complex]
    if len(real) > 64:
        return []
    pairs = [(a, b) for a, b in itertools.permutations(real, 2) if a.length == b.length and _are_rails(a, b)]
    if not pairs:
        if len(real) > 2 or whole:
            # Triggers, markers and bits take two values at most.
            real = [
                column for column in real if len(np.unique(column.table.head.get(column.position, 0))) > 2
            ]
        pairs = [_in_order(a, b) for a, b in itertools.combinations(real, 2) if a.length == b.length]
    return [*whole, *pairs] or [(column,) for column in real]


def _in_order(first: Column, second: Column) -> tuple[Column, Column]:
    """CH1 is I and CH2 is Q, wherever they stand."""
    a, b = (re.split(r"([0-9]{1,9})", column.name) for column in (first, second))
    swapped = a[::2] == b[::2] and list(map(int, a[1::2])) > list(map(int, b[1::2]))
    return (second, first) if swapped else (first, second)


def _are_rails(first: Column, second: Column) -> bool:
    """Whether the names differ just as I does from Q."""
    a, b = (re.sub(r"in.?phase", "i", column.name.lower()) for column in (first, second))
    return any(
        a[: found.start()] + q + a[found.end() :] == b for i, q in _RAILS for found in re.finditer(i, a)
    )


def _named(columns: Sequence[Column], text: str) -> Signal:
    def find(name: str) -> list[Column]:
        name = name.strip()
        for same in (
            lambda other: other == name,
            lambda other: other.lower() == name.lower(),
            # A matrix or a struct stands for its columns, and a unit need not be typed.
            lambda other: re.match(rf"{re.escape(name)}[ .\[(]", other, re.I),
        ):
            if found := [column for column in columns if same(column.name)]:
                return found
        return []

    if found := find(text):
        found = [column for column in found if not _is_time(column)] if len(found) > 1 else found
        if len(readings := _readings(found)) == 1:
            return readings[0]
    for comma in re.finditer(",", text):
        rails = find(text[: comma.start()]), find(text[comma.end() :])
        if len(rails[0]) == len(rails[1]) == 1:
            i, q = rails[0][0], rails[1][0]
            if i.is_complex or q.is_complex or i.length != q.length or i == q:
                raise ValueError(f"I and Q must be two real columns of one length, not {_listed([i, q])}")
            return i, q
    raise ValueError(f"signal = {text[:80]!r} is not one signal, nor I and Q, among {_listed(columns)}")


def _listed(columns: Sequence[Column]) -> str:
    words = [f"{c.name!r} ({c.length} {'complex' if c.is_complex else 'real'})" for c in columns[:_LISTED]]
    return ", ".join(words) + (f" and {len(columns) - _LISTED} more" if len(columns) > _LISTED else "")
