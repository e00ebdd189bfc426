"""The pulse of an ordinary link, which is also its matched filter."""

import numpy as np
from numpy.typing import NDArray


def root_raised_cosine(cycles_per_symbol: NDArray[np.float64], roll_off: float) -> NDArray[np.float64]:
    """The pulse's spectrum: 1 up to (1 − β)/2, and then a quarter of a cosine down to 0 at (1 + β)/2.

    >>> (root_raised_cosine(np.array([0.4, 0.5, 0.6]), 0.2) ** 2).round(3)
    array([1. , 0.5, 0. ])
    """
    edge = np.clip((np.abs(cycles_per_symbol) - 0.5) / roll_off, -0.5, 0.5)
    return np.asarray(np.sin(np.pi / 2 * (0.5 - edge)))
