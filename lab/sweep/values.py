"""The values of a sweep: lists, ranges and grids."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ...runtime.core.values import parse_number

MAX_POINTS = 10_000

Cell = Mapping[str, Any]
"""The value of each swept variable at one point."""
Values = str | Iterable[object]
"""A list of values, or text like `"30:40:0.5"`."""
Grid = Mapping[str, Values] | Sequence[Mapping[str, object]]
"""The values of each variable, or a list of single points."""


def grid(over: Grid) -> list[dict[str, Any]]:
    """Every combination, with the last variable changing fastest; or the combinations that are listed."""
    if not isinstance(over, Mapping):
        _refuse_past_limit(len(over))
        if not over or any(cell.keys() != over[0].keys() for cell in over):
            raise ValueError("a list of points needs at least one, and the same variables in each")
        return [{name: _plain(cell[name]) for name in over[0]} for cell in over]
    axes = [expand(name, values) for name, values in over.items()]
    _refuse_past_limit(math.prod(map(len, axes)))
    return [dict(zip(over, cell, strict=True)) for cell in itertools.product(*axes)]


def expand(name: str, values: Values) -> list[Any]:
    """The values of one variable. Text is `A,B,C`, where each item may be a range `START:STOP:STEP`."""
    try:
        if not isinstance(values, Iterable):
            raise ValueError(f"expected a list of values, not {values!r:.80}")
        items = _parse(values) if isinstance(values, str) else values
        found = [_plain(value) for value in itertools.islice(items, MAX_POINTS + 1)]
        if not found:
            raise ValueError("there are no values")
        _refuse_past_limit(len(found))
    except ValueError as error:
        raise ValueError(f"{name:.80}: {error}") from None
    return found


def shown(value: Any) -> Any:
    """A value for the results: a number if it is written as a decimal one, and else as it was given."""
    number = parse_number(value) if isinstance(value, str) and "/" not in value else None
    return value if number is None or not math.isfinite(number) else number


def canonical(value: Any) -> Any:
    """The same for all spellings of a value."""
    if isinstance(value, bool | str):
        number = parse_number(str(value))
        return str(value).strip().lower() if number is None else number
    return value if isinstance(value, int | float) else repr(value)


def label(cell: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={shown(value)}" for name, value in cell.items())


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _refuse_past_limit(points: int | Decimal) -> None:
    if points > MAX_POINTS:
        raise ValueError(f"that is more than the limit of {MAX_POINTS:,} points in a sweep")


def _parse(text: str) -> Iterable[Any]:
    # A comma within brackets belongs to a value that is itself a list.
    items = re.split(r",(?![^\[]*\])", text) if "]" in text else text.split(",")
    for left, right in itertools.pairwise(items):
        _refuse_thousands(left, right)
    for item in map(str.strip, items):
        if not item:
            raise ValueError(f"a value is missing in {text!r:.80}")
        parts = [parse_number(part) for part in item.split(":")]
        numbers = [Decimal(str(part)) for part in parts if part is not None]
        yield from _range(item, numbers) if len(numbers) == len(parts) > 1 else [item]


def _refuse_thousands(left: str, right: str) -> None:
    """`100,200` and `50,100` are lists. A leading zero or a leap of over ten times suggests one number."""
    before = re.search(r"(?:^|:)\s*[+-]?([1-9]\d{0,2})$", left)
    after = re.match(r"(\d{3})(?:$|:)", right)
    if before and after and (after[1][0] == "0" or int(after[1]) > 10 * int(before[1])):
        a, b = before[1], after[1]
        raise ValueError(
            f"{a},{b} is ambiguous, as a comma may separate thousands, decimals or values; "
            f"write {a}{b} or {a}.{b} for one value, and {a}.0,{int(b)} for two"
        )


def _range(text: str, numbers: Sequence[Decimal]) -> list[Any]:
    if len(numbers) != 3 or not all(number.is_finite() for number in numbers):
        raise ValueError(f"a range is START:STOP:STEP, like 30:40:0.5, not {text:.80}")
    start, stop, step = numbers
    if not step or ((stop - start) / step < 1 and start != stop):
        raise ValueError(
            f"a range is START:STOP:STEP, and steps of {step} do not lead from {start} to {stop}"
        )
    # Decimal, so that 0:0.3:0.1 ends on 0.3. The margin is for steps such as 1/3.
    steps = (stop - start) / step + Decimal("1e-9")
    _refuse_past_limit(steps)
    return [parse_number(str(float(start + index * step))) for index in range(int(steps) + 1)]
