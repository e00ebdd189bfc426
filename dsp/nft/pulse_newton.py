"""Newton's search for a zero of a(λ), with one search in each vector lane.

Each cell's transfer matrix is the exponential of its fourth-order Magnus term

    Ω = [[−i(ζ + twist), mean + iζ·slope], [−mean* + iζ·slope*, i(ζ + twist)]],

where mean = u + u″/24, slope = u′/6 and twist = Im(slope·u*). Lanes do the same arithmetic and a
finished lane is frozen, so no search feels its neighbours.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import exact_kernel
from ..kernels.processor import LANES
from ..kernels.tracing import Memory, Variable, loop, repeat, traced
from ..kernels.values import Complex, Value, constant, maximum, minimum, where
from .potential import LEAST_DECAY

Singles = NDArray[np.float32]
Complexes = NDArray[np.complex64]

STARTS = 32
NEAR_STEPS = 6
FAR_STEPS = 30
# A search ends on a relative step below (Im ζ)², kept within these limits. The error left is a fraction of
# that step's square, so it stays below the cells' own error, which also goes as (Im ζ)⁴.
FINEST_STEP, COARSEST_STEP = 3e-4, 0.04

# A cell has a row of lanes for each of: the mean's two parts, the slope's two parts, and the twist.
_CELL_ROWS = 5
_SEARCHING, _FOUND, _LOST = 0.0, 1.0, 2.0

_COSH = tuple(1 / math.factorial(2 * n) for n in range(6))
_SINHC = tuple(1 / math.factorial(2 * n + 1) for n in range(6))
_SINHC_SLOPE = tuple((n + 1) / math.factorial(2 * n + 3) for n in range(6))


class _Changing:
    """A complex `Variable`."""

    def __init__(self, first: Complex) -> None:
        self._real, self._imag = Variable(first.real), Variable(first.imag)

    def get(self) -> Complex:
        return Complex(self._real.value, self._imag.value)

    def set(self, value: Complex) -> None:
        self._real.value, self._imag.value = value.real, value.imag


def _get(rows: Memory, row: Value | int) -> Complex:
    return Complex(rows.load(row * LANES, LANES), rows.load((row + 1) * LANES, LANES))


def _put(rows: Memory, row: Value | int, value: Complex) -> None:
    rows[row * LANES], rows[(row + 1) * LANES] = value.real, value.imag


def _times_i(value: Complex) -> Complex:
    return Complex(-value.imag, value.real)


def _conjugate(value: Complex) -> Complex:
    return Complex(value.real, -value.imag)


def _series(terms: tuple[float, ...], x: Complex) -> Complex:
    total = x * terms[-1]
    for term in terms[-2:0:-1]:
        total = Complex(total.real + term, total.imag) * x
    return Complex(total.real + terms[0], total.imag)


def _load(cells: Memory, padded: Memory, u: Memory, rows: Memory, samples: Value) -> None:
    """Fill the cells of each lane from its row of `u`."""
    for lane in loop(LANES):
        pulse = u.after(rows[lane] * samples * 2)
        for part in loop(samples * 2):
            padded[(part + 2) * LANES + lane] = pulse[part]
    # The pulse ends abruptly at the window's edges, so the differences there look inwards only.
    for edge, inwards in ((constant(0), 2), (samples * 2 + 2, -2)):
        first, second, third = (_get(padded, edge + inwards * n) for n in (1, 2, 3))
        _put(padded, edge, (first - second) * 3 + third)
    for n in loop(samples):
        before, here, after = (_get(padded, (n + k) * 2) for k in range(3))
        slope, cell = (after - before) * (1 / 12), cells.after(n * (_CELL_ROWS * LANES))
        _put(cell, 0, here + (after + before - here - here) * (1 / 24))
        _put(cell, 2, slope)
        cell[4 * LANES] = (slope * _conjugate(here)).imag


def _crossed(
    cell: Memory, zeta: Complex, v1: Complex, v2: Complex, dv1: Complex, dv2: Complex
) -> list[Complex]:
    """The solution v and its derivative by ζ, carried across one cell."""
    mean, slope = _get(cell, 0), _get(cell, 2)
    d_upper, d_lower = _times_i(slope), _times_i(_conjugate(slope))
    shifted = Complex(zeta.real + cell.load(4 * LANES, LANES), zeta.imag)
    upper, lower = zeta * d_upper + mean, zeta * d_lower - _conjugate(mean)
    # Ω² = κ²·1, so exp Ω = cosh κ + Ω·sinh(κ)/κ, and both are series in κ².
    kappa2 = upper * lower - shifted * shifted
    d_kappa2 = d_upper * lower + upper * d_lower - shifted - shifted
    cosh, sinhc = _series(_COSH, kappa2), _series(_SINHC, kappa2)
    d_cosh, d_sinhc = sinhc * d_kappa2 * 0.5, _series(_SINHC_SLOPE, kappa2) * d_kappa2

    w1, w2 = upper * v2 - _times_i(shifted * v1), lower * v1 + _times_i(shifted * v2)
    dw1 = upper * dv2 + d_upper * v2 - _times_i(shifted * dv1 + v1)
    dw2 = lower * dv1 + d_lower * v1 + _times_i(shifted * dv2 + v2)
    return [
        cosh * v1 + sinhc * w1,
        cosh * v2 + sinhc * w2,
        cosh * dv1 + d_cosh * v1 + sinhc * dw1 + d_sinhc * w1,
        cosh * dv2 + d_cosh * v2 + sinhc * dw2 + d_sinhc * w2,
    ]


def _a_and_slope(cells: Memory, samples: Value, zeta: Complex) -> tuple[Complex, Complex]:
    """Both up to a common factor."""
    eta, zero = zeta.imag, zeta.imag.like(0.0)
    # Roughly cancels the growth exp(Im ζ) per cell, which would overflow in a long window.
    damping = eta.like(1.0) / (1 + eta * (1 + eta * (0.5 + eta * (1 / 6))))
    state = [_Changing(Complex(eta.like(start), zero)) for start in (1.0, 0.0, 0.0, 0.0)]
    for n in loop(samples):
        crossed = _crossed(cells.after(n * (_CELL_ROWS * LANES)), zeta, *(each.get() for each in state))
        for each, value in zip(state, crossed, strict=True):
            each.set(value * damping)
    return state[0].get(), state[2].get()


def _stepped(
    old: Complex, value: Complex, slope: Complex, samples: Value, coarsest: Value
) -> tuple[Complex, Value]:
    """ζ after Newton's step, and how the search then stands."""
    one = old.imag.like(1.0)
    size = maximum(one / samples, old.imag)
    # The step is taken on a(ζ)·exp(−iζ/2η), which has no curvature at a soliton's eigenvalue.
    slope = slope + _times_i(value) * (one * samples - one * 0.5 / size)
    inverse = one / (abs(slope.real) + abs(slope.imag))  # keeps the squares in range
    value, slope = value * inverse, slope * inverse
    step = value * _conjugate(slope) * (one / slope.power())
    length = step.power().call("sqrt") / size
    zeta = old - step * minimum(one * 0.9 / length, 1.0)

    # NaN fails each of these comparisons.
    near = (abs(zeta.real) < 1.8) & (zeta.imag * samples > -1.0) & (zeta.imag < 3.0)
    bound = abs(zeta.real).compare("<=", math.pi / 2) & (zeta.imag * samples > LEAST_DECAY)
    settled = length < minimum(maximum(old.imag * old.imag, FINEST_STEP), coarsest)
    return zeta, where(near, where(settled, where(bound, one * _FOUND, _LOST), _SEARCHING), _LOST)


