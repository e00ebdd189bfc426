"""Finds the volts per count that a file gives beside an instrument's whole numbers."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .choice import candidates
from .table import Column, Contents


def _named(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


# volts = (count − zero) · step + origin, under the names of Keysight, Tektronix, LeCroy and netCDF.
_STEP = _named(
    r"y ?(?:inc|incr|increment|mult)|vert(?:ical)? ?gain|scale ?factor|v(?:olts?)? ?per ?(?:count|bit|lsb)"
)
_ZERO = _named(r"y ?(?:ref|reference|off)")
_ORIGIN = _named(r"y ?(?:org|origin|zero)|add ?offset")
# These may multiply or divide, or have been applied already.
_VAGUE = _named(r"scale|scaling|gain|multiplier")
_RANGE = _named(r"(?:v|y|vertical) ?(?:scale|range|resolution|div)|range|volts? ?(?:per )?div|sensitivity")
_FILLERS = {"info", "meta", "metadata", "header", "preamble", "settings", "attrs"}


class Scale(NamedTuple):
    gain: float
    offset: float = 0.0


def is_about_scale(name: str) -> bool:
    return any(kind.search(_plain(name)) for kind in (_STEP, _ZERO, _ORIGIN, _VAGUE, _RANGE))


def scales_of(columns: Sequence[tuple[Column, Contents]], notes: list[str]) -> list[Scale] | None:
    """From counts to volts, if the files say so for every column. What they seem to say goes to `notes`."""
    are_counts = all(_holds_counts(column) for column, _ in columns)
    steps = [_find(_STEP, *each) for each in columns]
    if are_counts and all(step and step[1] for step in steps):
        gains, zeros, origins = (
            [(_find(kind, *each) or ("", 0.0))[1] for each in columns] for kind in (_STEP, _ZERO, _ORIGIN)
        )
        return [Scale(g, origin - zero * g) for g, zero, origin in zip(gains, zeros, origins, strict=True)]
    for kind in (_STEP, _RANGE, _VAGUE) if are_counts else (_VAGUE,):
        found = [given for each in columns if (given := _find(kind, *each))]
        found = [given for given in found if are_counts or not _RANGE.search(_plain(given[0]))]
        if len({value for _, value in found}) > 1 or (kind is _STEP and found):
            said = ", ".join(f"{name} = {value:g}" for name, value in found)
            notes.append(
                f"it gives its channels scales of their own ({said}), which were not applied; "
                "set units to a factor for each channel, as in 1,2.5, or to 1,1 if they need none"
            )
            break
    return None


def _holds_counts(column: Column) -> bool:
    head = column.table.head.get(column.position)
    return head is not None and bool(np.all(head == np.round(head)))


def _find(kind: re.Pattern[str], column: Column, contents: Contents) -> tuple[str, float] | None:
    """The number of this kind whose name has most in common with the column's, and nothing foreign to it."""
    own, found = set(_tokens(_plain(column.name))), []
    for name, value in contents.scalars.items():
        rest = set(_tokens(kind.sub(" ", _plain(name)))) - _FILLERS
        if kind.search(_plain(name)) and rest <= own and np.isfinite(value):
            found.append((len(rest), name, value))
    # Or a vector has a value for each channel.
    channels = candidates(contents)
    for table in contents.tables:
        if (
            kind.search(_plain(table.names[0]))
            and table.rows == len(channels)
            and column in channels
            and table.head
        ):
            found.append((0, table.names[0], float(table.head[0][channels.index(column)])))
    return max(found)[1:] if found else None


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name.lower())


def _tokens(plain: str) -> list[str]:
    return re.findall(r"[^\W\d]+|\d+", plain)
