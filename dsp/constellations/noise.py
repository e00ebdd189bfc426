"""How much noise a frame's points carry, as their alphabet shows it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .alphabet import Alphabet
from .posterior import Complexes, Floats

# What a receiver's own figures are likely to be off by: its noise in nepers, and its gain.
_NOISE_DOUBT, _GAIN_DOUBT = 1.0, 0.01
# A stage that saw the known symbols is overruled only by so many standard errors, and so much in nepers.
_CERTAIN, _WORTHWHILE = 3.5, 0.15
_GLANCE_POINTS = 1500
_MOST_STEPS = 25
_LEAST_VARIANCE = 1e-9


class Learnt(NamedTuple):
    gain: float
    """That brings the points to the alphabet's scale."""
    variances: Floats
    """E|noise|² of each point, after that."""


def learn_noise(
    alphabet: Alphabet, points: NDArray[np.complex64], believed: ArrayLike | None = None
) -> Learnt:
    """The likeliest gain and noise. What is `believed` of each point's noise stands, unless they belie it.

    More noise than is believed is taken to be the same on all points, as that of an inserted block is.

    >>> bpsk = Alphabet([1, -1])
    >>> points = np.array([1.1, -0.9, 0.9, -1.1] * 100, np.complex64)
    >>> learn_noise(bpsk, points).variances.mean().round(3)
    np.float64(0.01)
    """
    received = points.astype(np.complex128)
    if believed is None:
        nearest = alphabet.posterior(received, _LEAST_VARIANCE).squared_errors
        return _fitted(alphabet, received, np.full(len(points), nearest.mean() + _LEAST_VARIANCE))[0]
    variances: Floats = np.maximum(believed, _LEAST_VARIANCE, dtype=np.float64)
    # An odd stride, which no row of carriers shares with its length for long.
    some = slice(None, None, len(points) // _GLANCE_POINTS | 1)
    step, error, _ = _step(alphabet, received[some], variances[some], np.zeros(2))
    if abs(step[0]) > max(2 * error, _WORTHWHILE / 2):
        learnt, excess, error = _fitted(alphabet, received, variances)
        if abs(excess) > max(_CERTAIN * error, _WORTHWHILE):
            return learnt
    return Learnt(1.0, variances)


def _fitted(alphabet: Alphabet, received: Complexes, believed: Floats) -> tuple[Learnt, float, float]:
    """Also the ln of the noise over what was believed, and the standard error of that."""
    unknowns = np.zeros(2)
    step, error, merit = _step(alphabet, received, believed, unknowns)
    for _ in range(_MOST_STEPS):
        if abs(step[0]) < max(0.3 * error, 0.01):
            unknowns += step
            break
        tried = _step(alphabet, received, believed, unknowns + step)
        # Where noise hides the alphabet, gain and noise look alike, and a whole step overshoots.
        if tried[2] < merit:
            step /= 2
        else:
            unknowns += step
            step, error, merit = tried
    return Learnt(math.exp(unknowns[1]), _variances(believed, unknowns[0])[0]), unknowns[0], error


def _variances(believed: Floats, excess: float) -> tuple[Floats, Floats]:
    """With a mean that is exp(excess) times that believed; and how their ln grows with the excess."""
    if excess < 0:
        return np.maximum(believed * math.exp(excess), _LEAST_VARIANCE), np.ones(len(believed))
    usual = float(np.median(believed))
    variances = believed + usual * math.expm1(excess)
    return variances, usual * math.exp(excess) / variances


def _step(
    alphabet: Alphabet, received: Complexes, believed: Floats, unknowns: Floats
) -> tuple[Floats, float, float]:
    """A step of Fisher scoring on the ln of the noise and of the gain, and the first one's standard error.

    Last comes the ln of how likely the `unknowns` are before that step.
    """
    variances, growth = _variances(believed, unknowns[0])
    scaled = received * math.exp(unknowns[1])
    found = alphabet.posterior(scaled, variances)
    by_noise = (found.squared_errors / variances - 1) * growth
    by_gain = 2 - 2 * ((scaled - found.means).conj() * scaled).real / variances
    scores = np.stack([by_noise, by_gain])
    # Far from the truth the scores overstate the information, which cannot exceed that of known points.
    most = np.array([growth @ growth, 2 * np.sum(np.abs(scaled) ** 2 / variances) + 4 * len(scaled)])
    information = scores @ scores.T
    shrink = np.sqrt(np.minimum(1, most / (np.diag(information) + 1e-30)))
    priors = np.array([_NOISE_DOUBT, _GAIN_DOUBT]) ** -2
    covariance = np.linalg.inv(information * np.outer(shrink, shrink) + np.diag(priors))
    noise, gain = covariance @ (scores.sum(axis=1) - priors * unknowns)
    step = [math.log1p(noise) if noise > 0 else max(noise, -1.5), min(max(gain, -0.05), 0.05)]
    merit = np.sum(found.log_sums - np.log(variances) + 2 * unknowns[1]) - priors @ unknowns**2 / 2
    return np.array(step), math.sqrt(covariance[0, 0]), float(merit)
