"""Darboux synthesis of many bursts at once, which share their eigenvalues and differ in b."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.jit import inline, kernel
from .potential import Complexes, Floats

# A seed whose parts differ by more than exp of this is all in one of them, and its square still fits.
_LARGEST_EXPONENT = 150.0
# So many times are taken at once. A seed holds the real and imaginary part of each component in such a slot.
_SLOT = 248


def soliton_bursts(eigenvalues: ArrayLike, log_b: ArrayLike, t: ArrayLike) -> NDArray[np.complex64]:
    """A pulse at the times `t` for each row of `log_b`, which holds ln b(λ) of each eigenvalue.

    On its own, the eigenvalue ξ + iη is the soliton −2η·sech(2ηt − ln|b|)·exp(−2iξt − i·arg b).
    `multisoliton` is the plain version, for one pulse. A last axis of `log_b` holds two polarisations, and
    the pulses then have it too.

    >>> soliton_bursts([0.5j], [[1j * np.pi]], [0.0]).real.round(6).tolist()
    [[1.0]]
    """
    lam, logs = np.asarray(eigenvalues, np.complex128), np.asarray(log_b, np.complex128)
    if lam.ndim != 1 or logs.shape[1:] not in ((len(lam),), (len(lam), 2)):
        raise ValueError(f"need a column of ln b per eigenvalue, not shapes {logs.shape} and {lam.shape}")
    if not np.all(lam.imag > 0) or len(np.unique(lam)) < len(lam):
        raise ValueError("eigenvalues must all differ, and lie above the real axis")
    # Adding the tallest soliton first loses the least to rounding.
    order = np.argsort(-lam.imag, kind="stable")
    lam, logs = lam[order], logs[:, order]
    sizes = logs.real if logs.ndim == 2 else logs.real.max(axis=2)
    typical = sizes.mean(axis=0) if len(logs) else np.zeros(len(lam))
    exponents = typical[:, None] + 2j * np.outer(lam, np.asarray(t, np.float64))
    exponents.real = exponents.real.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    waves = -np.exp(exponents)
    if logs.ndim == 2:
        return _darboux(lam, np.ascontiguousarray(np.exp(logs - typical)), None, waves)[..., 0]
    x, y = np.exp(np.moveaxis(logs, 2, 0) - typical).copy()
    return _darboux(lam, x, y, waves)


@kernel
def _darboux(
    lam: Complexes, b: Complexes, second_b: Complexes | None, waves: Complexes
) -> NDArray[np.complex64]:
    """Real and imaginary parts lie apart, so that the loops over time use vector lanes."""
    count, length = waves.shape
    q = np.zeros((len(b), length, 1 if second_b is None else 2), np.complex64)
    seeds, scales = np.empty((count, 6 * _SLOT)), np.empty(_SLOT)
    for burst in range(len(b)):
        for begin in range(0, length, _SLOT):
            lanes, out = min(_SLOT, length - begin), q[burst, begin:].reshape(-1)
            for k in range(count):
                seed, wave = seeds[k], waves[k, begin:]
                for n in range(lanes):
                    _put(seed, 0, n, 1 + 0j)
                    _put(seed, 1, n, b[burst, k] * wave[n])
                    if second_b is not None:
                        _put(seed, 2, n, second_b[burst, k] * wave[n])
            for k in range(count):
                seed, height = seeds[k], 4 * lam[k].imag
                for n in range(lanes):
                    size = (
                        seed[n] ** 2
                        + seed[_SLOT + n] ** 2
                        + seed[2 * _SLOT + n] ** 2
                        + seed[3 * _SLOT + n] ** 2
                    )
                    if second_b is not None:
                        size += seed[4 * _SLOT + n] ** 2 + seed[5 * _SLOT + n] ** 2
                    scales[n] = 1 / size
                for n in range(lanes):
                    first = complex(seed[n] * (height * scales[n]), seed[_SLOT + n] * (height * scales[n]))
                    if second_b is None:
                        out[n] += first * _get(seed, 1, n).conjugate()
                    else:
                        out[2 * n] += first * _get(seed, 1, n).conjugate()
                        out[2 * n + 1] += first * _get(seed, 2, n).conjugate()
                # Each later seed loses a share of its part along this one.
                for j in range(k + 1, count):
                    later, pull = seeds[j], 2j * lam[k].imag / (lam[j] - lam[k].conjugate())
                    for n in range(lanes):
                        u1, u2, v1, v2 = (
                            _get(seed, 0, n),
                            _get(seed, 1, n),
                            _get(later, 0, n),
                            _get(later, 1, n),
                        )
                        along = u1.conjugate() * v1 + u2.conjugate() * v2
                        if second_b is not None:
                            u3, v3 = _get(seed, 2, n), _get(later, 2, n)
                            along += u3.conjugate() * v3
                        along = pull * complex(along.real * scales[n], along.imag * scales[n])
                        _put(later, 0, n, v1 - along * u1)
                        _put(later, 1, n, v2 - along * u2)
                        if second_b is not None:
                            _put(later, 2, n, v3 - along * u3)
    return q


@inline
def _get(seed: Floats, part: int, n: int) -> complex:
    return complex(seed[2 * part * _SLOT + n], seed[(2 * part + 1) * _SLOT + n])


@inline
def _put(seed: Floats, part: int, n: int, value: complex) -> None:
    seed[2 * part * _SLOT + n], seed[(2 * part + 1) * _SLOT + n] = value.real, value.imag
