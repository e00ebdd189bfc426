"""From rough sightings of pulses to their exact times, without the ghosts."""

import numpy as np
from numpy.typing import NDArray

from ...kernels.jit import kernel

Array = NDArray[np.float64]

# How far to each side a pulse's samples count towards its time, as a share of half its slot.
_REACH = 0.87
# A sighting is a ghost if a stronger one lies within this share of half its own slot. A true neighbour
# lies beyond the whole half.
_GHOST = 0.8
_NEWTON_STEPS = 4


def locate(
    magnitude: NDArray[np.float32], guesses: Array, peaks: Array, half_slots: Array
) -> tuple[Array, Array]:
    """The centres in samples, rising, and peaks of the true pulses among these sightings.

    `half_slots` says how many samples on each side belong to each sighting.
    Noise splits a weak pulse into several, and the filter rings beside a strong one.
    """
    centres = _centres(magnitude, guesses, _REACH * half_slots)
    order = np.argsort(centres, kind="stable")
    order = order[_strongest(centres[order], peaks[order], _GHOST * half_slots[order])]
    return centres[order], peaks[order]


def heights(magnitude: NDArray[np.float32], centres: Array, peaks: Array) -> Array:
    """Each pulse's top, from a parabola. Its highest sample lies up to 2% lower, as the grid happens to fall.

    >>> heights(np.float32([0, 3, 4, 3.5, 0]), np.array([2.2]), np.array([4.0])).round(3)
    array([4.021])
    """
    nearest = (centres + 0.5).astype(np.intp)
    before, middle, after = magnitude[nearest - 1], magnitude[nearest], magnitude[nearest + 1]
    slope, bend = (after - before) / 2, 2 * middle - before - after
    is_top = np.abs(slope) < bend
    tops: Array = middle + np.divide(slope * slope, 2 * bend, out=0 * slope, where=is_top)
    return np.maximum(peaks, tops)


@kernel
def _centres(magnitude: NDArray[np.float32], guesses: Array, reaches: Array) -> Array:
    """Where each pulse best matches a smooth bump, which averages more noise than its top or its edges.

    The bump is (1 − x²)³ with x = offset / reach, and Newton's method finds the correlation's maximum.
    """
    centres = guesses.copy()
    for pulse in range(len(centres)):
        centre, reach = centres[pulse], reaches[pulse]
        for _ in range(_NEWTON_STEPS):
            slope = curvature = 0.0
            for n in range(max(int(centre - reach) + 1, 0), min(int(centre + reach) + 1, len(magnitude))):
                x = (n - centre) / reach
                weighted = magnitude[np.uint64(n)] * (1 - x * x)
                slope += weighted * x * (1 - x * x)
                curvature += weighted * (1 - 5 * x * x)
            step = min(max(slope / max(curvature, 1e-30), -0.2), 0.2)
            centre += step * reach
            if abs(step) < 0.05:
                break
        centres[pulse] = centre
    return centres


@kernel
def _strongest(centres: Array, peaks: Array, radii: Array) -> NDArray[np.bool_]:
    keep = np.ones(len(centres), np.bool_)
    for pulse in range(len(centres)):
        for direction in (-1, 1):
            other = pulse + direction
            while 0 <= other < len(centres) and abs(centres[other] - centres[pulse]) < radii[pulse]:
                keep[pulse] &= (peaks[other], other) < (peaks[pulse], pulse)
                other += direction
    return keep
