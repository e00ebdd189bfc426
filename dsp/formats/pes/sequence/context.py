"""What a pair's outer neighbours do to its gap.

The model sees two pulses at a time, but the pulses before and after push them too. That push is predicted
from what was measured, with no decision, by a weighted sum of a few terms, and is taken off the gap.
"""

import numpy as np

from .model import Array

# In units of the usual push.
_MOST_PUSH = 3
TERMS = 12
TRAVEL = 1
"""The term that is the pair's own difference in Re λ."""


def terms(times: Array, eigenvalues: Array, shortest_slot: float) -> Array:
    """A row for each term, and a column for each gap."""
    # Heights are taken from a usual one, and velocities from their mean, which a frequency offset moves.
    height, velocity = np.pad((eigenvalues - np.array([1.6, eigenvalues[:, 1].mean()])).T, ((0, 0), (1, 1)))
    # The force between two solitons falls exponentially with their distance.
    near = np.pad(np.exp(-2 * np.clip(np.diff(times) - shortest_slot, -0.3, 20)), 1)
    height, velocity = np.clip(height, -1.6, 1), np.clip(velocity, -1, 1)

    def side(near: Array, outer: slice, inner: slice, sign: int) -> Array:
        a, b, u, v = height[outer], height[inner], sign * velocity[outer], sign * velocity[inner]
        return near * np.stack([np.ones(len(near)), near, a, b, u, v, a * a, a * b, a * near, u * near])

    # Left and right mirror each other, and so share their coefficients.
    left = side(near[:-2], slice(None, -3), slice(1, -2), 1)
    right = side(near[2:], slice(3, None), slice(2, -1), -1)
    return np.vstack([np.ones(len(times) - 1), velocity[1:-2] - velocity[2:-1], left + right])


def tamed(terms: Array, coefficients: Array) -> Array:
    """The terms, scaled down where they predict a rare push: two pulses that collide follow no such rule."""
    pushes = np.abs(coefficients @ terms)
    most = _MOST_PUSH * np.sqrt(np.mean(pushes**2)) + 1e-9
    return np.asarray(terms * (most / np.maximum(pushes, most)))
