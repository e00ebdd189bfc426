"""Rows as CSV, and back."""

import csv
import io
import json
import re
from collections.abc import Sequence
from typing import Any

from .rows import Row

# A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first.
_UNSAFE = ("=", "+", "-", "@", "'", "＝", "＋", "－", "＠")
# It reads these as a date or a time, unless a space comes first, which programs that parse them skip.
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE = re.compile(
    rf"\d+([-/:]\d+)+|\d+(\.\d+){{2,}}|({_MONTH})[a-z]*[-/ ]?\d+|\d+[-/ ]?({_MONTH})[a-z]*", re.IGNORECASE
)
_BULKY = ("by_polarisation", "meters", "settings", "blocks")


def to_csv(rows: Sequence[Row], variables: Sequence[str] = ()) -> bytes:
    columns = list(dict.fromkeys(key for row in rows for key in row)) or list(variables)
    columns.sort(key=_BULKY.__contains__)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(key)) for key in columns] for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def from_csv(content: bytes) -> list[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), len(content)))
    rows = csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline=""))
    return [{_text(key): _value(text) for key, text in row.items()} for row in rows]


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else json.dumps(value, separators=(",", ":"), default=str)
    if _DATE.fullmatch(value):
        return f" {value}"
    return f"'{value}" if value.lstrip().startswith(_UNSAFE) or value[:1].isspace() else value


def _value(text: str | None) -> Any:
    try:
        return json.loads(text) if text else None
    except ValueError:
        return _text(text or "")


def _text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") or (cell.startswith(" ") and _DATE.fullmatch(cell[1:])) else cell
