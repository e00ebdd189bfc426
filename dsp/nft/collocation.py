"""The paper's spectral method: the scattering problem as a matrix eigenproblem in a Fourier basis.

Yousefi and Kschischang, "Information transmission using the nonlinear Fourier transform", part II.
Everything is in units of the sample spacing: u = q·dt and ζ = λ·dt.

The pulse is padded with zeros to a period L, and the basis has the frequencies 2π(k + ¼)/L. Without the
quarter, the pulse's periodic copies move an eigenvalue by about exp(−L·Im λ) and lift the continuous
spectrum off the real axis. With it, the error is the square of that and the continuous spectrum stays real.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel
from .potential import LEAST_DECAY, Potential

Singles = NDArray[np.float32]
Complexes = NDArray[np.complex64]

PADDING = 2
# Below this Im ζ times the length, a bound state reaches its periodic copies and needs more room.
SHALLOW, WIDE_PADDING = 2.0, 8
STEPS = 16
TOLERANCE = 2e-5
MAX_SAMPLES = 1024
LEAST_PERIOD = 128


def all_roots(pulse: Potential, samples: int) -> NDArray[np.complex128]:
    """Every bound state of a pulse that was given as `samples` samples.

    The pulse's Fourier coefficients are integrals across its cells, not sums over its samples. That is
    the same for a smooth pulse, and keeps the edges of a truncated one sharp.
    """
    if samples > MAX_SAMPLES:
        raise ValueError(f"collocation takes at most {MAX_SAMPLES} samples, not {samples}: use 'newton'")
    if pulse.u.shape[1] > 1:
        raise ValueError("on two polarisations collocation gives spurious eigenvalues: use 'newton'")
    if np.abs(pulse.u).sum() < 1:
        return np.empty(0, np.complex128)
    period = max(PADDING * samples, LEAST_PERIOD)
    nodes, weights = np.polynomial.legendre.leggauss(10)
    harmonics = np.arange(1 - period, period)
    sums = np.fft.fft(pulse.within_cells(nodes / 2)[0], period, axis=0)[harmonics]
    coefficients = (sums * np.exp(-1j * np.pi / period * np.outer(harmonics, nodes))) @ weights / (2 * period)
    mode = np.arange(period)
    return _bound_states(coefficients[mode[:, None] - mode + period - 1], len(pulse.u))


def highest_root(u: Complexes) -> complex:
    """The dominant eigenvalue of one short pulse from the whole matrix, or 0."""
    _, modes = _basis(len(u))
    zetas = _bound_states((modes.conj().T * u) @ modes, len(u))
    return complex(zetas[np.argmax(zetas.imag)]) if len(zetas) else 0j


def _bound_states(product: NDArray[np.complex128], length: int) -> NDArray[np.complex128]:
    """The bound states, given the matrix that multiplies by u in the Fourier basis."""
    omega = _frequencies(len(product))
    operator = np.block([[np.diag(-omega), -1j * product], [-1j * product.conj().T, np.diag(omega)]])
    zetas = np.linalg.eigvals(operator).astype(np.complex128)
    # Beyond ±π/2 lie only aliases.
    return zetas[(np.abs(zetas.real) <= np.pi / 2) & (zetas.imag * length > LEAST_DECAY)]


def _frequencies(period: int) -> NDArray[np.float64]:
    return 2 * np.pi * (np.arange(period) - period // 2 + 0.25) / period


def _basis(samples: int, padding: int = PADDING) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    """The frequencies, and each mode's value at each sample as a row per sample."""
    omega = _frequencies(padding * samples)
    modes = np.exp(1j * np.outer(np.arange(samples), omega)) / math.sqrt(len(omega))
    return omega, modes.astype(np.complex128)


