"""From the rows of sweeps to the curves of a plot."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ...runtime.core.errors import unknown
from ..quantities import MEASURES, OF_THE_LIGHT, RATES, Quantity, is_number, of_setting
from .folder import read_rows
from .rows import Row, by_meter, variables_of
from .values import label

Source = Sequence[Row] | str | os.PathLike[str]


class Curve(NamedTuple):
    label: str
    rows: list[Row]
    """In the order in which the line joins them."""
    leads: bool = True
    """False for a further meter's curve, which has nothing of its own to say of the light."""


def named_rows(sweeps: Mapping[str, Source] | Sequence[Source]) -> dict[str, Sequence[Row]]:
    """Folders are read. One that has no label gets its own name."""
    if isinstance(sweeps, str | os.PathLike) or (not isinstance(sweeps, Mapping) and _are_rows(sweeps)):
        sweeps = {"": sweeps}  # type: ignore[dict-item]
    elif not isinstance(sweeps, Mapping):
        paths = [os.fspath(each) for each in sweeps if isinstance(each, str | os.PathLike)]
        if len(paths) < len(sweeps):
            raise ValueError('lists of rows need labels: give them like {"baseline": rows}')
        names = [Path(path).absolute().name for path in paths]
        sweeps = dict(zip(names if len(set(names)) == len(names) else paths, paths, strict=True))
    return {
        str(name): read_rows(Path(source)) if isinstance(source, str | os.PathLike) else source
        for name, source in sweeps.items()
    }


def default_axis(rows: Sequence[Row]) -> str | None:
    """The first variable that varies, and of those a numeric one if there is any."""
    names = variables_of(rows[0]) if rows else []
    varied = [name for name in names if len({str(row[name]) for row in rows}) > 1]
    numeric = [name for name in varied if all(is_number(row[name]) for row in rows)]
    return next(iter(numeric or varied or names), None)


def check_column(sweeps: Mapping[str, Sequence[Row]], key: str, needed_by_all: bool) -> None:
    known = [name for name, rows in sweeps.items() if any(row.get(key) is not None for row in rows)]
    lacking = [name for name, rows in sweeps.items() if rows and name not in known]
    if lacking and (needed_by_all or not known):
        row = sweeps[lacking[0]][0]
        columns = [name for name, value in row.items() if is_number(value) or name in variables_of(row)]
        cause = "it was not measured" if key in row or key in MEASURES else unknown("column", key, columns)
        raise ValueError(f"the rows of {lacking[0]!r} have no {key!r}: {cause}")


def split(name: str, rows: Sequence[Row], x: str, ys: Sequence[str]) -> list[Curve]:
    """A curve for each meter, and for each setting of the variables that are not on the axis."""
    if not rows:
        return []
    variables = variables_of(rows[0])
    along = next((key for key in (f"set.{x}", x, x.removesuffix("_value")) if key in variables), None)
    along = along or default_axis(rows) or x
    repeats = len({str(row.get(along)) for row in rows}) < len(rows)
    others = [key for key in variables if key != along and len({str(row.get(key)) for row in rows}) > 1]
    if all(is_number(row.get(along)) for row in rows):
        rows = sorted(rows, key=lambda row: row[along])
    each_meter = not all(y in OF_THE_LIGHT or "." in y for y in ys)
    curves: dict[str, Curve] = {}
    for row in rows:
        settings = label({key.removeprefix("set."): row.get(key) for key in others if repeats})
        for number, (meter, view) in enumerate((by_meter(row) if each_meter else {"": row}).items()):
            text = ", ".join(filter(None, (name, settings, meter)))
            curves.setdefault(text, Curve(text, [], number == 0)).rows.append(view)
    return list(curves.values())


def quantity(key: str) -> Quantity:
    """What a column is, which may be a variable, a figure, or a named meter's figure."""
    name = key.removeprefix("set.")
    if name != key and name in MEASURES:
        return MEASURES[name]._replace(name=f"{MEASURES[name].name} as set")
    if name == key and is_rate(key):
        return Quantity(next(text for rate, text in RATES.items() if rate == key.rpartition(".")[2]))
    return MEASURES.get(name) or of_setting(name)


def is_rate(key: str) -> bool:
    return key.rpartition(".")[2] in RATES and not key.startswith("set.")


def _are_rows(items: Sequence[object]) -> bool:
    return any(isinstance(item, Mapping) for item in items[:1])
