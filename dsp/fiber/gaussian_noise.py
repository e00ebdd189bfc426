"""The Gaussian-noise model, which treats the Kerr effect as a further noise."""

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
    turns_per_km = (math.tau * symbol_rate_hz * 1e-12) ** 2 * abs(fiber.beta2_ps2_per_km) * products + 1e-12
    lengths_km2 = _effective_length_km2(fiber, turns_per_km)
    factor = 2 if polarisations == 1 else 16 / 27
    return factor * fiber.gamma_per_w_km**2 * float(np.trapezoid(density * lengths_km2, products))


def _effective_length_km2(fiber: Fiber, turns_per_km: NDArray[np.float64]) -> NDArray[np.float64]:
    if fiber.amplifier == "raman":
        return np.asarray(np.abs(np.expm1(1j * turns_per_km * fiber.length_km) / turns_per_km) ** 2)
    span_km = min(fiber.span_km, fiber.length_km)
    rates, half_turns = 1j * turns_per_km - fiber.attenuation_per_km, turns_per_km * span_km / 2
    spans = np.sin(half_turns * round(fiber.length_km / span_km)) / np.sin(half_turns)
    return np.asarray(np.abs(np.expm1(rates * span_km) / rates * spans) ** 2)
