"""Newton's search for a zero of a(λ), with one search in each vector lane.

Each cell's transfer matrix is the exponential of its fourth-order Magnus term

    Ω = [[−i(ζ + twist), mean + iζ·slope], [−mean* + iζ·slope*, i(ζ + twist)]],

where mean = u + u″/24, slope = u′/6 and twist = Im(slope·u*). Lanes do the same strict arithmetic and a
finished lane is frozen, so no search feels its neighbours.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..jit import exact_kernel, inline
from .potential import LEAST_DECAY

Singles = NDArray[np.float32]
Complexes = NDArray[np.complex64]

LANES = 32
NEAR_STEPS = 6
FAR_STEPS = 30
# The error left after a step is about its square over the eigenvalue, far below single precision here.
TOLERANCE = 3e-4

# Rows of a cell's coefficients and of the running solution. Complex values take two rows.
_MEAN, _SLOPE, _TWIST, _CELL_ROWS = 0, 2, 4, 5
_V1, _V2, _DV1, _DV2, _ZETA, _DAMPING, _STATE_ROWS = 0, 2, 4, 6, 8, 10, 11
_SEARCHING, _FOUND, _LOST = 0, 1, 2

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
def _load(cells: Singles, lane: int, u: Complexes) -> None:
    last = len(u) - 1
    # The pulse ends abruptly at the window's edges, so the differences there look inwards only.
    before = _scaled(u[0] - u[1], _F(3)) + u[2]
    beyond = _scaled(u[last] - u[last - 1], _F(3)) + u[last - 2]
    for n in range(len(u)):
        here = u[n]
        after = u[n + 1] if n < last else beyond
        slope = _scaled(after - before, _F(1 / 12))
        row = n * _CELL_ROWS
        _put(cells, row + _MEAN, lane, here + _scaled(after + before - here - here, _F(1 / 24)))
        _put(cells, row + _SLOPE, lane, slope)
        cells[(row + _TWIST) * LANES + lane] = (slope * here.conjugate()).imag
        before = here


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
def _search(cells: Singles, zetas: Complexes, steps: np.int64) -> None:
    """Move each lane's ζ to a root in the upper half plane, or to 0. A lane that starts at 0 is idle."""
    samples = len(cells) // (_CELL_ROWS * LANES)
    state = np.empty(_STATE_ROWS * LANES, np.float32)
    status = np.empty(LANES, np.int32)
    for lane in range(LANES):
        status[lane] = _SEARCHING if zetas[lane].imag > 0 else _LOST
    for _ in range(steps):
        state[:] = 0
        for lane in range(LANES):
            state[_V1 * LANES + lane] = 1
            _put(state, _ZETA, lane, zetas[lane])
            # Roughly cancels the growth exp(Im ζ) per cell, which would overflow in a long window.
            eta = zetas[lane].imag
            state[_DAMPING * LANES + lane] = 1 / (1 + eta * (1 + eta * (0.5 + eta / 6)))
        for n in range(samples):
            _cross_cell(cells[n * _CELL_ROWS * LANES :], state)
        searching = False
        for lane in range(LANES):
            if status[lane] != _SEARCHING:
                continue
            zeta = complex(zetas[lane])
            size = max(zeta.imag, 1 / samples)
            # The step is taken on a(ζ)·exp(−iζ/2η), which has no curvature at a soliton's eigenvalue.
            value = complex(_get(state, _V1, lane))
            slope = complex(_get(state, _DV1, lane)) + value * complex(0, samples - 0.5 / size)
            step = value * slope.conjugate() * (1 / (slope.real**2 + slope.imag**2))
            length = math.sqrt(step.real**2 + step.imag**2) / size
            zeta -= step * min(1.0, 0.9 / length)
            if not (length < math.inf and abs(zeta.real) < 1.8 and -1 / samples < zeta.imag < 3):
                status[lane] = _LOST
                continue
            zetas[lane] = zeta
            if length < TOLERANCE:
                bound = zeta.imag * samples > LEAST_DECAY and abs(zeta.real) <= math.pi / 2
                status[lane] = _FOUND if bound else _LOST
            else:
                searching = True
        if not searching:
            break
    for lane in range(LANES):
        if status[lane] != _FOUND:
            zetas[lane] = 0


@exact_kernel
def nearest_roots(u: Complexes, guesses: Complexes) -> Complexes:
    """The root that a few steps reach from each pulse's guess, or 0. Lanes hold different pulses."""
    roots = np.empty(len(u), np.complex64)
    cells = np.zeros(u.shape[1] * _CELL_ROWS * LANES, np.float32)
    zetas = np.empty(LANES, np.complex64)
    for first in range(0, len(u), LANES):
        count = min(LANES, len(u) - first)
        zetas[:] = 0
        for lane in range(count):
            zetas[lane] = guesses[first + lane]
            if zetas[lane].imag > 0:
                _load(cells, lane, u[first + lane])
        _search(cells, zetas, np.int64(NEAR_STEPS))
        for lane in range(count):
            roots[first + lane] = zetas[lane]
    return roots


@exact_kernel
def highest_roots(u: Complexes, guesses: Complexes, bandwidths: Singles) -> Complexes:
    """Each pulse's highest root, or 0. Lanes hold starting points spread over one pulse's band."""
    roots = np.zeros(len(u), np.complex64)
    cells = np.empty(u.shape[1] * _CELL_ROWS * LANES, np.float32)
    zetas = np.empty(LANES, np.complex64)
    for row in range(len(u)):
        left = max(guesses[row].real - 3 * bandwidths[row], -math.pi / 2)
        right = min(guesses[row].real + 3 * bandwidths[row], math.pi / 2)
        # No eigenvalue lies above a quarter of the energy, nor above the peak.
        peak = 0.0
        for n in range(u.shape[1]):
            peak = max(peak, abs(u[row, n]))
        top = min(guesses[row].imag, peak)
        for lane in range(LANES):
            _load(cells, lane, u[row])
            zetas[lane] = complex(left + (right - left) * (lane + 0.5) / LANES, top * (0.8, 0.25)[lane % 2])
        _search(cells, zetas, np.int64(FAR_STEPS))
        for lane in range(LANES):
            if roots[row].imag < zetas[lane].imag:
                roots[row] = zetas[lane]
    return roots
