"""Fourier sums between any two uniform grids."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Grid
from .potential import Complexes


def fast_length(least: int) -> int:
    """A length, at least this, that the FFT likes."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 7, 9, 15, 25))


def fft(rows: ArrayLike, size: int | None = None) -> Complexes:
    """SciPy's, which takes several rows at once and keeps single precision. It is slow to import."""
    import scipy.fft

    return np.asarray(scipy.fft.fft(rows, size))


def ifft(rows: ArrayLike, size: int | None = None) -> Complexes:
    import scipy.fft

    return np.asarray(scipy.fft.ifft(rows, size))


def sums(rows: Complexes, x: Grid, y: Grid) -> Complexes:
    """Σ rows[..., n]·exp(2i·xₙ·yₘ) for each m, by Bluestein's chirp transform."""
    before, response, after = _chirps(x, y)
    spectrum = fft(rows * before, len(response))
    spectrum *= response
    result: Complexes = ifft(spectrum)[..., : y.size] * after
    return result


@lru_cache(maxsize=4)
def _chirps(x: Grid, y: Grid) -> tuple[Complexes, Complexes, Complexes]:
    # 2nm = n² + m² − (m − n)², which makes the sum a convolution.
    rate = x.step * y.step
    n, m = np.arange(x.size, dtype=np.float64), np.arange(y.size, dtype=np.float64)
    chirp = np.exp(-1j * rate * np.arange(max(x.size, y.size), dtype=np.float64) ** 2)
    taps = np.zeros(fast_length(x.size + y.size - 1), np.complex128)
    taps[: y.size], taps[len(taps) - x.size + 1 :] = chirp[: y.size], chirp[x.size - 1 : 0 : -1]
    before = np.exp(1j * (rate * n + 2 * x.step * y.first) * n)
    return before, np.fft.fft(taps), np.exp(1j * (rate * m**2 + 2 * x.first * y.values))
