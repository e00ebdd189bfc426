"""Undoing what a transmitter does to I and Q apart, which can be seen only once the carrier is recovered."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..constellations import Alphabet
from ..front_end import FrontEnd
from .rings import Rings
from .stage import Samples, Stage, mean_power

_PIECE = 8192
_MOST_ROUNDS = 12


class Imbalance(NamedTuple):
    """Sizes only: which rail is I is not known."""

    gain_db: float
    phase_deg: float
    skew_symbols: float


class RailEqualiser(Stage):
    """A widely linear equaliser on symbols: I and Q are each made from both, over so many symbols.

    Its taps are fitted to its own decisions by least squares, for each column and each piece anew, since a
    cycle slip makes I and Q change places. It also undoes a leak of the carrier, and echoes that are left.
    """

    def __init__(self, alphabet: Alphabet, taps: int = 21) -> None:
        self._half, self._rings = taps // 2, Rings(alphabet)
        super().__init__(self._half, _PIECE * 3 // 2 + self._half)
        self._sums, self._pieces = np.zeros((2, 3)), 0

    @property
    def imbalances(self) -> list[Imbalance]:
        """Of each column, on average."""
        return [Imbalance(*row) for row in (self._sums[: self._columns] / max(self._pieces, 1)).tolist()]

    def _step(self) -> Samples:
        count = _PIECE if self._left == self._ahead else self._left
        window = self._take(-self._half, count + 2 * self._half)
        self._at, self._pieces = self._at + count, self._pieces + 1
        return np.stack([self._equalised(window[:, i].copy(), i) for i in range(self._columns)], axis=1)

    def _equalised(self, column: Samples, index: int) -> Samples:
        length = 2 * (2 * self._half + 1)
        terms = np.ones((length + 1, len(column) - 2 * self._half), np.float32)
        terms[:-1] = sliding_window_view(column.view(np.float32), length)[::2].T
        inverse = np.linalg.inv(
            (terms @ terms.T).astype(float) + 1e-6 * terms.size * np.eye(length + 1) / length
        )
        points, weights = column[self._half :][: terms.shape[1]], np.zeros((length + 1, 2))
        variance = self._rings.fit(points)[0]
        for _ in range(_MOST_ROUNDS):
            points = points * np.float32(math.sqrt((1 + variance) / mean_power(points)))
            decided = self._rings.decided(points)
            variance = min(variance, 1.5 * mean_power(points - decided))
            before, weights = weights, inverse @ (terms @ decided.view(np.float32).reshape(-1, 2))
            points = (terms.T @ weights.astype(np.float32)).view(np.complex64).ravel()
            if np.sum((weights - before) ** 2) < 1e-3 * variance:
                break
        self._sums[index] += _imbalance(weights[:-1].reshape(-1, 2, 2))
        return np.asarray(points * np.float32(math.sqrt((1 + variance) / mean_power(points))))


def _imbalance(taps: NDArray[np.float64]) -> Imbalance:
    """From taps by time, input rail and output rail."""
    lags = np.arange(len(taps)) - len(taps) // 2
    (a, b), (c, d) = taps[len(taps) // 2]
    faults = FrontEnd(image=-complex(a - d, b + c) / (complex(a + d, b - c) or 1))
    cycles = np.array([0.1, 0.2, 0.3])
    i, q = (np.exp(2j * np.pi * np.outer(cycles, lags)) @ taps[:, rail, rail] for rail in (0, 1))
    skew = np.angle(i * q.conj()) @ cycles / (math.tau * cycles @ cycles)
    return (
        Imbalance(abs(faults.gain_db), abs(faults.skew_deg), abs(float(skew)))
        if abs(faults.image) < 0.9
        else Imbalance(0, 0, 0)
    )
