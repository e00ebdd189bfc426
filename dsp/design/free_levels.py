"""Capacity itself: the best distribution when levels may lie anywhere from 0 to `LAMBDA_MAX`."""

import math
from typing import NamedTuple

import numpy as np

from .channel import row_entropy, sparse_transitions, spread, transitions
from .shaping import Optimum, maximise_rate
from .signalling import DEFAULT_DELTA, LAMBDA_MAX, Floats, durations
from .snr import resolve_noise, snr_in_db

# About 68 dB. The number of levels grows as 1/σ.
LEAST_SIGMA2 = 1e-6

_GAP = 1e-6
# In units of the noise's spread. The optimum's points lie further apart than this.
_CLUSTER = 1.25
_SCAN_POINTS = 5
# With more levels than this, a sparse channel matrix is quicker.
_MOST_DENSE = 300


class Capacity(NamedTuple):
    """The best levels and distribution that `capacity` found."""

    levels: Floats
    pmf: Floats
    rate: float
    """What `pmf` on `levels` reaches, in bits per unit of normalised time."""
    bound: float
    """The duality bound: the capacity lies between `rate` and this."""
    sigma2: float
    snr_db: float


def capacity(
    *, sigma2: float | None = None, snr_db: float | None = None, delta: float = DEFAULT_DELTA
) -> Capacity:
    """The largest time-scaled MI of any levels, for the noise `sigma2` or for `snr_db` under its own pmf.

    This is C = max I(X;Y) / E[T] over all distributions on 0 ≤ λ ≤ 2.

    The problem is solved on a grid much finer than the noise. Grid points that share the weight of one
    point between them are then merged, and the distribution is optimised again.

    >>> capacity(snr_db=5).levels.tolist()
    [0.0, 2.0]
    """
    noise = resolve_noise(sigma2, snr_db, lambda s: np.dot(*_on_grid(s)), tolerance=0.03)
    grid, weights = _on_grid(noise)
    levels = _merge(grid, weights, noise)
    best = _optimum(levels, noise, delta)
    levels, pmf = levels[best.pmf > 0], best.pmf[best.pmf > 0]
    bound = _bound(grid, weights, noise, delta)
    return Capacity(levels, pmf, float(best.rate), bound, noise, snr_in_db(levels, pmf, noise))


def _on_grid(sigma2: float) -> tuple[Floats, Floats]:
    """Candidate levels, and the best distribution on them, which does not depend on δ."""
    unit = spread(sigma2)
    if sigma2 < LEAST_SIGMA2:
        raise ValueError(
            f"capacity needs a sigma2 of at least {LEAST_SIGMA2:g} (about 68 dB), not {sigma2:g}"
        )
    # Positions matter most near the top. Far below it, any comb that the noise blurs does equally well.
    top = math.sqrt(LAMBDA_MAX)
    roots = [top]
    while (root := roots[-1] - min(0.05 * unit + 0.02 * (top - roots[-1]), 1.4 * unit, 0.02)) > 0.1:
        roots.append(root)
    grid = np.array([0.0, *np.square(roots[:0:-1]), LAMBDA_MAX])
    return grid, _optimum(grid, sigma2, DEFAULT_DELTA).pmf


def _optimum(levels: Floats, sigma2: float, delta: float) -> Optimum:
    matrix = (transitions if len(levels) <= _MOST_DENSE else sparse_transitions)(levels, sigma2)
    return maximise_rate(matrix, durations(levels, delta), _GAP, rest=math.inf)


def _merge(grid: Floats, weights: Floats, sigma2: float) -> Floats:
    """A level at the centre of weight of each cluster of grid points. Both ends stay where they are."""
    used = (weights > 1e-7) & (grid > 0)
    roots, weights = np.sqrt(grid[used]), weights[used]
    centres = []
    while len(roots):
        near = roots > roots[-1] - _CLUSTER * spread(sigma2)
        centres.append(np.average(roots[near], weights=weights[near]))
        roots, weights = roots[~near], weights[~near]
    return np.array([0.0, *np.square(centres[:0:-1]), LAMBDA_MAX])


def _bound(grid: Floats, weights: Floats, sigma2: float, delta: float) -> float:
    """max D(λ)/T(λ), on and between the grid's points, with D the divergence from the grid's output."""
    # Any output distribution gives a bound. The two floors keep D small on and below the unused levels.
    output = (weights + 2e-9) @ sparse_transitions(grid, sigma2) + 1e-13
    scan = np.interp(np.arange(_SCAN_POINTS * (len(grid) - 1) + 1) / _SCAN_POINTS, np.arange(len(grid)), grid)
    matrix = sparse_transitions(scan, sigma2)
    divergence = -(matrix @ np.log2(output / output.sum())) - row_entropy(matrix)
    return float(np.max(divergence / durations(scan, delta)))
