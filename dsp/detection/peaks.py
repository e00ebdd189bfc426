"""A pulse finder that needs no dip below a threshold: a pulse is a peak that stands out on both sides."""

import numpy as np
from numpy.typing import NDArray

from ..jit import kernel
from ..link import LinkDesign
from .detector import Finder

# Both are shares of the lowest non-zero amplitude in use. They are set low, since the trellis
# discards a spurious pulse more easily than it restores a missed one.
HEIGHT = 0.5
PROMINENCE = 0.2


def peak_finder(link: LinkDesign, height: float = HEIGHT, prominence: float = PROMINENCE) -> Finder:
    weakest = float(2 * link.levels[link.pulse_symbols[0]])
    return lambda q: _peaks(np.abs(q), height * weakest, prominence * weakest)


@kernel
def _peaks(
    magnitude: NDArray[np.float32], height: float, prominence: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    centres, peaks = np.empty(len(magnitude) // 2), np.empty(len(magnitude) // 2)
    count, n, valley = 0, 0, 0
    while True:
        while n < len(magnitude) and magnitude[n] < max(magnitude[valley] + prominence, height):
            valley = n if magnitude[n] < magnitude[valley] else valley
            n += 1
        top = n
        while n < len(magnitude) and not magnitude[n] < magnitude[top] - prominence:
            top = n if magnitude[n] > magnitude[top] else top
            n += 1
        if n == len(magnitude):
            return centres[:count], peaks[:count]
        centres[count], peaks[count] = _centroid(magnitude, top), magnitude[top]
        count += 1
        valley = n


@kernel
def _centroid(magnitude: NDArray[np.float32], top: int) -> float:
    """Centre of the part of a peak above 40% of its height, which averages more noise than its top alone."""
    floor = magnitude[top] * 0.4
    mass = (magnitude[top] - floor) ** 2
    moment = 0.0
    for direction in (-1, 1):
        n, lowest = top + direction, magnitude[top]
        # Stop where a neighbour begins to rise.
        while 0 <= n < len(magnitude) and floor < magnitude[n] < lowest + 0.1 * magnitude[top]:
            weight = (magnitude[n] - floor) ** 2
            mass += weight
            moment += weight * (n - top)
            lowest = min(lowest, magnitude[n])
            n += direction
    return float(top + moment / mass)
