"""What a train of solitons suffers from trains like it in the neighbouring channels.

Time is in widths 1/a of a pulse, and z is the fiber's length in the units that follow. The laws are fitted to
five simulated channels on one polarisation, for z from 0.1 to 3 and spacings of 1.1 to 3 bands.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64] | float


class Crowd(NamedTuple):
    """The other channels, as the centre one feels them."""

    collisions: float = 0.0
    """The square of the band over the spacing, for five channels. Each counts as 1/offset²."""
    overlap: float = 0.0
    """Of the spectra, whose skirts fall exponentially."""

    @classmethod
    def of(cls, channels: int, spacing_hz: float | None, band_hz: float) -> "Crowd":
        """The band holds 99% of one channel's power.

        >>> Crowd.of(5, 8e9, 4e9).collisions, Crowd.of(1, None, 4e9).collisions
        (0.25, 0.0)
        """
        if channels == 1 or not spacing_hz:
            return cls()
        weight = sum(place**-2.0 for place in range(-(channels // 2), (channels + 1) // 2) if place) / 2.5
        return cls(weight * (band_hz / spacing_hz) ** 2, math.exp(-10.6 * spacing_hz / band_hz))

    def edge_variance(self, z: Numbers) -> Numbers:
        """Of the time at which one pulse's slot gives way to the next."""
        return self.collisions * (0.008 + 0.02 * z + 0.023 * z**2) + 1e4 * self.overlap

    def step_variance(self, z: Numbers) -> Numbers:
        """Of the step from one pulse's phase to the next."""
        return self.collisions * 0.23 * z**0.85 + 4e3 * self.overlap
