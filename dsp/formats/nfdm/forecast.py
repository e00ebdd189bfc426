"""The SNR that the receiver will reach, foretold without a waveform.

It is the SNR of a Gaussian channel with the same NGMI. Time is in units of 1/band. The factors are fitted to
simulated links; see the format's page for where they hold.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...fiber.gaussian_noise import interference_per_w2, neighbours_per_w2
from ...parts import Scale
from .bursts import Spectrum

Numbers = NDArray[np.float64] | float

BEST_ENERGY = {"b": (0.6, 0.9), "reflection": (0.4, 0.65)}
"""Of a burst on the default link, with one polarisation and with two."""
_SHARPNESS = {"b": 1.0, "reflection": 1.15}


class Channel(NamedTuple):
    polarisations: int
    best_energy: float
    """The unit in which `Shape.strength` gives a burst's energy."""
    sharpness: float
    """Of the peaks of |b| at that energy, over theirs with the data on b."""
    needed_guard: float
    noise_density: float
    linewidth: float
    """Of each of two lasers."""
    own_kerr: float
    """What the Kerr effect adds to a linear link's noise over signal, at a power of 1; 0 without spans."""
    crosstalk: float
    """The same, from the neighbours."""

    @classmethod
    def of(
        cls, scale: Scale, spectrum: Spectrum, linewidth_hz: float, channels: int, spacing_hz: float
    ) -> "Channel":
        fiber, band_hz, columns = scale.fiber, 1 / scale.time_unit_s, scale.polarisations
        own = interference_per_w2(fiber, band_hz, columns) if fiber.amplifier == "edfa" else 0.0
        others = neighbours_per_w2(fiber, band_hz, columns, channels, spacing_hz)
        own, others = (each * scale.field_unit_sqrt_w**4 for each in (own, others))
        usual = BEST_ENERGY[spectrum][columns - 1], _SHARPNESS[spectrum]
        return cls(
            columns,
            *usual,
            math.tau * scale.distance,
            scale.noise_density,
            linewidth_hz / band_hz,
            own,
            others,
        )


class Shape(NamedTuple):
    """Of the bursts. Each may be an array."""

    period: Numbers
    guard: Numbers
    common_share: Numbers
    strength: Numbers

    @property
    def carriers(self) -> Numbers:
        return np.floor(self.period - self.guard * (1 + self.common_share) / 2 + 1e-9)


def snr_db(channel: Channel, shape: Shape, kurtosis: float = 2.0) -> Numbers:
    """`kurtosis` is E|x|⁴ of the points, with which the peaks of |b| grow."""
    period, guard, share, strength = shape
    energy, peaks = strength * channel.best_energy, strength * channel.sharpness * np.sqrt(kurtosis / 2)
    amplifiers = (
        channel.noise_density * shape.carriers * channel.polarisations / energy * (1 + 0.18 * peaks**2)
    )
    # Sharp peaks have long tails, which are cut: at all frequencies, and most at the band's edges.
    tails = 0.0013 * peaks**6 + 0.00056 * peaks * np.exp(-45 * share * guard / period)
    edges = 0.037 / (1 + 2.1 * np.maximum(guard - channel.needed_guard, 0)) / shape.carriers
    lasers = 2 * channel.linewidth * period
    kerr = (0.82 * channel.own_kerr + 2.2 * channel.crosstalk) * (energy / period) ** 2
    return np.asarray(-10 * np.log10(amplifiers + tails + edges + lasers + kerr))
