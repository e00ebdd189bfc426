"""Finds an on-off preamble in a field of unknown gain, phase and frequency, by the shape of its power."""

import math

import numpy as np
from numpy.typing import NDArray

from ...kernels.jit import kernel

Field = NDArray[np.complex64]

# Correlation with the preamble's pattern. With 95 slots, random on-off data reaches it once in 1e10.
_LIKENESS = 0.65
_STEPS_PER_SLOT = 4
_SPARSE = 61


class PreambleSearch:
    def __init__(self, pattern: NDArray[np.uint8], slot_samples: float, reach: int) -> None:
        self._pattern = pattern.astype(np.float64)
        edges = np.rint(np.arange(len(pattern) + 1) * slot_samples)
        self._cell = max(1, round(slot_samples / _STEPS_PER_SLOT))
        self._slot_cells = round(slot_samples / self._cell)
        self._taps = np.rint(edges[:-1] / self._cell).astype(np.intp)
        self.reach = (reach // self._cell + 1) * self._cell
        """How many samples one search covers."""
        self._span = self.reach + 2 * int(edges[-1])

    def find(self, field: Field) -> tuple[int | None, complex]:
        """Where the first preamble within reach starts, and roughly the DC offset if that is large."""
        field = field[: self._span]
        sparse = field[::_SPARSE].astype(np.complex128)
        level = complex(np.median(sparse.real), np.median(sparse.imag))
        is_large = abs(level) > np.median(np.abs(sparse - level))
        if is_large and (start := self._first(field - np.complex64(level))) is not None:
            return start, level
        return self._first(field), 0j

    def _first(self, field: Field) -> int | None:
        cells = len(field) // self._cell
        if cells < self._taps[-1] + self._slot_cells:
            return None
        energies = np.convolve(_energies(field, self._cell, cells), np.ones(self._slot_cells), "valid")
        likeness = _likeness(energies, self._taps, self._pattern)
        hits = np.flatnonzero(likeness[: self.reach // self._cell] > _LIKENESS)
        if not len(hits):
            return None
        return int(hits[0] + np.argmax(likeness[hits[0] : hits[0] + self._slot_cells])) * self._cell


@kernel
def _energies(field: Field, cell: int, cells: int) -> NDArray[np.float64]:
    energies = np.zeros(cells)
    for index in range(cells):
        for q in field[index * cell : (index + 1) * cell]:
            energies[index] += np.float64(q.real) ** 2 + np.float64(q.imag) ** 2
    return energies


@kernel
def _likeness(
    energies: NDArray[np.float64], taps: NDArray[np.intp], pattern: NDArray[np.float64]
) -> NDArray[np.float64]:
    """At each start, the correlation coefficient of `energies[start + taps]` with `pattern`."""
    weights = (pattern - pattern.mean()) / (pattern.std() * math.sqrt(len(taps)))
    out = np.zeros(len(energies) - taps[-1])
    for start in range(0, len(out), 512):
        part = out[start : start + 512]
        sums, squares = np.zeros(len(part)), np.zeros(len(part))
        for k in range(len(taps)):
            weight, shifted = weights[k], energies[start + taps[k] :]
            for i in range(len(part)):
                part[i] += weight * shifted[i]
                sums[i] += shifted[i]
                squares[i] += shifted[i] * shifted[i]
        for i in range(len(part)):
            spread = squares[i] - sums[i] ** 2 / len(taps)
            part[i] = part[i] / math.sqrt(spread) if spread > 1e-9 * squares[i] else 0.0
    return out
