"""The exact solution of the scattering problem across a staircase, in double precision.

The solution that starts as (1, 0)·exp(−iζt) is carried times exp(iζt), which keeps it bounded in the upper
half plane: its first component ends as a(ζ), and its second as b(ζ)·exp(2iζt).

With two polarisations b has two components. A step scatters only the part of them that lies along its own
polarisation, just as with one. The rest flies freely.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..kernels.jit import inline, kernel
from .potential import Complexes, Floats, Potential, power

# The series below reach double precision for any |ζ| up to this, on the coarsest staircase.
MAX_ZETA = 4.0
_TERMS = 13
_COSH = tuple(1 / math.factorial(2 * n) for n in range(_TERMS))
_SINHC = tuple(1 / math.factorial(2 * n + 1) for n in range(_TERMS))
_SINHC_SLOPE = tuple((n + 1) / math.factorial(2 * n + 3) for n in range(_TERMS))

_LANES = 8
_V1, _V2, _V3, _DV1, _DV2, _DV3, _ANGLE, _TURN, _ROWS = range(9)


@dataclass(frozen=True)
class Staircase:
    areas: Complexes  # each step's height times its width
    width: float
    directions: Complexes | None = None  # with two polarisations, a row of unit length for each step

    @classmethod
    def of(cls, pulse: Potential, oversampling: int) -> "Staircase":
        heights = pulse.staircase(oversampling)
        width = 1 / (2 * oversampling)
        if len(heights) == 1:
            return cls(heights[0] * width, width)
        areas, directions = _polar(heights, width)
        return cls(areas, width, directions)

    @property
    def columns(self) -> int:
        return 1 if self.directions is None else 2

    @property
    def resolution(self) -> float:
        """The finest detail in ζ that a pulse of this length has."""
        return 1 / (len(self.areas) * self.width)

    def cross(self, zetas: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """At the far edge, for each ζ: the first component, a row for each other, and the first's slope."""
        angles = np.pad(zetas * self.width, (0, -len(zetas) % _LANES)).reshape(-1, _LANES)
        rows = np.zeros((len(angles), _ROWS, _LANES), np.complex128)
        rows[:, _V1], rows[:, _ANGLE], rows[:, _TURN] = 1, angles, np.exp(1j * angles)
        states = np.stack([rows.real, rows.imag], axis=2)
        for state in states:
            _cross(self.areas, self.directions, state.reshape(-1))
        rows = states[:, :, 0] + 1j * states[:, :, 1]
        ends = rows.transpose(1, 0, 2).reshape(_ROWS, -1)[:, : len(zetas)]
        return ends[_V1], ends[_V2 : _V2 + self.columns], ends[_DV1] * self.width

    def solutions(self, zeta: complex) -> tuple[Complexes, Complexes]:
        """The solution that starts on the left as (1, 0), and those that start on the right as (0, 1).

        Each is by component and step's edge, and there is one from the right for each polarisation.
        """
        angle, starts = zeta * self.width, np.eye(self.columns + 1, dtype=np.complex128)
        turn = np.exp(1j * angle)
        backwards = None if self.directions is None else self.directions[::-1].copy()
        from_right = _paths(-self.areas[::-1], backwards, -angle, turn, starts[1:])
        return _paths(self.areas, self.directions, angle, turn, starts[:1])[0], from_right[..., ::-1]

    def norming_constant(self, zeta: complex, start: float) -> Complexes:
        """b at an eigenvalue, for each polarisation, if the near edge is at the time `start`.

        Carried all the way, the decaying solution would drown in rounding. So the solutions from both
        edges are compared where the bound state is largest.
        """
        from_left, from_right = self.solutions(zeta)
        # Of two solutions from the right, only a combination decays. The area that they span shows it.
        spanned = from_right[0] if self.columns == 1 else np.cross(from_right[0], from_right[1], axis=0)
        step = int(np.argmax(power(from_left) * power(spanned)))
        b = np.linalg.lstsq(from_right[..., step].T, from_left[:, step], rcond=0)[0]
        with np.errstate(divide="ignore"):
            constants: Complexes = np.exp(np.log(b) - 2j * zeta * (step * self.width + start))
        return constants


@kernel
def _polar(heights: Complexes, width: float) -> tuple[Complexes, Complexes]:
    """The area and the direction of each step on two polarisations."""
    count = heights.shape[1]
    areas, directions = np.empty(count, np.complex128), np.empty((count, 2), np.complex128)
    for n in range(count):
        x, y = heights[0, n], heights[1, n]
        size = math.sqrt(x.real**2 + x.imag**2 + y.real**2 + y.imag**2)
        areas[n] = size * width
        # Near underflow the size is too coarse to give a unit length, and the step scatters nothing.
        directions[n, 0] = x * (1 / size) if size > 1e-140 else 1
        directions[n, 1] = y * (1 / size) if size > 1e-140 else 0
    return areas, directions


