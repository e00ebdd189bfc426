"""The distribution that carries the most information per unit of time."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .channel import TINY, row_entropy
from .signalling import DEFAULT_DELTA, Floats, durations, read_levels

RELATIVE_GAP = 1e-9
_MAX_STEPS = 300
_NEGLIGIBLE = 1e-9


class Optimum(NamedTuple):
    """The best distribution on given levels."""

    pmf: Floats
    rate: float
    """What `pmf` reaches, in bits per unit of normalised time."""
    bound: float
    """No distribution on these levels does better."""


def noiseless(levels: ArrayLike, delta: float = DEFAULT_DELTA) -> Optimum:
    """The paper's Lemma 1: without noise the capacity C solves Σ 2^(−C·Tₖ) = 1, and the terms are the pmf.

    >>> noiseless([0, 2]).pmf.round(12).tolist()
    [0.5, 0.5]
    """
    times = durations(read_levels(levels), delta)
    # The sum is convex and falling in C, so Newton's method rises to the root without overshooting.
    rate, step = 0.0, math.inf
    while step > 1e-14 * rate:
        pmf = np.exp2(-rate * times)
        step = float(np.log2(pmf.sum()) * pmf.sum() / (pmf @ times))
        rate += step
    return Optimum(pmf / pmf.sum(), rate, rate)


def maximise_rate(matrix: Any, times: Floats, gap: float = RELATIVE_GAP, rest: float = 1e-9) -> Optimum:
    """Maximise I(X;Y) / E[T] over the input distribution of the channel `matrix`.

    With Dᵢ the divergence of row i from any output distribution, no input does better than max Dᵢ/Tᵢ.
    The optimum has Dᵢ − C·Tᵢ + slackᵢ = 0 and pᵢ·slackᵢ = 0. Newton's method follows the path
    pᵢ·slackᵢ = barrier to a fixed, tiny barrier, and stops when that bound is met within `gap` and no
    probability moves by `rest`. The end point is unique, so rounding on the way does not show in it.
    """
    count = len(times)
    own_entropy = row_entropy(matrix)
    # Times and rates are scaled so that the tolerances mean the same for any δ and SNR.
    cost = times / times.min()
    pmf = cost**-2 / np.sum(cost**-2)
    divergence = -(matrix @ np.log2(np.maximum(pmf @ matrix, TINY))) - own_entropy
    rate = float(pmf @ divergence / (pmf @ cost))
    slack = rate / (count * pmf)
    for _ in range(_MAX_STEPS):
        output = np.maximum(pmf @ matrix, TINY)
        divergence = -(matrix @ np.log2(output)) - own_entropy
        reached, bound = float(pmf @ divergence / (pmf @ cost)), float(np.max(divergence / cost))
        last_barrier = 0.01 * gap * reached / count
        barrier = max(0.1 * float(pmf @ slack) / count, last_barrier)

        curvature = (matrix * (1 / (output * np.log(2)))) @ matrix.T
        residual = divergence - rate * cost + barrier / pmf
        free, per_rate = _solve(curvature, slack / pmf, np.stack([residual, cost], axis=1)).T
        rate_step = free.sum() / per_rate.sum()
        step = free - rate_step * per_rate
        if bound - reached <= gap * reached and barrier == last_barrier and np.abs(step).max() < rest:
            pmf = np.where(pmf > _NEGLIGIBLE, pmf, 0.0)
            return Optimum(pmf / pmf.sum(), reached / times.min(), bound / times.min())

        slack_step = barrier / pmf - slack - slack / pmf * step
        length = 1 / max(1.0, np.max(-step / pmf) / 0.99, np.max(-slack_step / slack) / 0.99)
        pmf, slack, rate = pmf + length * step, slack + length * slack_step, rate + length * rate_step
    raise ArithmeticError(f"the optimiser left a gap of {bound - reached:g} after {_MAX_STEPS} steps")


def _solve(curvature: Any, diagonal: Floats, sides: Floats) -> Floats:
    if isinstance(curvature, np.ndarray):
        return np.asarray(np.linalg.solve(curvature + np.diag(diagonal), sides), dtype=np.float64)
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    # The matrix is banded and positive definite, so it needs neither reordering nor pivoting.
    factors = splu((curvature + diags_array(diagonal)).tocsc(), "NATURAL", diag_pivot_thresh=0)
    return np.asarray(factors.solve(sides), dtype=np.float64)