def refine_shallow(u: Complexes, roots: Complexes) -> None:
    """Find each shallow root again with a longer period, in place."""
    rows = np.flatnonzero((roots.imag > 0) & (roots.imag * u.shape[1] < SHALLOW))
    if len(rows):
        refined = nearest_roots(u[rows], roots[rows], WIDE_PADDING)
        roots[rows] = np.where(refined.imag > 0, refined, roots[rows])


def nearest_roots(u: Complexes, guesses: Complexes, padding: int = PADDING) -> Complexes:
    """The eigenvalue of the same matrix that iteration reaches from each pulse's guess, or 0."""
    omega, modes = _basis(u.shape[1], padding)
    analysis = np.array([modes.real, -modes.imag], np.float32)
    synthesis = np.array([modes.real.T, modes.imag.T], np.float32, order="C")
    return _iterate(u, guesses, omega.astype(np.float32), analysis, synthesis)


@kernel
def _transform(matrix: Singles, values: Singles, out: Singles) -> None:
    """out = values @ matrix, with real and imaginary parts along the first axis of each."""
    for k in range(out.shape[1]):
        out[0, k] = out[1, k] = 0
    for n in range(values.shape[1]):
        real, imag = values[0, n], values[1, n]
        for k in range(out.shape[1]):
            out[0, k] += matrix[0, n, k] * real - matrix[1, n, k] * imag
            out[1, k] += matrix[0, n, k] * imag + matrix[1, n, k] * real


@kernel
def _integrate(coefficients: Singles, omega: Singles, zeta: np.complex64) -> None:
    """Turn the Fourier coefficients of f into those of the v with v′ + iζv = f."""
    for k in range(len(omega)):
        x, y = -zeta.imag, omega[k] + zeta.real
        scale = np.float32(1) / (x * x + y * y)
        real, imag = coefficients[0, k], coefficients[1, k]
        coefficients[0, k], coefficients[1, k] = (real * x + imag * y) * scale, (imag * x - real * y) * scale


@kernel
def _iterate(
    u: Complexes, guesses: Complexes, omega: Singles, analysis: Singles, synthesis: Singles
) -> Complexes:
    """Solve for v₂ and v₁ in turn, then correct ζ by the Rayleigh quotient, whose left vector is (v₂, v₁)."""
    samples = u.shape[1]
    roots = np.zeros(len(u), np.complex64)
    v = np.empty((3, samples), np.complex64)  # v₁, then the v₂ that it drives, then the v₁ that follows
    values, coefficients = np.empty((2, samples), np.float32), np.empty((2, len(omega)), np.float32)
    for row in range(len(u)):
        zeta: np.complex64 = guesses[row]
        for n in range(samples):
            v[0, n] = u[row, n]
        for _ in range(STEPS):
            if not (zeta.imag > 0 and abs(zeta.real) <= math.pi / 2):
                break
            for stage in range(2):
                for n in range(samples):
                    drive = (u[row, n] if stage else -u[row, n].conjugate()) * v[stage, n]
                    values[0, n], values[1, n] = drive.real, drive.imag
                _transform(analysis, values, coefficients)
                _integrate(coefficients, omega, zeta if stage else -zeta)
                _transform(synthesis, coefficients, values)
                for n in range(samples):
                    v[stage + 1, n] = complex(values[0, n], values[1, n])
            residual = overlap = np.complex64(0)
            change = size = np.float32(0)
            for n in range(samples):
                difference = v[2, n] - v[0, n]
                residual += u[row, n].conjugate() * v[2, n] * difference
                overlap += v[2, n] * v[1, n]
                change += difference.real**2 + difference.imag**2
                size += v[2, n].real ** 2 + v[2, n].imag ** 2
                v[0, n] = v[2, n]
            step = -0.5j * residual * overlap.conjugate() * (1 / (overlap.real**2 + overlap.imag**2))
            zeta = np.complex64(zeta + step)
            if math.hypot(step.real, step.imag) < TOLERANCE * zeta.imag and change / size < TOLERANCE:
                roots[row] = zeta
                break
    return roots