def _searched(cells: Memory, samples: Value, start: Complex, steps: Value, coarsest: Value) -> Complex:
    """The root in the upper half plane that each lane reaches, or 0. A lane that starts at 0 is idle."""
    zeta, left = _Changing(start), Variable(steps)
    status = Variable(where(start.imag > 0.0, start.imag.like(_SEARCHING), _LOST))
    for _ in repeat(lambda: status.value.compare("==", _SEARCHING).any() & (left.value > 0)):
        old, active = zeta.get(), status.value.compare("==", _SEARCHING)
        new, outcome = _stepped(old, *_a_and_slope(cells, samples, old), samples, coarsest)
        zeta.set(Complex(where(active, new.real, old.real), where(active, new.imag, old.imag)))
        status.value = where(active, outcome, status.value)
        left.value -= 1
    found = status.value.compare("==", _FOUND)
    return Complex(where(found, zeta.get().real, 0.0), where(found, zeta.get().imag, 0.0))


@traced
def _search_lanes(
    u: Memory, samples: Value, rows: Memory, zetas: Memory, scratch: Memory, steps: Value, coarsest: Value
) -> None:
    cells, padded = scratch, scratch.after(samples * (_CELL_ROWS * LANES))
    for first in loop(rows.length, step=LANES):
        _load(cells, padded, u, rows.after(first), samples)
        own = zetas.after(first * 2)
        for lane in loop(LANES):
            padded[lane], padded[lane + LANES] = own[lane * 2], own[lane * 2 + 1]
        _put(padded, 0, _searched(cells, samples, _get(padded, 0), steps, coarsest))
        for lane in loop(LANES):
            own[lane * 2], own[lane * 2 + 1] = padded[lane], padded[lane + LANES]


