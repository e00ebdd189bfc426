"""The continuous spectrum of many bursts at once."""

import math

import numpy as np
from numpy.typing import ArrayLike

from . import arguments, fourier, kicks, warp
from .arguments import Grid
from .forward import Scattering
from .potential import Complexes, power

# Past this |q|·dt, a sample is no longer a small kick.
MAX_SAMPLE_AREA = 1.0
# Zeros on each side of a burst, into which its interpolation may ring.
_MARGIN = 8


def burst_scattering(
    bursts: ArrayLike, dt: float, xi: ArrayLike, *, t0: float | None = None, oversampling: int = 2
) -> Scattering:
    """a(ξ) and b(ξ) of each row of `bursts`, as a row each, on a uniform real grid with |ξ| ≤ π/(2·dt).

    For a weak burst, b(ξ) = −Σ q*(t) exp(−2iξt) dt. `t0` is the time of each row's first sample; by default
    its middle is t = 0. A burst of D samples takes O(D log² D). For bursts that fade out at both ends the
    method is of fourth order, on `oversampling` steps per sample. A last axis of `bursts` holds one or two
    polarisations, and b then has it too.

    >>> t = (np.arange(512) - 255.5) / 16
    >>> a, b = burst_scattering(np.outer([1 / 6, 1 / 2], 1 / np.cosh(t)), 1 / 16, [-1.0, 0.0, 1.0])
    >>> b[:, 1].real.round(5).tolist()
    [-0.5, -1.0]
    """
    rows, grid = arguments.finite_rows(bursts, "bursts"), arguments.uniform_grid(xi, "xi")
    dt, count, has_axis = arguments.real(dt, "dt"), rows.shape[2], np.ndim(bursts) == 3
    if not 0 < dt < math.inf:
        raise ValueError(f"dt must be positive and finite, not {dt!r}")
    first = -(count - 1) / 2 * dt if t0 is None else arguments.real(t0, "t0")
    if not math.isfinite(first):
        raise ValueError(f"t0 must be finite, not {t0!r}")
    if max(abs(grid.first), abs(grid.last)) * dt > math.pi / 2 * (1 + 1e-9):
        raise ValueError(f"xi must lie within ±{math.pi / 2 / dt:.6g}, the band of samples {dt:.6g} apart")
    steps = arguments.steps_per_sample(oversampling)
    if not rows.size:
        b = np.zeros((*rows.shape[:2], grid.size), np.complex128)
        return Scattering(b[0] + 1, arguments.as_given(b, has_axis))
    if (peak := math.sqrt(power(rows).max()) * dt) > MAX_SAMPLE_AREA:
        raise ValueError(
            f"|q|·dt reaches {peak:.3g}, and the limit is {MAX_SAMPLE_AREA}: "
            "sample more finely, and check that q and dt are in normalised units"
        )
    if steps > 1:
        rows, first, dt = _interpolate(rows, steps), first - _MARGIN * dt, dt / steps
        count = rows.shape[2]
    areas, lag, turn = warp.to_kicks(rows * dt)
    pair = fourier.sums(kicks.scatter(areas), Grid(0.0, dt, count), grid)
    a, b = pair[0], pair[1:]
    a *= np.exp(-1j * (np.outer(lag, grid.values * dt) + turn[:, None]))
    b *= np.exp(-2j * (first + (count - 1) * dt) * grid.values)
    return Scattering(a, arguments.as_given(b, has_axis))


def _interpolate(rows: Complexes, steps: int) -> Complexes:
    """The band-limited bursts and their margins, at so many times the rate."""
    size = fourier.fast_length(rows.shape[2] + 2 * _MARGIN)
    spectra = fourier.fft(np.pad(rows, ((0, 0), (0, 0), (_MARGIN, 0))), size)
    wider = np.insert(spectra, np.full((steps - 1) * size, (size + 1) // 2), 0, axis=2)
    return fourier.ifft(wider) * steps
