"""A parity-check matrix as the positions of its ones."""

from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]


class Ones(NamedTuple):
    """Check i covers the bits `bits[starts[i] : starts[i + 1]]` of n."""

    starts: Indices
    bits: Indices
    n: int

    @classmethod
    def at(cls, rows: NDArray[Any], columns: NDArray[Any], n: int) -> Self:
        """From each one's row and column. Empty rows are left out."""
        weights = np.unique(rows, return_counts=True)[1]
        starts = np.concatenate([[0], np.cumsum(weights)]).astype(np.int64)
        return cls(starts, columns[np.lexsort((columns, rows))].astype(np.int64), n)

    @classmethod
    def of_lists(cls, checks: list[list[int]], n: int) -> Self:
        starts = np.cumsum([0, *map(len, checks)], dtype=np.int64)
        return cls(starts, np.array([bit for check in checks for bit in check], np.int64), n)

    @classmethod
    def of_matrix(cls, matrix: Any) -> Self:
        """From anything like an array, or from a SciPy sparse matrix."""
        is_sparse = hasattr(matrix, "tocoo")
        entries: Any = matrix.tocoo(copy=True) if is_sparse else np.asarray(matrix)
        if entries.ndim != 2 or entries.dtype.kind not in "buif":
            raise ValueError(
                "a parity-check matrix is a 2-D array of zeros and ones, "
                f"not {entries.ndim}-D {entries.dtype}"
            )
        if is_sparse:
            entries.sum_duplicates()
            entries.eliminate_zeros()
            rows, columns, values = entries.row, entries.col, entries.data
        else:
            rows, columns = np.nonzero(entries)
            values = entries[rows, columns]
        if len(wrong := np.flatnonzero(values != 1)):
            raise ValueError(
                f"a parity-check matrix holds zeros and ones, but row {rows[wrong[0]]}, "
                f"column {columns[wrong[0]]} is {values[wrong[0]]}"
            )
        return cls.at(rows, columns, int(entries.shape[1]))

    @property
    def checks(self) -> int:
        return len(self.starts) - 1

    @property
    def rows(self) -> Indices:
        """The check of each entry of `bits`."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def lists(self) -> list[list[int]]:
        bits = self.bits.tolist()
        return [bits[start:end] for start, end in pairwise(self.starts.tolist())]