@exact_kernel
def _search(*arguments: Any) -> None:
    _search_lanes(arguments)


def _search_rows(u: Complexes, rows: NDArray[np.intp], zetas: Complexes, steps: int, coarsest: float) -> None:
    """Search the pulse u[rows[k]] from zetas[k], for each k. Both hold a whole number of `LANES`."""
    samples = u.shape[1]
    scratch = np.empty((samples * _CELL_ROWS + 2 * (samples + 2)) * LANES, np.float32)
    _search(np.ascontiguousarray(u), samples, rows, zetas, scratch, steps, coarsest)


def nearest_roots(u: Complexes, guesses: Complexes) -> Complexes:
    """The root that a few steps reach from each pulse's guess, or 0. Lanes hold different pulses."""
    zetas = np.concatenate([guesses, np.zeros(-len(u) % LANES, np.complex64)])
    _search_rows(u, np.minimum(np.arange(len(zetas)), len(u) - 1), zetas, NEAR_STEPS, COARSEST_STEP)
    return zetas[: len(u)]


def highest_roots(u: Complexes, guesses: Complexes, bandwidths: Singles) -> Complexes:
    """Each pulse's highest root, or 0. Lanes hold starting points spread over one pulse's band."""
    left = np.maximum(guesses.real - 3 * bandwidths, -math.pi / 2)[:, None]
    right = np.minimum(guesses.real + 3 * bandwidths, math.pi / 2)[:, None]
    # No eigenvalue lies above a quarter of the energy, nor above the peak.
    top = np.minimum(guesses.imag, np.sqrt((u.real**2 + u.imag**2).max(axis=1)))[:, None]
    zetas = np.empty((len(u), STARTS), np.complex64)
    zetas.real = left + (right - left) * ((np.arange(STARTS) + 0.5) / STARTS)
    zetas.imag = top * np.tile([0.8, 0.25], STARTS // 2)
    # These pulses are far from solitons, so a coarse last step would leave a large error.
    _search_rows(u, np.repeat(np.arange(len(u)), STARTS), zetas.reshape(-1), FAR_STEPS, FINEST_STEP)
    highest: Complexes = zetas[np.arange(len(u)), np.argmax(zetas.imag, axis=1)]
    return highest
