"""The scattering of a staircase over a whole band of real ζ, in O(D log D).

The transfer matrix of a stretch of length ℓ varies with ζ no faster than exp(iζℓ), so a few Chebyshev nodes
hold it to rounding. Neighbouring stretches are joined in pairs. Each round halves their number and doubles
the nodes that each needs, at first within one panel of the band and then by halving the panels.

On the real axis the matrix is [[α, −β*], [β, α*]]. Arrays hold Re α, Im α, Re β and Im β as four planes. With
two polarisations they hold the first two of the matrix's three columns, and then its determinant. The third
column follows from these, since the matrix is unitary.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..kernels.jit import inline, kernel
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
        join = _join_pairs if stairs.columns == 1 else _join_pairs_of_two
        while planes.shape[1] > 1:
            nodes = planes.shape[-1]
            if 2 * turn > _PANEL_TURN:
                refine = _refinement(nodes, nodes, 2)
            else:
                turn *= 2
                nodes = math.ceil(turn + 8.5 * turn ** (1 / 3) + 7)
                refine = _refinement(planes.shape[-1], nodes, 1)
            finer = on_one_thread(planes.reshape(-1, len(refine)), refine).reshape(*planes.shape[:2], -1)
            planes = join(finer).reshape(len(planes), (planes.shape[1] + 1) // 2, -1, nodes)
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
    pieces = max(1, math.ceil(rotation / _MOST_ROTATION))
    areas = np.repeat(stairs.areas / pieces, pieces) if pieces > 1 else stairs.areas
    width, half = stairs.width / pieces, (high - low) / 2
    steps = int(_LEAF_TURN / (half * width))
    angles = (low + half * (1 + _nodes(_LEAF_NODES))) * width
    if stairs.directions is None:
        planes = _cross_stretches(areas, angles, min(steps, len(areas)))
    else:
        directions = np.repeat(stairs.directions, pieces, axis=0) if pieces > 1 else stairs.directions
        planes = _cross_stretches_of_two(areas, directions, angles, min(steps, len(areas)))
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
def _cross_stretches_of_two(areas: Complexes, directions: Complexes, angles: Floats, steps: int) -> Floats:
    """`_cross_stretches` for two polarisations.

    Each step's matrix is divided by exp(i·angle), so that what is orthogonal to the step stays as it is.
    """
    n = _LEAF_NODES
    planes = np.empty((14, -(-len(areas) // steps), n))
    state, flights, length = np.empty(15 * n), np.empty(n, np.complex128), 0
    for k in range(n):
        _put(state, 6, k, np.exp(-1j * angles[k]))
        state[14 * n + k] = angles[k]
    for stretch in range(planes.shape[1]):
        for k in range(12 * n):
            state[k] = k // n in (0, 8)
        begin, end = stretch * steps, min((stretch + 1) * steps, len(areas))
        for step in range(begin, end):
            area, x, y = areas[step].real, directions[step, 0], directions[step, 1]
            for k in range(n):
                back, angle = _get(state, 6, k), state[14 * n + k]
                square = angle**2 + area**2
                cos, sinc = _series(_COS, square), _series(_SINC, square)
                even, odd = _scaled(back, cos), _scaled(complex(-back.imag, back.real), sinc * angle)
                keep, swap, gain = even - odd, _scaled(back, sinc * area), even + odd - 1
                _step_of_two(state, 0, k, x, y, keep, swap, gain)
                _step_of_two(state, 3, k, x, y, keep, swap, gain)
        if end - begin != length:
            length = end - begin
            for k in range(n):
                flights[k] = np.exp(1j * length * angles[k])
        for entry in range(7):
            for k in range(n):
                value = flights[k] * _get(state, entry, k) if entry < 6 else flights[k]
                planes[2 * entry, stretch, k], planes[2 * entry + 1, stretch, k] = value.real, value.imag
    return planes


@inline
def _step_of_two(
    state: Floats, first: int, k: int, x: complex, y: complex, keep: complex, swap: complex, gain: complex
) -> None:
    v1, v2, v3 = _get(state, first, k), _get(state, first + 1, k), _get(state, first + 2, k)
    along = x * v2 + y * v3
    change = gain * along - swap * v1
    _put(state, first, k, keep * v1 + swap * along)
    _put(state, first + 1, k, v2 + x.conjugate() * change)
    _put(state, first + 2, k, v3 + y.conjugate() * change)


@inline
def _scaled(value: complex, factor: float) -> complex:
    """Numba would make the factor complex, and take twice the multiplications."""
    return complex(value.real * factor, value.imag * factor)


@kernel
def _get(state: Floats, entry: int, k: int) -> complex:
    return complex(state[2 * entry * _LEAF_NODES + k], state[(2 * entry + 1) * _LEAF_NODES + k])


@kernel
def _put(state: Floats, entry: int, k: int, value: complex) -> None:
    state[2 * entry * _LEAF_NODES + k], state[(2 * entry + 1) * _LEAF_NODES + k] = value.real, value.imag


@kernel
def _join_pairs_of_two(planes: Floats) -> Floats:
    """`_join_pairs` for two polarisations, on so many nodes at a time as a leaf has."""
    n, count, nodes = _LEAF_NODES, planes.shape[1], planes.shape[2]
    joined, state = np.empty((14, (count + 1) // 2, nodes)), np.zeros(28 * n)
    if count % 2:
        for plane in range(14):
            for k in range(nodes):
                joined[plane, -1, k] = planes[plane, -1, k]
    for pair in range(count // 2):
        for begin in range(0, nodes, n):
            lanes = min(n, nodes - begin)
            for plane in range(14):
                late, early = planes[plane, 2 * pair + 1, begin:], planes[plane, 2 * pair, begin:]
                for k in range(lanes):
                    state[plane * n + k], state[(14 + plane) * n + k] = late[k], early[k]
            for k in range(n):
                a1, a2, a3 = _get(state, 0, k), _get(state, 1, k), _get(state, 2, k)
                b1, b2, b3 = _get(state, 3, k), _get(state, 4, k), _get(state, 5, k)
                det = _get(state, 6, k)
                c1 = det * (a2 * b3 - a3 * b2).conjugate()
                c2 = det * (a3 * b1 - a1 * b3).conjugate()
                c3 = det * (a1 * b2 - a2 * b1).conjugate()
                _apply(state, 7, k, (a1, a2, a3, b1, b2, b3, c1, c2, c3))
                _apply(state, 10, k, (a1, a2, a3, b1, b2, b3, c1, c2, c3))
                _put(state, 13, k, det * _get(state, 13, k))
            for plane in range(14):
                out = joined[plane, pair, begin:]
                for k in range(lanes):
                    out[k] = state[(14 + plane) * n + k]
    return joined


@inline
def _apply(state: Floats, first: int, k: int, by_columns: tuple[complex, ...]) -> None:
    v1, v2, v3 = _get(state, first, k), _get(state, first + 1, k), _get(state, first + 2, k)
    _put(state, first, k, by_columns[0] * v1 + by_columns[3] * v2 + by_columns[6] * v3)
    _put(state, first + 1, k, by_columns[1] * v1 + by_columns[4] * v2 + by_columns[7] * v3)
    _put(state, first + 2, k, by_columns[2] * v1 + by_columns[5] * v2 + by_columns[8] * v3)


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
