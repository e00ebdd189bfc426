"""Every zero of a(ζ) in the upper half plane: counted by the argument principle, then found by Newton.

The walk around a box that counts its zeros also gives the sums of their powers, and so the starting points.
A box is cut in two only if those do not lead to as many different zeros as were counted.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .band import Band
from .potential import LEAST_DECAY, Complexes, Floats, Potential
from .transfer import MAX_ZETA, Staircase

MAX_SAMPLES = 2**16
# The search costs the pulse's length for each zero, so a long pulse may have only so many.
_LONG, _MOST_IN_LONG = 2**14, 64
_MOST_GUESSED = 8
# Boxes are cut off centre, because symmetric pulses put their zeros on the centre line.
_CUT = 0.4631
# Zeros closer than this, relative to their height, are left for `_polish` to tell apart.
_CLUSTER = 1e-6


def all_roots(pulse: Potential, oversampling: int) -> Complexes:
    length = len(pulse.u)
    if length > MAX_SAMPLES:
        raise ValueError(f"the eigenvalue search takes at most {MAX_SAMPLES} samples, not {length}")
    fine, coarse = Staircase.of(pulse, oversampling), Staircase.of(pulse, 1)
    if np.abs(fine.areas).sum() <= math.pi / 2:
        return np.empty(0, np.complex128)
    # No eigenvalue lies above the pulse's peak, but a higher top is smoother and takes fewer points.
    top = max(1.01 * np.abs(coarse.areas).max() / coarse.width, 1.0)
    plane = _Plane(coarse, Band.of(coarse, -math.pi / 2, math.pi / 2), LEAST_DECAY / length)
    boxes = [(complex(-math.pi / 2, plane.floor), complex(math.pi / 2, top))]
    found: list[complex] = []
    while boxes:
        low, high = boxes.pop()
        points, a, slope = plane.walk(low, high)
        count, size = round(np.angle(a[1:] / a[:-1]).sum() / math.tau), high - low
        if length > _LONG and count > _MOST_IN_LONG:
            raise ValueError(
                f"a pulse of more than {_LONG} samples may have at most {_MOST_IN_LONG} eigenvalues, "
                f"and this one has {count}"
            )
        if count < 1:
            continue
        if count <= _MOST_GUESSED:
            guesses = _clip(_guess(points, a, slope, count), low, high)
            roots, settled = _polish(coarse, guesses, steps=4 + 4 * count)
            apart = np.abs(roots[:, None] - roots) + np.eye(count)
            if settled and np.all(_clip(roots, low, high) == roots) and np.all(apart > _CLUSTER * roots.imag):
                found.extend(roots)
                continue
        if abs(size) < _CLUSTER * high.imag:
            found.extend(low + size / 2 + size * np.exp(2j * np.pi * np.arange(count) / count))
        else:
            along = size.real if size.real > size.imag else 1j * size.imag
            boxes += [(low, high - (1 - _CUT) * along), (low + _CUT * along, high)]
    roots, _ = _polish(fine, np.array(found, np.complex128), steps=200)
    return roots


@dataclass(frozen=True)
class _Plane:
    """a(ζ) on and above a floor that lies just over the real axis, where the fast transform gives it."""

    stairs: Staircase
    band: Band
    floor: float

    def at(self, points: Complexes) -> tuple[Complexes, Complexes]:
        a, slope = np.empty((2, len(points)), np.complex128)
        low = points.imag <= self.floor
        if low.any():
            a[low], slope[low] = self.band.a_with_slope(points[low].real)
            a[low] += 1j * self.floor * slope[low]
        if not low.all():
            a[~low], _, slope[~low] = self.stairs.cross(points[~low])
        return a, slope

    def walk(self, low: complex, high: complex) -> tuple[Complexes, Complexes, Complexes]:
        """Points once around a box, so close that a cannot turn far between them, with a and its slope."""
        points = np.array([low, complex(high.real, low.imag), high, complex(low.real, high.imag), low])
        # The finest ripple of a comes from the pulse's two ends, and fades away from the real axis.
        while len(wide := _too_long(points, np.maximum(self.stairs.resolution, points.imag / 2))):
            points = np.insert(points, wide + 1, (points[wide] + points[wide + 1]) / 2)
        a, slope = self.at(points)
        for _ in range(50):
            near_zero = _too_long(points, np.abs(a) / (np.abs(slope) + 1e-300))
            ratio = a[1:] / a[:-1]
            wide = np.union1d(
                near_zero, np.flatnonzero(np.hypot(np.log(np.abs(ratio)), np.angle(ratio)) > 1.5)
            )
            if not len(wide):
                break
            middles = (points[wide] + points[wide + 1]) / 2
            new_a, new_slope = self.at(middles)
            points = np.insert(points, wide + 1, middles)
            a, slope = np.insert(a, wide + 1, new_a), np.insert(slope, wide + 1, new_slope)
        return points, a, slope


def _too_long(points: Complexes, longest: Floats) -> NDArray[np.intp]:
    return np.flatnonzero(np.abs(np.diff(points)) > np.minimum(longest[1:], longest[:-1]))


def _clip(zetas: Complexes, low: complex, high: complex) -> Complexes:
    return np.clip(zetas.real, low.real, high.real) + 1j * np.clip(zetas.imag, low.imag, high.imag)


def _guess(points: Complexes, a: Complexes, slope: Complexes, count: int) -> Complexes:
    """Roughly the zeros within a walk, from Σ f(zero) = ∮ f d(ln a) / 2πi for the powers f of a variable."""
    ratio = a[1:] / a[:-1]
    change = np.log(np.abs(ratio)) + 1j * np.angle(ratio)
    # Simpson's rule, with ln a as the cubic that its values and slopes give.
    bend = np.diff(slope / a) * np.diff(points) / 12
    nodes = np.concatenate([points[:-1], (points[1:] + points[:-1]) / 2])
    at_points = change / 6 - bend + np.roll(change / 6 + bend, 1)
    weights = np.concatenate([at_points, change * (2 / 3)]) / (2j * math.pi)
    centre = (nodes * weights).sum() / count
    centre = complex(centre.real, max(centre.imag, points[0].imag))
    # This variable maps the upper half plane onto the unit disc, so that no power of it is large.
    disc = (nodes - centre) / (nodes - centre.conjugate())
    power_sums, polynomial = [], [1 + 0j]
    for degree in range(1, count + 1):
        weights = weights * disc
        power_sums.append(weights.sum())
        polynomial.append(-np.dot(power_sums, polynomial[::-1]) / degree)  # Newton's identities
    roots = np.roots(polynomial).astype(np.complex128)
    return (centre - centre.conjugate() * roots) / (1 - roots)


def _polish(stairs: Staircase, zetas: Complexes, steps: int) -> tuple[Complexes, bool]:
    """Newton's method on all roots at once, each with the others divided out so that no two merge."""
    zetas = zetas.copy()
    moving = np.arange(len(zetas))
    for _ in range(steps):
        if not len(moving) or not np.all(np.abs(zetas) < MAX_ZETA):
            break
        with np.errstate(all="ignore"):
            a, _, slope = stairs.cross(zetas[moving])
            apart = zetas[moving, None] - zetas
            apart[np.arange(len(moving)), moving] = np.inf
            # A soliton's factor in a is (ζ − root)/(ζ − root*), so the poles are divided out as well.
            mirrors = zetas[moving, None] - (zetas.real - 1j * np.maximum(zetas.imag, stairs.resolution))
            step = a / (slope - a * (1 / apart - 1 / mirrors).sum(axis=1))
        zetas[moving] -= step
        # A step that is small against the room around a root leaves an error of its square.
        height = np.maximum(zetas[moving].imag, stairs.resolution)
        room = np.minimum(height, np.abs(apart).min(axis=1))
        moving = moving[~(np.abs(step) < np.maximum(1e-11 * height, 1e-6 * room))]
    return zetas, not len(moving)
