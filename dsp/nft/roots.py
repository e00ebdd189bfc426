"""Every zero of a(ζ) in the upper half plane: counted by the argument principle, then found by Newton."""

import math

import numpy as np

from .potential import LEAST_DECAY, Complexes, Potential
from .transfer import MAX_ZETA, Staircase

MAX_SAMPLES = 2**14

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
    # No eigenvalue lies above the pulse's peak.
    top = 1.01 * np.abs(coarse.areas).max() / coarse.width
    boxes = [(complex(-math.pi / 2, LEAST_DECAY / length), complex(math.pi / 2, top))]
    found: list[complex] = []
    while boxes:
        low, high = boxes.pop()
        count, centre = _count(coarse, low, high)
        size = high - low
        if count == 1:
            (root,), settled = _polish(coarse, np.array([centre]), steps=8)
            if settled and low.real <= root.real <= high.real and low.imag <= root.imag <= high.imag:
                found.append(root)
                continue
        if count < 1:
            continue
        if abs(size) < _CLUSTER * high.imag:
            found.extend(low + size / 2 + size * np.exp(2j * np.pi * np.arange(count) / count))
        else:
            along = size.real if size.real > size.imag else 1j * size.imag
            boxes += [(low, high - (1 - _CUT) * along), (low + _CUT * along, high)]
    roots, _ = _polish(fine, np.array(found, np.complex128), steps=200)
    return roots


def _count(stairs: Staircase, low: complex, high: complex) -> tuple[int, complex]:
    """How many zeros a box holds, and roughly their sum."""
    corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag), low]
    points = np.array(corners)
    a, _, slope = stairs.cross(points)
    for _ in range(50):
        # Halve each interval until a cannot turn far within it. Its finest ripple comes from the
        # pulse's two ends, and fades away from the real axis.
        smooth_over = np.minimum(
            np.maximum(stairs.resolution, points.imag / 2), np.abs(a) / (np.abs(slope) + 1e-300)
        )
        change = np.log(a[1:] / a[:-1])
        too_long = np.abs(np.diff(points)) > np.minimum(smooth_over[1:], smooth_over[:-1])
        wide = np.flatnonzero(too_long | (np.abs(change) > 1.5))
        middles = (points[1:] + points[:-1]) / 2
        if not len(wide):
            break
        new_a, _, new_slope = stairs.cross(middles[wide])
        points = np.insert(points, wide + 1, middles[wide])
        a, slope = np.insert(a, wide + 1, new_a), np.insert(slope, wide + 1, new_slope)
    return round(change.imag.sum() / (2 * math.pi)), complex(middles @ change / (2j * math.pi))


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
        moving = moving[~(np.abs(step) < 1e-11 * np.maximum(zetas[moving].imag, stairs.resolution))]
    return zetas, not len(moving)
