"""The scattering of trains of kicks, forwards and backwards, in O(D log² D). Each row is one train.

A kick of area u turns the solution by [[cos|u|, s], [−s*, cos|u|]], with s = u·sin|u|/|u|. For kicks a time
h apart, a is a polynomial in w = exp(2iξh), and so is β = b·exp(2iξt), where t is the last kick's time. Their
coefficients are held as `pair[0]` and `pair[1]`. The last kick follows from the two lowest of them, and
undoing it lays the one before bare: this is layer peeling. Long trains are halved, and joined by FFT.
"""

import math

import numpy as np

from ..kernels.jit import kernel
from .fourier import fast_length, fft, ifft
from .potential import Complexes, Floats

_LONGEST_LEAF = 256


def scatter(areas: Complexes) -> Complexes:
    """The coefficients of a and β, by polynomial, row and degree."""
    rows, count = areas.shape
    leaf, padded = _sizes(count)
    pair = _scatter_leaves(np.pad(areas, ((0, 0), (padded - count, 0))).reshape(-1, leaf))
    while pair.shape[1] > rows:
        values = fft(pair, 2 * pair.shape[2])
        pair = _join(values[:, 0::2], values[:, 1::2])
    return pair[:, :, :count]


def peel(pair: Complexes) -> Complexes:
    """The kicks' areas: the inverse of `scatter`, which is stable if a has no zero for |w| < 1.

    Coefficients in single precision are worked on in single precision.
    """
    count = pair.shape[2]
    leaf, padded = _sizes(count)
    areas, _ = _peel(np.pad(pair, ((0, 0), (0, 0), (0, padded - count))), leaf, False)
    return areas[:, padded - count :]


def _sizes(count: int) -> tuple[int, int]:
    """A leaf's length, and the length of a train that halves evenly into such leaves."""
    leaves = 1 << ((count - 1) // _LONGEST_LEAF).bit_length()
    leaf = fast_length(-(-count // leaves))
    return leaf, leaf * leaves


def _join(early: Complexes, late: Complexes) -> Complexes:
    """The coefficients of two trains in a row, from the values of each at twice its length."""
    mirrored = late.conj()
    mirrored[..., 1::2] *= -1
    joined = late * early[0]
    joined[0] -= mirrored[1] * early[1]
    joined[1] += mirrored[0] * early[1]
    return ifft(joined)


def _peel(pair: Complexes, leaf: int, scattered: bool) -> tuple[Complexes, Complexes]:
    """As many of the last kicks as there are coefficients and, if `scattered`, their own polynomials."""
    count, half = pair.shape[2], pair.shape[2] // 2
    if count == leaf:
        areas = _peel_leaves(np.ascontiguousarray(pair, np.complex128))
        return areas, _scatter_leaves(areas).astype(pair.dtype, copy=False) if scattered else pair
    late_areas, late = _peel(pair[..., :half], leaf, True)
    late, (a, beta) = fft(late, count), fft(pair)
    rest = ifft(np.array([late[0].conj() * a + late[1].conj() * beta, late[0] * beta - late[1] * a]))
    early_areas, early = _peel(np.array([rest[0, :, :half], rest[1, :, half:]]), leaf, scattered)
    areas = np.concatenate([early_areas, late_areas], axis=1)
    return areas, _join(fft(early, count), late) if scattered else pair


# In the kernels, `state` holds the real and imaginary parts of a and of β, each in a slot of this length.
# Constant distances between them let the compiler use vector lanes.
_SLOT = _LONGEST_LEAF + 8


@kernel
def _turn(state: Floats, shift: int, count: int, cos: float, s: complex) -> None:
    """Turn the first `count` coefficients of a against those of β that begin at `shift`."""
    a, beta = state[: 2 * _SLOT], state[2 * _SLOT + shift :]
    for k in range(count):
        ar, ai, br, bi = a[k], a[_SLOT + k], beta[k], beta[_SLOT + k]
        a[k], a[_SLOT + k] = cos * ar + s.real * br - s.imag * bi, cos * ai + s.real * bi + s.imag * br
        beta[k] = cos * br - s.real * ar - s.imag * ai
        beta[_SLOT + k] = cos * bi - s.real * ai + s.imag * ar


@kernel
def _scatter_leaves(areas: Complexes) -> Complexes:
    rows, count = areas.shape
    pair = np.empty((2, rows, count), np.complex128)
    for row in range(rows):
        state = np.zeros(4 * _SLOT)
        state[0] = 1
        for n, area in enumerate(areas[row]):
            size = math.sqrt(area.real**2 + area.imag**2) + 1e-300
            _turn(state, count - 1 - n, (n + 8) & -8, math.cos(size), area * (math.sin(size) / size))
        for k in range(count):
            pair[0, row, k] = complex(state[k], state[_SLOT + k])
            pair[1, row, k] = complex(state[2 * _SLOT + k], state[3 * _SLOT + k])
    return pair


@kernel
def _peel_leaves(pair: Complexes) -> Complexes:
    _, rows, count = pair.shape
    areas = np.empty((rows, count), np.complex128)
    for row in range(rows):
        state = np.zeros(4 * _SLOT)
        for k in range(count):
            state[k], state[_SLOT + k] = pair[0, row, k].real, pair[0, row, k].imag
            state[2 * _SLOT + k], state[3 * _SLOT + k] = pair[1, row, k].real, pair[1, row, k].imag
        for n in range(count):
            a, beta = complex(state[0], state[_SLOT]), complex(state[2 * _SLOT + n], state[3 * _SLOT + n])
            tangent = -a * beta.conjugate() * (1 / (a.real**2 + a.imag**2))
            size = math.sqrt(tangent.real**2 + tangent.imag**2) + 1e-300
            cos = 1 / math.sqrt(1 + size * size)
            areas[row, count - 1 - n] = tangent * (math.atan(size) / size)
            _turn(state, n, (count - n + 7) & -8, cos, -tangent * cos)
    return areas
