"""What a point in Gaussian noise says of the one that was sent, for any alphabet."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.jit import kernel
from .demapping import LARGEST_LLR

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

# In nats below the likeliest point. What lies further changes no mean, or no LLR below the largest.
_NEGLIGIBLE, _NEGLIGIBLE_FOR_LLRS = 14.0, LARGEST_LLR + 4


class Posterior(NamedTuple):
    """For each received point y, over the points x with the weights p(x) exp(−|y − x|²/variance)."""

    means: Complexes
    squared_errors: Floats
    """The mean of |y − x|²."""
    log_sums: Floats
    """ln of the sum of the weights."""


def posterior(received: ArrayLike, variances: ArrayLike, points: ArrayLike, priors: Floats) -> Posterior:
    """The result has the shape of `received`, to which `variances` is broadcast.

    >>> posterior([0.0, 9.0], 1.0, [-1, 1], np.array([0.5, 0.5])).means.real.round(3)
    array([0., 1.])
    """
    means, squares, log_sums = _moments(*_flat(received, variances), *_used(points, priors))
    shape = np.shape(received)
    return Posterior(means.reshape(shape), squares.reshape(shape), log_sums.reshape(shape))


def label_llrs(received: ArrayLike, variances: ArrayLike, points: Complexes, priors: Floats) -> Floats:
    """A row of ln(P0/P1) for each received point. A point's label is its index, highest bit first."""
    bits = (len(points) - 1).bit_length()
    labels = (np.flatnonzero(priors)[:, None] >> np.arange(bits)[::-1] & 1).astype(np.float64)
    llrs = np.log(_odds(*_flat(received, variances), *_used(points, priors), labels))
    return np.asarray(np.clip(llrs, -LARGEST_LLR, LARGEST_LLR))


def _flat(received: ArrayLike, variances: ArrayLike) -> tuple[Complexes, Floats]:
    spread = np.broadcast_to(np.asarray(variances, np.float64), np.shape(received))
    return np.array(received, np.complex128).ravel(), np.clip(spread.ravel(), 1e-12, 1e30)


def _used(points: ArrayLike, priors: Floats) -> tuple[Floats, Floats, Floats]:
    used = np.asarray(points, np.complex128)[priors > 0]
    return used.real.copy(), used.imag.copy(), np.log(priors[priors > 0])


@kernel
def _exponents(y: complex, variance: float, re: Floats, im: Floats, log_priors: Floats, out: Floats) -> float:
    """Fills `out` with the ln of each point's weight, and returns the largest."""
    sharpness, largest = 1 / variance, -1e300
    for j in range(len(re)):
        out[j] = log_priors[j] - ((y.real - re[j]) ** 2 + (y.imag - im[j]) ** 2) * sharpness
    for j in range(len(re)):
        largest = out[j] if out[j] > largest else largest
    return largest


@kernel
def _moments(
    received: Complexes, variances: Floats, re: Floats, im: Floats, log_priors: Floats
) -> tuple[Complexes, Floats, Floats]:
    means, squares = np.empty(len(received), np.complex128), np.empty(len(received))
    log_sums, exponents = np.empty(len(received)), np.empty(len(re))
    for i, y in enumerate(received):
        largest = _exponents(y, variances[i], re, im, log_priors, exponents)
        total = along = across = square = 0.0
        for j in range(len(re)):
            if exponents[j] > largest - _NEGLIGIBLE or exponents[j] == largest:
                weight = math.exp(np.float32(exponents[j] - largest))
                total, along, across = total + weight, along + weight * re[j], across + weight * im[j]
                square += weight * ((y.real - re[j]) ** 2 + (y.imag - im[j]) ** 2)
        means[i], squares[i] = complex(along / total, across / total), square / total
        log_sums[i] = largest + math.log(np.float32(total))
    return means, squares, log_sums


@kernel
def _odds(
    received: Complexes, variances: Floats, re: Floats, im: Floats, log_priors: Floats, labels: Floats
) -> Floats:
    bits = labels.shape[1]
    odds, exponents = np.empty((len(received), bits)), np.empty(len(re))
    zeros, ones = np.empty(bits), np.empty(bits)
    for i, y in enumerate(received):
        largest = _exponents(y, variances[i], re, im, log_priors, exponents)
        zeros[:] = ones[:] = 1e-20
        for j in range(len(re)):
            if exponents[j] > largest - _NEGLIGIBLE_FOR_LLRS or exponents[j] == largest:
                weight = math.exp(np.float32(exponents[j] - largest))
                for bit in range(bits):
                    ones[bit] += weight * labels[j, bit]
                    zeros[bit] += weight * (1 - labels[j, bit])
        for bit in range(bits):
            odds[i, bit] = zeros[bit] / ones[bit]
    return odds
