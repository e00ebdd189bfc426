"""The gain of a train of solitons, from the shape of its pulses.

A soliton's height is tied to its width. So for the power p of any train, whatever its data and however much
silence it holds, Σp³/Σp′² is the power gain times a constant. Pulses breathe along the fiber, which biases
that *balance*. Their *steepness* Σp′²/Σp² measures the breathing, but varies with the data, so it is taken
over a long time. The gain is balance · √steepness, both relative to the transmitter's own train.
"""

import math
from collections import deque
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.jit import kernel

LOOK_AHEAD = 10
"""Tiles. As many are looked back on, so that a drifting gain is followed without lag."""
# Tiles that differ by more lie beyond a step in the gain, or were hit by a burst.
_AGREEMENT = 0.04
_NEIGHBOURS = 2
_STEEPNESS_TILES = 128
_LEAST_STEEPNESS = 0.2
# The gain comes out right to about 0.2 dB.
_MISFIT_DB = 0.5


class Shape(NamedTuple):
    """Of one tile."""

    balance: float
    steepness: float
    weight: float  # grows with the number of pulses, and not with the gain

    @classmethod
    def of(cls, magnitude: NDArray[np.float32]) -> "Shape | None":
        """None for silence."""
        squares, cubes, slopes = _power_sums(magnitude)
        if not (cubes > 0 and slopes > 0 and math.isfinite(cubes)):
            return None
        return cls(cubes / slopes, slopes / squares, squares * (slopes / cubes) ** 2)


class GainMeter:
    """Takes each tile in turn, and gives each one's gain up to `LOOK_AHEAD` tiles later.

    `own` is the shape of the transmitter's train, and `noise_steepness` that of noise behind the same filter.
    """

    def __init__(self, own: Shape, noise_steepness: float) -> None:
        self.power_gain: float | None = None
        """The latest; None until pulses have been seen. It is held through silence and noise."""
        self.first_misfit_db: float | None = None
        """The first gain that was clearly not 0 dB."""
        self._own = own
        self._pulse_like = _LEAST_STEEPNESS * own.steepness, max(0.9 * noise_steepness, 1.3 * own.steepness)
        self._shapes: deque[Shape | None] = deque([None] * LOOK_AHEAD)  # the next tile due is at LOOK_AHEAD
        self._steepness: deque[tuple[float, float]] = deque(maxlen=_STEEPNESS_TILES)
        self._counted, self._breathing = 0, 1.0

    def see(self, magnitude: NDArray[np.float32]) -> bool:
        """Take the next tile, and tell whether it looks like the train."""
        shape = Shape.of(magnitude)
        if shape and self._pulse_like[0] < shape.steepness < self._pulse_like[1]:
            self._steepness.append((shape.steepness, shape.weight))
            self._counted += 1
            if self._counted < _STEEPNESS_TILES / 2 or self._counted % 8 == 0:
                self._breathing = math.sqrt(_median(self._steepness) / self._own.steepness)
        else:
            shape = None
        self._shapes.append(shape)
        return shape is not None

    def next_gain(self) -> float | None:
        """The power gain of the oldest tile that has not had its own yet."""
        nearest = islice(self._shapes, LOOK_AHEAD - _NEIGHBOURS, LOOK_AHEAD + _NEIGHBOURS + 1)
        if near := [(shape.balance, shape.weight) for shape in nearest if shape]:
            middle = _median(near)
            alike = [
                shape for shape in self._shapes if shape and abs(shape.balance / middle - 1) < _AGREEMENT
            ]
            balance = sum(shape.balance * shape.weight for shape in alike) / sum(s.weight for s in alike)
            self.power_gain = balance / self._own.balance * self._breathing
            if self.first_misfit_db is None and abs(gain_db := 10 * math.log10(self.power_gain)) > _MISFIT_DB:
                self.first_misfit_db = gain_db
        self._shapes.popleft()
        return self.power_gain


def _median(weighted: Iterable[tuple[float, float]]) -> float:
    rising = sorted(weighted)
    rest = sum(weight for _, weight in rising) / 2
    return next(value for value, weight in rising if (rest := rest - weight) <= 0)


@kernel
def _power_sums(magnitude: NDArray[np.float32]) -> tuple[float, float, float]:
    """Σp², Σp³ and Σp′². In double precision, since a recording may come in any unit."""
    squares = cubes = slopes = 0.0
    for n in range(len(magnitude) - 1):
        power, following = np.float64(magnitude[n]) ** 2, np.float64(magnitude[n + 1]) ** 2
        squares += power * power
        cubes += power * power * power
        slopes += (following - power) ** 2
    return squares, cubes, slopes
