"""The scattering of trains of kicks, forwards and backwards, in O(D log² D). Each row is one train.

A kick of area u turns the solution by [[cos|u|, s], [−s†, 1 − s†s/(1 + cos|u|)]], with s = u·sin|u|/|u|. For
kicks a time h apart, a is a polynomial in w = exp(2iξh), and so is β = b·exp(2iξt), where t is the last
kick's time. Their coefficients are held as `pair[0]` and `pair[1:]`. The last kick follows from the lowest of
them, and undoing it lays the one before bare: this is layer peeling.

Long trains are halved, and joined by FFT. That takes the later half's whole matrix. It is unitary, so its
last column follows from the others: one solution is carried for each polarisation.
"""

import math

import numpy as np

from ..kernels.jit import kernel
from .fourier import fast_length, fft, ifft
from .potential import Complexes, Floats

_LONGEST_LEAF = 256
# A train that is not halved needs only one solution. With two polarisations that pays up to this length.
_LONGEST_WHOLE = 1024


def scatter(areas: Complexes) -> Complexes:
    """From areas by polarisation, row and time: the coefficients of a and β by polynomial, row and degree."""
    columns, rows, count = areas.shape
    leaf, padded = _sizes(columns, count)
    leaves = np.pad(areas, ((0, 0), (0, 0), (padded - count, 0))).reshape(columns, -1, leaf)
    solutions = _scatter_leaves(leaves, columns if padded > leaf else 1)
    while solutions.shape[2] > rows:
        values = fft(solutions, 2 * solutions.shape[3])
        needed = 1 if values.shape[2] == 2 * rows else columns
        solutions = _join(values[:needed, :, 0::2], _matrix(values[:, :, 1::2]))
    return solutions[0, :, :, :count]


def peel(pair: Complexes) -> Complexes:
    """The kicks' areas: the inverse of `scatter`, which is stable if a has no zero for |w| < 1.

    Coefficients in single precision are worked on in single precision.
    """
    count = pair.shape[2]
    leaf, padded = _sizes(len(pair) - 1, count)
    areas, _ = _peel(np.pad(pair, ((0, 0), (0, 0), (0, padded - count))), leaf, False)
    return areas[..., padded - count :]


