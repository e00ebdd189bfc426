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
    slot_area = link.slot_area
    return lambda q: _stretches(np.abs(q), level, slot_area)


@kernel
def _stretches(
    magnitude: NDArray[np.float32], level: float, slot_area: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The midpoint between the interpolated crossings of each stretch, and its peak."""
    centres, peaks = np.empty(len(magnitude) // 2), np.empty(len(magnitude) // 2)
    count, rise, previous_rise, peak = 0, 0.0, 0.0, 0.0
    for n in range(1, len(magnitude)):
        before, now = magnitude[n - 1], magnitude[n]
        if now > level:
            if before <= level:
                rise, peak = n - (now - level) / (now - before), 0.0
            peak = max(peak, now)
        elif before > level:
            fall = n - (now - level) / (now - before)
            # Noise can cut a weak pulse's flank in two. True neighbours are a whole slot apart, or more.
            if count and (rise + fall) / 2 - centres[count - 1] < 0.5 * slot_area / max(
                peak, peaks[count - 1]
            ):
                count -= 1
                rise, peak = previous_rise, max(peak, peaks[count])
            centres[count], peaks[count], previous_rise = (rise + fall) / 2, peak, rise
            count += 1
    return centres[:count], peaks[:count]
