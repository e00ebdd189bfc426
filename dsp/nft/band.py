"""The scattering of a staircase over a whole band of real ζ, in O(D log D).

The transfer matrix of a stretch of length ℓ varies with ζ no faster than exp(iζℓ), so a few Chebyshev nodes
hold it to rounding. Neighbouring stretches are joined in pairs. Each round halves their number and doubles
the nodes that each needs, at first within one panel of the band and then by halving the panels.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..kernels.jit import kernel
from ..kernels.products import on_one_thread
from . import stretches
from .potential import Complexes, Floats
from .transfer import Staircase

# The turn is a stretch's length times half a panel's width. This many nodes hold this much of it.
_LEAF_NODES, _LEAF_TURN = 16, 1.5
_PANEL_TURN = 24.0
# A wider band is taken in parts, to bound the memory.
_MOST_TURN = 2**17


@dataclass(frozen=True)
class Band:
    low: float
    high: float
    length: float
    series: Floats  # Chebyshev coefficients, by plane, panel and degree

    @classmethod
    def of(cls, stairs: Staircase, low: float, high: float) -> "Band":
        high = max(high, low + 1e-6)
        planes, turn = _leaves(stairs, low, high)
        while planes.shape[1] > 1:
            nodes = planes.shape[-1]
            if 2 * turn > _PANEL_TURN:
                refine = _refinement(nodes, nodes, 2)
            else:
                turn *= 2
                nodes = math.ceil(turn + 8.5 * turn ** (1 / 3) + 7)
                refine = _refinement(planes.shape[-1], nodes, 1)
            finer = on_one_thread(planes.reshape(-1, len(refine)), refine).reshape(*planes.shape[:2], -1)
            planes = stretches.join_pairs(finer).reshape(len(planes), (planes.shape[1] + 1) // 2, -1, nodes)
        series = on_one_thread(planes[: 2 * stairs.columns + 2, 0], _analysis(planes.shape[-1]))
        return cls(low, high, len(stairs.areas) * stairs.width, series)

    def cross(self, zetas: Floats) -> tuple[Complexes, Complexes]:
        """The components at the far edge, as `Staircase.cross` gives them."""
        values = self._evaluate(self.series, zetas)
        return values[0], values[1:]

    def a_with_slope(self, zetas: Floats) -> tuple[Complexes, Complexes]:
        """a(ζ) and its derivative."""
        series = np.zeros_like(self.series[:4])
        series[:2] = self.series[:2]
        per_zeta = 2 * series.shape[1] / (self.high - self.low)
        series[2:, :, :-1] = on_one_thread(self.series[:2], _derivative(series.shape[-1])) * per_zeta
        a, slope = self._evaluate(series, zetas)
        return a, slope + 1j * self.length * a

    def _evaluate(self, series: Floats, zetas: Floats) -> Complexes:
        places = (zetas - self.low) * (series.shape[1] / (self.high - self.low))
        values: Complexes = _sum_series(series, places) * np.exp(1j * self.length * zetas)
        return values


def cross(stairs: Staircase, zetas: Floats) -> tuple[Complexes, Complexes]:
    """The components at the far edge, for real ζ in any order and at any spacing."""
    v1, v2 = np.empty(len(zetas), np.complex128), np.empty((stairs.columns, len(zetas)), np.complex128)
    parts = (zetas - zetas.min()) // (2 * _MOST_TURN * stairs.resolution)
    for part in np.unique(parts):
        inside: NDArray[np.bool_] = parts == part
        points = zetas[inside]
        v1[inside], v2[:, inside] = Band.of(stairs, points.min(), points.max()).cross(points)
    return v1, v2


def _leaves(stairs: Staircase, low: float, high: float) -> tuple[Floats, float]:
    """The shortest stretches, by plane, stretch, panel and node, and their turn."""
    rotation = math.hypot(max(-low, high) * stairs.width, np.abs(stairs.areas).max())
    pieces = max(1, math.ceil(rotation / stretches.MOST_ROTATION))
    areas = np.repeat(stairs.areas / pieces, pieces) if pieces > 1 else stairs.areas
    width, half = stairs.width / pieces, (high - low) / 2
    steps = int(_LEAF_TURN / (half * width))
    angles = (low + half * (1 + _nodes(_LEAF_NODES))) * width
    directions = stairs.directions
    if directions is not None and pieces > 1:
        directions = np.repeat(directions, pieces, axis=0)
    planes = stretches.cross(areas, directions, angles, min(steps, len(areas)))
    return planes[:, :, None], steps * half * width


def _nodes(count: int) -> Floats:
    return np.cos(np.pi * (np.arange(count) + 0.5) / count)


@lru_cache(maxsize=64)
def _analysis(count: int) -> Floats:
    """From values at the nodes to Chebyshev coefficients."""
    return np.linalg.inv(chebyshev.chebvander(_nodes(count), count - 1)).T.astype(np.float64)


@lru_cache(maxsize=64)
def _derivative(count: int) -> Floats:
    return np.asarray(chebyshev.chebder(np.eye(count), axis=1), np.float64)


@lru_cache(maxsize=64)
def _refinement(count: int, finer: int, panels: int) -> Floats:
    """From values at `count` nodes to values at `finer` nodes in each of so many equal panels."""
    points = (_nodes(finer) + 2 * np.arange(panels)[:, None] + 1) / panels - 1
    return np.asarray(_analysis(count) @ chebyshev.chebvander(points.ravel(), count - 1).T, np.float64)


@kernel
def _sum_series(series: Floats, places: Floats) -> Complexes:
    """Two or three complex Chebyshev series at each place, which counts panels from the band's low end."""
    values = np.empty((len(series) // 2, len(places)), np.complex128)
    for point, place in enumerate(places):
        panel = min(max(int(place), 0), series.shape[1] - 1)
        x = 2 * (place - panel) - 1
        before, now, first, second, third = x, 1.0, 0j, 0j, 0j
        for n in range(series.shape[2]):
            first += complex(series[0, panel, n] * now, series[1, panel, n] * now)
            second += complex(series[2, panel, n] * now, series[3, panel, n] * now)
            if len(series) == 6:
                third += complex(series[4, panel, n] * now, series[5, panel, n] * now)
            before, now = now, 2 * x * now - before
        values[0, point], values[1, point] = first, second
        if len(series) == 6:
            values[2, point] = third
    return values
