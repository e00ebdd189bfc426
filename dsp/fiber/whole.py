"""Propagation of a whole array."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .model import Fiber


def propagate(field: ArrayLike, sample_rate_hz: float, link: Fiber, seed: int = 0) -> NDArray[Any]:
    """The field in √W after the link: as long as the input, aligned with it, and zero outside it."""
    return _split_step(np.asarray(field), sample_rate_hz, link, seed, 1)


def back_propagate(field: ArrayLike, sample_rate_hz: float, link: Fiber) -> NDArray[Any]:
    """The field that the link would turn into this one if it had no noise."""
    return _split_step(np.asarray(field), sample_rate_hz, link, 0, -1)


def _split_step(field: NDArray[Any], rate_hz: float, link: Fiber, seed: int, sign: int) -> NDArray[Any]:
    from scipy import fft

    dtype = np.complex64 if link.precision == "single" else np.complex128
    if link.length_km == 0:
        return field.astype(dtype)
    edfa = link.amplifier == "edfa"
    span_km = link.span_km if edfa else link.length_km
    spans, rest_km = divmod(link.length_km, span_km)
    steps = []
    for length in [span_km] * int(spans) + [rest_km] * (rest_km > 0):
        count = math.ceil(length / (link.step_km or 80))
        h, alpha = length / count, link.attenuation_per_km * edfa
        density = link.model_copy(update={"length_km": length}).noise_density_w_per_hz
        for i in range(count):
            effective = math.exp(-alpha * h * i) * -math.expm1(-alpha * h) / alpha if alpha else h
            steps.append((h, effective, density * (i == count - 1) if edfa else density / count))
    padded = np.zeros(fft.next_fast_len(len(field) + 4096), dtype)
    padded[: len(field)] = field
    phase = sign * link.beta2_ps2_per_km / 2 * (2e-12 * np.pi * fft.fftfreq(len(padded), 1 / rate_hz)) ** 2
    filters: dict[float, NDArray[Any]] = {}

    def disperse(u: NDArray[Any], km: float) -> NDArray[Any]:
        if km not in filters:
            filters[km] = np.exp(1j * phase * km).astype(dtype)
        return np.asarray(fft.ifft(fft.fft(u) * filters[km]))

    rng = np.random.default_rng(seed)
    behind = 0.0
    for h, effective, density in steps[::sign]:
        padded = disperse(padded, behind + h / 2)
        angle = (sign * link.gamma_per_w_km * effective) * (padded.real**2 + padded.imag**2)
        padded *= np.cos(angle) + 1j * np.sin(angle)
        if link.noise and sign > 0 and density:
            noise = rng.standard_normal(2 * len(padded), np.float32).view(np.complex64)
            padded += math.sqrt(density * rate_hz / 2) * noise
        behind = h / 2
    return disperse(padded, behind)[: len(field)]
