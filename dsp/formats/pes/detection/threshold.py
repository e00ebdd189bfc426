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
    middles, peaks = np.empty(len(magnitude) // 2), np.empty(len(magnitude) // 2)
    count, rise, peak = 0, 0, 0.0
    for n in range(1, len(magnitude)):
        if magnitude[n] > level:
            if magnitude[n - 1] <= level:
                rise, peak = n, 0.0
            peak = max(peak, magnitude[n])
        elif magnitude[n - 1] > level:
            middles[count], peaks[count] = (rise + n - 1) / 2, peak
            count += 1
    return middles[:count], peaks[:count]
