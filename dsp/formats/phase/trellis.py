"""Whole numbers from noisy estimates whose errors are correlated from one to the next."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...frames import gray
from ...kernels.jit import exact_kernel

Floats = NDArray[np.float64]

# No bit is surer than this, since two pulses now and then do what no model foresees.
_LEAST_DOUBT = 1e-4
_LEAST_DENSITY = 1e-30


class Posterior(NamedTuple):
    """For each estimate, the probabilities of the whole numbers from `lowest` upward."""

    lowest: NDArray[np.int64]
    shares: Floats

    @property
    def mean(self) -> Floats:
        return np.asarray(self.lowest + self.shares @ np.arange(self.shares.shape[1], dtype=float), float)

    def llrs(self, width: int) -> NDArray[np.float32]:
        """ln(P0/P1) of each bit of the Gray label of the number modulo 2^width; a row for each estimate."""
        numbers = (self.lowest[:, None] + np.arange(self.shares.shape[1])) & (2**width - 1)
        labels = gray.labels(width).astype(np.float32).take(numbers, axis=0)
        ones = np.einsum("nc,ncb->nb", self.shares.astype(np.float32), labels)
        return np.asarray(np.log((1 + _LEAST_DOUBT - ones) / (_LEAST_DOUBT + ones)), np.float32)


def posterior(estimates: Floats, sigmas: Floats, correlation: float, rises: Floats) -> Posterior:
    """The forward and backward pass (BCJR) over the few whole numbers near each estimate.

    The errors eᵢ, each over its σᵢ, are Gaussian with eᵢ = ρ·eᵢ₋₁ + new noise. `rises[k]` is the
    probability that a number exceeds the one before by k; if it is empty, all numbers are equally likely.

    >>> posterior(np.array([0.1, 1.5, 2.9]), np.full(3, 0.2), 0.0, np.array([0, 0.5, 0.1])).mean.round(2)
    array([0. , 1.5, 3. ])
    """
    candidates = 2 * min(max(math.ceil(3.5 * float(sigmas.mean()) + 0.5), 2), 6)
    lowest = np.floor(estimates).astype(np.int64) - (candidates // 2 - 1)
    errors = ((lowest - estimates)[:, None] + np.arange(candidates)) / sigmas[:, None]
    return Posterior(lowest, _forward_backward(errors, lowest, correlation, rises))


@exact_kernel
def _forward_backward(errors: Floats, lowest: NDArray[np.int64], correlation: float, rises: Floats) -> Floats:
    count, size = errors.shape
    branches = np.empty((count, size, size))
    shares = np.empty((count, size))
    sharpness = 0.5 / (1 - correlation**2)
    for to in range(size):
        shares[0, to] = math.exp(-0.5 * errors[0, to] ** 2) + _LEAST_DENSITY
    for i in range(1, count):
        total = 0.0
        for to in range(size):
            arriving = 0.0
            for source in range(size):
                cost = sharpness * (errors[i, to] - correlation * errors[i - 1, source]) ** 2
                branch = math.exp(-cost) if cost < 69 else _LEAST_DENSITY
                if len(rises):
                    rise = lowest[i] + to - lowest[i - 1] - source
                    branch *= (rises[rise] if 0 <= rise < len(rises) else 0.0) + 1e-6
                branches[i, to, source] = branch
                arriving += branch * shares[i - 1, source]
            shares[i, to] = arriving
            total += arriving
        for to in range(size):
            shares[i, to] /= total
    ahead, behind = np.ones(size), np.empty(size)
    for i in range(count - 1, -1, -1):
        total = 0.0
        for state in range(size):
            shares[i, state] *= ahead[state]
            total += shares[i, state]
        for source in range(size):
            shares[i, source] /= total
            behind[source] = 0.0
            for to in range(size if i else 0):
                behind[source] += branches[i, to, source] * ahead[to] / total
        ahead, behind = behind, ahead
    return shares
