"""MacKay's alist format, which lists the ones of a parity-check matrix.

Line 1 has the numbers of columns and of rows, and line 2 the largest weight of each. Line 3 has every
column's weight, and line 4 every row's. Then comes a line for each column with its rows, and a line for
each row with its columns. These count from 1, and may be padded with zeros.
"""

import codecs
import re

import numpy as np

from .ones import Ones


def parse(content: bytes) -> Ones:
    """The matrix in a file's content, or a ValueError that begins with the number of the bad line."""
    lines = _Lines(content)
    n, m = lines.take("the numbers of columns and rows", count=2)
    if not (n and m):
        raise lines.error("the matrix must have at least one column and one row")
    largest = lines.take("the largest weights of a column and of a row", count=2)
    column_weights = _weights(lines, "column", n, largest[0])
    row_weights = _weights(lines, "row", m, largest[1])
    by_column = _lists(lines, "column", column_weights, "row", m)
    by_row = _lists(lines, "row", row_weights, "column", n)
    lines.expect_end()
    _compare(by_column, "column", by_row, "row")
    _compare(by_row, "row", by_column, "column")
    rows, columns = np.array(list(by_row), np.int64).reshape(-1, 2).T - 1
    return Ones.at(rows, columns, n)


class _Lines:
    """The lines that hold anything but a comment."""

    def __init__(self, content: bytes) -> None:
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace").rstrip("\x1a")
        lines = (line.partition("#")[0].split() for line in re.split(r"\r*\n|\r", text))
        self._waiting = [(number, words) for number, words in enumerate(lines, 1) if words][::-1]
        self.number = 0

    def error(self, message: str) -> ValueError:
        return ValueError(f"line {self.number}: {message}")

    def take(self, what: str, count: int | None = None) -> list[int]:
        if not self._waiting:
            raise ValueError(f"line {self.number + 1}: the file ends before {what}")
        self.number, words = self._waiting.pop()
        for word in words:
            if not (word.isascii() and word.isdigit() and len(word) < 10):
                raise self.error(f"{what} must be whole numbers that are not negative, not {word[:20]!r}")
        if count is not None and len(words) != count:
            raise self.error(f"expected {count} numbers, {what}, but found {len(words)}")
        return [int(word) for word in words]

    def skip_padding(self) -> None:
        """An empty list is a line of zeros in a padded file, and a blank line in any other."""
        if self._waiting and set(self._waiting[-1][1]) == {"0"}:
            self.number = self._waiting.pop()[0]

    def expect_end(self) -> None:
        if self._waiting:
            self.number = self._waiting[-1][0]
            raise self.error("the file goes on after the last row's list")


def _weights(lines: _Lines, kind: str, count: int, largest: int) -> list[int]:
    weights = lines.take(f"the weights of the {kind}s", count)
    if max(weights) > largest:
        raise lines.error(f"a {kind} has weight {max(weights)}, but the largest was given as {largest}")
    return weights


def _lists(lines: _Lines, kind: str, weights: list[int], other: str, most: int) -> dict[tuple[int, int], int]:
    """For each one, as (own number, other number), the line that lists it."""
    found = {}
    for own, weight in enumerate(weights, 1):
        if not weight:
            lines.skip_padding()
            continue
        entries = lines.take(f"the {other}s of {kind} {own}")
        listed = [entry for entry in entries if entry]
        if len(listed) != weight:
            hint = f"; {other}s count from 1, and 0 is padding" if len(entries) == weight else ""
            raise lines.error(f"{kind} {own} has weight {weight}, but lists {len(listed)} {other}s{hint}")
        for entry in listed:
            if entry > most:
                raise lines.error(f"{kind} {own} lists {other} {entry}, but there are only {most}")
            if (own, entry) in found:
                raise lines.error(f"{kind} {own} lists {other} {entry} twice")
            found[own, entry] = lines.number
    return found


def _compare(
    ones: dict[tuple[int, int], int], kind: str, others: dict[tuple[int, int], int], other: str
) -> None:
    for (own, entry), line in ones.items():
        if (entry, own) not in others:
            where = next((f" on line {at}" for (first, _), at in others.items() if first == entry), "")
            raise ValueError(
                f"line {line}: {kind} {own} lists {other} {entry}, "
                f"but the list of that {other}{where} lacks {kind} {own}"
            )
