"""Forward and backward passes over a grid of phases, for a phase that walks at random."""

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel


@kernel
def grid_likelihoods(
    symbols: NDArray[np.complex64],
    turns: NDArray[np.complex64],
    densities: NDArray[np.float32],
    rows: NDArray[np.int64],
    cells_per_unit: float,
) -> NDArray[np.float32]:
    """For each symbol and each turn of it, the density of I times that of Q, from a row of a table."""
    likelihoods = np.empty((len(symbols), len(turns)), np.float32)
    last = densities.shape[1] - 1
    for i in range(len(symbols)):
        density, scaled = densities[rows[i]], symbols[i] * np.float32(cells_per_unit)
        for k in range(len(turns)):
            turned = scaled * turns[k]
            in_phase, quadrature = min(int(abs(turned.real)), last), min(int(abs(turned.imag)), last)
            likelihoods[i, k] = density[in_phase] * density[quadrature]
    return likelihoods


@kernel
def plane_likelihoods(
    symbols: NDArray[np.complex64],
    turns: NDArray[np.complex64],
    densities: NDArray[np.float32],
    rows: NDArray[np.int64],
    cells_per_unit: float,
) -> NDArray[np.float32]:
    """Like `grid_likelihoods`, where each row of the table is a square around the origin."""
    likelihoods = np.empty((len(symbols), len(turns)), np.float32)
    last, middle = np.float32(densities.shape[1] - 1), np.float32(densities.shape[1] / 2)
    for i in range(len(symbols)):
        density, scaled = densities[rows[i]], symbols[i] * np.float32(cells_per_unit)
        for k in range(len(turns)):
            turned = scaled * turns[k]
            in_phase = int(min(max(turned.real + middle, np.float32(0)), last))
            likelihoods[i, k] = density[in_phase, int(min(max(turned.imag + middle, np.float32(0)), last))]
    return likelihoods


@kernel
def group_fits(
    symbols: NDArray[np.complex64],
    groups: NDArray[np.int64],
    logs: NDArray[np.float32],
    rows: NDArray[np.int64],
    cells_per_unit: float,
    fits: NDArray[np.float64],
) -> None:
    """Adds the ln of each symbol's `grid_likelihoods` to its group's `fits`, for its row and those after it.

    `logs` is the ln of the table, transposed.
    """
    last = len(logs) - 1
    for i in range(len(symbols)):
        scaled, fit = symbols[i] * np.float32(cells_per_unit), fits[groups[i]]
        in_phase = logs[min(int(abs(scaled.real)), last), rows[i] :]
        quadrature = logs[min(int(abs(scaled.imag)), last), rows[i] :]
        for k in range(len(fit)):
            fit[k] += in_phase[k] + quadrature[k]


@kernel
def grid_beliefs_before(
    likelihoods: NDArray[np.float32], shifts: NDArray[np.int64], steps: NDArray[np.float32]
) -> NDArray[np.float32]:
    """Like `phase_walk.beliefs_before`, on a grid of phases that moves by `shifts[i]` cells behind item i.

    `steps` are the odds of the phase's own moves, from −r to r cells.
    """
    count, cells = likelihoods.shape
    reach = len(steps) // 2
    beliefs = np.ones((count, cells), np.float32)
    padded = np.zeros(3 * cells + 2 * reach, np.float32)
    for i in range(count - 1):
        total = np.float32(1e-30)
        for k in range(cells):
            padded[cells + reach + k] = beliefs[i, k] * likelihoods[i, k]
            total += padded[cells + reach + k]
        moved, following = padded[cells + min(max(shifts[i], -cells), cells) :], beliefs[i + 1]
        # No phase is ever ruled out, so that a wrong belief can be given up.
        following[:] = 1e-7
        for j in range(len(steps)):
            odds = steps[j] / total
            for k in range(cells):
                following[k] += odds * moved[k + j]
    return beliefs
