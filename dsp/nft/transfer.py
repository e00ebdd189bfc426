"""The exact solution of the scattering problem across a staircase, in double precision.

The solution that starts as (1, 0)·exp(−iζt) is carried times exp(iζt), which keeps it bounded in the upper
half plane: its first component ends as a(ζ), and its second as b(ζ)·exp(2iζt).
"""

import math
from dataclasses import dataclass

import numpy as np

from ..kernels.jit import inline, kernel
from .potential import Complexes, Floats, Potential

# The series below reach double precision for any |ζ| up to this, on the coarsest staircase.
MAX_ZETA = 4.0
_TERMS = 13
_COSH = tuple(1 / math.factorial(2 * n) for n in range(_TERMS))
_SINHC = tuple(1 / math.factorial(2 * n + 1) for n in range(_TERMS))
_SINHC_SLOPE = tuple((n + 1) / math.factorial(2 * n + 3) for n in range(_TERMS))

_LANES = 8
_V1, _V2, _DV1, _DV2, _ANGLE, _TURN, _ROWS = range(7)


@dataclass(frozen=True)
class Staircase:
    areas: Complexes  # each step's height times its width
    width: float

    @classmethod
    def of(cls, pulse: Potential, oversampling: int) -> "Staircase":
        heights = pulse.staircase(oversampling)
        return cls(heights / (2 * oversampling), 1 / (2 * oversampling))

    @property
    def resolution(self) -> float:
        """The finest detail in ζ that a pulse of this length has."""
        return 1 / (len(self.areas) * self.width)

    def cross(self, zetas: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """At the far edge, for each ζ: both components, and the first one's derivative by ζ."""
        angles = np.pad(zetas * self.width, (0, -len(zetas) % _LANES)).reshape(-1, _LANES)
        rows = np.zeros((len(angles), _ROWS, _LANES), np.complex128)
        rows[:, _V1], rows[:, _ANGLE], rows[:, _TURN] = 1, angles, np.exp(1j * angles)
        states = np.stack([rows.real, rows.imag], axis=2)
        for state in states:
            _cross(self.areas, state.reshape(-1))
        rows = states[:, :, 0] + 1j * states[:, :, 1]
        v1, v2, slope = (rows[:, row].ravel()[: len(zetas)] for row in (_V1, _V2, _DV1))
        return v1, v2, slope * self.width

    def solutions(self, zeta: complex) -> tuple[Complexes, Complexes]:
        """At each step's edge, the solutions that start as (1, 0) on the left and as (0, 1) on the right."""
        # Mirroring time and conjugating the pulse swaps the components.
        mirrored = _path(self.areas[::-1].conj(), zeta * self.width)
        return _path(self.areas, zeta * self.width), mirrored[::-1, ::-1]

    def log_norming_constant(self, zeta: complex) -> complex:
        """ln b at an eigenvalue, with the near edge as t = 0.

        Carried all the way, the decaying solution would drown in rounding. So the solutions from both
        edges are compared where the bound state is largest.
        """
        from_left, from_right = self.solutions(zeta)
        step = int(np.argmax(np.abs(from_left).sum(axis=1) * np.abs(from_right).sum(axis=1)))
        left, right = from_left[step], from_right[step]
        return complex(np.log(np.vdot(right, left) / np.vdot(right, right)) - 2j * zeta * step * self.width)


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
def _cross(areas: Complexes, state: Floats) -> None:
    """Carry v and its derivative by the angle across all steps, with one ζ in each vector lane."""
    for area in areas:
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


@kernel
def _path(areas: Complexes, angle: complex) -> Complexes:
    """Both components at the edge of every step."""
    path = np.zeros((len(areas) + 1, 2), np.complex128)
    path[0, 0] = 1
    turn = np.exp(1j * angle)
    for n, area in enumerate(areas):
        v1, v2 = path[n, 0], path[n, 1]
        cosh, sinhc, _ = _step(area, angle)
        path[n + 1, 0] = turn * (cosh * v1 + sinhc * (area * v2 - 1j * angle * v1))
        path[n + 1, 1] = turn * (cosh * v2 + sinhc * (1j * angle * v2 - area.conjugate() * v1))
    return path
