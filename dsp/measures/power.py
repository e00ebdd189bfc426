"""The mean power of a field that comes in chunks."""

import numpy as np
from numpy.typing import NDArray

# Sums are taken over pieces at fixed places, so that they round alike wherever the chunks end.
_PIECE_SAMPLES = 1 << 15


class PowerMeter:
    """Adds up the power of all columns.

    >>> meter = PowerMeter()
    >>> meter.push(np.array([1, 3j], np.complex64))
    >>> meter.take_mean_w()
    5.0
    """

    def __init__(self) -> None:
        self._held: list[NDArray[np.complex64]] = []
        self._energy, self._count = 0.0, 0

    def push(self, field: NDArray[np.complex64]) -> None:
        while len(field):
            room = _PIECE_SAMPLES - self._count % _PIECE_SAMPLES
            piece, field = field[:room], field[room:]
            self._held.append(piece)
            self._count += len(piece)
            if len(piece) == room:
                self._add_held()

    def take_mean_w(self) -> float:
        """Of all that came since the last call."""
        self._add_held()
        mean_w = self._energy / max(1, self._count)
        self._energy, self._count = 0.0, 0
        return mean_w

    def _add_held(self) -> None:
        if self._held:
            piece = np.concatenate(self._held) if self._held[1:] else self._held[0]
            self._energy += float(np.vdot(piece, piece).real)
            self._held.clear()
