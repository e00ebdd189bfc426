"""The inverse transform of a purely discrete spectrum."""

import numpy as np
from numpy.typing import ArrayLike

from .potential import Complexes

MAX_VALUES = 2**25


def multisoliton(eigenvalues: ArrayLike, amplitudes: ArrayLike, t: ArrayLike) -> Complexes:
    """The pulse, at the times `t`, with these eigenvalues and amplitudes b/a′ and no continuous spectrum.

    Starting from q = 0, each Darboux transform adds one eigenvalue. The soliton 2η·sech(2ηt) has the
    eigenvalue iη and the amplitude −2iη.

    >>> multisoliton([1j], [-2j], [0.0]).real.round(12).tolist()
    [2.0]
    """
    lam = np.atleast_1d(np.asarray(eigenvalues, dtype=np.complex128))
    amplitude = np.atleast_1d(np.asarray(amplitudes, dtype=np.complex128))
    times = np.asarray(t, dtype=np.float64)
    _check(lam, amplitude, times)
    # Adding the tallest soliton first loses the least to rounding.
    order = np.argsort(-lam.imag)
    lam, amplitude = lam[order], amplitude[order]

    # a(λ) = Π (λ − λₖ)/(λ − λₖ*), whose slope at each zero turns the amplitude into b.
    apart = lam[:, None] - lam + np.eye(len(lam))
    log_b = np.log(amplitude) + np.log(apart / (lam[:, None] - lam.conj())).sum(axis=1)
    # The seeds (exp(−iλt), −b·exp(iλt)) matter only up to a factor, so the larger part is scaled to 1.
    log_ratio = log_b[:, None] + 2j * np.outer(lam, times)
    excess = np.maximum(log_ratio.real, 0)
    v1, v2 = np.exp(-excess).astype(np.complex128), -np.exp(log_ratio - excess)

    q = np.zeros(times.size, np.complex128)
    for k, added in enumerate(lam):
        norm = np.hypot(np.abs(v1[k]), np.abs(v2[k]))
        e1, e2 = v1[k] / norm, v2[k] / norm
        q += 4 * added.imag * e1 * e2.conj()
        rest = slice(k + 1, None)
        along = 2j * added.imag * (e1.conj() * v1[rest] + e2.conj() * v2[rest])
        shift = lam[rest, None] - added.conjugate()
        size = np.abs(shift)
        v1[rest], v2[rest] = (shift * v1[rest] - along * e1) / size, (shift * v2[rest] - along * e2) / size
    return q.reshape(times.shape)


def _check(lam: Complexes, amplitude: Complexes, times: ArrayLike) -> None:
    if lam.ndim != 1 or lam.shape != amplitude.shape:
        raise ValueError(f"need one amplitude per eigenvalue, not shapes {amplitude.shape} and {lam.shape}")
    if len(lam) * max(len(lam), np.size(times)) > MAX_VALUES:
        raise ValueError(f"eigenvalues times samples must be at most {MAX_VALUES}")
    if not np.all(np.isfinite(lam) & (lam.imag > 0)):
        raise ValueError("eigenvalues must be finite and lie above the real axis")
    if len(np.unique(lam)) < len(lam):
        raise ValueError("eigenvalues must all differ")
    if not np.all(np.isfinite(amplitude) & (amplitude != 0)):
        raise ValueError("amplitudes must be finite and not zero")
    if not np.all(np.isfinite(times)):
        raise ValueError("times must be finite")
