"""How likely a noisy point of a constellation is to lie somewhere, from tables."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..constellations import Constellation, ShapedQam
from .phase_grid import grid_likelihoods, group_fits, plane_likelihoods
from .phase_walk import Floats
from .pilot_frame import Symbols

DEVIATIONS = np.geomspace(0.1, 1.6, 41)
"""The noise on one axis over `unit`, for each row of a table."""
MOVES = np.arange(-8, 9)

_CELLS_PER_UNIT = 32
_MOST_PLANE_CELLS, _PLANE_CELLS_PER_UNIT = 320, 8


class PointDensity:
    """A square constellation needs a table of one axis only. Any other has one of the whole plane."""

    unit: float
    """Half of the points' spacing; or of that in a square which carries as much."""

    def __init__(self, constellation: Constellation) -> None:
        alphabet = constellation.alphabet
        if isinstance(constellation, ShapedQam):
            (levels, priors), self.unit = constellation.axis, constellation.unit
            self._kernel, self._cells_per_unit = grid_likelihoods, float(_CELLS_PER_UNIT)
            values = (np.arange((len(levels) + 4) * _CELLS_PER_UNIT) + 0.5) / _CELLS_PER_UNIT
            rows: list[NDArray[np.floating]] = [
                _bells(values, levels / self.unit, each) @ priors for each in DEVIATIONS
            ]
        else:
            self.unit = math.sqrt(1.5 / max(2**alphabet.entropy_bits - 1, 3))
            points = alphabet.points / self.unit
            reach = float(np.abs(points.view(float)).max()) + 4
            cells = min(_MOST_PLANE_CELLS, math.ceil(2 * reach * _PLANE_CELLS_PER_UNIT))
            self._kernel, self._cells_per_unit = plane_likelihoods, cells / (2 * reach)
            values = (np.arange(cells) + 0.5 - cells / 2) / self._cells_per_unit
            rows = [
                (_bells(values, points.real, each) * alphabet.probabilities).astype(np.float32)
                @ _bells(values, points.imag, each).T.astype(np.float32)
                for each in DEVIATIONS
            ]
        # The Kerr effect throws a few points far, and those must not decide.
        self._table = np.array([0.99 * row + 0.01 * rows[-1] + 1e-12 for row in rows], np.float32)

    def rows(self, variances: Floats) -> NDArray[np.int64]:
        """For points with these E|noise|²."""
        return np.searchsorted(DEVIATIONS * 1.035, np.sqrt(variances / 2) / self.unit).astype(np.int64)

    def likelihoods(self, symbols: Symbols, turns: Symbols, rows: NDArray[np.int64]) -> NDArray[np.float32]:
        """For each symbol, and each turn of it."""
        rows = np.clip(rows, 0, len(DEVIATIONS) - 1)
        return self._kernel(symbols, turns, self._table, rows, self._cells_per_unit / self.unit)

    def fits(self, symbols: Symbols, rows: NDArray[np.int64], groups: NDArray[np.int64]) -> Floats:
        """For a square: the ln of each group's likelihood, with its rows moved by each of `MOVES`."""
        fits = np.zeros((groups.max() + 1, len(MOVES)))
        group_fits(symbols, groups, self._logs, rows, self._cells_per_unit / self.unit, fits)
        return fits

    @cached_property
    def _logs(self) -> NDArray[np.float32]:
        return np.ascontiguousarray(
            np.pad(np.log(self._table).T, ((0, 0), (MOVES[-1], MOVES[-1] + 1)), "edge")
        )


def _bells(values: Floats, centres: Floats, deviation: float) -> Floats:
    """The floor keeps their products clear of numbers so small that processors are slow with them."""
    return np.exp(np.maximum(-((values[:, None] - centres) ** 2) / (2 * deviation**2), -32)) / deviation
