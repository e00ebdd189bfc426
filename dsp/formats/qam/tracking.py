"""The phase of each point and the noise around it, from the pilots and from the constellation's own grid."""

import math

import numpy as np
from numpy.typing import NDArray

from ...constellations import ShapedQam
from ...receiver.phase_grid import grid_beliefs_before, grid_likelihoods
from ...receiver.phase_walk import Floats
from ...receiver.phasors import phasors
from . import carrier
from .fit import Fit
from .frame import PREAMBLE_SYMBOLS, Frame, Symbols

_PHASES = 32
_CELLS_PER_DEVIATION = 3.5
# The noise on one axis over half of the points' spacing, and the most of it at which the grid still shows.
_DEVIATIONS = np.geomspace(0.1, 1.6, 41)
_VISIBLE_DEVIATION = 0.85
_CELLS_PER_UNIT = 32
_RINGS = 8
# In a smaller constellation the noise moves too many points into another ring.
_DENSE_BITS = 5.5
# The phase error that the pilots leave is worth tracking further if it is this share of the noise.
_WORTHWHILE = 0.04


class Tracker:
    def __init__(self, constellation: ShapedQam, frame: Frame) -> None:
        self._frame, self._unit = frame, constellation.unit
        levels, priors = constellation.axis
        values = (np.arange((len(levels) + 4) * _CELLS_PER_UNIT) + 0.5) / _CELLS_PER_UNIT
        squares = (values[:, None] - levels / self._unit) ** 2
        densities = np.stack([np.exp(-squares / (2 * each**2)) @ priors / each for each in _DEVIATIONS])
        # The Kerr effect throws a few points far, and those must not decide.
        self._densities = (0.99 * densities + 0.01 * densities[-1] + 1e-12).astype(np.float32)
        self._dense = constellation.entropy_bits >= _DENSE_BITS

    def points(self, fit: Fit) -> tuple[Symbols, Floats]:
        """The frame's data with the carrier's phase undone, and the variance of each one's error."""
        frame, walk = self._frame, fit.walk
        beliefs = carrier.frame_beliefs(fit.symbols, frame, walk)
        phases, doubts = np.unwrap(np.angle(beliefs)), 1 / np.abs(beliefs)
        powers = np.abs(fit.symbols).astype(np.float64) ** 2
        # What lies across the pilots beyond the noise along them is a phase error, and grows with the power.
        excess = max(0.0, walk.noise_variance - fit.radial_variance) / abs(frame.known[-1]) ** 2
        variances = min(2 * fit.radial_variance, fit.noise_variance) + excess * powers
        if walk.step_variance and doubts.mean() > _WORTHWHILE * fit.noise_variance:
            phases, doubts = self._on_grid(fit, phases, doubts, variances)
        points = (fit.symbols * phasors(-phases / math.tau))[frame.data_at]
        variances = (variances + doubts * powers)[frame.data_at]
        if self._dense and math.sqrt(variances.mean() / 2) < _VISIBLE_DEVIATION * self._unit:
            variances = variances * self._corrections(points, variances)
        return points, variances

    def _on_grid(self, fit: Fit, phases: Floats, doubts: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """Each phase's mean and variance given all other symbols, by the forward–backward algorithm."""
        from scipy import special

        frame = self._frame
        cell = min(math.sqrt(doubts[PREAMBLE_SYMBOLS:].mean()) / _CELLS_PER_DEVIATION, math.tau / _PHASES)
        centres = np.rint(phases / cell).astype(np.int64)
        offsets = (np.arange(_PHASES) - _PHASES // 2) * cell
        back, turns = phasors(-centres * cell / math.tau), phasors(-offsets / math.tau)
        likelihoods = self._likelihoods(fit.symbols * back, turns, self._rows(variances))
        evidence = carrier.evidence_of((fit.symbols * back)[frame.known_at], frame, fit.walk)
        exponents = np.outer(evidence, turns).real
        likelihoods[frame.known_at] = np.exp(np.maximum(exponents - exponents.max(axis=1)[:, None], -30))
        spread = fit.walk.step_variance / cell**2
        reach = min(_PHASES, math.ceil(3.5 * math.sqrt(spread)) + 1)
        steps = special.ive(np.arange(-reach, reach + 1), spread).astype(np.float32)
        shifts = np.diff(centres)
        odds = grid_beliefs_before(likelihoods, shifts, steps)
        odds *= grid_beliefs_before(likelihoods[::-1].copy(), -shifts[::-1], steps)[::-1]
        total, first, second = (offsets ** np.arange(3)[:, None]).astype(np.float32) @ odds.T
        return centres * cell + first / total, np.maximum(second / total - (first / total) ** 2, 0).astype(
            float
        )

    def _corrections(self, points: Symbols, variances: Floats) -> Floats:
        """For each ring of points, the factor on their variances that best explains where they lie."""
        powers = np.abs(points) ** 2
        edges = np.quantile(powers, 1 - np.linspace(1, 0, _RINGS + 1)[1:-1] ** 2)
        rings, rows = np.searchsorted(edges, powers), self._rows(variances)
        moves, still = np.arange(-8, 9), np.ones(1, np.complex64)
        fits = [
            np.bincount(rings, np.log(self._likelihoods(points, still, rows + move)[:, 0]), _RINGS)
            for move in moves
        ]
        # Where the grid does not show, the pilots' word stands.
        best = np.argmax(np.array(fits) - moves[:, None] ** 2 / 8, axis=0)
        return np.asarray((_DEVIATIONS[1] / _DEVIATIONS[0]) ** (2 * moves[best])[rings])

    def _rows(self, variances: Floats) -> NDArray[np.int64]:
        return np.searchsorted(_DEVIATIONS * 1.035, np.sqrt(variances / 2) / self._unit).astype(np.int64)

    def _likelihoods(self, symbols: Symbols, turns: Symbols, rows: NDArray[np.int64]) -> NDArray[np.float32]:
        rows = np.clip(rows, 0, len(_DEVIATIONS) - 1)
        return grid_likelihoods(symbols, turns, self._densities, rows, _CELLS_PER_UNIT / self._unit)
