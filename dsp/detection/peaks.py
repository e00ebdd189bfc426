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
# How far to each side a pulse's samples count towards its time, in units of its width 1/(2λ).
_REACH = 2.6
_NEWTON_STEPS = 4


def peak_finder(link: LinkDesign, height: float = HEIGHT, prominence: float = PROMINENCE) -> Finder:
    weakest = float(2 * link.levels[link.pulse_symbols[0]])
    reach_area = _REACH / link.dt
    return lambda q: _peaks(np.abs(q), height * weakest, prominence * weakest, weakest, reach_area)


@kernel
def _peaks(
    magnitude: NDArray[np.float32], height: float, prominence: float, weakest: float, reach_area: float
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
        centre = _centre(magnitude, top, reach_area / max(magnitude[top], weakest))
        # Times must rise, even where noise has made two peaks of one pulse.
        centres[count] = max(centre, centres[count - 1]) if count else centre
        peaks[count] = magnitude[top]
        count += 1
        valley = n


@kernel
def _centre(magnitude: NDArray[np.float32], top: int, reach: float) -> float:
    """Where the pulse best matches a smooth bump, which averages more noise than its top alone.

    The bump is (1 − x²)³ with x = offset / reach, and Newton's method finds the correlation's maximum.
    """
    centre = float(top)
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
    return centre
