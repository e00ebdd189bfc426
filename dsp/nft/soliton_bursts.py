"""Darboux synthesis of many bursts at once, which share their eigenvalues and differ in b."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.jit import kernel
from ..kernels.processor import LANES
from ..kernels.tracing import Memory, Variable, loop, traced
from ..kernels.values import Complex, Value
from .potential import Complexes, Floats

# A seed whose parts differ by more than exp of this is all in one of them, and its square still fits.
_LARGEST_EXPONENT = 150.0
_DOUBLES = LANES // 2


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
    length = exponents.shape[1]
    waves = np.pad(-np.exp(exponents), ((0, 0), (0, -length % _DOUBLES)))
    b = np.ascontiguousarray(np.exp(np.atleast_3d(logs) - typical[:, None]))
    pulls = 2j * lam.imag[:, None] / (lam - lam.conj()[:, None])
    planes = _darboux(4 * lam.imag, pulls, b, np.array([waves.real, waves.imag]))
    q = np.empty((len(b), length, b.shape[2]), np.complex64)
    q.real, q.imag = planes[..., :length].transpose(2, 0, 3, 1)
    return q if logs.ndim == 3 else q[..., 0]


@kernel
def _darboux(heights: Floats, pulls: Complexes, b: Complexes, waves: Floats) -> NDArray[np.float32]:
    """The pulses by burst, polarisation, real or imaginary part, and time."""
    (bursts, count, columns), length = b.shape, waves.shape[2]
    planes, seeds = np.empty((bursts, columns, 2, length), np.float32), np.empty(6 * _DOUBLES * count)
    for burst in range(bursts):
        given = heights, pulls, b[burst], waves, length, seeds, planes[burst]
        if columns == 1:
            _DRESS_ONE(given)
        else:
            _DRESS_TWO(given)
    return planes


def _trace_dress(
    columns: int,
    heights: Memory,
    pulls: Memory,
    b: Memory,
    waves: Memory,
    length: Value,
    seeds: Memory,
    planes: Memory,
) -> None:
    """One burst, with a time in each vector lane."""
    count, size = heights.length, 2 * (columns + 1) * _DOUBLES

    def load(k: Value) -> list[Complex]:
        parts = [seeds.load(k * size + place, _DOUBLES) for place in range(0, size, _DOUBLES)]
        return list(map(Complex, parts[::2], parts[1::2]))

    def store(k: Value, seed: list[Complex]) -> None:
        for place, part in enumerate(part for value in seed for part in (value.real, value.imag)):
            seeds[k * size + place * _DOUBLES] = part

    for time in loop(length, step=_DOUBLES):
        zero = waves.load(0, _DOUBLES).like(0.0)
        for k in loop(count):
            wave = Complex(*(waves.load(row * length + time, _DOUBLES) for row in (k, k + count)))
            seed = [wave * _item(b, k * columns + column) for column in range(columns)]
            store(k, [Complex(zero + 1.0, zero), *seed])
        q = [Variable(zero) for _ in range(2 * columns)]
        for k in loop(count):
            seed = load(k)
            scale = zero.like(1.0) / sum((value.power() for value in seed[1:]), seed[0].power())
            duals = [Complex(value.real, -value.imag) * scale for value in seed]
            for column in range(columns):
                added = seed[0] * duals[column + 1]
                q[2 * column].value += added.real * heights[k]
                q[2 * column + 1].value += added.imag * heights[k]
            # Each later seed loses a share of its part along this one.
            for j in loop(count, k + 1):
                later = load(j)
                first, *others = (dual * value for dual, value in zip(duals, later, strict=True))
                along = sum(others, first) * _item(pulls, k * count + j)
                store(j, [value - along * part for value, part in zip(later, seed, strict=True)])
        for plane, total in enumerate(q):
            planes[length * plane + time] = total.value


def _item(values: Memory, index: Value) -> Complex:
    return Complex(values[index * 2], values[index * 2 + 1])


_DRESS_ONE, _DRESS_TWO = (traced(partial(_trace_dress, columns)) for columns in (1, 2))
