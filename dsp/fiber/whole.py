"""The plain split-step method on a whole array, which states what the streaming one computes."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels import noise
from .fft import EDGE_SHARE
from .fields import peak_power_w, powers_w, wide_band_hz
from .model import Fiber
from .steps import Stages, dispersion_response, exact_band_hz, plan


def propagate(field: ArrayLike, sample_rate_hz: float, link: Fiber, seed: int = 0) -> NDArray[Any]:
    """Like `fiber.propagate`, with the same steps and the same noise, but in one piece and slowly."""
    from scipy import fft

    samples = np.asarray(field)
    band_hz = exact_band_hz(sample_rate_hz, wide_band_hz(samples, sample_rate_hz, link), only_within=False)
    stages = plan(link, sample_rate_hz, peak_power_w(samples), band_hz, math.prod(samples.shape[1:]), seed)
    pad = 2048 + 2 * math.ceil(stages.delays(sample_rate_hz).sum())
    padded = np.zeros((fft.next_fast_len(len(samples) + 2 * pad), *samples.shape[1:]), link.dtype)
    padded[pad : pad + len(samples)] = samples
    output = split_step(padded, -pad, sample_rate_hz, stages, noise.keys(seed, len(stages)))
    return np.asarray(output[pad : pad + len(samples)] * stages.gain)


def taper(length: int) -> NDArray[np.float64]:
    """Fades a tile's ends, where a jump would send out ripples that outrun the margin."""
    ramp = np.sin(np.pi / 2 * (np.arange(16) + 0.5) / 16) ** 2
    return np.concatenate([ramp, np.ones(length - 2 * len(ramp)), ramp[::-1]])


def split_step(
    field: NDArray[Any],
    start: int,
    sample_rate_hz: float,
    stages: Stages,
    keys: NDArray[np.uint64],
    edges_w: NDArray[np.float64] | None = None,
) -> NDArray[Any]:
    """Take a periodic field, whose first sample is at position `start`, through the stages.

    `edges_w` gets each stage's mean power at the band's edges.
    """
    from scipy import fft

    frequencies_hz = fft.fftfreq(len(field), 1 / sample_rate_hz)
    shape, field = field.shape, field.reshape(len(field), -1)

    @lru_cache(maxsize=4)
    def response(dispersion_s2: float, slope_s3: float) -> NDArray[Any]:
        return dispersion_response(dispersion_s2, frequencies_hz, slope_s3).astype(field.dtype)[:, None]

    for i, key in enumerate(keys):
        if density := stages.noise_w_per_hz[i]:
            starts = [start + column * noise.NEXT_COLUMN for column in range(field.shape[1])]
            white = np.stack([noise.samples(key, first, len(field)) for first in starts], axis=1)
            field = field + math.sqrt(density * sample_rate_hz) * white
        spectrum = fft.fft(field, axis=0)
        if edges_w is not None:
            edges = spectrum[round(len(field) * (1 - EDGE_SHARE) / 2) :][: round(len(field) * EDGE_SHARE)]
            edges_w[i] = np.sum(np.abs(edges / len(field)) ** 2)
        if birefringence := stages.birefringence[i]:
            spectrum = birefringence.response(frequencies_hz)(spectrum)
        field = fft.ifft(spectrum * response(stages.dispersion_s2[i], stages.slope_s3[i]), axis=0)
        angle = float(stages.kerr_per_w[i]) * powers_w(field)[:, None]
        field *= np.cos(angle) + 1j * np.sin(angle)
    return field.reshape(shape)
