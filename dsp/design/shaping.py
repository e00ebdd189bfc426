"""The distribution that carries the most information per unit of time."""

from typing import NamedTuple

import numpy as np

from .channel import TINY, entropy
from .signalling import Floats

RELATIVE_GAP = 1e-9
_MAX_STEPS = 300
_NEGLIGIBLE = 1e-9


class Optimum(NamedTuple):
    pmf: Floats
    rate: float  # bits per unit of time
    bound: float  # no distribution on these levels does better


def maximise_rate(matrix: Floats, times: Floats) -> Optimum:
    """Maximise I(X;Y) / E[T] over the input distribution of the channel `matrix`.

    With Dᵢ the divergence of row i from any output distribution, no input does better than max Dᵢ/Tᵢ.
    The optimum has Dᵢ − C·Tᵢ + slackᵢ = 0 and pᵢ·slackᵢ = 0. Newton's method follows the path
    pᵢ·slackᵢ = barrier to a fixed, tiny barrier, and stops when that bound is met and the distribution
    is at rest. The end point is unique, so rounding on the way does not show in it.
    """
    count = len(times)
    own_entropy = entropy(matrix)
    # Times and rates are scaled so that the tolerances mean the same for any δ and SNR.
    cost = times / times.min()
    pmf = cost**-2 / np.sum(cost**-2)
    divergence = -matrix @ np.log2(np.maximum(pmf @ matrix, TINY)) - own_entropy
    rate = float(pmf @ divergence / (pmf @ cost))
    slack = rate / (count * pmf)
    for _ in range(_MAX_STEPS):
        output = np.maximum(pmf @ matrix, TINY)
        divergence = -matrix @ np.log2(output) - own_entropy
        reached, bound = float(pmf @ divergence / (pmf @ cost)), float(np.max(divergence / cost))
        last_barrier = 0.01 * RELATIVE_GAP * reached / count
        barrier = max(0.1 * float(pmf @ slack) / count, last_barrier)

        curvature = (matrix / (output * np.log(2))) @ matrix.T + np.diag(slack / pmf)
        residual = divergence - rate * cost + barrier / pmf
        free, per_rate = np.linalg.solve(curvature, np.stack([residual, cost], axis=1)).T
        rate_step = free.sum() / per_rate.sum()
        step = free - rate_step * per_rate
        if (
            bound - reached <= RELATIVE_GAP * reached
            and barrier == last_barrier
            and np.abs(step).max() < 1e-9
        ):
            pmf = np.where(pmf > _NEGLIGIBLE, pmf, 0.0)
            return Optimum(pmf / pmf.sum(), reached / times.min(), bound / times.min())

        slack_step = barrier / pmf - slack - slack / pmf * step
        length = 1 / max(1.0, np.max(-step / pmf) / 0.99, np.max(-slack_step / slack) / 0.99)
        pmf, slack, rate = pmf + length * step, slack + length * slack_step, rate + length * rate_step
    raise ArithmeticError(f"the optimiser left a gap of {bound - reached:g} after {_MAX_STEPS} steps")
