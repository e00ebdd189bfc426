"""Elements that act between the two polarisations."""

import math

import numpy as np
from pydantic import Field

from ...dsp.bench import filters
from ...dsp.bench.scrambler import Scrambler
from ...dsp.fiber import jones
from ...runtime import tunable
from .instrument import Instrument, Samples

_MOST_DELAY_SAMPLES = 1000


def _rotation(angle_deg: float) -> jones.Jones:
    return jones.turn((0, 0, 1), 2 * math.radians(angle_deg))


class PolarisationElement(Instrument):
    def check(self) -> None:
        if self.columns_at("input") != 2:
            raise ValueError(
                "it acts between two polarisations, and the field has one: set polarisations to 2"
            )


class PolarisationRotator(PolarisationElement):
    """Delay the phase of y, and then rotate: x becomes x cos θ − y sin θ, and y becomes x sin θ + y cos θ."""

    angle_deg: float = tunable(0.0, ge=-360, le=360)
    """The angle θ: 45 mixes the polarisations evenly, and 90 swaps them."""
    phase_deg: float = tunable(0.0, ge=-360, le=360)
    """The phase of y against x, of which each takes half."""
    rate_rad_per_s: float = tunable(0.0, ge=-1e10, le=1e10)
    """Speed of an endless rotation on the Poincaré sphere, which is twice that of θ."""

    def start(self) -> None:
        super().start()
        self._turned_rad = 0.0

    def process(self, window: Samples) -> Samples:
        per_sample = self.rate_rad_per_s / self.rate_hz
        angles = self._turned_rad + (per_sample and per_sample * np.arange(len(window)))
        self._turned_rad = (self._turned_rad + per_sample * len(window)) % (2 * math.tau)
        fixed = jones.turn((1, 0, 0), math.radians(self.phase_deg)).then(_rotation(self.angle_deg))
        return fixed.then(jones.turn((0, 0, 1), angles))(window)


class PolarisationScrambler(PolarisationElement):
    """Move the polarisation at a steady speed along a random path, which visits every state in time."""

    rate_rad_per_s: float = tunable(0.0, ge=0, le=1e10)
    """How fast the Poincaré sphere turns. With 0 the rotation is random but fixed."""

    def check(self) -> None:
        super().check()
        if self.rate_rad_per_s > self.rate_hz / 10:
            raise ValueError(
                f"rate_rad_per_s must be at most a tenth of the sample rate, {self.rate_hz / 10:.4g}"
            )

    def start(self) -> None:
        super().start()
        self._scrambler = Scrambler(self.rng())

    def process(self, window: Samples) -> Samples:
        return self._scrambler(window, self.rate_rad_per_s / self.rate_hz)


class Dgd(PolarisationElement):
    """A differential group delay: light along one axis is advanced by half of it, and the rest delayed."""

    delay_ps: float = 0.0
    """From the fast axis to the slow one."""
    angle_deg: float = tunable(0.0, ge=-360, le=360)
    """Of the fast axis from x. With 45 each polarisation is split evenly, which is the hardest case."""

    def check(self) -> None:
        super().check()
        if abs(self.delay_ps) * 1e-12 * self.rate_hz > _MOST_DELAY_SAMPLES:
            raise ValueError(f"delay_ps must be less than {_MOST_DELAY_SAMPLES} samples")

    def margin_samples(self) -> int:
        return 2 * _MOST_DELAY_SAMPLES

    def start(self) -> None:
        super().start()
        turns_s = np.array([[0.5e-12], [-0.5e-12]]) * self.delay_ps
        self._delays = filters.Filter(lambda hertz: np.exp(2j * np.pi * turns_s * hertz), self.rate_hz)

    def process(self, window: Samples) -> Samples:
        return _rotation(self.angle_deg)(self._delays(_rotation(-self.angle_deg)(window)))


class Pdl(PolarisationElement):
    """Polarisation-dependent loss. The power gains of its two axes have a mean of 1."""

    loss_db: float = tunable(0.0, ge=0, le=100)
    """How much less the weak axis passes than the strong one."""
    angle_deg: float = Field(default=0.0, ge=-360, le=360)
    """Of the strong axis from x."""

    def process(self, window: Samples) -> Samples:
        gains = np.array([1, 10 ** (-self.loss_db / 10)])
        along_axes = _rotation(-self.angle_deg)(window) * np.sqrt(gains / gains.mean()).astype(np.float32)
        return _rotation(self.angle_deg)(along_axes)
