"""The paper's detector: a pulse is a stretch in which the magnitude stays above a threshold."""

import numpy as np
from numpy.typing import NDArray

from ....kernels.jit import kernel
from ..format import Formatted
from .detector import Finder

PAPER_THRESHOLD = 0.75


def threshold_finder(link: Formatted, threshold: float = PAPER_THRESHOLD) -> Finder:
    """`threshold` is a share of the lowest non-zero amplitude in use."""
    level = threshold * link.format.weakest_amplitude
    return lambda magnitude: _stretches(magnitude, level)


@kernel
def _stretches(
    magnitude: NDArray[np.float32], level: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The midpoint of each stretch, and its peak."""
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
