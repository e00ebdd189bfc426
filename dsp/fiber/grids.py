"""Where in a span the Kerr effect is applied, and for how many kilometres of it each place stands.

To first order in the Kerr effect, the split-step method is a rule for the integral of exp(iθz) times the
power's profile, for each phase mismatch θ between frequencies that mix.
"""

import math

import numpy as np
from numpy.typing import NDArray

Grid = NDArray[np.float64]
"""A column for each step: the way before its Kerr phase, the way after it, and its effective length."""

# A bent Gauss rule errs by about exp(−2·_BEND) where it has steps enough.
_BEND = 4.0
SPARE_STEPS = 5
"""What the crowding at the ends of a `gauss` grid costs."""


def effective_km(alpha_per_km: float, length_km: float) -> float:
    return -math.expm1(-alpha_per_km * length_km) / alpha_per_km if alpha_per_km else length_km


def even(span_km: float, alpha_per_km: float, count: int) -> Grid:
    """Equal steps, each with its Kerr phase at its centre of power, which suits long lossy ones."""
    step_km = span_km / count
    loss = alpha_per_km * step_km
    centre = 1 / loss + math.exp(-loss) / math.expm1(-loss) if loss > 1e-4 else 0.5
    grid = np.zeros((3, count))
    grid[0], grid[1] = centre * step_km, (1 - centre) * step_km
    grid[2] = effective_km(alpha_per_km, step_km) * np.exp(-loss * np.arange(count))
    return grid


def gauss(span_km: float, alpha_per_km: float, count: int) -> Grid:
    """Gauss's rule, bent by an arcsine so that its steps are even except at the ends (Hale and Trefethen).

    Even steps err only at a span's ends, as long as no mismatch turns by 2π in one. This mends the ends.
    """
    from scipy import special

    nodes, weights = special.roots_legendre(count)
    bend = 1 / math.cosh(_BEND / count)
    places_km = (1 + np.arcsin(bend * nodes) / math.asin(bend)) * span_km / 2
    weights = weights / np.sqrt(1 - (bend * nodes) ** 2) * np.exp(-alpha_per_km * places_km)
    ways_km = np.diff(places_km, prepend=0, append=span_km)
    # Made exactly symmetric, so that two steps share each filter.
    ways_km = (ways_km + ways_km[::-1]) / 2
    grid = np.zeros((3, count))
    grid[0], grid[1, -1] = ways_km[:-1], ways_km[-1]
    grid[2] = weights * (effective_km(alpha_per_km, span_km) / weights.sum())
    return grid
