"""A polarisation that never stands still."""

import numpy as np

from ..fiber import jones
from .segments import Field

_LEG_RAD = 1.0


class Scrambler:
    """From a random start, it turns the Poincaré sphere about an axis that is new after each radian."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._before, self._axis, self._angle_rad = jones.random_turn(rng), jones.random_axis(rng), 0.0

    def __call__(self, field: Field, radians_per_sample: float) -> Field:
        angles = self._angle_rad + radians_per_sample * np.arange(len(field) + 1)
        output, start = np.empty_like(field), 0
        while start < len(field):
            end = min(int(np.searchsorted(angles, _LEG_RAD)), len(field))
            output[start:end] = self._before.then(jones.turn(self._axis, angles[start:end]))(field[start:end])
            if angles[end] >= _LEG_RAD:
                self._before = self._before.then(jones.turn(self._axis, _LEG_RAD))
                self._axis = jones.random_axis(self._rng)
                angles -= _LEG_RAD
            start = end
        self._angle_rad = float(angles[-1])
        return output
