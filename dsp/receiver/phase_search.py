"""Blind phase search: the test phase under which each symbol's neighbours best fit the constellation."""

import math

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel
from .rings import COST_PER_NAT, Indices, Rings, Sent
from .stage import Samples

# A sum of costs and the number of its test phase share 31 bits, so that one minimum finds both.
_INDEX_BITS = 10
MOST_PHASES, MOST_WINDOW = 1 << _INDEX_BITS, 2049
_MOST_PRIOR = 1 << 18
# The noise over the points' squared spacing. With more, a symbol that has a say in its own phase is drawn to
# wrong points, and looks cleaner than it is.
_CROWDED = 0.07
# How much the pilots' phase counts, as found by simulation. Among crowded points it keeps false fits away.
_TRUST, _CROWDED_TRUST = 0.5, 2.0

Floats = NDArray[np.float32]


class PhaseSearch:
    """The search on one column of symbols, which must be on the alphabet's scale.

    How well a symbol fits is its likelihood, which is the distance to the nearest point at a high SNR, and
    allows for shaping. In polar coordinates all its test phases lie side by side in one row of a table.
    `doubts` says that the phase is near 0 already, with that variance.
    """

    def __init__(
        self,
        column: Samples,
        rings: Rings,
        variance: float,
        sent: Sent | None = None,
        doubts: Floats | None = None,
    ) -> None:
        polar, self._cell = rings.polar(variance), math.tau / rings.symmetry / rings.cells
        self._located = rings.located(column, polar, sent)
        self._stiffness = np.zeros(len(column), np.float32)
        self._apart = doubts is not None and variance > _CROWDED * rings.spacing**2
        if doubts is not None:
            trust = (_CROWDED_TRUST if self._apart else _TRUST) * min(1, variance / polar.variance)
            self._stiffness += trust * COST_PER_NAT * self._cell**2 / 2 / doubts

    def phases(self, window: int) -> Floats:
        """In radians, and unwrapped. Among crowded points three windows are averaged, to thin false fits."""
        windows = (window // 2, window, min(2 * window, MOST_WINDOW)) if self._apart else (window,)
        turns = np.sum([self._search(each, self._apart)[0] for each in windows], axis=0)
        return np.asarray(turns * np.float32(-self._cell / len(windows)))

    def viterbi_phases(self, window: int) -> Floats:
        """With no search: the angle of the moving sum of the symbols' power, the fourth for QAM."""
        sums = np.cumsum(np.pad(self._located.tone(1), (window // 2 + 1, window // 2)), dtype=np.complex128)
        angles = np.angle(sums[window | 1 :] - sums[: len(self._stiffness)])
        return np.asarray(np.unwrap(angles) / self._located.symmetry, np.float32)

    def misfit(self, window: int) -> float:
        """In nats: how badly a symbol fits the phase that its neighbours alone would give it."""
        return self._search(window, True)[1] / COST_PER_NAT / len(self._stiffness)

    def _search(self, window: int, apart: bool) -> tuple[Floats, int]:
        polar, rows, cells, _ = self._located
        return _search(rows, cells, polar.costs, self._stiffness, window // 2, apart)


def search_plainly(column: Samples, rings: Rings, variance: float, window: int) -> NDArray[np.float64]:
    """What `PhaseSearch.phases` computes, with no tables and no interpolation between the test phases."""
    period = math.tau / rings.symmetry
    tests = period * (np.arange(rings.cells) / rings.cells - 0.5)
    logs = rings.alphabet.posterior(
        column * np.exp(-1j * tests[:, None]), rings.polar(variance).variance
    ).log_sums
    sums = np.array([np.convolve(row, np.ones(window), "same") for row in logs])
    return np.asarray(np.unwrap(tests[sums.argmax(axis=0)], period=period))


@kernel
def _search(
    rows: Indices, cells: Indices, costs: Indices, stiffness: Floats, half: int, apart: bool
) -> tuple[Floats, int]:
    """The turn in cells that each symbol needs, and the sum of their costs. `apart` leaves its own out."""
    i32, u64 = np.int32, np.uint64
    count, phases = len(rows), costs.shape[1] // 2
    table, starts = costs.ravel(), np.empty(count, np.uint64)
    for n in range(count):
        cell = cells[n] + phases // 2
        starts[n] = rows[n] * 2 * phases + (cell - phases if cell >= phases else cell)
    squares = ((np.arange(phases) - phases // 2) ** 2).astype(np.float32)
    sums, totals, turns = np.zeros(phases, i32), np.empty(phases, i32), np.empty(count, np.float32)
    for n in range(min(half, count)):
        for k in range(phases):
            sums[k] += table[starts[n] + u64(k)]
    misfit, periods, last = 0, 0, phases // 2
    for n in range(count):
        new, old, own = starts[min(n + half, count - 1)], starts[max(n - half - 1, 0)], starts[n]
        # Masks in place of branches: all ones for a symbol that counts.
        has_new, has_old, has_own = i32(-(n + half < count)), i32(-(n > half)), i32(-apart)
        least, stiff = i32(2**31 - 1), stiffness[n]
        for k in range(phases):
            sums[k] = i32(sums[k] + (table[new + u64(k)] & has_new) - (table[old + u64(k)] & has_old))
        for k in range(phases):
            prior = i32(min(stiff * squares[k], np.float32(_MOST_PRIOR)))
            totals[k] = total = i32(sums[k] + prior - (table[own + u64(k)] & has_own))
            least = min(least, i32(total << _INDEX_BITS | k))
        best = least & (MOST_PHASES - 1)
        below, above = totals[best - 1] - totals[best], totals[best + 1 - phases] - totals[best]
        periods += int(2 * (last - best) > phases) - int(2 * (best - last) > phases)
        turns[n] = (
            periods * phases + best - phases // 2 + np.float32(below - above) / max(2 * (below + above), 1)
        )
        misfit, last = misfit + table[own + u64(best)], best
    return turns, misfit
