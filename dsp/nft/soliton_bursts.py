"""Darboux synthesis of many bursts at once, which share their eigenvalues and differ in b."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.jit import kernel

# A seed whose parts differ by more than exp of this is all in one of them, and its square still fits.
_LARGEST_EXPONENT = 150.0


def soliton_bursts(eigenvalues: ArrayLike, log_b: ArrayLike, t: ArrayLike) -> NDArray[np.complex64]:
    """A pulse at the times `t` for each row of `log_b`, which holds ln b(λ) of each eigenvalue.

    On its own, the eigenvalue ξ + iη is the soliton −2η·sech(2ηt − ln|b|)·exp(−2iξt − i·arg b).
    `multisoliton` is the plain version, for one pulse.

    >>> soliton_bursts([0.5j], [[1j * np.pi]], [0.0]).real.round(6).tolist()
    [[1.0]]
    """
    lam, logs = np.asarray(eigenvalues, np.complex128), np.asarray(log_b, np.complex128)
    if lam.ndim != 1 or logs.ndim != 2 or logs.shape[1] != len(lam):
        raise ValueError(f"need a column of ln b per eigenvalue, not shapes {logs.shape} and {lam.shape}")
    if not np.all(lam.imag > 0) or len(np.unique(lam)) < len(lam):
        raise ValueError("eigenvalues must all differ, and lie above the real axis")
    # Adding the tallest soliton first loses the least to rounding.
    order = np.argsort(-lam.imag, kind="stable")
    lam, logs = lam[order], logs[:, order]
    typical = logs.real.mean(axis=0) if len(logs) else np.zeros(len(lam))
    exponents = typical[:, None] + 2j * np.outer(lam, np.asarray(t, np.float64))
    exponents.real = exponents.real.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    waves = -np.exp(exponents)
    b = np.ascontiguousarray(np.exp(logs - typical))
    return _darboux(lam, b, waves.real.copy(), waves.imag.copy())


@kernel
def _darboux(
    lam: NDArray[np.complex128],
    b: NDArray[np.complex128],
    waves_re: NDArray[np.float64],
    waves_im: NDArray[np.float64],
) -> NDArray[np.complex64]:
    """Real and imaginary parts lie apart, so that the loops over time use vector lanes."""
    count, length = waves_re.shape
    q = np.zeros((len(b), length), np.complex64)
    re1, im1 = np.empty((count, length)), np.empty((count, length))
    re2, im2 = np.empty((count, length)), np.empty((count, length))
    share, cross_re, cross_im = np.empty(length), np.empty(length), np.empty(length)
    for burst in range(len(b)):
        for k in range(count):
            for n in range(length):
                seed = b[burst, k] * complex(waves_re[k, n], waves_im[k, n])
                re1[k, n], im1[k, n], re2[k, n], im2[k, n] = 1.0, 0.0, seed.real, seed.imag
        for k in range(count):
            # The projector onto this seed is [[share, cross], [cross*, 1 − share]].
            for n in range(length):
                first = re1[k, n] ** 2 + im1[k, n] ** 2
                scale = 1 / (first + re2[k, n] ** 2 + im2[k, n] ** 2)
                cross = complex(re1[k, n], im1[k, n]) * complex(re2[k, n], -im2[k, n])
                share[n], cross_re[n], cross_im[n] = first * scale, cross.real * scale, cross.imag * scale
            for n in range(length):
                q[burst, n] += 4 * lam[k].imag * complex(cross_re[n], cross_im[n])
            for j in range(k + 1, count):
                pull = 2j * lam[k].imag / (lam[j] - lam[k].conjugate())
                for n in range(length):
                    v1, v2 = complex(re1[j, n], im1[j, n]), complex(re2[j, n], im2[j, n])
                    cross = complex(cross_re[n], cross_im[n])
                    w1 = v1 - pull * (share[n] * v1 + cross * v2)
                    w2 = v2 - pull * (cross.conjugate() * v1 + (1 - share[n]) * v2)
                    re1[j, n], im1[j, n], re2[j, n], im2[j, n] = w1.real, w1.imag, w2.real, w2.imag
    return q