@kernel
def _series(c: tuple[float, ...], x: complex) -> complex:
    """Horner's rule, written out because a loop here would keep its callers from using vector lanes."""
    total = (((c[12] * x + c[11]) * x + c[10]) * x + c[9]) * x + c[8]
    total = (((total * x + c[7]) * x + c[6]) * x + c[5]) * x + c[4]
    return (((total * x + c[3]) * x + c[2]) * x + c[1]) * x + c[0]


@inline
def _step(area: complex, angle: complex) -> tuple[complex, complex, complex]:
    """cosh κ, sinh(κ)/κ and the latter's derivative by κ², for Ω = [[−i·angle, area], [−area*, i·angle]]."""
    kappa2 = -(angle * angle) - (area.real**2 + area.imag**2)
    return _series(_COSH, kappa2), _series(_SINHC, kappa2), _series(_SINHC_SLOPE, kappa2)


@kernel
def _get(state: Floats, row: int, lane: int) -> complex:
    return complex(state[2 * row * _LANES + lane], state[(2 * row + 1) * _LANES + lane])


@kernel
def _put(state: Floats, row: int, lane: int, value: complex) -> None:
    state[2 * row * _LANES + lane], state[(2 * row + 1) * _LANES + lane] = value.real, value.imag


@kernel
def _rotate(state: Floats, x: complex, y: complex) -> None:
    """Turn the polarisation of the solution and of its derivative by [[x, y], [−y*, x*]]."""
    for row in (_V2, _DV2):
        for k in range(_LANES):
            v2, v3 = _get(state, row, k), _get(state, row + 1, k)
            _put(state, row, k, x * v2 + y * v3)
            _put(state, row + 1, k, x.conjugate() * v3 - y.conjugate() * v2)


@kernel
def _cross(areas: Complexes, directions: Complexes | None, state: Floats) -> None:
    """Carry v and its derivative by the angle across all steps, with one ζ in each vector lane."""
    for n, area in enumerate(areas):
        if directions is not None:
            _rotate(state, directions[n, 0], directions[n, 1])
        for k in range(_LANES):
            angle, turn = _get(state, _ANGLE, k), _get(state, _TURN, k)
            v1, v2 = _get(state, _V1, k), _get(state, _V2, k)
            dv1, dv2 = _get(state, _DV1, k), _get(state, _DV2, k)
            cosh, sinhc, slope = _step(area, angle)
            d_cosh, d_sinhc = -angle * sinhc, -2 * angle * slope
            w1, w2 = area * v2 - 1j * angle * v1, 1j * angle * v2 - area.conjugate() * v1
            dw1, dw2 = area * dv2 - 1j * (angle * dv1 + v1), 1j * (angle * dv2 + v2) - area.conjugate() * dv1
            next1, next2 = cosh * v1 + sinhc * w1, cosh * v2 + sinhc * w2
            _put(state, _V1, k, turn * next1)
            _put(state, _V2, k, turn * next2)
            _put(state, _DV1, k, turn * (cosh * dv1 + d_cosh * v1 + sinhc * dw1 + d_sinhc * w1 + 1j * next1))
            _put(state, _DV2, k, turn * (cosh * dv2 + d_cosh * v2 + sinhc * dw2 + d_sinhc * w2 + 1j * next2))
        if directions is not None:
            for k in range(_LANES):
                flight, v3 = _get(state, _TURN, k) * _get(state, _TURN, k), _get(state, _V3, k)
                _put(state, _V3, k, flight * v3)
                _put(state, _DV3, k, flight * (_get(state, _DV3, k) + 2j * v3))
            _rotate(state, directions[n, 0].conjugate(), -directions[n, 1])


@kernel
def _paths(
    areas: Complexes, directions: Complexes | None, angle: complex, turn: complex, starts: Complexes
) -> Complexes:
    """The solutions from these starts, by start, component and edge. Each step multiplies them by `turn`."""
    paths = np.empty((len(starts), starts.shape[1], len(areas) + 1), np.complex128)
    flight = turn * np.exp(1j * angle)
    for start, path in enumerate(paths):
        v1, v2, v3 = starts[start, 0], starts[start, 1], starts[start, -1]
        path[0, 0], path[1, 0], path[-1, 0] = v1, v2, v3
        for n, area in enumerate(areas):
            cosh, sinhc, _ = _step(area, angle)
            if directions is not None:
                x, y = directions[n, 0], directions[n, 1]
                v2, v3 = x * v2 + y * v3, flight * (x.conjugate() * v3 - y.conjugate() * v2)
            v1, v2 = (
                turn * (cosh * v1 + sinhc * (area * v2 - 1j * angle * v1)),
                turn * (cosh * v2 + sinhc * (1j * angle * v2 - area.conjugate() * v1)),
            )
            if directions is not None:
                v2, v3 = x.conjugate() * v2 - y * v3, y.conjugate() * v2 + x * v3
                path[2, n + 1] = v3
            path[0, n + 1], path[1, n + 1] = v1, v2
    return paths
