"""A pulse finder that needs no dip below a threshold: a pulse is a peak that stands out on both sides."""

import numpy as np
from numpy.typing import NDArray

from ....kernels.jit import kernel
from ..format import Formatted
from .detector import Finder

# Both are shares of the lowest non-zero amplitude in use. They are set low, since the trellis
# discards a spurious pulse more easily than it restores a missed one.
HEIGHT = 0.5
PROMINENCE = 0.2


def peak_finder(link: Formatted, height: float = HEIGHT, prominence: float = PROMINENCE) -> Finder:
    weakest = link.format.weakest_amplitude
    return lambda magnitude: _peaks(magnitude, height * weakest, prominence * weakest)


@kernel
def _peaks(
    magnitude: NDArray[np.float32], height: float, prominence: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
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
