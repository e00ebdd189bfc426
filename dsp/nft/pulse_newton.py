"""Newton's search for a zero of a(λ), with one search in each vector lane.

Each cell's transfer matrix is the exponential of its fourth-order Magnus term

    Ω = [[−i(ζ + twist), mean + iζ·slope], [−mean* + iζ·slope*, i(ζ + twist)]],

where mean = u + u″/24, slope = u′/6 and twist = Im(slope·u*). Lanes do the same strict arithmetic and a
finished lane is frozen, so no search feels its neighbours.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import exact_kernel, inline
from .potential import LEAST_DECAY

Singles = NDArray[np.float32]
Complexes = NDArray[np.complex64]

LANES = 32
NEAR_STEPS = 6
FAR_STEPS = 30
# A search ends on a relative step below (Im ζ)², kept within these limits. The error left is a fraction of
# that step's square, so it stays below the cells' own error, which also goes as (Im ζ)⁴.
FINEST_STEP, COARSEST_STEP = np.float32(3e-4), np.float32(0.04)

# Rows of a cell's coefficients and of the running solution. Complex values take two rows.
_MEAN, _SLOPE, _TWIST, _CELL_ROWS = 0, 2, 4, 5
_V1, _V2, _DV1, _DV2, _ZETA, _DAMPING, _STATUS, _STATE_ROWS = 0, 2, 4, 6, 8, 10, 11, 12
_SEARCHING, _FOUND, _LOST = np.float32(0), np.float32(1), np.float32(2)

_F = np.float32
_COSH = tuple(_F(1 / math.factorial(2 * n)) for n in range(6))
_SINHC = tuple(_F(1 / math.factorial(2 * n + 1)) for n in range(6))
_SINHC_SLOPE = tuple(_F((n + 1) / math.factorial(2 * n + 3)) for n in range(6))


@inline
def _get(rows: Singles, row: int, lane: int) -> np.complex64:
    return np.complex64(complex(rows[row * LANES + lane], rows[(row + 1) * LANES + lane]))


@inline
def _put(rows: Singles, row: int, lane: int, value: np.complex64) -> None:
    rows[row * LANES + lane] = value.real
    rows[(row + 1) * LANES + lane] = value.imag


@exact_kernel
def _scaled(value: np.complex64, factor: np.float32) -> np.complex64:
    return np.complex64(complex(value.real * factor, value.imag * factor))


@exact_kernel
def _times_i(value: np.complex64) -> np.complex64:
    return np.complex64(complex(-value.imag, value.real))


@exact_kernel
def _series(terms: tuple[np.float32, ...], x: np.complex64) -> np.complex64:
    total = _scaled(x, terms[5]) + terms[4]
    return (((total * x + terms[3]) * x + terms[2]) * x + terms[1]) * x + terms[0]


@exact_kernel
def _load(cells: Singles, u: Complexes, rows: NDArray[np.intp]) -> None:
    """Fill the cells of each lane from its row of `u`."""
    samples = u.shape[1]
    padded = np.empty(2 * (samples + 2) * LANES, np.float32)
    for lane in range(LANES):
        pulse, column = u[rows[lane]], padded[lane:]
        # The pulse ends abruptly at the window's edges, so the differences there look inwards only.
        _put(column, 0, 0, _scaled(pulse[0] - pulse[1], _F(3)) + pulse[2])
        for n in range(samples):
            _put(column, 2 * n + 2, 0, pulse[n])
        _put(column, 2 * samples + 2, 0, _scaled(pulse[-1] - pulse[-2], _F(3)) + pulse[-3])
    for n in range(samples):
        three, cell = padded[2 * n * LANES :], cells[n * _CELL_ROWS * LANES :]
        for lane in range(LANES):
            before, here, after = _get(three, 0, lane), _get(three, 2, lane), _get(three, 4, lane)
            slope = _scaled(after - before, _F(1 / 12))
            _put(cell, _MEAN, lane, here + _scaled(after + before - here - here, _F(1 / 24)))
            _put(cell, _SLOPE, lane, slope)
            cell[_TWIST * LANES + lane] = (slope * here.conjugate()).imag


@exact_kernel
def _cross_cell(cell: Singles, state: Singles) -> None:
    """Carry the solution v and its derivative by ζ across one cell, in every lane."""
    for lane in range(LANES):
        zeta, mean = _get(state, _ZETA, lane), _get(cell, _MEAN, lane)
        slope = _get(cell, _SLOPE, lane)
        d_upper, d_lower = _times_i(slope), _times_i(slope.conjugate())
        shifted = zeta + cell[_TWIST * LANES + lane]
        upper, lower = zeta * d_upper + mean, zeta * d_lower - mean.conjugate()
        # Ω² = κ²·1, so exp Ω = cosh κ + Ω·sinh(κ)/κ, and both are series in κ².
        kappa2 = upper * lower - shifted * shifted
        d_kappa2 = d_upper * lower + upper * d_lower - shifted - shifted
        cosh, sinhc = _series(_COSH, kappa2), _series(_SINHC, kappa2)
        d_cosh, d_sinhc = _scaled(sinhc * d_kappa2, _F(0.5)), _series(_SINHC_SLOPE, kappa2) * d_kappa2

        v1, v2 = _get(state, _V1, lane), _get(state, _V2, lane)
        dv1, dv2 = _get(state, _DV1, lane), _get(state, _DV2, lane)
        w1, w2 = upper * v2 - _times_i(shifted * v1), lower * v1 + _times_i(shifted * v2)
        dw1 = upper * dv2 + d_upper * v2 - _times_i(shifted * dv1 + v1)
        dw2 = lower * dv1 + d_lower * v1 + _times_i(shifted * dv2 + v2)
        damping = state[_DAMPING * LANES + lane]
        _put(state, _V1, lane, _scaled(cosh * v1 + sinhc * w1, damping))
        _put(state, _V2, lane, _scaled(cosh * v2 + sinhc * w2, damping))
        _put(state, _DV1, lane, _scaled(cosh * dv1 + d_cosh * v1 + sinhc * dw1 + d_sinhc * w1, damping))
        _put(state, _DV2, lane, _scaled(cosh * dv2 + d_cosh * v2 + sinhc * dw2 + d_sinhc * w2, damping))


@exact_kernel
def _step(state: Singles, samples: np.float32, coarsest: np.float32) -> int:
    """Take Newton's step in each lane that still searches, and count those that must go on."""
    searching = 0
    for lane in range(LANES):
        old, status = _get(state, _ZETA, lane), state[_STATUS * LANES + lane]
        size = max(old.imag, _F(1) / samples)
        # The step is taken on a(ζ)·exp(−iζ/2η), which has no curvature at a soliton's eigenvalue.
        value = _get(state, _V1, lane)
        slope = _get(state, _DV1, lane) + _scaled(_times_i(value), samples - _F(0.5) / size)
        inverse = _F(1) / (abs(slope.real) + abs(slope.imag))  # keeps the squares in range
        value, slope = _scaled(value, inverse), _scaled(slope, inverse)
        step = _scaled(value * slope.conjugate(), _F(1) / (slope * slope.conjugate()).real)
        length = np.sqrt((step * step.conjugate()).real) / size
        zeta = old - _scaled(step, min(_F(1), _F(0.9) / length))

        # NaN fails each of these comparisons.
        near = (abs(zeta.real) < _F(1.8)) & (zeta.imag * samples > _F(-1)) & (zeta.imag < _F(3))
        bound = (abs(zeta.real) <= _F(math.pi / 2)) & (zeta.imag * samples > _F(LEAST_DECAY))
        settled = length < min(max(old.imag * old.imag, FINEST_STEP), coarsest)
        outcome = ((_FOUND if bound else _LOST) if settled else _SEARCHING) if near else _LOST
        active = status == _SEARCHING
        state[_STATUS * LANES + lane] = outcome if active else status
        _put(state, _ZETA, lane, zeta if active & near else old)
        searching += active & (outcome == _SEARCHING)
    return searching


