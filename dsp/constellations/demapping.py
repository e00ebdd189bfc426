"""Bit LLRs on one axis, whose levels are the odd numbers."""

import math

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel

LARGEST_LLR = 30.0
# Levels that are less likely than this beside the nearest cannot change an LLR below the largest.
_NEGLIGIBLE = 1e-20


def axis_llrs(
    values: NDArray[np.float64],
    variances: NDArray[np.float64],
    priors: NDArray[np.float64],
    labels: NDArray[np.uint8],
) -> NDArray[np.float32]:
    """ln Σ₀ p(x) exp(−(y − x)²/2σ²) − ln Σ₁ …, over the levels x whose bit is 0 or 1. A row for each y."""
    llrs = np.log(_odds(values, variances, priors, labels.astype(np.float64)))
    return np.asarray(np.clip(llrs, -LARGEST_LLR, LARGEST_LLR), np.float32)


def axis_llrs_plainly(
    values: NDArray[np.float64],
    variances: NDArray[np.float64],
    priors: NDArray[np.float64],
    labels: NDArray[np.uint8],
) -> NDArray[np.float64]:
    """What `axis_llrs` computes, with every level."""
    levels = np.arange(1 - len(priors), len(priors), 2)
    exponents = -((values[:, None] - levels) ** 2) / (2 * variances[:, None])
    weights = priors * np.exp(exponents - exponents.max(axis=1, keepdims=True))
    llrs = np.log(weights @ (1 - labels) + 1e-300) - np.log(weights @ labels + 1e-300)
    return np.asarray(np.clip(llrs, -LARGEST_LLR, LARGEST_LLR))


@kernel
def _odds(
    values: NDArray[np.float64],
    variances: NDArray[np.float64],
    priors: NDArray[np.float64],
    labels: NDArray[np.float64],
) -> NDArray[np.float32]:
    """Walks outward from the nearest level. Each Gaussian follows from the last by two products."""
    levels, bits = labels.shape
    odds = np.empty((len(values), bits), np.float32)
    zeros, ones = np.empty(bits), np.empty(bits)
    for i in range(len(values)):
        nearest = int(min(max((values[i] + levels) / 2, 0.0), levels - 1.0))
        error, sharpness = values[i] - (2 * nearest + 1 - levels), 2 / variances[i]
        decay = math.exp(-2 * sharpness)
        for bit in range(bits):
            ones[bit] = priors[nearest] * labels[nearest, bit] + _NEGLIGIBLE
            zeros[bit] = priors[nearest] * (1 - labels[nearest, bit]) + _NEGLIGIBLE
        for step in (-1, 1):
            level, ratio = nearest + step, math.exp(min(0.0, sharpness * (step * error - 1)))
            gaussian = ratio
            while 0 <= level < levels and gaussian > _NEGLIGIBLE:
                weight = gaussian * priors[level]
                for bit in range(bits):
                    ones[bit] += weight * labels[level, bit]
                    zeros[bit] += weight * (1 - labels[level, bit])
                ratio *= decay
                level, gaussian = level + step, gaussian * ratio
        for bit in range(bits):
            odds[i, bit] = zeros[bit] / ones[bit]
    return odds
