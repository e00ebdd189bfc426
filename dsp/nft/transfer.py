"""The exact solution of the scattering problem across a staircase, in double precision.

The solution that starts as (1, 0)·exp(−iζt) is carried times exp(iζt), which keeps it bounded in the upper
half plane: its first component ends as a(ζ), and its second as b(ζ)·exp(2iζt).
"""

import math
from dataclasses import dataclass

import numpy as np

from ..jit import inline, kernel
from .potential import Complexes, Potential

# The series below reach double precision for any |ζ| up to this, on the coarsest staircase.
MAX_ZETA = 4.0
_TERMS = 13
_COSH = np.array([1 / math.factorial(2 * n) for n in range(_TERMS)])
_SINHC = np.array([1 / math.factorial(2 * n + 1) for n in range(_TERMS)])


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
        v1, v2, slope = _cross(self.areas, zetas * self.width)
        return v1, v2, slope * self.width

    def log_norming_constant(self, zeta: complex) -> complex:
        """ln b at an eigenvalue, with the near edge as t = 0.

        Carried all the way, the decaying solution would drown in rounding. So the solutions from both
        edges are compared where the bound state is largest.
        """
        from_left = _path(self.areas, zeta * self.width)
        # Mirroring time and conjugating the pulse swaps the components.
        from_right = _path(self.areas[::-1].conj(), zeta * self.width)[::-1, ::-1]
        step = int(np.argmax(np.abs(from_left).sum(axis=1) * np.abs(from_right).sum(axis=1)))
        left, right = from_left[step], from_right[step]
        return complex(np.log(np.vdot(right, left) / np.vdot(right, right)) - 2j * zeta * step * self.width)


@inline
def _step(area: complex, angle: complex) -> tuple[complex, complex, complex]:
    """cosh κ, sinh(κ)/κ and the latter's derivative by κ², for Ω = [[−i·angle, area], [−area*, i·angle]]."""
    kappa2 = -(angle * angle) - (area.real**2 + area.imag**2)
    cosh = sinhc = slope = 0j
    for n in range(_TERMS - 1, -1, -1):
        slope = slope * kappa2 + sinhc
        cosh, sinhc = cosh * kappa2 + _COSH[n], sinhc * kappa2 + _SINHC[n]
    return cosh, sinhc, slope


@kernel
def _cross(areas: Complexes, angles: Complexes) -> tuple[Complexes, Complexes, Complexes]:
    state = np.zeros((len(angles), 5), np.complex128)
    for k in range(len(angles)):
        state[k, 0], state[k, 4] = 1, np.exp(1j * angles[k])
    for area in areas:
        for k in range(len(angles)):
            angle, turn = angles[k], state[k, 4]
            v1, v2, dv1, dv2 = state[k, 0], state[k, 1], state[k, 2], state[k, 3]
            cosh, sinhc, slope = _step(area, angle)
            d_cosh, d_sinhc = -angle * sinhc, -2 * angle * slope
            w1, w2 = area * v2 - 1j * angle * v1, 1j * angle * v2 - area.conjugate() * v1
            dw1, dw2 = area * dv2 - 1j * (angle * dv1 + v1), 1j * (angle * dv2 + v2) - area.conjugate() * dv1
            next1, next2 = cosh * v1 + sinhc * w1, cosh * v2 + sinhc * w2
            state[k, 0], state[k, 1] = turn * next1, turn * next2
            state[k, 2] = turn * (cosh * dv1 + d_cosh * v1 + sinhc * dw1 + d_sinhc * w1 + 1j * next1)
            state[k, 3] = turn * (cosh * dv2 + d_cosh * v2 + sinhc * dw2 + d_sinhc * w2 + 1j * next2)
    return state[:, 0], state[:, 1], state[:, 2]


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
