"""A quasi-cyclic code, whose matrix is made of squares, as a table of their shifts.

Line 1 has the table's columns and rows, in either order, and the side of a square. A square with the shift s
has the one of its row i in column (i + s) mod side. An empty square is written -1 or -, and a sum 3+7.
"""

import re

import numpy as np

from .lines import MOST_BITS, MOST_ONES, Lines
from .ones import Ones

_SHIFTS = re.compile(r"[0-9]{1,9}(?:[+&][0-9]{1,9})*")


def parse(lines: Lines) -> Ones:
    width, height, side = lines.take("the table's columns and rows and the side of a square", count=3)
    if len(lines.peek()) == height:
        width, height = height, width
    if not 0 < min(width, height) * side <= max(width, height) * side <= MOST_BITS:
        raise lines.error(f"a code has from 1 to the limit of {MOST_BITS:,} bits and checks")
    squares = [
        (row, column, shift)
        for row in range(height)
        for column, word in enumerate(lines.words(f"the shifts of row {row + 1}", width))
        for shift in _shifts(word, side, lines)
    ]
    # A last line of zeros and ones says which columns are sent.
    if len(lines) == 1 and set(lines.peek()) <= {"0", "1"} and "0" in lines.words("the columns sent", width):
        raise lines.error("it punctures some columns, which a link cannot; without it all are sent")
    lines.expect_end(f"the table's {height} rows")
    if len(squares) * side > MOST_ONES:
        raise lines.error(f"the matrix has more than the limit of {MOST_ONES:,} ones")
    rows, columns, shifts = np.array(squares, np.int64).reshape(-1, 3).T[:, :, None]
    lane = np.arange(side)
    return Ones.at(
        (rows * side + lane).ravel(), (columns * side + (lane + shifts) % side).ravel(), width * side
    )


def _shifts(word: str, side: int, lines: Lines) -> list[int]:
    if word in ("-1", "-", "\u2013"):
        return []
    if not _SHIFTS.fullmatch(word):
        raise lines.error(f"a shift is a whole number, or -1 for an empty square, not {word[:20]!r}")
    shifts = list(map(int, re.split("[+&]", word)))
    if max(shifts) >= side:
        # 5G takes the remainder, and WiMAX mostly scales.
        raise lines.error(
            f"the shift {max(shifts)} is not below the side {side}: reduce it by its standard's rule"
        )
    if len(set(shifts)) < len(shifts):
        raise lines.error(f"{word[:20]!r} has one shift twice")
    return shifts
