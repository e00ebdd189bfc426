"""What the receiver will make of a constellation, foretold without a waveform.

Time is in widths of the most likely pulse. The terms are those of soliton perturbation theory. Their factors
were fitted to simulated links from 100 to 20,000 km, whose errors they give within about 10%.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...fiber.collisions import Crowd
from ...parts import Scale
from .constellation import Constellation, Floats, band_of

Numbers = Floats | float

# About what converters of 8 bits add. No design counts on less than a few times that, even back to back.
_CONVERTER_NOISE, _LEAST_NOISE = 2e-5, 8e-5
# Two of the shortest pulses, in phase, must arrive this many of their widths apart to show two peaks.
_LEAST_APART = 3.5
_MOST_PULL_RAD = 1.15
# With a larger error in the phase steps, preambles are missed.
_MOST_STEP_ERROR_RAD = 0.55
# If other channels move an edge by more than this variance, pulses are miscounted.
_MOST_JOSTLING = 0.04


class Channel(NamedTuple):
    """A fiber, two lasers and the other channels. The unit of time is one over the band."""

    distance: float
    noise_density: float
    linewidth: float
    crowd: Crowd = Crowd()

    @classmethod
    def of(
        cls, scale: Scale, linewidth_hz: float, channels: int = 1, spacing_hz: float | None = None
    ) -> "Channel":
        crowd = Crowd.of(channels, spacing_hz, 1 / scale.time_unit_s)
        return cls(scale.distance, scale.noise_density, linewidth_hz * scale.time_unit_s, crowd)

    def worse(self, factor: float) -> "Channel":
        """A fiber that is so much longer, and lasers that are so much wider."""
        return Channel(
            factor * self.distance, factor * self.noise_density, factor * self.linewidth, self.crowd
        )


class Forecast(NamedTuple):
    edge_sigma: Numbers
    """The error of an edge, in level steps."""
    step_sigma: Numbers
    """The error of a phase step, in the constellation's."""
    lost_bits: Numbers
    """What the LLRs leave unknown of a pulse's bits."""
    apart: NDArray[np.bool_]
    """Whether all pulses stay apart."""
    found: NDArray[np.bool_]
    """Whether the preambles are found."""


def forecast(points: Constellation, channel: Channel) -> Forecast:
    """The errors that remain after the receiver's corrections, and the information that they cost.

    >>> points = Constellation(32, 32, 5.2, 0.02, 0.16)
    >>> round(float(forecast(points, Channel(0.425, 3.6e-4, 2.9e-5)).lost_bits), 1)
    0.4
    """
    return forecasts(channel, points.slots, points.pmf, points.slot_widths, points.phases)


def forecasts(channel: Channel, slots: Floats, pmf: Floats, widths: Numbers, phases: int) -> Forecast:
    """`forecast` for arrays of designs, whose levels run along the last axis of `slots` and `pmf`."""
    band, mean = band_of(1 / slots, pmf), np.sum(pmf * np.log(slots), axis=-1, keepdims=True)
    variance = np.sum(pmf * (np.log(slots) - mean) ** 2, axis=-1)
    z, overlap = channel.distance / band**2, np.exp(-widths)
    noise = np.maximum(channel.noise_density * band + _CONVERTER_NOISE, _LEAST_NOISE)
    laser = channel.linewidth * band

    # The variance of each error: from the amplifiers, the lasers, what remains of the push, and the crowd.
    density = 1 + 1.8 * np.exp((4.3 - widths) / 0.8)
    jostling = density * channel.crowd.edge_variance(z)
    edge = (
        noise * widths * (0.29 + 0.14 * z)
        + laser * (0.74 + 3.1 * z**2)
        + overlap**2 * (0.05 + z**2 * (1.5 + 50 * variance * z))
        + jostling
    )
    step = (
        noise * (0.46 + z**2 * (0.43 + 17 * variance))
        + laser * (18.5 + 19 * z + 2 * math.tau * np.maximum(widths - 5.5, 0))
        + (2 * z * overlap) ** 2
        + 720 * variance * (z * overlap**0.4) ** 6
        + density * channel.crowd.step_variance(z)
    )
    edge_sigma = np.sqrt(edge) / (widths * (slots[..., 1] - slots[..., 0]))
    step_sigma = np.sqrt(step) * phases / math.tau
    # Two solitons in phase and d widths apart draw together to d + 2·ln cos(4z·exp(−d/2)).
    pull = 4 * z / slots[..., 0] ** 2 * np.sqrt(overlap)
    apart = (pull < _MOST_PULL_RAD) & (widths + 2 * np.log(np.cos(np.minimum(pull, 1.5))) > _LEAST_APART)
    apart &= jostling < _MOST_JOSTLING
    lost = lost_bits(edge_sigma) + lost_bits(step_sigma)
    return Forecast(edge_sigma, step_sigma, lost, apart, step < _MOST_STEP_ERROR_RAD**2)


def lost_bits(sigma: Numbers) -> Floats:
    """H(X|Y) for a whole number X and Y = X + Gaussian noise. For large σ it is log₂(σ√(2πe)).

    >>> lost_bits(np.array([0.1, 0.25, 1.0])).round(2).tolist()
    [0.0, 0.17, 2.05]
    """
    sigmas, bits = _loss_table()
    return np.asarray(np.interp(sigma, sigmas, bits) + np.log2(np.maximum(sigma / sigmas[-1], 1)))


def correctable_share(n: int, k: int) -> float:
    """The share of its bits that a good LDPC code of this size may leave unknown, which is 1 − NGMI.

    >>> round(correctable_share(64_800, 58_320), 3)
    0.074
    """
    parity = 1 - k / n
    return max(0.77 * parity - 2.7 * math.sqrt(parity / n), 0.1 * parity)


@cache
def _loss_table() -> tuple[Floats, Floats]:
    sigmas = np.linspace(0.05, 1.0, 96)
    errors = np.linspace(-0.5, 0.5, 64, endpoint=False)[:, None] + np.arange(-6, 7)
    densities = np.exp(-0.5 * (errors / sigmas[:, None, None]) ** 2) + 1e-300
    surprises = np.log2(densities.sum(axis=2, keepdims=True) / densities)
    return sigmas, np.sum(densities * surprises, axis=(1, 2)) / densities.sum(axis=(1, 2))
