"""Noise on top of the fiber's own."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...dsp.bench.light import with_noise
from ...dsp.parts import FiberDesign
from ...runtime import Block, Input, Output, tunable
from .. import light
from ..streams import FIELD


class AddedNoise(Block):
    """White Gaussian noise, as a multiple of what the link's amplifiers add."""

    link: FiberDesign | None = None
    level: float = tunable(0.0, ge=0, le=100)
    """Noise density in units of the link's own: 0 adds nothing, and 1 doubles the noise."""
    unit_w_per_hz: float | None = Field(default=None, gt=0, le=1)
    """The density at level 1, in place of the link's."""
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    def check(self) -> None:
        if self.link is None and self.unit_w_per_hz is None:
            raise ValueError("set unit_w_per_hz, or give the block a link")
        if self.level and not self._unit_w_per_hz():
            raise ValueError("the link's fiber adds no noise for `level` to multiply; set unit_w_per_hz")

    def prepare(self) -> None:
        # While it is off, the kernel is not even loaded; turning it on later may pause for that.
        if self.level:
            with_noise(np.zeros(1, np.complex64), 0, 0, 0)

    def start(self) -> None:
        self._position, self._account = 0, light.Account(self)

    def work(self, field: NDArray[np.complex64]) -> NDArray[np.complex64]:
        start, self._position = self._position, self._position + len(field)
        self._account.read(field)
        density_w_per_hz, band_hz = self.level * self._unit_w_per_hz(), light.white_band_hz(self)
        if self.level:
            field = with_noise(field, density_w_per_hz * band_hz / self.columns_at("input"), self.seed, start)
        return self._account.write(field, lambda arrived: arrived.with_noise(density_w_per_hz, band_hz))

    def _unit_w_per_hz(self) -> float:
        return self.unit_w_per_hz or (self.link.fiber.noise_density_w_per_hz if self.link else 0.0)
