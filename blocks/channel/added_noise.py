"""Noise on top of the fiber's own."""

import math

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...dsp.kernels import noise
from ...dsp.parts import FiberDesign
from ...runtime import Block, Input, Output, tunable
from ..streams import FIELD


class AddedNoise(Block):
    """White Gaussian noise, as a multiple of what the link's amplifiers add."""

    link: FiberDesign | None = None
    level: float = tunable(0.0, ge=0, le=100)
    """Noise density in units of the link's own: 0 adds nothing, and 1 doubles the noise."""
    unit_w_per_hz: float | None = Field(default=None, gt=0, le=1)
    """The density at level 1, in place of the link's."""
    input = Input(FIELD)
    output = Output(FIELD)

    def check(self) -> None:
        if self.link is None and self.unit_w_per_hz is None:
            raise ValueError("set unit_w_per_hz, or give the block a link")
        if self.level and not self._unit_w_per_hz():
            raise ValueError("the link's fiber adds no noise for `level` to multiply; set unit_w_per_hz")

    def prepare(self) -> None:
        # While it is off, the kernel is not even loaded; turning it on later may pause for that.
        if self.level:
            noise.complex_gaussian(0, 0, 1)

    def start(self) -> None:
        self._position = 0

    def work(self, field: NDArray[np.complex64]) -> NDArray[np.complex64]:
        start, self._position = self._position, self._position + len(field)
        if not self.level:
            return field
        assert self.input_rate_hz is not None
        noisy = noise.complex_gaussian(self.seed, start, len(field))
        noisy.view(np.float32)[:] *= math.sqrt(self.level * self._unit_w_per_hz() * self.input_rate_hz)
        noisy += field
        return noisy

    def _unit_w_per_hz(self) -> float:
        return self.unit_w_per_hz or (self.link.fiber.noise_density_w_per_hz if self.link else 0.0)