@exact_kernel
def _search(cells: Singles, zetas: Complexes, steps: int, coarsest: np.float32) -> None:
    """Move each lane's ζ to a root in the upper half plane, or to 0. A lane that starts at 0 is idle."""
    samples = len(cells) // (_CELL_ROWS * LANES)
    state = np.empty(_STATE_ROWS * LANES, np.float32)
    for lane in range(LANES):
        _put(state, _ZETA, lane, zetas[lane])
        state[_STATUS * LANES + lane] = _SEARCHING if zetas[lane].imag > 0 else _LOST
    for _ in range(steps):
        for index in range(_ZETA * LANES):
            state[index] = index < LANES  # v = (1, 0)
        for lane in range(LANES):
            # Roughly cancels the growth exp(Im ζ) per cell, which would overflow in a long window.
            eta, one = state[(_ZETA + 1) * LANES + lane], _F(1)
            state[_DAMPING * LANES + lane] = one / (one + eta * (one + eta * (_F(0.5) + eta * _F(1 / 6))))
        for n in range(samples):
            _cross_cell(cells[n * _CELL_ROWS * LANES :], state)
        if not _step(state, _F(samples), coarsest):
            break
    for lane in range(LANES):
        zetas[lane] = _get(state, _ZETA, lane) if state[_STATUS * LANES + lane] == _FOUND else np.complex64(0)


@exact_kernel
def _search_rows(
    u: Complexes, rows: NDArray[np.intp], zetas: Complexes, steps: int, coarsest: np.float32
) -> None:
    """Search the pulse u[rows[k]] from zetas[k], for each k. Both hold a whole number of `LANES`."""
    cells = np.empty(u.shape[1] * _CELL_ROWS * LANES, np.float32)
    for first in range(0, len(rows), LANES):
        _load(cells, u, rows[first:])
        _search(cells, zetas[first:], steps, coarsest)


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
    zetas = np.empty((len(u), LANES), np.complex64)
    zetas.real = left + (right - left) * ((np.arange(LANES) + 0.5) / LANES)
    zetas.imag = top * np.tile([0.8, 0.25], LANES // 2)
    # These pulses are far from solitons, so a coarse last step would leave a large error.
    _search_rows(u, np.repeat(np.arange(len(u)), LANES), zetas.reshape(-1), FAR_STEPS, FINEST_STEP)
    highest: Complexes = zetas[np.arange(len(u)), np.argmax(zetas.imag, axis=1)]
    return highest
