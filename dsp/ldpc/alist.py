"""MacKay's alist format, which lists the ones of a parity-check matrix.

Line 1 has the numbers of columns and of rows, and line 2 the largest weight of each. Line 3 has every
column's weight, and line 4 every row's. Then comes a line for each column with its rows, and a line for
each row with its columns. These count from 1, and may be padded with zeros.
"""

import numpy as np

from .lines import Lines
from .ones import Ones

NOT_BINARY = "this seems to be a code over a larger field, such as GF(64), and only binary codes are read"


def parse(lines: Lines) -> Ones:
    n, m = lines.take("the numbers of columns and rows", count=2)
    if not (n and m):
        raise lines.error("the matrix must have at least one column and one row")
    largest = lines.take("the largest weights of a column and of a row", count=2)
    column_weights = _weights(lines, "column", n, largest[0])
    row_weights = _weights(lines, "row", m, largest[1])
    by_column = _lists(lines, "column", column_weights, "row", m)
    by_row = _lists(lines, "row", row_weights, "column", n)
    lines.expect_end("the last row's list")
    _compare(by_column, "column", by_row, "row")
    _compare(by_row, "row", by_column, "column")
    rows, columns = np.array(list(by_row), np.int64).reshape(-1, 2).T - 1
    return Ones.at(rows, columns, n)


def _weights(lines: Lines, kind: str, count: int, largest: int) -> list[int]:
    weights = lines.take(f"the weights of the {kind}s", count)
    if max(weights) > largest:
        raise lines.error(f"a {kind} has weight {max(weights)}, but the largest was given as {largest}")
    return weights


def _lists(lines: Lines, kind: str, weights: list[int], other: str, most: int) -> dict[tuple[int, int], int]:
    """For each one, as (own number, other number), the line that lists it."""
    found = {}
    for own, weight in enumerate(weights, 1):
        if not weight:
            # An empty list is a line of zeros in a padded file, and a blank line in any other.
            if set(lines.peek()) == {"0"}:
                lines.words("padding")
            continue
        entries = lines.take(f"the {other}s of {kind} {own}")
        listed = [entry for entry in entries if entry]
        if len(listed) != weight:
            hint = f"; {other}s count from 1, and 0 is padding" if len(entries) == weight else ""
            # Such a code lists a value after each position.
            hint = f"; {NOT_BINARY}" if len(entries) >= 2 * weight and len(listed) > weight else hint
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
