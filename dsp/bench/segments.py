"""An endless field, worked on in pieces that lie at fixed places."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.complex64]

_WINDOW_SAMPLES = 1 << 15


def length_for(margin: int) -> int:
    """A segment's length that wastes little on its margins, and with them suits the FFT."""
    return max(_WINDOW_SAMPLES, 1 << (8 * margin).bit_length()) - 2 * margin


class Segments:
    """Applies `process` to each `length` samples, with `margin` more on either side, and drops the margins.

    The field is dark beyond its ends, and its last segment may be short. The output is aligned with the
    input, is as long, and does not depend on the chunks.

    >>> delayed = Segments(4, 1, lambda window: np.roll(window, 1))
    >>> np.append(delayed.push(np.arange(1, 7, dtype=np.complex64)), delayed.flush()).real
    array([0., 1., 2., 3., 4., 5.], dtype=float32)
    """

    def __init__(self, length: int, margin: int, process: Callable[[Field], Field], columns: int = 1) -> None:
        self._length, self._margin, self._process = length, margin, process
        self._dark = np.zeros((margin, columns) if columns > 1 else margin, np.complex64)
        self._held = [self._dark]
        self._count = margin

    def push(self, field: Field) -> Field:
        self._held.append(field)
        self._count += len(field)
        return self._advance((self._count - 2 * self._margin) // self._length * self._length)

    def flush(self) -> Field:
        self._held.append(self._dark)
        return self._advance(self._count - self._margin)

    def _advance(self, samples: int) -> Field:
        if samples <= 0:
            return self._dark[:0]
        held = np.concatenate(self._held)
        output = np.empty_like(held[:samples])
        for start in range(0, samples, self._length):
            end = min(start + self._length, samples)
            window = self._process(held[start : end + 2 * self._margin])
            output[start:end] = window[self._margin : self._margin + end - start]
        self._held, self._count = [held[samples:].copy()], self._count - samples
        return output
