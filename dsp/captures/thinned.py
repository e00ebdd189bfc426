"""An even sample of a stream of any length."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Thinned:
    """Keeps every `stride`-th row, and doubles the stride whenever that gives more than `most`.

    >>> kept = Thinned(most=4)
    >>> kept.add(np.arange(10))
    >>> kept.rows.tolist(), kept.stride
    ([0, 4, 8], 4)
    """

    def __init__(self, most: int, stride: int = 1) -> None:
        self._most, self._seen, self.stride = most, 0, stride
        self.rows: NDArray[Any] = np.zeros(0)

    def add(self, rows: ArrayLike) -> None:
        given = np.asarray(rows)
        new = given[-self._seen % self.stride :: self.stride]
        self.rows = np.concatenate([self.rows, new]) if self._seen else new.copy()
        self._seen += len(given)
        while len(self.rows) > self._most:
            self.rows, self.stride = self.rows[::2], 2 * self.stride
