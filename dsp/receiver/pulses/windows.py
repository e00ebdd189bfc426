"""Filtering a field, and cutting a window of samples out of it for each pulse."""

import numpy as np
from numpy.typing import NDArray

from ...kernels.jit import kernel
from ..records import WINDOW_SAMPLES


def filtered(field: NDArray[np.complex64], taps: NDArray[np.float32]) -> NDArray[np.complex64]:
    """Behind a filter with an odd number of symmetric taps, with no delay. The ends stay zero."""
    return _filter_pairs(field.view(np.float32), taps).view(np.complex64)


@kernel
def _filter_pairs(pairs: NDArray[np.float32], taps: NDArray[np.float32]) -> NDArray[np.float32]:
    """Real and imaginary parts are interleaved."""
    out = np.zeros(len(pairs), np.float32)
    half = len(taps) // 2
    for start in range(2 * half, len(pairs) - 2 * half, 1024):
        stop = min(start + 1024, len(pairs) - 2 * half)
        part = out[start:stop]
        for lag in range(half + 1):
            tap = taps[half + lag] if lag else taps[half] * np.float32(0.5)
            early, late = pairs[start - 2 * lag : stop], pairs[start + 2 * lag :]
            for i in range(len(part)):
                part[i] += tap * (early[i] + late[i])
    return out


@kernel
def cut_windows(
    q: NDArray[np.complex64], centres: NDArray[np.float64], steps: NDArray[np.float64], scale: float
) -> NDArray[np.complex64]:
    """Resample around each centre by cubic Lagrange interpolation."""
    out = np.empty((len(centres), WINDOW_SAMPLES), np.complex64)
    for pulse in range(len(centres)):
        for point in range(WINDOW_SAMPLES):
            at = centres[pulse] + (point - (WINDOW_SAMPLES - 1) / 2) * steps[pulse]
            n = int(at)
            x = at - n
            a, b, c, d = q[np.uint64(n - 1)], q[np.uint64(n)], q[np.uint64(n + 1)], q[np.uint64(n + 2)]
            outer, inner = x * (x - 1) * (scale / 6), (x + 1) * (x - 2) * (scale / 2)
            wa, wb, wc, wd = -outer * (x - 2), inner * (x - 1), -inner * x, outer * (x + 1)
            out[pulse, point] = complex(
                wa * a.real + wb * b.real + wc * c.real + wd * d.real,
                wa * a.imag + wb * b.imag + wc * c.imag + wd * d.imag,
            )
    return out
