"""The scattering of a staircase over a whole band of real ζ, in O(D log D).

The transfer matrix of a stretch of length ℓ varies with ζ no faster than exp(iζℓ), so a few Chebyshev nodes
hold it to rounding. Neighbouring stretches are joined in pairs. Each round halves their number and doubles
the nodes that each needs, at first within one panel of the band and then by halving the panels.

On the real axis the matrix is [[α, −β*], [β, α*]]. Arrays hold Re α, Im α, Re β and Im β as four planes.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..kernels.jit import kernel
from ..kernels.products import on_one_thread
from .potential import Complexes, Floats
from .transfer import Staircase

# The turn is a stretch's length times half a panel's width. This many nodes hold this much of it.
_LEAF_NODES, _LEAF_TURN = 16, 1.5
_PANEL_TURN = 24.0
# A wider band is taken in parts, to bound the memory.
_MOST_TURN = 2**17
# The series below reach double precision for steps that rotate this far.
_MOST_ROTATION = 0.6
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(8))
_SINC = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8))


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
            finer = on_one_thread(planes.reshape(-1, len(refine)), refine).reshape(4, planes.shape[1], -1)
            planes = _join_pairs(finer).reshape(4, (planes.shape[1] + 1) // 2, -1, nodes)
        series = on_one_thread(planes[:, 0], _analysis(planes.shape[-1]))
        return cls(low, high, len(stairs.areas) * stairs.width, series)

    def cross(self, zetas: Floats) -> tuple[Complexes, Complexes]:
        """Both components at the far edge, as `Staircase.cross` gives them."""
        alpha, beta = self._evaluate(self.series, zetas)
        return alpha, beta

    def a_with_slope(self, zetas: Floats) -> tuple[Complexes, Complexes]:
        """a(ζ) and its derivative."""
        series = np.zeros_like(self.series)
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
    """Both components at the far edge, for real ζ in any order and at any spacing."""
    v1, v2 = np.empty((2, len(zetas)), np.complex128)
    parts = (zetas - zetas.min()) // (2 * _MOST_TURN * stairs.resolution)
    for part in np.unique(parts):
        inside: NDArray[np.bool_] = parts == part
        points = zetas[inside]
        v1[inside], v2[inside] = Band.of(stairs, points.min(), points.max()).cross(points)
    return v1, v2


def _leaves(stairs: Staircase, low: float, high: float) -> tuple[Floats, float]:
    """The shortest stretches, by plane, stretch, panel and node, and their turn."""
    rotation = math.hypot(max(-low, high) * stairs.width, np.abs(stairs.areas).max())
    pieces = max(1, math.ceil(rotation / _MOST_ROTATION))
    areas = np.repeat(stairs.areas / pieces, pieces) if pieces > 1 else stairs.areas
    width, half = stairs.width / pieces, (high - low) / 2
    steps = int(_LEAF_TURN / (half * width))
    angles = (low + half * (1 + _nodes(_LEAF_NODES))) * width
    return _cross_stretches(areas, angles, min(steps, len(areas)))[:, :, None], steps * half * width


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
def _series(c: tuple[float, ...], x: float) -> float:
    return ((((((c[7] * x + c[6]) * x + c[5]) * x + c[4]) * x + c[3]) * x + c[2]) * x + c[1]) * x + c[0]


@kernel
def _cross_stretches(areas: Complexes, angles: Floats, steps: int) -> Floats:
    """The matrix of each stretch of so many steps, with one node in each vector lane."""
    n = _LEAF_NODES
    planes = np.empty((4, -(-len(areas) // steps), n))
    state = np.empty(5 * n)
    for stretch in range(planes.shape[1]):
        for k in range(n):
            state[k], state[n + k], state[2 * n + k], state[3 * n + k] = 1, 0, 0, 0
            state[4 * n + k] = angles[k]
        for area in areas[stretch * steps : (stretch + 1) * steps]:
            for k in range(n):
                ar, ai, br, bi = state[k], state[n + k], state[2 * n + k], state[3 * n + k]
                square = state[4 * n + k] ** 2 + (area.real**2 + area.imag**2)
                cos, sinc = _series(_COS, square), _series(_SINC, square)
                x, y, z = sinc * area.real, sinc * area.imag, sinc * state[4 * n + k]
                state[k] = cos * ar + z * ai + x * br - y * bi
                state[n + k] = cos * ai - z * ar + x * bi + y * br
                state[2 * n + k] = cos * br - z * bi - x * ar - y * ai
                state[3 * n + k] = cos * bi + z * br - x * ai + y * ar
        for plane in range(4):
            for k in range(n):
                planes[plane, stretch, k] = state[plane * n + k]
    return planes


@kernel
def _join_pairs(planes: Floats) -> Floats:
    """The product of each stretch's matrix with the next one's. An odd one out stays as it is."""
    count = planes.shape[1]
    joined = np.empty((4, (count + 1) // 2, planes.shape[2]))
    for pair in range(joined.shape[1]):
        early, late = 2 * pair, 2 * pair + 1
        for k in range(planes.shape[2]):
            alpha = complex(planes[0, early, k], planes[1, early, k])
            beta = complex(planes[2, early, k], planes[3, early, k])
            if late < count:
                a = complex(planes[0, late, k], planes[1, late, k])
                b = complex(planes[2, late, k], planes[3, late, k])
                alpha, beta = a * alpha - b.conjugate() * beta, b * alpha + a.conjugate() * beta
            joined[0, pair, k], joined[1, pair, k] = alpha.real, alpha.imag
            joined[2, pair, k], joined[3, pair, k] = beta.real, beta.imag
    return joined


@kernel
def _sum_series(series: Floats, places: Floats) -> Complexes:
    """Two complex Chebyshev series at each place, which counts panels from the band's low end."""
    values = np.empty((2, len(places)), np.complex128)
    for point, place in enumerate(places):
        panel = min(max(int(place), 0), series.shape[1] - 1)
        x = 2 * (place - panel) - 1
        before, now, first, second = x, 1.0, 0j, 0j
        for n in range(series.shape[2]):
            first += complex(series[0, panel, n] * now, series[1, panel, n] * now)
            second += complex(series[2, panel, n] * now, series[3, panel, n] * now)
            before, now = now, 2 * x * now - before
        values[0, point], values[1, point] = first, second
    return values
