"""The SNR that a link can expect, from which its launch power and its entropy follow."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...constellations.amplitudes import power_moment
from ...fiber import Fiber
from ...fiber.gaussian_noise import interference_per_w2

# How much the interference counts in choosing the power, without and with back-propagation. What the latter
# leaves falls on the strongest points, and does more harm than its mean says.
_WEIGHTS = (0.85, 1.3)
# What converters of 8 bits leave.
_HIGHEST_SNR = 10**4.2
# For a link with no noise, which has no best power.
_IDLE_POWER_W = 1e-5
_PILOT_SPACINGS = (8, 12, 16, 24, 32, 48, 64, 96, 128)
# How much of a pilot's worth a point of data has for the phase, as found by simulation.
_DATA_AS_PILOTS = 0.18
# The variance that the phase may gain from pilot to pilot. It is less below 15 dB, where each pilot is
# unsure, and above 21 dB, where the grid is fine.
_MOST_STRAYING_RAD2 = 0.025


class Budget(NamedTuple):
    power_w: float
    """The launch power with the highest SNR."""
    noise: float
    """Over that power."""
    interference: float
    """What the Kerr effect would add to a Gaussian signal, over that power."""
    polarisations: int = 1

    def snr(self, pmf: NDArray[np.float64] | None = None) -> float:
        """With ideal lasers, for amplitudes of this distribution or else for Gaussian ones.

        On a lone symbol the Kerr effect grows as E|x|⁶ − (E|x|⁴)², which is 2 for a Gaussian. The share that
        comes from overlapping pulses instead was found by simulation.
        """
        own = 2.0 if pmf is None else power_moment(pmf, 3) - power_moment(pmf, 2) ** 2
        if pmf is not None and self.polarisations == 2:
            own = (own + power_moment(pmf, 2) - 1) * 2 / 3  # the other one's power turns it too
        return 1 / (self.noise + self.interference * (0.45 + 0.35 * own))


@lru_cache(maxsize=64)
def at_best_power(
    fiber: Fiber, symbol_rate_hz: float, back_propagation: bool, polarisations: int = 1
) -> Budget:
    """1/SNR = N/P + ηP², or with back-propagation N/P + 6η̄NP, where η̄ is the mean of η along the fiber.

    Noise within the band explains half of that 6. The rest, from noise beside it, was found by simulation.

    >>> found = at_best_power(Fiber(length_km=2960), 3.5e9, False)
    >>> round(10 * math.log10(found.power_w / 1e-3)), round(10 * math.log10(found.snr()))
    (-19, 21)
    """
    noise_w = polarisations * fiber.noise_density_w_per_hz * symbol_rate_hz
    shares = (np.arange(8) + 0.5) / 8 if back_propagation else [1.0]
    parts = [fiber.model_copy(update={"length_km": share * fiber.length_km}) for share in shares]
    eta = float(np.mean([interference_per_w2(part, symbol_rate_hz, polarisations) for part in parts]))
    if not noise_w:
        return Budget(_IDLE_POWER_W, 1 / _HIGHEST_SNR, 0.0, polarisations)
    # More power would gain nothing once the amplifiers' noise is far below the highest SNR.
    powers_w = noise_w * np.geomspace(1e-3, 10 * _HIGHEST_SNR, 1000)
    noises, interferences = noise_w / powers_w, eta * powers_w**2
    if back_propagation:
        # The converters' noise is back-propagated through the whole fiber.
        interferences *= 6 * (noises + 3 / _HIGHEST_SNR)
    best = np.argmin(noises + interferences * _WEIGHTS[back_propagation])
    return Budget(
        float(powers_w[best]),
        float(noises[best]) + 1 / _HIGHEST_SNR,
        float(interferences[best]),
        polarisations,
    )


def with_lasers(snr: float, step_variance: float, pilot_spacing: int, code_rate: float) -> float:
    """The SNR after a phase that walks by `step_variance` rad² a symbol has been tracked.

    The data tell of the phase too, but only with a code of a high rate, which leaves their grid in sight.

    >>> round(10 * math.log10(with_lasers(10**2.1, 3.6e-4, 64, 0.9)), 1)
    20.3
    """
    known_share = 1 / pilot_spacing + _DATA_AS_PILOTS * min(max((code_rate - 0.75) / 0.15, 0), 1) ** 2
    from_gaps = step_variance / known_share / 6
    from_noise = math.sqrt(step_variance / known_share / (2 * snr)) / 2
    return 1 / (1 / snr + math.hypot(from_gaps, from_noise))


def best_pilot_spacing(snr: float, step_variance: float, code_rate: float) -> int:
    """The spacing that leaves the highest rate, of those at which the phase cannot stray far."""
    most = _MOST_STRAYING_RAD2 / (step_variance * math.sqrt(max(30 / snr, 1, snr / 130)) + 1e-30)
    return max(
        [spacing for spacing in _PILOT_SPACINGS if spacing <= most] or _PILOT_SPACINGS[:1],
        key=lambda each: math.log1p(with_lasers(snr, step_variance, each, code_rate)) * (1 - 1 / each),
    )


def needed_ngmi(n: int, k: int) -> float:
    """The NGMI at which an LDPC code as good as those of DVB-S2 begins to decode."""
    rate = k / n
    return min(0.999, rate + 0.24 * rate * (1 - rate) + 4 * math.sqrt((1 - rate) / n))
