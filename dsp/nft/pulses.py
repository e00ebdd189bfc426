"""The dominant eigenvalue of many short pulses at once.

The searches work in units of the sample spacing: u = q·dt and ζ = λ·dt. Two facts save most pulses a
full search. A pulse with ∫|q| ≤ π/2 has no eigenvalue. And by the trace formula the imaginary parts sum
to at most a quarter of the energy, so an eigenvalue that takes over half of that is the dominant one.
"""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..jit import exact_kernel
from . import collocation, pulse_newton
from .potential import MAX_SAMPLE_AREA

Method = Literal["newton", "collocation"]

MIN_SAMPLES = 4
MAX_SAMPLES = 512


def pulse_eigenvalues(q: ArrayLike, dt: ArrayLike, *, method: Method = "newton") -> NDArray[np.complex64]:
    """The eigenvalue with the largest imaginary part of each row of `q`, or exactly 0 if it has none.

    A row holds the centres of equal cells of width `dt` (one value, or one per row); the pulse is smooth
    across them and zero outside. A row that is not finite, or so coarse that some |q|·dt exceeds 2.5,
    gives 0. A row's result does not depend on the other rows. `method` is "newton", a root search on a
    fourth-order transfer matrix, or "collocation", the paper's spectral method.

    >>> t = (np.arange(64) - 31.5) / 4
    >>> pulse_eigenvalues([1 / np.cosh(t), 0.3 / np.cosh(t)], 1 / 4).imag.round(3).tolist()
    [0.5, 0.0]
    """
    check_method(method)
    pulses = np.asarray(q, dtype=np.complex64)
    if pulses.ndim != 2 or not MIN_SAMPLES <= pulses.shape[1] <= MAX_SAMPLES:
        raise ValueError(
            f"q must have a row of {MIN_SAMPLES} to {MAX_SAMPLES} samples per pulse, not shape {pulses.shape}"
        )
    spacing = np.asarray(dt, dtype=np.float32)
    if spacing.shape not in ((), (len(pulses),)):
        raise ValueError(f"dt must be one value or one per pulse ({len(pulses)}), not shape {spacing.shape}")
    if not np.all(np.isfinite(spacing) & (spacing > 0)):
        raise ValueError("dt must be positive and finite")
    with np.errstate(invalid="ignore", over="ignore"):
        u = np.multiply(pulses, spacing[..., None], order="C")

    guesses, bandwidths = _survey(u)
    search = pulse_newton if method == "newton" else collocation
    roots: NDArray[np.complex64] = search.nearest_roots(u, guesses)
    doubtful = np.flatnonzero((roots.imag <= 0.55 * guesses.imag) & (guesses.imag > 0))
    if method == "newton":
        roots[doubtful] = pulse_newton.highest_roots(u[doubtful], guesses[doubtful], bandwidths[doubtful])
    else:
        roots[doubtful] = [collocation.highest_root(u[row]) for row in doubtful]
    parts = roots.view(np.float32).reshape(-1, 2)
    with np.errstate(over="ignore"):
        parts /= spacing[..., None]
    roots[~np.isfinite(roots)] = 0
    return roots


def check_method(method: str) -> None:
    if method not in ("newton", "collocation"):
        raise ValueError(f"method must be 'newton' or 'collocation', not {method!r}")


@exact_kernel
def _survey(u: NDArray[np.complex64]) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
    """The ζ of a soliton with each pulse's energy and frequency (0: no search), and the rms bandwidth."""
    guesses = np.zeros(len(u), np.complex64)
    bandwidths = np.zeros(len(u), np.float32)
    for row in range(len(u)):
        energy = area = peak = np.float32(0)
        lag = previous = np.complex64(0)
        for n in range(u.shape[1]):
            sample = u[row, n]
            power = sample.real * sample.real + sample.imag * sample.imag
            energy += power
            area += np.sqrt(power)
            peak = max(peak, power)
            lag += previous * sample.conjugate()
            previous = sample
        if area > math.pi / 2 and peak <= MAX_SAMPLE_AREA**2:
            guesses[row] = complex(math.atan2(lag.imag, lag.real) / 2, energy / 4)
            coherence = np.sqrt(lag.real * lag.real + lag.imag * lag.imag) / energy
            bandwidths[row] = math.sqrt(max(1 - coherence, 0.0) / 2)
    return guesses, bandwidths
