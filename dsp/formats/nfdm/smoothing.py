"""Noisy estimates of something that changes from burst to burst."""

from functools import lru_cache

import numpy as np

from .carriers import Floats

# Variances that are tried, in units of the estimates' own.
_TRIED = np.append(0, 4.0 ** np.arange(-4, 7))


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