def _sizes(columns: int, count: int) -> tuple[int, int]:
    """A leaf's length, and the length of a train that halves evenly into such leaves."""
    if columns == 2 and count <= _LONGEST_WHOLE:
        return count, count
    leaves = 1 << ((count - 1) // _LONGEST_LEAF).bit_length()
    leaf = fast_length(-(-count // leaves))
    return leaf, leaf * leaves


def _matrix(values: Complexes) -> list[Complexes]:
    """The columns of a train's matrix, from a step before its first kick.

    `values` are those of its solutions, at twice its length.
    """
    first, size = values[0], values.shape[-1]
    if len(values) == 1:
        last = first[::-1].conj()
        last[0, :, 0::2] *= -1
        last[1, :, 1::2] *= -1
        return [first, last]
    second = values[1] * np.exp(-2j * np.pi / size * np.arange(size)).astype(values.dtype)
    last = np.array([first[i - 2] * second[i - 1] - first[i - 1] * second[i - 2] for i in range(3)])
    return [first, second, np.conjugate(last, out=last)]


def _join(early: Complexes, late: list[Complexes]) -> Complexes:
    """The solutions of two trains in a row, from the values of the first's and the second's matrix."""
    joined = late[0] * early[:, :1]
    for n in range(1, len(late)):
        joined += late[n] * early[:, n, None]
    return ifft(joined)


def _peel(pair: Complexes, leaf: int, scattered: bool) -> tuple[Complexes, Complexes]:
    """As many of the last kicks as there are coefficients and, if `scattered`, their own solutions."""
    count, half = pair.shape[2], pair.shape[2] // 2
    if count == leaf:
        areas = _peel_leaves(np.ascontiguousarray(pair, np.complex128))
        return areas, _scatter_leaves(areas, len(areas)).astype(pair.dtype, copy=False) if scattered else pair
    late_areas, solutions = _peel(pair[..., :half], leaf, True)
    late, mirrored = _matrix(fft(solutions, count)), fft(pair).conj()
    rest = np.empty_like(mirrored)
    for part, column in zip(rest, late, strict=True):
        np.sum(column * mirrored, axis=0, out=part)
    early_areas, early = _peel(ifft(np.conjugate(rest, out=rest))[..., :half], leaf, scattered)
    areas = np.concatenate([early_areas, late_areas], axis=-1)
    return areas, _join(fft(early, count), late) if scattered else pair


# In the kernels, `state` holds the real and imaginary parts of each polynomial in a slot of this length.
# Constant distances between them let the compiler use vector lanes. These are far from multiples of a page.
_SLOT = _LONGEST_WHOLE + 88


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
def _turn_both(state: Floats, shift: int, count: int, cos: float, s: complex, t: complex) -> None:
    """`_turn` for a kick with the parts `s` and `t` in two polarisations."""
    a, beta, share = state[: 2 * _SLOT], state[2 * _SLOT + shift :], 1 / (1 + cos)
    for k in range(count):
        ar, ai = a[k], a[_SLOT + k]
        xr, xi, yr, yi = beta[k], beta[_SLOT + k], beta[2 * _SLOT + k], beta[3 * _SLOT + k]
        along_r = s.real * xr - s.imag * xi + t.real * yr - t.imag * yi
        along_i = s.real * xi + s.imag * xr + t.real * yi + t.imag * yr
        a[k], a[_SLOT + k] = cos * ar + along_r, cos * ai + along_i
        dr, di = ar + share * along_r, ai + share * along_i
        beta[k], beta[_SLOT + k] = xr - s.real * dr - s.imag * di, xi - s.real * di + s.imag * dr
        beta[2 * _SLOT + k] = yr - t.real * dr - t.imag * di
        beta[3 * _SLOT + k] = yi - t.real * di + t.imag * dr


@kernel
def _scatter_leaves(areas: Complexes, starts: int) -> Complexes:
    """The solutions that start as the first so many unit vectors, by start, polynomial, row and degree."""
    columns, rows, count = areas.shape
    solutions = np.empty((starts, columns + 1, rows, count), np.complex128)
    states = np.empty((starts, 2 * (columns + 1) * _SLOT))
    for row in range(rows):
        for start in range(starts):
            for slot in range(2 * (columns + 1)):
                states[start, slot * _SLOT : slot * _SLOT + count + 8] = 0
            states[start, start * (2 * _SLOT + count - 1)] = 1
        for n in range(count):
            x, y = areas[0, row, n], areas[1, row, n] if columns == 2 else 0j
            size = math.sqrt(x.real**2 + x.imag**2 + y.real**2 + y.imag**2) + 1e-300
            cos, sinc = math.cos(size), math.sin(size) / size
            for start in range(starts):
                if columns == 1:
                    _turn(states[start], count - 1 - n, (n + 8) & -8, cos, x * sinc)
                else:
                    _turn_both(states[start], count - 1 - n, (n + 8) & -8, cos, x * sinc, y * sinc)
        for start in range(starts):
            for part in range(columns + 1):
                slots = states[start, 2 * part * _SLOT :]
                for k in range(count):
                    solutions[start, part, row, k] = complex(slots[k], slots[_SLOT + k])
    return solutions


@kernel
def _peel_leaves(pair: Complexes) -> Complexes:
    parts, rows, count = pair.shape
    areas, state = np.empty((parts - 1, rows, count), np.complex128), np.zeros(6 * _SLOT)
    for row in range(rows):
        for part in range(parts):
            slots = state[2 * part * _SLOT :]
            for k in range(count):
                slots[k], slots[_SLOT + k] = pair[part, row, k].real, pair[part, row, k].imag
        for n in range(count):
            a = complex(state[0], state[_SLOT]) * (-1 / (state[0] ** 2 + state[_SLOT] ** 2))
            # The tangent of the kick, in each polarisation.
            x = a * complex(state[2 * _SLOT + n], -state[3 * _SLOT + n])
            y = a * complex(state[4 * _SLOT + n], -state[5 * _SLOT + n]) if parts == 3 else 0j
            size = math.sqrt(x.real**2 + x.imag**2 + y.real**2 + y.imag**2) + 1e-300
            cos, scale = 1 / math.sqrt(1 + size * size), math.atan(size) / size
            areas[0, row, count - 1 - n] = x * scale
            if parts == 2:
                _turn(state, n, (count - n + 7) & -8, cos, -x * cos)
            else:
                areas[1, row, count - 1 - n] = y * scale
                _turn_both(state, n, (count - n + 7) & -8, cos, -x * cos, -y * cos)
    return areas
