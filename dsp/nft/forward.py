"""The transform of one pulse, in double precision: a(λ), b(λ), and the continuous and discrete spectra."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import arguments, band, collocation, roots
from .potential import LEAST_DECAY, Complexes, Potential
from .pulses import Method, check_method
from .transfer import MAX_ZETA, Staircase

OVERSAMPLING = 16
# So few points are as quickly taken one by one.
_FEW_POINTS = 16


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
    `q` is shaped as for `scattering`. A batch gives a row for each pulse, filled up with NaN.

    >>> t = np.arange(-16, 16, 0.125)
    >>> eigenvalues(2.2 / np.cosh(t), 0.125).imag.round(6).tolist()
    [1.7, 0.7]
    """
    check_method(method)
    samples = arguments.complexes(q, "q")
    if arguments.is_batch(samples, "q"):
        found = [eigenvalues(one, dt, method=method, oversampling=oversampling) for one in samples]
        return _padded(found, ())
    pulse = _read(samples, dt, None)
    if method == "newton":
        zetas = roots.all_roots(pulse, arguments.steps_per_sample(oversampling))
    else:
        zetas = collocation.all_roots(pulse, len(samples))
    bound = zetas[(np.abs(zetas.real) <= math.pi / 2) & (zetas.imag * len(pulse.u) > LEAST_DECAY)]
    result: Complexes = bound[np.argsort(-bound.imag)] / pulse.dt
    return result


def scattering(
    q: ArrayLike, dt: float, lam: ArrayLike, *, t0: float | None = None, oversampling: int = OVERSAMPLING
) -> Scattering:
    """a(λ) and b(λ), shaped like `lam`, whose values lie on or above the real axis.

    The solution that starts as (exp(−iλt), 0) ends as (a·exp(−iλt), b·exp(iλt)). `t0` is the time of the
    first sample; by default the middle of the samples is t = 0. The method is of fourth order, on
    `oversampling` steps per sample. For D samples and M real points it takes O(D log D + M), and each other
    point takes O(D). Off the real axis b is swamped by the pulse's far tail: `discrete_spectrum` gives it at
    the eigenvalues.

    If `q` has the shape (n, 2), its columns are two polarisations and b has a last axis of 2. A further first
    axis of `q` makes a batch of pulses, and a and b then have it too.

    >>> t = (np.arange(512) - 255.5) / 16
    >>> a, b = scattering(0.25 / np.cosh(t), 1 / 16, np.linspace(-4, 4, 101))
    >>> round(abs(complex(a[50])) ** 2, 5), round(abs(complex(b[50])) ** 2, 5)
    (0.5, 0.5)
    """
    samples = arguments.complexes(q, "q")
    if arguments.is_batch(samples, "q"):
        a = np.empty((len(samples), *np.shape(lam)), np.complex128)
        b = np.empty(a.shape + samples.shape[2:], np.complex128)
        for n, one in enumerate(samples):
            a[n], b[n] = scattering(one, dt, lam, t0=t0, oversampling=oversampling)
        return Scattering(a, b)
    pulse = _read(samples, dt, t0)
    zetas = arguments.complexes(lam, "λ") * pulse.dt
    if not np.all((np.abs(zetas) <= MAX_ZETA) & (zetas.imag >= 0)):
        raise ValueError(f"λ must be on or above the real axis, with |λ|·dt at most {MAX_ZETA:g}")
    stairs, points = Staircase.of(pulse, arguments.steps_per_sample(oversampling)), zetas.ravel()
    a, v2 = np.empty(len(points), np.complex128), np.empty((stairs.columns, len(points)), np.complex128)
    fast = points.imag == 0
    fast &= fast.sum() > _FEW_POINTS and len(pulse.u) > 0
    if fast.any():
        a[fast], v2[:, fast] = band.cross(stairs, points[fast].real)
    if not fast.all():
        a[~fast], v2[:, ~fast], _ = stairs.cross(points[~fast])
    with np.errstate(over="ignore", invalid="ignore"):
        b = v2 * np.exp(-2j * points * (pulse.start + len(pulse.u)))
    return Scattering(a.reshape(zetas.shape), b.T.copy().reshape(zetas.shape + samples.shape[1:]))


def continuous_spectrum(
    q: ArrayLike, dt: float, xi: ArrayLike, *, t0: float | None = None, oversampling: int = OVERSAMPLING
) -> Complexes:
    """b(ξ)/a(ξ) at the real values `xi`. For a weak pulse this is −∫ q*(t) exp(−2iξt) dt.

    >>> t = (np.arange(512) - 255.5) / 16
    >>> continuous_spectrum(0.25 / np.cosh(t), 1 / 16, [0.0]).real.round(5).tolist()
    [-1.0]
    """
    a, b = scattering(q, dt, arguments.reals(xi, "xi"), t0=t0, oversampling=oversampling)
    return b / (a if a.ndim == b.ndim else a[..., None])


def discrete_spectrum(
    q: ArrayLike, dt: float, *, t0: float | None = None, oversampling: int = OVERSAMPLING
) -> DiscreteSpectrum:
    """The eigenvalues with their spectral amplitudes. `multisoliton` is the inverse.

    `q` is shaped as for `scattering`. With two polarisations, each eigenvalue has a row of two amplitudes and
    of two norming constants. A batch gives a row of eigenvalues for each pulse, filled up with NaN.

    >>> t = (np.arange(256) - 127.5) / 8
    >>> discrete_spectrum(1 / np.cosh(t), 1 / 8).amplitudes.imag.round(6).tolist()
    [-1.0]
    """
    samples = arguments.complexes(q, "q")
    if arguments.is_batch(samples, "q"):
        each = [discrete_spectrum(one, dt, t0=t0, oversampling=oversampling) for one in samples]
        shapes = ((), samples.shape[2:], samples.shape[2:])
        return DiscreteSpectrum(*(_padded([one[n] for one in each], shapes[n]) for n in range(3)))
    pulse = _read(samples, dt, t0)
    found = eigenvalues(samples, dt, oversampling=oversampling)
    zetas = found * pulse.dt
    stairs = Staircase.of(pulse, arguments.steps_per_sample(oversampling))
    b = np.array([stairs.norming_constant(zeta, pulse.start) for zeta in zetas], np.complex128)
    b = b.reshape(zetas.shape + samples.shape[1:])
    _, _, slope = stairs.cross(zetas)
    return DiscreteSpectrum(found, (b.T / (slope * pulse.dt)).T, b)


def _read(samples: Complexes, dt: float, t0: float | None) -> Potential:
    return Potential.read(samples, arguments.real(dt, "dt"), None if t0 is None else arguments.real(t0, "t0"))


def _padded(rows: list[Complexes], columns: tuple[int, ...]) -> Complexes:
    table = np.full((len(rows), max(map(len, rows), default=0), *columns), complex(math.nan, math.nan))
    for line, row in zip(table, rows, strict=True):
        line[: len(row)] = row
    return table
