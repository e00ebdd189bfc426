"""The dominant eigenvalue of many short pulses at once.

The searches work in units of the sample spacing: u = q·dt and ζ = λ·dt. Two facts save most pulses a
full search. A pulse with ∫|q| ≤ π/2 has no eigenvalue. And by the trace formula the imaginary parts sum
to at most a quarter of the energy, so an eigenvalue that takes over half of that is the dominant one.
"""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.jit import kernel
from . import arguments, collocation, pulse_newton
from .potential import MAX_SAMPLE_AREA

Method = Literal["newton", "collocation"]
Singles = NDArray[np.float32]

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
    pulses = np.asarray(arguments.numbers(q, "q"), dtype=np.complex64)
    if pulses.ndim != 2 or not MIN_SAMPLES <= pulses.shape[1] <= MAX_SAMPLES:
        raise ValueError(
            f"q must have a row of {MIN_SAMPLES} to {MAX_SAMPLES} samples per pulse, not shape {pulses.shape}"
        )
    spacing = arguments.reals(dt, "dt").astype(np.float32)
    if spacing.shape not in ((), (len(pulses),)):
        raise ValueError(f"dt must be one value or one per pulse ({len(pulses)}), not shape {spacing.shape}")
    if not np.all(np.isfinite(spacing) & (spacing > 0)):
        raise ValueError("dt must be positive and finite")
    u = np.array(pulses, order="C")
    guesses, bandwidths = _scale_and_survey(u.view(np.float32), np.full(len(u), spacing))
    search = pulse_newton if method == "newton" else collocation
    roots: NDArray[np.complex64] = search.nearest_roots(u, guesses)
    doubtful = np.flatnonzero((roots.imag <= 0.55 * guesses.imag) & (guesses.imag > 0))
    if method == "collocation":
        roots[doubtful] = [collocation.highest_root(u[row]) for row in doubtful]
        collocation.refine_shallow(u, roots)
    elif len(doubtful):
        roots[doubtful] = pulse_newton.highest_roots(u[doubtful], guesses[doubtful], bandwidths[doubtful])
    with np.errstate(over="ignore"):
        roots.real /= spacing
        roots.imag /= spacing
    roots[~np.isfinite(roots)] = 0
    return roots


def check_method(method: str) -> None:
    if method not in ("newton", "collocation"):
        raise ValueError(f"method must be 'newton' or 'collocation', not {method!r}")


@kernel
def _scale_and_survey(pairs: Singles, spacing: Singles) -> tuple[NDArray[np.complex64], Singles]:
    """Turn rows of interleaved real and imaginary parts from q into u, in place.

    Gives the ζ of a soliton with each pulse's energy and frequency (0: no search), and the rms bandwidth.
    """
    guesses = np.zeros(len(pairs), np.complex64)
    bandwidths = np.zeros(len(pairs), np.float32)
    for row in range(len(pairs)):
        u, dt = pairs[row], spacing[row]
        energy = area = lag_real = lag_imag = last_real = last_imag = np.float32(0)
        too_coarse = False
        for n in range(len(u) // 2):
            real, imag = u[2 * n] * dt, u[2 * n + 1] * dt
            u[2 * n], u[2 * n + 1] = real, imag
            power = real * real + imag * imag
            energy += power
            area += np.sqrt(power)
            too_coarse |= power > np.float32(MAX_SAMPLE_AREA**2)
            lag_real += last_real * real + last_imag * imag
            lag_imag += last_imag * real - last_real * imag
            last_real, last_imag = real, imag
        if area > math.pi / 2 and not too_coarse:
            # Nearly every pulse turns so slowly that the series serves, at a fraction of the cost.
            ratio = lag_imag / lag_real
            slow = abs(lag_imag) < 0.1 * lag_real
            turn = ratio * (1 - ratio * ratio / 3) if slow else math.atan2(lag_imag, lag_real)
            guesses[row] = complex(turn / 2, energy / 4)
            coherence = np.sqrt(lag_real * lag_real + lag_imag * lag_imag) / energy
            bandwidths[row] = np.sqrt(max(np.float32(1) - coherence, np.float32(0)) * np.float32(0.5))
    return guesses, bandwidths
