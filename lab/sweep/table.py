"""Rows as CSV, and back."""

import csv
import io
import json
from collections.abc import Sequence
from typing import Any

from .points import Row

# A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first.
_UNSAFE = ("=", "+", "-", "@", "'", "＝", "＋", "－", "＠")


def to_csv(rows: Sequence[Row], variables: Sequence[str] = ()) -> bytes:
    columns = list(dict.fromkeys(key for row in rows for key in row)) or list(variables)
    columns.sort(key="blocks".__eq__)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(key)) for key in columns] for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def from_csv(content: bytes) -> list[Row]:
    rows = csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline=""))
    return [{key.removeprefix("'"): _value(text) for key, text in row.items()} for row in rows]


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else json.dumps(value, separators=(",", ":"), default=str)
    return f"'{value}" if value.lstrip().startswith(_UNSAFE) or value[:1].isspace() else value


def _value(text: str | None) -> Any:
    try:
        return json.loads(text) if text else None
    except ValueError:
        return (text or "").removeprefix("'")
