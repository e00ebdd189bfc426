"""Finds the signal among a file's columns, for one polarisation or two.

Each is one complex column, two real ones (I and Q, or size and phase), or else one that is real.
"""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from . import labels
from .table import Column, Contents

Signal = tuple[Column, ...]
Polarisations = Literal[1, 2, "auto"] | None
"""None takes two only where the file says so, and auto also where it seems to hold two."""

# Beside the longest column, one that is this many times shorter is taken for a filter, symbols or the like.
_SHORTER = 16
_LISTED = 12


def choose(contents: Contents, names: str | None, channel: int | None, wanted: Polarisations) -> list[Signal]:
    """The columns that `names` or `channel` say, or else the only reading that fits."""
    if not contents.columns:
        raise ValueError("; ".join(["it holds no samples", *contents.skipped[:_LISTED]]))
    columns = candidates(contents)
    if names is not None:
        found = _named(contents, names, wanted)
    elif channel is not None:
        if channel >= len(columns):
            raise ValueError(
                f"it has {len(columns)} channel(s): set channel to one of 0 to {len(columns) - 1}"
            )
        found = [(columns[channel],)]
    elif not (found := _only_reading(contents, columns, wanted)):
        both = _both(columns, _readings(columns)) if wanted in (1, None) else None
        raise ValueError(
            f"it holds several signals: {listed(columns)}; set signal to the name of one, or to "
            f"those of I and Q with a comma between, or set channel to one of 0 to {len(columns) - 1}"
            + ("; if they are two polarisations, set polarisations = 2" if both else "")
            + ("; for two polarisations, name X and Y, or XI, XQ, YI and YQ" if wanted in (2, "auto") else "")
        )
    elif len(found) == 1 and len(pair := found[0]) == 2:
        others = [column for column in columns if column not in pair and column.length == pair[0].length]
        if left := [column for column in others if labels.names_a_rail(column.name)]:
            contents.notes.append(f"{listed(left)} fit no pair, and were not read; to choose, set signal")
    if wanted in (1, 2) and len(found) != wanted:
        read = listed([column for signal in found for column in signal])
        raise ValueError(
            f"{wanted} polarisation(s) are wanted, but {read} hold {len(found)}: "
            f"set polarisations = {len(found)}, or set signal to other columns"
        )
    return found


def candidates(contents: Contents) -> list[Column]:
    """The columns that may hold samples."""
    longest = max(column.length for column in contents.columns)
    columns = [column for column in contents.columns if column.length * _SHORTER >= longest]
    return columns if contents.only_samples else [c for c in columns if not _is_time(c)] or columns


def listed(columns: Sequence[Column]) -> str:
    words = [f"{c.name!r} ({c.length} {'complex' if c.is_complex else 'real'})" for c in columns[:_LISTED]]
    return ", ".join(words) + (f" and {len(columns) - _LISTED} more" if len(columns) > _LISTED else "")


def _is_time(column: Column) -> bool:
    if column.is_complex or not (axis := column.table.time_axes.get(column.position)):
        return False
    # Of two nameless columns, one that counts up is more likely a test ramp in I than an index.
    return not (column.table.names == ["0", "1"] and axis.step >= 1)


def _only_reading(contents: Contents, columns: Sequence[Column], wanted: Polarisations) -> list[Signal]:
    """Empty if there are several."""
    readings = _readings(columns)
    both = _both(columns, readings) if wanted != 1 else None
    # The rails of QPSK symbols take two values, as a trigger does, so four columns come first.
    if len(readings) == 1 and not (both and wanted == 2):
        return readings
    if not both:
        return []
    x, y = ([column.name for column in signal] for signal in both)
    is_numbered = contents.only_samples and x[0].isdigit()
    if all(map(labels.are_polarisations, x, y)) and not is_numbered:
        return both
    if not wanted or labels.is_of_what_was_sent(x[0]) != labels.is_of_what_was_sent(y[0]):
        return []
    if not (is_numbered and len(x) == 1 and wanted == 2):
        roles = "XI, XQ, YI and YQ" if len(x) > 1 else "the polarisations X and Y"
        contents.notes.append(f"{', '.join(x + y)} were taken for {roles}; if that is wrong, set signal")
    return both


