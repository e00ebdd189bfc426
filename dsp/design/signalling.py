"""The signal set: eigenvalues and the time that each one takes."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .reals import as_real, as_reals

Floats = NDArray[np.float64]

LAMBDA_MAX = 2.0
MAX_ORDER = 256
DEFAULT_DELTA = 0.005


def constellation(order: int) -> Floats:
    """The imaginary parts of `order` evenly spaced eigenvalues, from 0 to `LAMBDA_MAX`.

    Level k is λ = 2k / (order − 1).

    >>> constellation(2).tolist()
    [0.0, 2.0]
    """
    if order not in [2**bits for bits in range(1, MAX_ORDER.bit_length())]:
        raise ValueError(f"order must be a power of two from 2 to {MAX_ORDER}, not {order!r}")
    return np.linspace(0.0, LAMBDA_MAX, int(order))


def durations(levels: ArrayLike, delta: float = DEFAULT_DELTA) -> Floats:
    """Each level's slot in normalised time: T(λ) = ln(2/δ − 1) / 2λ.

    A slot holds all but the fraction `delta` of its soliton's energy. An empty slot (λ = 0) lasts as
    long as the shortest pulse among `levels`.

    >>> durations([0, 1, 2]).round(3).tolist()
    [1.497, 2.994, 1.497]
    """
    if not 0 < as_real(delta, "delta") < 1:
        raise ValueError(f"delta must lie between 0 and 1, not {delta!r}")
    values = as_reals(levels, "levels")
    if not (np.all(np.isfinite(values) & (values >= 0)) and np.any(values > 0)):
        raise ValueError("levels must be finite and not negative, and at least one must be above zero")
    widths = math.log(2 - delta) - math.log(delta)
    times: Floats = widths / (2 * np.where(values > 0, values, values.max()))
    return times


def read_levels(levels: ArrayLike) -> Floats:
    """Check a user's own constellation."""
    values = as_reals(levels, "levels")
    if values.ndim != 1 or not 2 <= len(values) <= MAX_ORDER or len(np.unique(values)) < len(values):
        raise ValueError(f"levels must be a row of 2 to {MAX_ORDER} different values")
    return values
