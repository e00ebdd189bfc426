"""The lasers' phase, which turns every b of a burst alike."""

import math

import numpy as np
from numpy.typing import NDArray

from ...receiver.circle_walk import likeliest_walk
from ...receiver.phasors import phasors
from .alphabet import Floats, wrapped
from .frame import Frame

_GRID_PER_PHASE = 8


def split(errors: Floats, trust: Floats) -> tuple[Floats, NDArray[np.complex128], Floats]:
    """Known bursts' phase errors as an angle for each eigenvalue, a phasor for each burst, and the rest."""
    turns = np.exp(1j * errors) * trust[:, None]
    angles = np.angle(turns[:, 0].conj() @ turns)
    common = turns @ np.exp(-1j * angles)
    angles = np.angle(common.conj() @ turns)
    return angles, common, wrapped(errors - angles - np.angle(common)[:, None])


def acquire(
    phases: Floats, frame: Frame, least_variances: Floats, trust: Floats
) -> tuple[Floats, Floats, float]:
    """What the channel has added to each phase, the variance left on each eigenvalue, and that of a step.

    The pilots give each eigenvalue's own angle, and the frequency. The lasers' phase is then the likeliest
    random walk through all bursts, whatever data they hold.
    """
    known, count = frame.known, phases.shape[1]
    errors = phases[known] - frame.pilots[:, count:]
    angles, common, left = split(errors, trust[known])
    variances = np.maximum(np.average(left**2, axis=0, weights=trust[known]), least_variances)

    gaps, steps = np.diff(np.flatnonzero(known)), common[1:] * common[:-1].conj()
    frequency = np.angle(steps[gaps == 1].sum())
    frequency += np.sum(wrapped(np.angle(steps) - frequency * gaps)) / gaps.sum()
    wander = np.sum(wrapped(np.angle(steps) - frequency * gaps) ** 2) / gaps.sum()
    added = angles + frequency * np.arange(len(phases))[:, None]

    # The M-th power of a phase is free of its data. That of a pilot is so once the pilot is taken out.
    counts = frame.alphabet.phase_counts
    grid = np.linspace(0, math.tau, _GRID_PER_PHASE * max(counts.max(), 8), endpoint=False)
    scores = np.empty((len(phases), len(grid)))
    for rows, values, powers in ((~known, phases[~known], counts), (known, errors, np.ones(count))):
        weights = trust[rows, None] / (powers**2 * (variances + grid[1] ** 2 / 12))
        turns = powers / math.tau
        scores[rows] = (
            weights * phasors(turns * (values - added[rows])) @ phasors(-np.outer(turns, grid))
        ).real
    walk = grid[1] * likeliest_walk(scores, max(wander / grid[1] ** 2, 0.02))
    return added + walk[:, None], variances, float(wander)