def _readings(columns: Sequence[Column]) -> list[Signal]:
    """Of one polarisation."""
    real = [column for column in columns if not column.is_complex]
    whole: list[Signal] = [(column,) for column in columns if column.is_complex]
    if len(real) > 64:
        return []
    if not (pairs := _named_pairs(real)):
        if len(real) > 2 or whole:
            # Triggers, markers and bits take two values at most.
            real = [
                column for column in real if len(np.unique(column.table.head.get(column.position, 0))) > 2
            ]
        pairs = [_in_order([a, b]) for a, b in itertools.combinations(real, 2) if a.length == b.length]
    alone: list[Signal] = [(column,) for column in real]
    return whole + pairs or alone


def _named_pairs(real: Sequence[Column]) -> list[Signal]:
    def pairs(fit: Callable[[str, str], bool]) -> list[Signal]:
        return [
            (a, b) for a, b in itertools.permutations(real, 2) if a.length == b.length and fit(a.name, b.name)
        ]

    polar = pairs(labels.are_polar)
    matched: list[Signal] = [(a, b) for a, b in polar if labels.subject(a.name) == labels.subject(b.name)]
    return pairs(labels.are_rails) or matched or polar


def _both(columns: Sequence[Column], readings: Sequence[Signal]) -> list[Signal] | None:
    """X and Y, if the columns can be read so in just one way."""
    if len(readings) != 2 or set(readings[0]) & set(readings[1]):
        used = [column for column in columns if any(column in reading for reading in readings)]
        four = used if len(used) == 4 else columns
        if len(four) != 4 or any(column.is_complex for column in four) or _named_pairs(four):
            return None
        ordered = _in_order(four)
        readings = [ordered[:2], ordered[2:]]
    if (
        len({column.length for reading in readings for column in reading}) > 1
        or len({*map(len, readings)}) > 1
    ):
        return None
    if len(readings[0]) == 1 and not readings[0][0].is_complex:
        return None
    first, second = (reading[0].name for reading in readings)
    swapped = labels.are_polarisations(second, first) or labels.in_order([first, second]) == [1, 0]
    return list(readings[::-1] if swapped else readings)


def _in_order(columns: Sequence[Column]) -> Signal:
    return tuple(columns[index] for index in labels.in_order([column.name for column in columns]))


def _named(contents: Contents, text: str, wanted: Polarisations) -> list[Signal]:
    columns = contents.columns

    def find(name: str) -> list[Column]:
        name = name.strip()
        for same in (
            lambda other: other == name,
            lambda other: other.lower() == name.lower(),
            # A matrix or a struct stands for its columns, and a unit need not be typed.
            lambda other: re.match(rf"{re.escape(name)}[ .\[(]", other, re.I),
            lambda other: re.match(rf"{re.escape(name)}_", other, re.I),
        ):
            if found := [column for column in columns if same(column.name)]:
                return [column for column in found if not _is_time(column)] if found[1:] else found
        return []

    if (found := find(text)) and (reading := _only_reading(contents, found, wanted)):
        return reading
    # A name may hold a comma itself.
    halves = [[text[: comma.start()], text[comma.end() :]] for comma in re.finditer(",", text)]
    for names in [*halves, text.split(",")]:
        groups = list(map(find, names))
        if len(groups) in (2, 4) and all(len(group) == 1 for group in groups):
            return paired([group[0] for group in groups])
        if len(groups) == 2 and all(len(group) == 2 for group in groups):
            return paired([column for group in groups for column in _readings(group)[0]])
    raise ValueError(f"signal = {text[:80]!r} is not one signal, nor I and Q, among {listed(columns)}")


def paired(columns: Sequence[Column]) -> list[Signal]:
    """Two complex columns are X and Y. Real ones are I and Q, or XI, XQ, YI and YQ."""
    alike = len({(column.length, column.is_complex) for column in columns}) == 1
    if not alike or len(set(columns)) < len(columns) or (columns[0].is_complex and len(columns) > 2):
        raise ValueError(
            "I and Q must be two real columns of one length, and X and Y two complex ones, "
            f"not {listed(columns)}"
        )
    each = 1 if columns[0].is_complex else 2
    return [tuple(columns[start : start + each]) for start in range(0, len(columns), each)]
