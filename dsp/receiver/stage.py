"""What the stages of the textbook chain have in common."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from .history import History

Samples = NDArray[np.complex64]

SEGMENTS = 4
"""How many a stage transforms at once."""


class Stage:
    """Call it on a whole array, or `push` a stream's chunks and then `flush`. The result is the same.

    Samples have the shape (n,), or (n, 2) for two polarisations, and so has what a stage gives. It works in
    steps at fixed places. Within a step every array has a column for each polarisation, even for one.
    """

    def __init__(self, behind: int, ahead: int) -> None:
        """A step may take so many samples before and from its position."""
        self._behind, self._ahead = behind, ahead
        self._history = History()
        self._at, self._columns = 0, 1

    def __call__(self, samples: ArrayLike) -> Samples:
        return np.concatenate([self.push(samples), self.flush()])

    def push(self, samples: ArrayLike) -> Samples:
        chunk = np.asarray(samples, np.complex64)
        if chunk.shape[1:] not in ((), (2,)) or not chunk.ndim:
            raise ValueError(
                f"samples have the shape (n,), or (n, 2) for two polarisations, not {chunk.shape}"
            )
        if not self._history.end:
            self._history, self._columns = History(chunk.ndim), chunk.ndim
        self._history.append(chunk)
        return self._steps_before(self._history.end - self._ahead + 1)

    def flush(self) -> Samples:
        return self._steps_before(self._history.end)

    def _step(self) -> Samples:
        """Move `_at` on, and give the output for what it has passed."""
        raise NotImplementedError

    def _take(self, offset: int, count: int) -> Samples:
        """Samples from so far behind the step's position. It is dark beyond the stream's ends.

        They are not a copy, and must not be changed.
        """
        return self._history.view(self._at + offset, count).reshape(count, self._columns)

    @property
    def _left(self) -> int:
        """How many samples there are from the step's position on, as far as a step may look."""
        return min(self._history.end - self._at, self._ahead)

    def _steps_before(self, position: int) -> Samples:
        parts = [np.zeros((0, self._columns), np.complex64)]
        while self._at < position:
            parts.append(self._step())
            self._history.forget_before(self._at - self._behind)
        joined = np.concatenate(parts)
        return joined[:, 0] if self._columns == 1 else joined


def overlapping(samples: Samples, size: int, hop: int) -> Samples:
    """A copy of the shape (segments, columns, size). SciPy transforms four such rows as fast as two."""
    return np.array(sliding_window_view(samples, size, axis=0)[::hop], order="C")


def interleaved(segments: Samples) -> Samples:
    """From the shape (segments, columns, length) back to a row for each sample."""
    count, columns, length = segments.shape
    joined = np.empty((count, length, columns), np.complex64)
    for column in range(columns):
        joined[:, :, column] = segments[:, column]
    return joined.reshape(-1, columns)


def mean_power(samples: Samples) -> float:
    """Of one sample of one column. It is never quite 0, so that it can divide."""
    values = np.ascontiguousarray(samples).view(np.float32).ravel()
    return float(values @ values) / max(samples.size, 1) + 1e-36


def peak_of(values: NDArray[np.floating]) -> float:
    """Where a periodic curve is highest, between its samples, from −½ to ½ of its length.

    >>> peak_of(np.array([0.0, 0, 0, 0, 0, 1, 1, 0])) * 8
    -2.5
    """
    index = int(values.argmax())
    below, top, above = values.take([index - 1, index, index + 1], mode="wrap").tolist()
    between = (above - below) / (2 * (2 * top - below - above) or 1)
    return float(((index + between) / len(values) + 0.5) % 1 - 0.5)
