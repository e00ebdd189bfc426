"""Noisy estimates of something that changes from burst to burst."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Variances that are tried, in units of the estimates' own.
_TRIED = np.append(0, 4.0 ** np.arange(-4, 7))
# How much a burst's weight falls with each step away, for the smoothers that are tried.
_FORGETTING = (0.02, 0.2, 0.45, 0.7, 0.9, 0.98)


def smooth(estimates: Floats, variance: float) -> Floats:
    """The best guess of the truth, given the variance of each estimate's error.

    The truth is taken to be a straight line, a random walk and independent jumps. The last two get the
    strengths that explain the estimates best. Cosines are the natural modes of both.
    """
    if len(estimates) < 4:
        return estimates
    line, cosines, shares, surprises = _modes(len(estimates))
    trend = line @ (line.T @ estimates)
    modes = cosines @ (estimates - trend)
    likeliest = shares[np.argmin(surprises + shares @ modes**2 / variance)]
    return np.asarray(trend + (modes * (1 - likeliest)) @ cosines, np.float64)


def from_neighbours(phase: Floats, trust: Floats) -> Floats:
    """Each burst's phase as the others tell it, by whichever smoother does that best."""
    from scipy.signal import lfilter

    index = np.arange(len(phase))
    line = np.polyval(np.polyfit(index, phase, 1, w=np.sqrt(trust)), index)
    terms = np.stack([trust * (phase - line), trust])
    guesses: list[Floats] = []
    for keep in _FORGETTING:
        before, after = (lfilter([0, 1], [1, -keep], terms[:, ::way])[:, ::way] for way in (1, -1))
        guesses.append(line + np.divide(*(before + after)))
    return min(guesses, key=lambda guess: float(trust @ (guess - phase) ** 2))


def polynomials(x: Floats, degree: int) -> Floats:
    """Orthonormal polynomials on these points, a column for each degree from 0."""
    scaled = 2 * (x - x.min()) / np.ptp(x) - 1
    return np.asarray(np.linalg.qr(np.polynomial.legendre.legvander(scaled, degree))[0], np.float64)


@lru_cache(maxsize=4)
def _modes(count: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The line, the cosines, and for each pair of strengths the noise's share of each mode, and −Σ ln."""
    places, angles = np.arange(count, dtype=np.float64), np.pi * np.arange(1, count) / count
    cosines = np.sqrt(2 / count) * np.cos(np.outer(angles, places + 0.5))
    totals = (1 + _TRIED[:, None, None] + _TRIED[:, None] / (2 - 2 * np.cos(angles))).reshape(-1, count - 1)
    return polynomials(places, 1), cosines, 1 / totals, np.log(totals).sum(axis=1)
