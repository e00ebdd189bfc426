"""Two ways to find the pulses in a field's magnitude, roughly."""

import numpy as np
from numpy.typing import NDArray

from ...kernels.jit import kernel


@kernel
def stretches_above(
    magnitude: NDArray[np.float32], level: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The midpoint of each stretch in which the magnitude stays above `level`, and its peak."""
    # A branch on each sample would be mispredicted at every edge, so the edges are listed without one.
    edges, found = np.empty(len(magnitude) + 1, np.uint32), np.uint32(0)
    above = False
    for n in range(1, len(magnitude)):
        edges[found] = n
        found += np.uint32((magnitude[n] > level) != above)
        above = magnitude[n] > level
    middles, peaks = np.empty(found // 2), np.empty(found // 2)
    for stretch in range(found // 2):
        rise, fall = edges[2 * stretch], edges[2 * stretch + 1]
        peak = magnitude[rise]
        for n in range(rise, fall):
            peak = max(peak, magnitude[np.uint32(n)])
        middles[stretch], peaks[stretch] = (rise + fall - 1) / 2, peak
    return middles, peaks


@kernel
def prominent_peaks(
    magnitude: NDArray[np.float32], height: float, prominence: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The place and the height of each peak above `height` that stands out by `prominence` on both sides."""
    tops, peaks = np.empty(len(magnitude) // 2), np.empty(len(magnitude) // 2)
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
            return tops[:count], peaks[:count]
        tops[count], peaks[count] = top, magnitude[top]
        count += 1
        valley = n
