"""The transform of one pulse, in double precision: a(λ), b(λ), and the continuous and discrete spectra."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import collocation, roots
from .potential import LEAST_DECAY, Complexes, Potential
from .pulses import Method, check_method
from .transfer import MAX_ZETA, Staircase

OVERSAMPLING = 16


class Scattering(NamedTuple):
    a: Complexes
    b: Complexes


class DiscreteSpectrum(NamedTuple):
    eigenvalues: Complexes
    amplitudes: Complexes
    """b(λ)/a′(λ) at each eigenvalue."""
    norming_constants: Complexes
    """b(λ) at each eigenvalue."""


def eigenvalues(
    q: ArrayLike, dt: float, *, method: Method = "newton", oversampling: int = OVERSAMPLING
) -> Complexes:
    """Every bound state of the pulse with samples `q` a time `dt` apart, largest imaginary part first.

    "newton" counts the zeros of a(λ) and finds each one, on `oversampling` fourth-order steps per sample.
    "collocation" is the paper's spectral method. Both search |Re λ| ≤ π/(2·dt), the band of the samples.

    >>> t = np.arange(-16, 16, 0.125)
    >>> eigenvalues(2.2 / np.cosh(t), 0.125).imag.round(6).tolist()
    [1.7, 0.7]
    """
    check_method(method)
    pulse = Potential.read(q, dt)
    if method == "newton":
        zetas = roots.all_roots(pulse, oversampling)
    else:
        zetas = collocation.all_roots(pulse, np.size(q))
    bound = zetas[(np.abs(zetas.real) <= math.pi / 2) & (zetas.imag * len(pulse.u) > LEAST_DECAY)]
    result: Complexes = bound[np.argsort(-bound.imag)] / pulse.dt
    return result


def scattering(
    q: ArrayLike, dt: float, lam: ArrayLike, *, t0: float | None = None, oversampling: int = OVERSAMPLING
) -> Scattering:
    """a(λ) and b(λ), shaped like `lam`, whose values lie on or above the real axis.

    `t0` is the time of the first sample; by default the middle of the samples is t = 0. Off the real
    axis b is swamped by the pulse's far tail: `discrete_spectrum` gives it at the eigenvalues.
    """
    pulse = Potential.read(q, dt, t0)
    zetas = np.asarray(lam, dtype=np.complex128) * pulse.dt
    if not np.all((np.abs(zetas) <= MAX_ZETA) & (zetas.imag >= 0)):
        raise ValueError(f"λ must be on or above the real axis, with |λ|·dt at most {MAX_ZETA:g}")
    a, v2, _ = Staircase.of(pulse, oversampling).cross(zetas.ravel())
    with np.errstate(over="ignore", invalid="ignore"):
        b = v2 * np.exp(-2j * zetas.ravel() * (pulse.start + len(pulse.u)))
    return Scattering(a.reshape(zetas.shape).copy(), b.reshape(zetas.shape))


def continuous_spectrum(
    q: ArrayLike, dt: float, xi: ArrayLike, *, t0: float | None = None, oversampling: int = OVERSAMPLING
) -> Complexes:
    """b(ξ)/a(ξ) at the real values `xi`. For a weak pulse this is −∫ q*(t) exp(−2iξt) dt."""
    if np.any(np.imag(np.asarray(xi)) != 0):
        raise ValueError("the continuous spectrum lies on the real axis, but xi is complex")
    a, b = scattering(q, dt, xi, t0=t0, oversampling=oversampling)
    return b / a


def discrete_spectrum(
    q: ArrayLike, dt: float, *, t0: float | None = None, oversampling: int = OVERSAMPLING
) -> DiscreteSpectrum:
    """The eigenvalues with their spectral amplitudes. `multisoliton` is the inverse.

    >>> t = (np.arange(256) - 127.5) / 8
    >>> discrete_spectrum(1 / np.cosh(t), 1 / 8).amplitudes.imag.round(6).tolist()
    [-1.0]
    """
    pulse = Potential.read(q, dt, t0)
    found = eigenvalues(q, dt, oversampling=oversampling)
    zetas = found * pulse.dt
    stairs = Staircase.of(pulse, oversampling)
    b = np.exp(np.array([stairs.log_norming_constant(zeta) for zeta in zetas]) - 2j * zetas * pulse.start)
    _, _, slope = stairs.cross(zetas)
    return DiscreteSpectrum(found, b / (slope * pulse.dt), b)
