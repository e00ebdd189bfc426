"""The phase of each symbol and the noise around it, from the pilots and from the constellation."""

import math

import numpy as np

from ...constellations import Constellation, ShapedQam
from ..phase_grid import grid_beliefs_before, grid_likelihoods, group_fits, plane_likelihoods
from ..phase_walk import Floats, Walk, beliefs_before
from ..phasors import phasors
from ..pilot_frame import PilotFrame, Symbols
from ..point_density import DEVIATIONS, MOVES, PointDensity
from . import carrier
from .fit import measured

_PHASES = 32
_CELLS_PER_DEVIATION = 3.5
# The most noise on one axis, over half of the points' spacing, at which the points still show.
_VISIBLE_DEVIATION = 0.85
_RINGS = 8
# In a smaller constellation, or one of few rings, the noise moves too many points into another ring.
_DENSE_BITS = 5.5
# The phase error that the pilots leave is worth tracking further if it is this share of the noise.
_WORTHWHILE = 0.04


def load_kernels() -> None:
    """Compile or load all that a `Tracker` may call."""
    one, cells, table = np.ones(1, np.complex64), np.zeros(1, np.int64), np.ones((1, 1), np.float32)
    beliefs_before(one.astype(complex), np.zeros(1))
    group_fits(one, cells, table, cells, 1.0, np.zeros((1, 1)))
    plane_likelihoods(one, one, table[None], cells, 1.0)
    grid_beliefs_before(grid_likelihoods(one, one, table, cells, 1.0), cells, table[0])


class Tracker:
    """Two polarisations share their lasers, so both tell of one phase."""

    def __init__(self, constellation: Constellation, frame: PilotFrame) -> None:
        self._frame, self._density = frame, PointDensity(constellation)
        self._dense = isinstance(constellation, ShapedQam) and constellation.entropy_bits >= _DENSE_BITS

    def tracked(self, symbols: Symbols) -> tuple[Symbols, Floats, Walk]:
        """A frame's symbols with the phase undone, the variance of each one's error, and the walk."""
        frame = self._frame
        fit = measured(symbols[:, frame.known_at], frame)
        symbols, walk = symbols * np.float32(fit.gain), fit.walk
        beliefs = carrier.frame_beliefs(symbols, frame, walk)
        phases, doubts = np.angle(beliefs), 1 / np.abs(beliefs)
        powers = np.abs(symbols).astype(np.float64) ** 2
        # What lies across the pilots beyond the noise along them is a phase error, and grows with the power.
        excess = max(0.0, walk.noise_variance - fit.radial_variance) / frame.known_sizes[-1] ** 2
        variances = min(2 * fit.radial_variance, fit.noise_variance) + excess * powers
        if walk.step_variance and doubts.mean() > _WORTHWHILE * fit.noise_variance:
            phases, doubts = self._on_grid(symbols, walk, np.unwrap(phases), doubts, variances)
        symbols *= phasors(-phases / math.tau)
        variances += doubts * powers
        for points, noise in zip(symbols, variances, strict=True):
            data = noise[frame.data_at]
            if self._dense and math.sqrt(data.mean() / 2) < _VISIBLE_DEVIATION * self._density.unit:
                noise[frame.data_at] = data * self._corrections(points[frame.data_at], data)
        return symbols, variances, walk

    def _on_grid(
        self, symbols: Symbols, walk: Walk, phases: Floats, doubts: Floats, variances: Floats
    ) -> tuple[Floats, Floats]:
        """Each phase's mean and variance given all other symbols, by the forward–backward algorithm."""
        from scipy import special

        frame, density = self._frame, self._density
        doubt = doubts[frame.preamble_symbols :].mean()
        cell = min(math.sqrt(doubt) / _CELLS_PER_DEVIATION, math.tau / _PHASES)
        centres = np.rint(phases / cell).astype(np.int64)
        offsets = (np.arange(_PHASES) - _PHASES // 2) * cell
        centred, turns = symbols * phasors(-centres * cell / math.tau), phasors(-offsets / math.tau)
        likelihoods, *others = map(
            density.likelihoods, centred, [turns] * len(centred), density.rows(variances)
        )
        for other in others:
            likelihoods *= other / other.max(axis=1, keepdims=True)
        exponents = np.outer(carrier.evidence_of(centred[:, frame.known_at], frame, walk), turns).real
        likelihoods[frame.known_at] = np.exp(np.maximum(exponents - exponents.max(axis=1)[:, None], -30))
        spread = walk.step_variance / cell**2
        reach = min(_PHASES, math.ceil(3.5 * math.sqrt(spread)) + 1)
        steps = special.ive(np.arange(-reach, reach + 1), spread).astype(np.float32)
        shifts = np.diff(centres)
        odds = grid_beliefs_before(likelihoods, shifts, steps)
        odds *= grid_beliefs_before(likelihoods[::-1].copy(), -shifts[::-1], steps)[::-1]
        total, first, second = (offsets ** np.arange(3)[:, None]).astype(np.float32) @ odds.T
        mean = first / total
        return centres * cell + mean, np.maximum(second / total - mean**2, 0).astype(float)

    def _corrections(self, points: Symbols, variances: Floats) -> Floats:
        """For each ring of points, the factor on their variances that best explains where they lie."""
        powers, density = np.abs(points) ** 2, self._density
        edges = np.quantile(powers, 1 - np.linspace(1, 0, _RINGS + 1)[1:-1] ** 2)
        rings = np.searchsorted(edges, powers)
        # Where the points do not show, the pilots' word stands.
        best = np.argmax(density.fits(points, density.rows(variances), rings) - MOVES**2 / 8, axis=1)
        return np.asarray(((DEVIATIONS[1] / DEVIATIONS[0]) ** (2 * MOVES[best]))[rings])
