"""The SNR that a link can expect, from which its launch power and its entropy follow."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...fiber import Fiber
from ...fiber.gaussian_noise import interference_per_w2, neighbours_per_w2

# How much the interference counts in choosing the power, without and with back-propagation. What the latter
# leaves falls on the strongest points, and does more harm than its mean says.
_WEIGHTS = (0.85, 1.3)
# Neighbours do this much more harm than the model says, as found by simulation.
_NEIGHBOURS_WEIGHT = 1.25
# From simulation, for a fiber that is unluckier than most. It is over the mean of η along the fiber.
_PMD_WEIGHT = 0.35
# What converters of 8 bits leave.
_HIGHEST_SNR = 10**4.2
# For a link with no noise, which has no best power, if the Kerr effect allows so much.
_IDLE_POWER_W = 1e-5
_PILOT_SPACINGS = (8, 12, 16, 24, 32, 48, 64, 96, 128)
# How much of a pilot's worth a point of data has for the phase, as found by simulation.
_DATA_AS_PILOTS = 0.18
# The variance that the phase may gain from pilot to pilot. It is less below 15 dB, where each pilot is
# unsure, and above 21 dB, where the grid is fine.
_MOST_STRAYING_RAD2 = 0.025

Moments = tuple[float, float]
"""E|x|⁴ and E|x|⁶ of points with a mean power of 1."""


class Shares(NamedTuple):
    power_w: float
    """The launch power with the highest SNR."""
    noise: float
    """Over that power."""
    interference: float
    """What the Kerr effect would add to a Gaussian signal, over that power."""
    from_neighbours: float = 0.0


@dataclass(frozen=True)
class Budget:
    """What lies between the two ends, as far as a design allows for it."""

    fiber: Fiber
    symbol_rate_hz: float
    back_propagation: bool = False
    polarisations: int = 1
    linewidth_hz: float = 0.0
    """Of each of the two lasers."""
    pilot_spacing: int | None = None
    channels: int = 1
    spacing_hz: float | None = None
    is_ringed: bool = False
    """Points that crowd on rings tell nothing of the phase, and an error in it counts twice."""

    @property
    def dispersion_symbols(self) -> float:
        return (
            math.tau * self.fiber.beta2_ps2_per_km * self.fiber.length_km * (self.symbol_rate_hz * 1e-12) ** 2
        )

    @property
    def power_w(self) -> float:
        return _at_best_power(self).power_w

    def snr_db(self, moments: Moments | None, code_rate: float) -> float:
        """At the best power, for points with these moments or else for Gaussian ones."""
        tracked = self._tracked(self._snr(moments), self.best_pilot_spacing(code_rate), code_rate)
        # No tracker undoes how the phase walks within a pulse, which dispersion has made long.
        return -10 * math.log10(1 / tracked + self._step_variance * (3 + abs(self.dispersion_symbols)) / 12)

    def best_pilot_spacing(self, code_rate: float) -> int:
        """The spacing that leaves the highest rate, of those at which the phase cannot stray far."""
        snr = self._snr(None)
        most = _MOST_STRAYING_RAD2 / (self._step_variance * math.sqrt(max(30 / snr, 1, snr / 130)) + 1e-30)
        return self.pilot_spacing or max(
            [spacing for spacing in _PILOT_SPACINGS if spacing <= most] or _PILOT_SPACINGS[:1],
            key=lambda each: math.log1p(self._tracked(snr, each, code_rate)) * (1 - 1 / each),
        )

    @property
    def _step_variance(self) -> float:
        """Of the phase from one symbol to the next, in rad²."""
        return 2 * math.tau * self.linewidth_hz / self.symbol_rate_hz

    def _snr(self, moments: Moments | None) -> float:
        """With ideal lasers.

        On a lone symbol the Kerr effect grows as E|x|⁶ − (E|x|⁴)², which is 2 for a Gaussian. The share that
        comes from overlapping pulses instead was found by simulation.
        """
        (fourth, sixth), shares = moments or (2, 6), _at_best_power(self)
        own = sixth - fourth**2
        if self.polarisations == 2:
            own = (own + fourth - 1) * 2 / 3  # the other one's power turns it too
        kerr = shares.interference * (0.45 + 0.35 * own) + shares.from_neighbours
        return 1 / (shares.noise + kerr)

    def _tracked(self, snr: float, pilot_spacing: int, code_rate: float) -> float:
        """The data tell of the phase too, but only with a code of a high rate, which leaves them in sight."""
        in_sight = 0 if self.is_ringed else min(max((code_rate - 0.75) / 0.15, 0), 1) ** 2
        known_share = 1 / pilot_spacing + _DATA_AS_PILOTS * in_sight
        from_gaps = self._step_variance / known_share / 6
        from_noise = math.sqrt(self._step_variance / known_share / (2 * snr)) / 2
        return 1 / (1 / snr + (1 + self.is_ringed) * math.hypot(from_gaps, from_noise))


def _left_by_pmd(budget: Budget) -> float:
    """The share of the Kerr effect that back-propagation leaves, as it does not know the PMD."""
    delay_s = budget.fiber.pmd_ps_sqrt_km * 1e-12 * math.sqrt(budget.fiber.length_km)
    left = _PMD_WEIGHT * (math.pi * delay_s * budget.symbol_rate_hz) ** 2 * (budget.polarisations - 1)
    return left / (1 + left)


@lru_cache(maxsize=64)
def _at_best_power(budget: Budget) -> Shares:
    """1/SNR = N/P + ηP², or with back-propagation N/P + 6η̄NP, where η̄ is the mean of η along the fiber.

    Noise within the band explains half of that 6. The rest, from noise beside it, was found by simulation.

    >>> found = _at_best_power(Budget(Fiber(length_km=2960), 3.5e9))
    >>> round(10 * math.log10(found.power_w / 1e-3)), round(-10 * math.log10(sum(found[1:])))
    (-19, 21)
    """
    fiber, rate_hz, back_propagation = budget.fiber, budget.symbol_rate_hz, budget.back_propagation
    noise_w = budget.polarisations * fiber.noise_density_w_per_hz * rate_hz
    shares = (np.arange(8) + 0.5) / 8 if back_propagation else [1.0]
    parts = [fiber.model_copy(update={"length_km": share * fiber.length_km}) for share in shares]
    eta = float(np.mean([interference_per_w2(part, rate_hz, budget.polarisations) for part in parts]))
    others = _NEIGHBOURS_WEIGHT * neighbours_per_w2(
        fiber, rate_hz, budget.polarisations, budget.channels, budget.spacing_hz or 0
    )
    if not noise_w:
        left = others + eta * (not back_propagation)
        harmless_w = (10 * _HIGHEST_SNR * left) ** -0.5 if left else math.inf
        return Shares(min(_IDLE_POWER_W, harmless_w), 1 / _HIGHEST_SNR, 0.0)
    # More power would gain nothing once the amplifiers' noise is far below the highest SNR.
    powers_w = noise_w * np.geomspace(1e-3, 10 * _HIGHEST_SNR, 1000)
    noises, interferences = noise_w / powers_w, eta * powers_w**2
    if back_propagation:
        # The converters' noise is back-propagated through the whole fiber.
        interferences *= 6 * (noises + 3 / _HIGHEST_SNR) + _left_by_pmd(budget)
    crossing = others * powers_w**2
    best = np.argmin(noises + interferences * _WEIGHTS[back_propagation] + crossing)
    return Shares(
        *(float(each[best]) for each in (powers_w, noises + 1 / _HIGHEST_SNR, interferences, crossing))
    )
