"""What every figure is drawn from: rows of named values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Row = dict[str, Any]
Rows = Sequence[Row]


def groups(rows: Rows, key: str) -> dict[Any, list[Row]]:
    """The rows for each value of `key`, in the order in which the values first occur."""
    found: dict[Any, list[Row]] = {}
    for row in rows:
        found.setdefault(row[key], []).append(row)
    return found


def column(rows: Rows, key: str) -> NDArray[np.float64]:
    """A missing value becomes NaN, which is not drawn."""
    return np.array([row.get(key) for row in rows], np.float64)
