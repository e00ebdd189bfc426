"""The recent samples of an endless stream."""

import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.complex64]


class History:
    """Gives samples by their position in the stream, so that its chunks do not matter.

    It is dark before the stream, after what has arrived, and where samples were forgotten.

    >>> history = History()
    >>> history.append(np.array([1, 2], np.complex64))
    >>> history.take(-1, 4).real.tolist(), history.end
    ([0.0, 1.0, 2.0, 0.0], 2)
    """

    def __init__(self, columns: int = 1) -> None:
        self._row = () if columns == 1 else (columns,)
        self._chunks: list[Field] = [np.zeros((0, *self._row), np.complex64)]
        self._first = self._needed = 0
        self.end = 0
        """How many samples have arrived."""

    def append(self, samples: Field) -> None:
        self._chunks.append(samples)
        self.end += len(samples)

    def take(self, begin: int, count: int) -> Field:
        """A copy of so many samples, from this position on."""
        if len(self._chunks) > 1 and begin + count > self._first + len(self._chunks[0]):
            spent = min(self._needed - self._first, len(self._chunks[0]))
            self._chunks = [np.concatenate([self._chunks[0][spent:], *self._chunks[1:]])]
            self._first += spent
        taken = np.zeros((count, *self._row), np.complex64)
        low, high = max(begin, self._needed), min(begin + count, self.end)
        if low < high:
            taken[low - begin : high - begin] = self._chunks[0][low - self._first : high - self._first]
        return taken

    def view(self, begin: int, count: int) -> Field:
        """Like `take`, but perhaps no copy, so it must not be changed."""
        if not self._needed <= begin <= self.end - count:
            return self.take(begin, count)
        self.take(begin + count - 1, 1)  # joins the chunks that far
        return self._chunks[0][begin - self._first :][:count]

    def forget_before(self, position: int) -> None:
        """Let go of the samples before this position."""
        self._needed = max(self._needed, position)
