"""The Gaussian-noise model, which treats the Kerr effect as a further noise."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from .model import Fiber


def interference_per_w2(fiber: Fiber, symbol_rate_hz: float, polarisations: int = 1) -> float:
    """η of the Gaussian-noise model: the Kerr effect adds noise of power ηP³ to a signal of power P.

    η = 2γ² ∬ (1 − |u| − |v|) |∫ p(z) exp(iθz) dz|² du dv, where θ = 4π²β₂R²uv and p is the power's profile.
    Without dispersion that is (4/3)(γL)². With two polarisations, whose powers add up to P, the
    Manakov equation makes it 8/27 of that.

    >>> round(interference_per_w2(Fiber(length_km=1, gamma_per_w_km=1, beta2_ps2_per_km=0), 1e9), 2)
    1.33
    """
    if not fiber.length_km:
        return 0.0
    products = np.geomspace(1e-9, 0.25, 4000)  # |uv|
    roots = np.sqrt(1 - 4 * products)
    density = 8 * (np.arctanh(roots) - roots)
    return float(
        np.trapezoid(density * _mixing_per_w2(fiber, symbol_rate_hz, polarisations, products), products)
    )


def neighbours_per_w2(
    fiber: Fiber, symbol_rate_hz: float, polarisations: int, channels: int, spacing_hz: float
) -> float:
    """What the other channels, all of the same power, add to the centre one's η.

    It is the same integral, around each pair of spacings at which u, v and u + v all meet channels.

    >>> still = Fiber(length_km=1, gamma_per_w_km=1, beta2_ps2_per_km=0)
    >>> round(neighbours_per_w2(still, 1e9, 1, 3, 2e9) / interference_per_w2(still, 1e9))
    6
    """
    places, spacing, total = range(-(channels // 2), (channels + 1) // 2), spacing_hz / symbol_rate_hz, 0.0
    # Around u = 0, where a neighbour turns the channel's own phase, the peak is narrow.
    near, far = np.geomspace(1e-7, 1, 1000), np.linspace(-1, 1, 17)
    for a, b in itertools.product(places, repeat=2):
        if b and a + b in places and fiber.length_km:
            x = (far if a else near)[:, None]
            products = np.abs((a * spacing + x) * (b * spacing + far))
            weights = np.maximum(1 - np.abs(x) - np.abs(far), 0)
            mixing = weights * _mixing_per_w2(fiber, symbol_rate_hz, polarisations, products)
            # Both signs of u count, and so does the same term with u and v exchanged.
            total += (1 if a else 4) * float(np.trapezoid(np.trapezoid(mixing, far), x[:, 0]))
    return total


def _mixing_per_w2(
    fiber: Fiber, symbol_rate_hz: float, polarisations: int, products: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The integrand for these |uv|, without its weight."""
    turns_per_km = (math.tau * symbol_rate_hz * 1e-12) ** 2 * abs(fiber.beta2_ps2_per_km) * products + 1e-12
    factor = 2 if polarisations == 1 else 16 / 27
    return factor * fiber.gamma_per_w_km**2 * _effective_length_km2(fiber, turns_per_km)


def _effective_length_km2(fiber: Fiber, turns_per_km: NDArray[np.float64]) -> NDArray[np.float64]:
    if fiber.amplifier == "raman":
        return np.asarray(np.abs(np.expm1(1j * turns_per_km * fiber.length_km) / turns_per_km) ** 2)
    span_km = min(fiber.span_km, fiber.length_km)
    rates, half_turns = 1j * turns_per_km - fiber.attenuation_per_km, turns_per_km * span_km / 2
    spans = np.sin(half_turns * round(fiber.length_km / span_km)) / np.sin(half_turns)
    return np.asarray(np.abs(np.expm1(rates * span_km) / rates * spans) ** 2)
