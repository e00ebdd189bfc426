"""Where a frame's preamble, pilots and data lie."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Symbols = NDArray[np.complex64]


def as_rows(items: NDArray[Any]) -> NDArray[Any]:
    """A stream's items with a row for each polarisation, even if there is only one."""
    return np.ascontiguousarray(np.atleast_2d(items.T))


def as_columns(rows: NDArray[Any]) -> NDArray[Any]:
    """As in a stream, where a single column has no axis."""
    return np.ascontiguousarray(rows[0] if len(rows) == 1 else rows.T)


class PilotFrame:
    """The preamble, and then the data with a pilot as every `pilot_spacing`-th symbol and as the last.

    Two polarisations have their known symbols at the same times, but each has its own.

    >>> frame = PilotFrame(np.array([[1, 1, -1, -1]], np.complex64), 2, pilot_spacing=3, data_symbols=3)
    >>> frame.around(np.full(3, 5)).real.tolist()
    [1.0, 1.0, 5.0, 5.0, -1.0, 5.0, -1.0]
    """

    known_rows: Symbols
    """The symbols at the times `known_at`, with a row for each polarisation."""
    known: Symbols
    """The same as in a stream: a column for each polarisation if there are two."""
    known_sizes: NDArray[np.float32]
    """The root of their power at each time, in all polarisations together."""
    mean_power: float
    """Of all polarisations together. That of the data is 1 in each."""

    def __init__(
        self, known_rows: Symbols, preamble_symbols: int, pilot_spacing: int, data_symbols: int
    ) -> None:
        self.known_rows, self.known = known_rows, as_columns(known_rows)
        self.known_sizes = np.linalg.norm(known_rows, axis=0)
        self.preamble_symbols, self.pilot_spacing = preamble_symbols, pilot_spacing
        self.polarisations, count = known_rows.shape
        self.length = count + data_symbols
        pilots_at = preamble_symbols - 1 + pilot_spacing * np.arange(1, count - preamble_symbols + 1)
        self.known_at = np.append(np.arange(preamble_symbols), np.minimum(pilots_at, self.length - 1))
        self.data_at = np.setdiff1d(np.arange(self.length), self.known_at)
        energy = data_symbols * self.polarisations + float(np.sum(np.abs(known_rows) ** 2))
        self.mean_power = energy / self.length

    def around(self, points: Symbols) -> Symbols:
        """The whole frame for these data, which are dealt to the polarisations in turn."""
        symbols = np.empty((self.length, *self.known.shape[1:]), np.complex64)
        symbols[self.known_at], symbols[self.data_at] = self.known, points.reshape(-1, *symbols.shape[1:])
        return symbols
