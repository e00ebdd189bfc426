"""The plain split-step method on a whole array, which states what the streaming one computes."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels import noise
from .model import Fiber
from .steps import Stages, dispersion_response, plan


def propagate(field: ArrayLike, sample_rate_hz: float, link: Fiber, seed: int = 0) -> NDArray[Any]:
    """Like `fiber.propagate`, with the same steps and the same noise, but in one piece and slowly."""
    from scipy import fft

    samples = np.asarray(field)
    stages = plan(link, sample_rate_hz, float(np.abs(samples).max(initial=0)) ** 2)
    pad = 2048 + 2 * math.ceil(stages.delays(sample_rate_hz).sum())
    padded = np.zeros(fft.next_fast_len(len(samples) + 2 * pad), link.dtype)
    padded[pad : pad + len(samples)] = samples
    output = split_step(padded, -pad, sample_rate_hz, stages, noise.keys(seed, len(stages)))
    return output[pad : pad + len(samples)]


def split_step(
    field: NDArray[Any], start: int, sample_rate_hz: float, stages: Stages, keys: NDArray[np.uint64]
) -> NDArray[Any]:
    """Take a periodic field, whose first sample is at position `start`, through the stages."""
    from scipy import fft

    @cache
    def response(dispersion_s2: float) -> NDArray[Any]:
        frequencies_hz = fft.fftfreq(len(field), 1 / sample_rate_hz)
        return dispersion_response(dispersion_s2, frequencies_hz).astype(field.dtype)

    for i, key in enumerate(keys):
        if density := stages.noise_w_per_hz[i]:
            field = field + math.sqrt(density * sample_rate_hz) * noise.samples(key, start, len(field))
        field = fft.ifft(fft.fft(field) * response(stages.dispersion_s2[i]))
        angle = float(stages.kerr_per_w[i]) * (field.real**2 + field.imag**2)
        field *= np.cos(angle) + 1j * np.sin(angle)
    return field
