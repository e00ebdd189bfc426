"""The continuous spectrum of many bursts at once."""

import math

import numpy as np
from numpy.typing import ArrayLike

from . import arguments, fourier, kicks, warp
from .arguments import Grid
from .forward import Scattering

# Past this |q|·dt, a sample is no longer a small kick.
MAX_SAMPLE_AREA = 1.0


def burst_scattering(bursts: ArrayLike, dt: float, xi: ArrayLike, *, t0: float | None = None) -> Scattering:
    """a(ξ) and b(ξ) of each row of `bursts`, as a row each, on a uniform real grid with |ξ| ≤ π/(2·dt).

    For a weak burst, b(ξ) = −Σ q*(t) exp(−2iξt) dt. `t0` is the time of each row's first sample; by default
    its middle is t = 0. This takes one step per sample and O(D log² D) for a burst of D samples. It is of
    fourth order for bursts that fade out at both ends, and best with two or more samples per Nyquist interval.

    >>> t = (np.arange(512) - 255.5) / 16
    >>> a, b = burst_scattering(np.outer([1 / 6, 1 / 2], 1 / np.cosh(t)), 1 / 16, [-1.0, 0.0, 1.0])
    >>> b[:, 1].real.round(5).tolist()
    [-0.5, -1.0]
    """
    rows, grid = arguments.finite_rows(bursts, "bursts"), arguments.uniform_grid(xi, "xi")
    dt, count = arguments.real(dt, "dt"), rows.shape[1]
    if not 0 < dt < math.inf:
        raise ValueError(f"dt must be positive and finite, not {dt!r}")
    first = -(count - 1) / 2 * dt if t0 is None else arguments.real(t0, "t0")
    if not math.isfinite(first):
        raise ValueError(f"t0 must be finite, not {t0!r}")
    if max(abs(grid.first), abs(grid.last)) * dt > math.pi / 2 * (1 + 1e-9):
        raise ValueError(f"xi must lie within ±{math.pi / 2 / dt:.6g}, the band of samples {dt:.6g} apart")
    if not rows.size:
        a = np.ones((len(rows), grid.size), np.complex128)
        return Scattering(a, 0 * a)
    if (peak := np.abs(rows).max() * dt) > MAX_SAMPLE_AREA:
        raise ValueError(
            f"|q|·dt reaches {peak:.3g}, and the limit is {MAX_SAMPLE_AREA}: "
            "sample more finely, and check that q and dt are in normalised units"
        )
    areas, lag, turn = warp.to_kicks(rows * dt)
    a, b = fourier.sums(kicks.scatter(areas), Grid(0.0, dt, count), grid)
    a *= np.exp(-1j * (np.outer(lag, grid.values * dt) + turn[:, None]))
    b *= np.exp(-2j * (first + (count - 1) * dt) * grid.values)
    return Scattering(a, b)
