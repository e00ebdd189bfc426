"""The paper's detector: a pulse is a stretch in which the magnitude stays above a threshold."""

import numpy as np
from numpy.typing import NDArray

from ..jit import kernel
from ..link import LinkDesign
from .detector import Finder

PAPER_THRESHOLD = 0.75


def threshold_finder(link: LinkDesign, threshold: float = PAPER_THRESHOLD) -> Finder:
    """`threshold` is a share of the lowest non-zero amplitude in use."""
    level = float(threshold * 2 * link.levels[link.pulse_symbols[0]])
    return lambda q: _stretches(np.abs(q), level)


@kernel
def _stretches(
    magnitude: NDArray[np.float32], level: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The midpoint between the interpolated crossings of each stretch, and its peak."""
    centres, peaks = np.empty(len(magnitude) // 2), np.empty(len(magnitude) // 2)
    count, rise, peak = 0, 0.0, 0.0
    for n in range(1, len(magnitude)):
        before, now = magnitude[n - 1], magnitude[n]
        if now > level:
            if before <= level:
                rise, peak = n - (now - level) / (now - before), 0.0
            peak = max(peak, now)
        elif before > level:
            fall = n - (now - level) / (now - before)
            centres[count], peaks[count] = (rise + fall) / 2, peak
            count += 1
    return centres[:count], peaks[:count]
