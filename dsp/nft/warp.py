"""Between a smooth pulse and the train of kicks that scatters like it, to fourth order.

Taking the samples u = q·h themselves as kicks is the midpoint rule. The next term of its Magnus series says
that its error is no more than a slow clock and a drifting phase: in one step, time falls behind by |u|²/6
of a step, and the pulse turns by −Im(u′u*)/6. Both are undone here. Time is in steps.
"""

import numpy as np

from ..kernels.jit import kernel
from .potential import Complexes, Floats

# A slope is taken from this many samples on each side.
REACH = 3


def to_kicks(u: Complexes) -> tuple[Complexes, Floats, Floats]:
    """The kicks, whose b is the pulse's, and each row's lag and turn: a = a_kicks·exp(−i(ξh·lag + turn))."""
    kicks, (lag, turn) = _warp(np.ascontiguousarray(u), -1.0, 0.5, np.zeros((2, len(u))))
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
    rows, count = u.shape
    warped, sums = np.empty((rows, count), np.complex128), np.zeros((2, rows))
    x, slope = np.zeros(count + 6, np.complex128), np.empty(count, np.complex128)
    lags, turns = np.empty(count), np.empty(count)
    for row in range(rows):
        for n in range(count):
            x[n + 3] = u[row, n]
        for n in range(count):
            slope[n] = (
                0.75 * (x[n + 4] - x[n + 2]) - 0.15 * (x[n + 5] - x[n + 1]) + (x[n + 6] - x[n]) * (1 / 60)
            )
            lags[n] = (x[n + 3].real ** 2 + x[n + 3].imag ** 2) / 6
            turns[n] = (slope[n] * x[n + 3].conjugate()).imag / 6
            sums[0, row] += lags[n]
            sums[1, row] += turns[n]
        lag, turn = ends[0, row] - anchor * sums[0, row], ends[1, row] - anchor * sums[1, row]
        for n in range(count):
            shift, half_angle = sign * (lag + lags[n] / 2), -sign * (turn + turns[n] / 2) / 2
            moved = x[n + 3] + shift * (slope[n] + shift / 2 * (x[n + 4] - 2 * x[n + 3] + x[n + 2]))
            # A rotation by twice the small half angle, with no call to sine and cosine.
            rotation = complex(1 - half_angle**2, 2 * half_angle)
            warped[row, n] = moved * rotation * ((1 + sign * lags[n]) / (1 + half_angle**2))
            lag, turn = lag + lags[n], turn + turns[n]
    return warped, sums
