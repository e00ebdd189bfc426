"""A carrier's phase that walks at random, as known symbols tell it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel

Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]

# The variance of the phase's step from pilot to pilot, over that of the noise.
_WALKS = np.append(0, np.geomspace(1e-4, 300, 20))
_LEAST_VARIANCE = 1e-8


class Walk(NamedTuple):
    step_variance: float
    """Of the phase from one symbol to the next, in rad²."""
    noise_variance: float
    """Of the noise across a symbol's direction."""


@kernel
def beliefs_before(evidence: Complexes, step_variances: Floats) -> Complexes:
    """What the earlier items say of each phase. A belief b stands for the density ∝ exp Re(b·exp(−iφ)).

    So its angle is the mean, and its size one over the variance. Step i leads from item i to the next.
    """
    beliefs = np.zeros(len(evidence), np.complex128)
    for i in range(len(evidence) - 1):
        belief = beliefs[i] + evidence[i]
        beliefs[i + 1] = belief * (1 / (1 + step_variances[i] * math.sqrt(belief.real**2 + belief.imag**2)))
    return beliefs


def likeliest_walk(
    received: NDArray[np.complex64], known: NDArray[np.inexact], at: NDArray[np.int64]
) -> Walk:
    """The walk under which each known symbol is best foretold by those before it. `at` are their times."""
    powers = np.abs(known) ** 2
    evidence = np.exp(1j * np.angle(received * known.conj()).astype(float)) * powers
    spacing = np.diff(at).max()
    gaps = np.diff(at) / spacing
    beliefs = np.stack([beliefs_before(evidence, walk * gaps)[1:] for walk in _WALKS])
    spreads = 1 / (np.abs(beliefs) + 1e-9) + 1 / powers[1:]
    noises = np.mean(np.angle(evidence[1:] * beliefs.conj()) ** 2 / spreads, axis=1) + _LEAST_VARIANCE
    # A walk must earn its place, since tracking one that is not there adds noise.
    costs = len(gaps) * np.log(noises) + np.log(spreads).sum(axis=1) + 4 * (_WALKS > 0)
    best = costs.argmin()
    return Walk(float(_WALKS[best] * noises[best] / spacing), float(noises[best]))


def beliefs(evidence: Complexes, steps: Floats) -> Complexes:
    """What all the other items say of each phase: its angle is the mean, and its size one over the variance.

    >>> beliefs(np.array([4j, 0, 4j]), np.array([0.25, 0.25])).imag.round(2)
    array([1.33, 4.  , 1.33])
    """
    later = beliefs_before(evidence[::-1].copy(), steps[::-1].copy())[::-1]
    return np.asarray(beliefs_before(evidence, steps) + later + 1e-12)
