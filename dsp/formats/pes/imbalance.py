"""The I/Q imbalance of a soliton train whose carrier is at rest, so that it is far from circular.

The fiber turns each level by another angle, so imbalance gives each another gain. Every frame has the same
number of pulses of each level, so the right correction is the one that restores their sorted energies.
"""

import numpy as np
from numpy.typing import NDArray

from ...front_end import FLATTEST, image_of
from .link import LAMBDA_MAX, LinkDesign

_PULSES = 1500
# As a share of the highest. Lower pulses are noisy, and reach beyond the window.
_LOWEST_LEVEL = 0.45
# The pulses of a sound link have no exact energies either, so a correction must lessen the misfit this much.
_IMPROVEMENT = 0.62
# Pulses that differ little in phase fit many corrections alike, and the smallest is then the safest.
_DAMPING = 0.005


class AtRest:
    """Measures `FrontEnd.image` in the shaped parts of one link's frames."""

    def __init__(self, link: LinkDesign) -> None:
        self._half = max(2, int(0.45 * link.shortest_pulse / link.dt))
        self._lags = np.arange(-self._half, self._half + 1)
        self._pulse = 1 / np.cosh(2 * LAMBDA_MAX * link.dt * self._lags)
        used = np.flatnonzero(link.levels >= _LOWEST_LEVEL * link.levels.max())[::-1]
        heights = 2 * link.levels[used, None]
        energies = np.sum((heights / np.cosh(heights * link.dt * self._lags)) ** 2, axis=1)
        # The first pulses of a frame are enough.
        counts = link.pmf[used] * link.shaped_slots
        share = min(1.0, _PULSES / counts.sum())
        self._samples = round(share * link.shaped_slots * float(link.pmf @ link.durations) / link.dt)
        self._expected = np.repeat(np.log(energies), np.rint(counts * share).astype(int))[::-1]
        self._flatness, self._misfit = 0j, 0.0

    def image(self, field: NDArray[np.complex64]) -> complex | None:
        """Of a shaped part that has no DC offset; None if it has too few pulses to tell."""
        field = field[: self._samples]
        if len(field) < self._samples // 2:
            return None
        sizes = np.abs(np.convolve(field.astype(np.complex128), self._pulse, "valid"))
        is_peak = (sizes[1:-1] > sizes[:-2]) & (sizes[1:-1] >= sizes[2:])
        peaks = 1 + np.flatnonzero(is_peak & (sizes[1:-1] > 0.15 * np.percentile(sizes[::7], 97)))
        pulses = field[peaks[:, None] + self._half + self._lags].astype(np.complex128)
        # By chance, these may be a few less than expected.
        expected = self._expected[-len(pulses) :]
        if len(pulses) < max(50, 0.9 * len(self._expected)):
            return None
        powers, squares = np.vecdot(pulses, pulses).real, np.sum(pulses**2, axis=1)

        def misfits(flatness: NDArray[np.complex128]) -> NDArray[np.float64]:
            """Corrected for the flatness ρ, an energy is proportional to Σ|y|² − Re(conj(ρ) Σy²)."""
            energies = np.sort(powers - (flatness.conj()[:, None] * squares).real)[:, -len(expected) :]
            errors = np.log(energies) - expected
            spread = np.abs(errors - errors.mean(axis=1, keepdims=True)).mean(axis=1)
            return np.asarray(spread + _DAMPING * np.abs(flatness))

        # A front end seldom changes, and the search is slow.
        if misfits(np.array([self._flatness]))[0] < 1.2 * self._misfit:
            return image_of(self._flatness)
        best = 0j
        for step, reach in ((0.05, 9), (0.0125, 3), (0.004, 2)):
            axis = step * np.arange(-reach, reach + 1)
            grid = (best + axis[:, None] + 1j * axis).ravel()
            grid = grid[np.abs(grid) < FLATTEST]
            best = complex(
                grid[np.argmin(np.concatenate([misfits(part) for part in np.array_split(grid, reach)]))]
            )
        corrected, plain = misfits(np.array([best, 0]))
        self._flatness, self._misfit = (best, corrected) if corrected < _IMPROVEMENT * plain else (0j, plain)
        return image_of(self._flatness)
