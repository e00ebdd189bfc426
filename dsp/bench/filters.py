"""Filters that delay nothing."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .segments import Field, Segments, length_for

Floats = NDArray[np.float64]

_MOST_MARGIN = 1 << 18


def gaussian_response(frequencies_hz: Floats, cutoff_hz: float, order: int = 1) -> Floats:
    """H(f) = 2^(−½ (f/cutoff)^(2·order)), which passes half of the power at ±cutoff.

    >>> gaussian_response(np.array([0, 1e9]), 1e9) ** 2
    array([1. , 0.5])
    """
    exponent = np.minimum(np.abs(frequencies_hz) / cutoff_hz, 100) ** (2 * order)
    return np.asarray(np.exp2(-0.5 * np.minimum(exponent, 100)))


def gaussian_margin(rate_hz: float, cutoff_hz: float | None, order: int = 1) -> int:
    """In how many samples the impulse response of `gaussian_response` has died away."""
    if cutoff_hz is None:
        return 0
    if (margin := max(256, math.ceil(2 * order * rate_hz / cutoff_hz))) > _MOST_MARGIN:
        raise ValueError(f"the bandwidth is too narrow for {rate_hz:.3g} samples/s; is it in hertz?")
    return margin


class Filter:
    """Multiplies a window's spectrum by `response(frequencies_hz)`. The window's ends wrap around.

    The response may have a row for each of the window's columns.
    """

    def __init__(self, response: Callable[[Floats], NDArray[np.inexact]], rate_hz: float) -> None:
        self._response, self._rate_hz = response, rate_hz
        self._gains = np.zeros(0, np.complex64)

    def __call__(self, window: Field) -> Field:
        from scipy import fft

        size = fft.next_fast_len(len(window))
        if size != self._gains.shape[-1]:
            self._gains = self._response(fft.fftfreq(size, 1 / self._rate_hz)).astype(np.complex64)
        filtered: Field = fft.ifft(fft.fft(window.T, size) * self._gains, overwrite_x=True)
        return np.ascontiguousarray(filtered.T[: len(window)])


def band_pass(
    bandwidth_hz: float, order: int, rate_hz: float, columns: int, centre_hz: float = 0.0, stop: bool = False
) -> Segments:
    """A filter of the shape of `gaussian_response` for an endless field. With `stop` it passes all else."""

    def response(hertz: Floats) -> Floats:
        passed = gaussian_response(hertz - centre_hz, bandwidth_hz / 2, order)
        return 1 - passed if stop else passed

    margin = gaussian_margin(rate_hz, bandwidth_hz / 2, order)
    return Segments(length_for(margin), margin, Filter(response, rate_hz), columns)
