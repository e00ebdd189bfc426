"""How a text file writes its numbers: the separator, the decimal mark, and which cells hold them."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

_UNSIGNED = r"(?:(?:\d++(?:[.,]\d++|\.)?|[.,]\d++)(?:[ed][+-]?\d++)?|nan|inf(?:inity)?)"
_REAL = re.compile(rf"[+-]?{_UNSIGNED}", re.I | re.A)
_COMPLEX = re.compile(rf"\(?(?:[+-]?{_UNSIGNED} ?(?=[+-]))?\+?[+-]? ?{_UNSIGNED}[ij]\)?", re.I | re.A)
_TYPOGRAPHY = {
    "\u2212": "-",
    "\u2013": "-",
    "\xa0": " ",
    "\u202f": " ",
    "\u200b": "",
    "\ufeff": "",
    "\x1a": "",
}
_SEPARATORS = ("\t", ";", "|", ",", None, ":")
_NO_VALUE = re.compile(r"[-*?]*|#?N/?A|null|none", re.I)
# Spreadsheets' errors begin with # too.
_COMMENT = re.compile(r"\s*(?:#(?!N/?[AV]|[A-Z/0]+[!?]|#+[,;\t])|%|!|//)")


class Dialect(NamedTuple):
    separator: str | None
    """None stands for any spaces."""
    positions: tuple[int, ...]
    """Of the cells that hold numbers."""
    is_complex: tuple[bool, ...]
    width: int
    """How many cells a line has, up to the last that is not empty."""

    def numbers(self, line: str) -> list[complex] | None:
        """None if this is no line of numbers."""
        cells = split(line, self.separator)
        if not self.positions[-1] < len(cells) <= self.width + (self.positions[0] > 0):
            return None
        numbers = [number(cells[position]) for position in self.positions]
        found = [value for value in numbers if value is not None]
        return found if len(found) == len(numbers) else None

    def lacks_values(self, line: str) -> bool:
        """Whether it has a sample's cells, but some are empty or hold a mark like --- or N/A."""
        cells = [cell.strip(' "') for cell in line.split(self.separator)]
        present = [cells[position] for position in self.positions if position < len(cells)]
        is_missing = [bool(_NO_VALUE.fullmatch(cell)) for cell in present]
        are_known = all(
            gone or number(cell) is not None for cell, gone in zip(present, is_missing, strict=True)
        )
        return len(present) == len(self.positions) and any(is_missing) and are_known


def plain(text: str) -> str:
    """Without the typographic signs that spreadsheets and editors put in."""
    for fancy, simple in _TYPOGRAPHY.items():
        text = text.replace(fancy, simple)
    return text


def split(line: str, separator: str | None) -> list[str]:
    """The cells, up to the last that is not empty."""
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line.strip(" ")], delimiter=separator or " ", skipinitialspace=True))
    cells = [cell.strip().strip('"') for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def number(cell: str) -> complex | None:
    """A float, a complex number, or None."""
    cell = cell.lower()
    if _REAL.fullmatch(cell):
        return float(cell.replace(",", ".").replace("d", "e"))
    if _COMPLEX.fullmatch(cell):
        digits = re.sub(r"[() ]", "", cell)[:-1].replace(",", ".").replace("d", "e")
        return complex(digits.replace("+-", "-").replace("++", "+") + "j")
    return None


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"\0\f') or bool(_COMMENT.match(line))


def dialect_of(lines: Sequence[str]) -> Dialect:
    """From lines of which most are numbers, or the last are. Raises ValueError if that cannot be told."""
    separators = [mark for mark in _SEPARATORS if mark != "," or not _has_decimal_commas(lines)]
    trials = [trial for separator in separators if (trial := _try(separator, lines))]
    if not trials:
        raise ValueError("it has no lines of numbers")
    most = max(len(trial.cells) for trial in trials)
    fitting = (trial for trial in trials if 2 * len(trial.cells) > most)
    best = min(fitting, key=lambda trial: (trial.words, -len(trial.dialect.positions)))
    _check_marks([cell for row in best.cells for cell in row])
    return best.dialect


class _Trial(NamedTuple):
    dialect: Dialect
    cells: list[list[str]]
    """The numbers of the lines that fit."""
    words: int
    """How many other cells those lines have."""


def _try(separator: str | None, lines: Sequence[str]) -> _Trial | None:
    rows = [split(line, separator) for line in reversed(lines)]  # titles come first, so later lines win ties
    values = [[number(cell) for cell in row] for row in rows]
    patterns = [tuple(i for i, value in enumerate(row) if value is not None) for row in values]
    if not any(patterns):
        return None
    counts = Counter(filter(None, patterns))
    positions, most = counts.most_common(1)[0]
    # A long stretch at either end may have times without values.
    fuller = [
        p for p, count in counts.items() if p[: len(positions)] == positions and 8 * count >= max(most, 64)
    ]
    positions = max(fuller, key=len, default=positions)
    kept = [index for index, pattern in enumerate(patterns) if pattern == positions]
    words = min(sum(map(bool, rows[index])) for index in kept) - len(positions)
    is_complex = tuple(any(isinstance(values[i][p], complex) for i in kept) for p in positions)
    width = Counter(len(rows[index]) for index in kept).most_common(1)[0][0]
    cells = [[rows[index][p] for p in positions] for index in kept]
    # Spaces and colons also stand between the parts of dates, so words count more against them.
    return _Trial(
        Dialect(separator, positions, is_complex, width),
        cells,
        words * (10 if separator in (None, ":") else 1),
    )


def _has_decimal_commas(lines: Sequence[str]) -> bool:
    """Whether, cut at the commas, every second cell could only be the digits after a decimal mark."""
    rows = [line.strip() for line in lines if re.fullmatch(r"\s*[+-]?\d+(?:,[\deE+-]+)*\s*", line)]
    fraction = r"\d+(?:[eE][+-]?\d+)?"
    if 2 * len(rows) < len(lines) or not any(re.search(r",0\d|,\d+[eE]|^-0,", row) for row in rows):
        return False
    if all(re.fullmatch(rf"[+-]?\d+(?:,{fraction})?", row) for row in rows):
        return True
    if all(re.fullmatch(rf"(?:[+-]?\d+,{fraction},?)+", row) for row in rows):
        raise ValueError(
            f"commas are both its separator and its decimal mark, as in {rows[-1][:60]!r}: "
            "save it with semicolons, or with decimal points"
        )
    return False


def _check_marks(cells: Sequence[str]) -> None:
    """Refuse marks that may separate thousands."""
    marked = {mark: [cell for cell in cells if mark in cell] for mark in ",."}
    whole = [cell for cell in cells if re.fullmatch(r"[+-]?\d{3}", cell)]
    for some, others in ((marked[","], marked["."]), (marked["."], marked[","])):
        grouped = some and all(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in some)
        if grouped and (others or whole):
            raise ValueError(
                f"{some[0]} is ambiguous beside {(others or whole)[0]}, as its mark may separate "
                "thousands or decimals: save it without thousands separators"
            )
