"""Noisy estimates of whole numbers: how large their errors are, and which numbers they stand for."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..frames import gray
from ..kernels.jit import exact_kernel

Floats = NDArray[np.float64]

# No bit is surer than this, since two pulses now and then do what no model foresees.
_LEAST_DOUBT = 1e-4
_LEAST_DENSITY = 1e-30
# A variance that is believed is kept, unless the estimates show it to be too small, or too large, by these
# factors. Errors with long tails look smaller than they are.
_TOO_SMALL, _TOO_LARGE = 1.35, 3.0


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


def true_variances(estimates: Floats, believed: Floats, exposures: Floats, rough: float) -> Floats:
    """The variances of the errors: those believed, or less, or with so much noise times `exposures` added.

    No decision is needed, since cos 2πx has the mean exp(−2π²·variance) whichever number x stands for.
    That fades out at an error of half a step, and from there on `rough` is taken for the added noise.

    >>> noisy = np.arange(9000) + np.random.default_rng(0).normal(0, 0.2, 9000)
    >>> true_variances(noisy, np.full(9000, 0.01), np.ones(9000), 0.0)[:1].round(2)
    array([0.04])
    """
    seen = np.cos(math.tau * estimates)
    sharpness, doubt = seen.mean(), 3 * seen.std() / math.sqrt(seen.size)
    variances = believed
    if sharpness - doubt > _sharpness(believed / _TOO_LARGE):
        variances = _nearest(lambda scale: believed * scale, sharpness)
    elif sharpness + doubt < _sharpness(believed * _TOO_SMALL):
        most = 1 / exposures.min()
        variances = _nearest(lambda share: believed + share * most * exposures, max(sharpness, doubt))
    return np.maximum(variances, believed + rough * exposures) if sharpness < 2 * doubt else variances


def _nearest(variances_for: Callable[[float], Floats], sharpness: float) -> Floats:
    """The variances with this sharpness, by bisection on the logarithm of a factor below 1."""
    low, high = -24.0, 0.0
    for _ in range(10):
        middle = (low + high) / 2
        too_sharp = _sharpness(variances_for(math.exp(middle))) > sharpness
        low, high = (middle, high) if too_sharp else (low, middle)
    return variances_for(math.exp(high))


def _sharpness(variances: Floats) -> float:
    return float(np.exp(-2 * math.pi**2 * variances).mean())


def posterior(
    estimates: Floats, sigmas: Floats, correlation: float, rises: Floats, reach: int = 6
) -> Posterior:
    """The forward and backward pass (BCJR) over the whole numbers near each estimate, `reach` at most.

    The errors eᵢ, each over its σᵢ, are Gaussian with eᵢ = ρ·eᵢ₋₁ + new noise. `rises[k]` is the
    probability that a number exceeds the one before by k; if it is empty, all numbers are equally likely.

    >>> posterior(np.array([0.1, 1.5, 2.9]), np.full(3, 0.2), 0.0, np.array([0, 0.5, 0.1])).mean.round(2)
    array([0. , 1.5, 3. ])
    """
    candidates = 2 * min(max(math.ceil(3.5 * float(sigmas.mean()) + 0.5), 2), reach)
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
