"""The errors that the receiver will be left with, from the design alone and in normalised units.

Each law has the form that perturbation theory gives, and constants that are fitted to simulations of ladders
of 7 to 15 solitons. Arrays are by kind of value (magnitude, ratio, phase) and eigenvalue.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from .alphabet import Alphabet, Floats

# Levels this many standard deviations apart are tabulated.
_SPACINGS = np.geomspace(1, 12, 24)


class Conditions(NamedTuple):
    distance: float
    noise_density: float
    span: float
    """Between two EDFAs, or 0."""
    earliness: float
    """By what share of half a span its Kerr effect acts before its middle."""
    dgd: float
    """The mean of the fiber's."""
    wander: float
    """The variance of the lasers' phase from one burst to the next."""
    band: float
    stretch: float
    """The period, over the duration that holds a burst."""
    columns: int
    channels: int
    spacing: float


def variances(heights: Floats, given: Conditions) -> Floats:
    """Of the error in each value, for solitons whose eigenvalues have these imaginary parts."""
    z = given.distance
    # Noise moves a soliton at once, and also through its eigenvalue, of which only the last is seen.
    noise = given.noise_density * (
        np.outer([0.88, 1.1, 1.1], 1 / heights) + np.outer([0.78, 0, 1.5], heights**3 * z**2)
    )
    cut_tails = 1.5e-4 * math.exp(-42 * (given.stretch - 1)) + 5e-6
    lumped_gain = 22 * z * (given.span * given.band**2) ** 4.5 * given.earliness**3.3
    pmd = np.array([[0.04], [0.2], [0.16]]) * given.dgd**2 * z
    lasers = np.array([[0.08], [0], [0.25]]) * given.wander
    # Solitons that stay together share their errors, which close levels leave no way to take out.
    crowding = 0.95 + (len(heights) / 15) ** 2 * (0.3 + math.exp(-z / 1.6))
    return np.asarray(
        crowding * (noise + cut_tails + lumped_gain + pmd + lasers) + _from_neighbours(len(heights), given)
    )


def _from_neighbours(solitons: int, given: Conditions) -> Floats:
    """Their solitons shift the place, the phase and the polarisation of each of ours that they pass."""
    if given.channels == 1:
        return np.zeros((3, 1))
    z, nearness = given.distance, sum(k**-2.0 for k in range(1, given.channels // 2 + 1))
    magnitudes = 0.002 + 0.0005 * solitons**2 + 0.004 * z**2
    phases = (0.06 + 0.005 * solitons) * (1 + 0.1 * z + 0.08 * z**2)
    # A collision that is over within one span does not undo its shift of frequency.
    lumped = 1 + (given.span * given.spacing * math.sqrt(solitons) / 0.27) ** 4 * (given.earliness / 0.5) ** 2
    # Bursts that hardly pass each other keep whatever overlap they were launched with.
    frozen = 1.2 + 1 / (1 + (2 * z * given.spacing) ** 2)
    kinds = np.array([[magnitudes], [5 * phases], [(1.5 * given.columns - 0.5) * phases]])
    return np.asarray(kinds * lumped * frozen * nearness / given.spacing**2)


def least_gap(solitons: int) -> float:
    """Between the bands of neighbours. With less, the receiver may not find its own eigenvalues."""
    return min(0.7 * solitons, 1.2 + 0.06 * solitons)


def lost_bits(spacings: Floats) -> Floats:
    """What the LLRs lose of a value's Gray label, if its levels are so many standard deviations apart.

    >>> lost_bits(np.array([2.0, 4.0, 20.0])).round(2).tolist()
    [1.07, 0.18, 0.0]
    """
    return np.asarray(np.interp(spacings, _SPACINGS, _losses()))


@cache
def _losses() -> Floats:
    ring, (errors, weights) = Alphabet([0], [4], 1.0), np.polynomial.hermite_e.hermegauss(24)
    labels = np.unpackbits(np.arange(16, dtype=np.uint8)[:, None], axis=1)[:, 4:].repeat(len(errors), axis=0)
    sent, losses = ring.rows(labels), []
    for sigma in math.tau / 16 / _SPACINGS:
        heard = sent + sigma * np.tile(errors, 16)[:, None]
        against = ring.llrs(heard, np.full_like(heard, sigma**2)) * (2.0 * labels - 1)
        losses.append(np.average(np.logaddexp(0, against).sum(axis=1), weights=np.tile(weights, 16)))
    return np.asarray(np.array(losses) / math.log(2))
