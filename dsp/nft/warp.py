"""Between a smooth pulse and the train of kicks that scatters like it, to fourth order.

Taking the samples u = q·h themselves as kicks is the midpoint rule. The next term of its Magnus series says
that its error is no more than a slow clock and a drifting phase: in one step, time falls behind by |u|²/6
of a step, and the pulse turns by −Im(u′u*)/6. Both are undone here. Time is in steps.

With two polarisations, the one that is orthogonal to the pulse lags and turns only half as fast. So a pulse
whose polarisation changes meets a birefringence of its own making, which is undone as well. Arrays are by
polarisation, row and time.
"""

import numpy as np

from ..kernels.jit import kernel
from .potential import Complexes, Floats

# A slope is taken from this many samples on each side.
REACH = 3


def to_kicks(u: Complexes) -> tuple[Complexes, Floats, Floats]:
    """The kicks, whose b is the pulse's, and each row's lag and turn: a = a_kicks·exp(−i(ξh·lag + turn))."""
    kicks, (lag, turn) = _warp(np.ascontiguousarray(u), -1.0, 0.5, np.zeros((2, u.shape[1])))
    return kicks, lag, turn / 2


def to_pulse(kicks: Complexes, ends: Floats) -> Complexes:
    """The samples of a pulse, given its lag and its turn after the last kick.

    If those are 0 it has the kicks' b/a, and if they are half of the `totals` it has their b.
    """
    return _warp(np.ascontiguousarray(kicks), 1.0, 1.0, ends)[0]


def totals(energy: Floats, moment: Floats) -> Floats:
    """The lag and the turn across whole pulses, from their energy and its first moment in ξ."""
    return np.array([energy / 6, -moment / 3])


@kernel
def _warp(u: Complexes, sign: float, anchor: float, ends: Floats) -> tuple[Complexes, Floats]:
    """`anchor` is the share of the whole lag at which the lag and the turn are `ends`."""
    columns, rows, count = u.shape
    warped, sums = np.empty((columns, rows, count), np.complex128), np.zeros((2, rows))
    padded, slopes = np.zeros((columns, count + 6), np.complex128), np.empty((columns, count), np.complex128)
    lags, turns = np.empty(count), np.empty(count)
    for row in range(rows):
        lags[:], turns[:] = 0, 0
        for column in range(columns):
            x, slope = padded[column], slopes[column]
            for n in range(count):
                x[n + 3] = u[column, row, n]
            for n in range(count):
                slope[n] = (
                    0.75 * (x[n + 4] - x[n + 2]) - 0.15 * (x[n + 5] - x[n + 1]) + (x[n + 6] - x[n]) * (1 / 60)
                )
                lags[n] += (x[n + 3].real ** 2 + x[n + 3].imag ** 2) / 6
                turns[n] += (slope[n] * x[n + 3].conjugate()).imag / 6
        sums[0, row], sums[1, row] = lags.sum(), turns.sum()
        for column in range(columns):
            x, slope = padded[column], slopes[column]
            lag, turn = ends[0, row] - anchor * sums[0, row], ends[1, row] - anchor * sums[1, row]
            for n in range(count):
                shift, half_angle = sign * (lag + lags[n] / 2), -sign * (turn + turns[n] / 2) / 2
                moved = x[n + 3] + shift * (slope[n] + shift / 2 * (x[n + 4] - 2 * x[n + 3] + x[n + 2]))
                # A rotation by twice the small half angle, with no call to sine and cosine.
                rotation = complex(1 - half_angle**2, 2 * half_angle)
                warped[column, row, n] = moved * rotation * ((1 + sign * lags[n]) / (1 + half_angle**2))
                lag, turn = lag + lags[n], turn + turns[n]
        if columns == 2:
            _add_birefringence(padded, slopes, sign, warped[0, row], warped[1, row])
    return warped, sums


@kernel
def _add_birefringence(
    padded: Complexes, slopes: Complexes, sign: float, out_x: Complexes, out_y: Complexes
) -> None:
    """Add ±(u′S − iuT), where the Hermitian matrices S and T are the further lag and turn.

    Both are 0 after the last kick. With P = u†u and W = i(u′†u − u†u′)/24 they obey S′ = (P − tr P)/12 and
    T′ = W − tr W + i[P, S].
    """
    sxx = syy = txx = tyy = 0.0
    sxy = txy = 0j
    for n in range(len(out_x) - 1, -1, -1):
        x, y, dx, dy = padded[0, n + 3], padded[1, n + 3], slopes[0, n], slopes[1, n]
        pxx, pyy, pxy = x.real**2 + x.imag**2, y.real**2 + y.imag**2, x.conjugate() * y
        # Half a step back to the kick, and then the other half.
        dsxx, dsyy, dsxy = pyy * (1 / 24), pxx * (1 / 24), pxy * (-1 / 24)
        sxx, syy, sxy = sxx + dsxx, syy + dsyy, sxy + dsxy
        twist = (pxy * sxy.conjugate()).imag
        dtxx = (dy * y.conjugate()).imag * (1 / 24) + twist
        dtyy = (dx * x.conjugate()).imag * (1 / 24) - twist
        wxy = (dx.conjugate() * y - x.conjugate() * dy) * (1 / 24)
        dtxy = -0.5j * (wxy + (pxx - pyy) * sxy - (sxx - syy) * pxy)
        txx, tyy, txy = txx + dtxx, tyy + dtyy, txy + dtxy
        out_x[n] += sign * (dx * sxx + dy * sxy.conjugate() - 1j * (x * txx + y * txy.conjugate()))
        out_y[n] += sign * (dx * sxy + dy * syy - 1j * (x * txy + y * tyy))
        sxx, syy, sxy, txx, tyy, txy = sxx + dsxx, syy + dsyy, sxy + dsxy, txx + dtxx, tyy + dtyy, txy + dtxy
