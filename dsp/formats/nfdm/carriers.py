"""The subcarriers of a burst. Time is in units of 1/band, and the frequency ν = ξ/π in units of the band.

Dispersion delays each frequency in proportion to its distance from the band's centre, so only the edges need
the whole guard. A carrier lasts as long as its frequency allows, and carriers that last longer lie closer
together: carrier k is sinc(φ(ν) − k), where the slope of φ is that duration.

In this format an array has an axis for the bursts, one for carriers, frequencies or samples, and a last one
for the polarisations.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

SAMPLES_PER_UNIT = 2
# The spectrum is made and measured out to here, which holds the skirts of the outermost carriers.
REACH = 0.56


@dataclass(frozen=True)
class Carriers:
    period: int
    """From one burst to the next."""
    guard: float
    """By how much the carriers at the band's edges are shorter than that."""
    resolution: int = 3
    """The spectrum's points describe a time of so many periods, since b is not linear in the carriers."""
    common_share: float = 1 / 8
    """Of the guard, which is kept at all frequencies for the tails that the nonlinearity adds."""

    @property
    def count(self) -> int:
        return int(2 * self._index(np.array(0.5)) + 1e-9)

    @property
    def samples(self) -> int:
        return SAMPLES_PER_UNIT * self.period

    @cached_property
    def times(self) -> Floats:
        return (np.arange(self.samples, dtype=np.float64) - (self.samples - 1) / 2) / SAMPLES_PER_UNIT

    @cached_property
    def frequencies(self) -> Floats:
        """The points at which the spectrum is made and measured."""
        half = int(REACH * self.resolution * self.period)
        return (np.arange(-half, half, dtype=np.float64) + 0.5) / (self.resolution * self.period)

    @cached_property
    def centres(self) -> Floats:
        """Each carrier's frequency."""
        return np.asarray(np.interp(self._numbers, self._index(self.frequencies), self.frequencies))

    def spectra(self, points: Complexes) -> Complexes:
        """The sum of the carriers, with these points on them, for each burst."""
        return _times_real(points, self._synthesis)

    def points(self, spectra: Complexes) -> Complexes:
        """The points whose `spectra` come nearest to these."""
        return _times_real(spectra, self._analysis)

    def slopes(self, points: Complexes) -> Complexes:
        """What leaks in from the other carriers when the spectrum moves by a small step, per unit of it."""
        return _times_real(points, self._leaks)

    def noise_gains(self, densities: Floats) -> Floats:
        """The variance of each point, for white noise of these densities at the spectrum's points."""
        return np.asarray(densities.astype(np.float32) @ self._analysis**2, np.float64)

    @property
    def _numbers(self) -> Floats:
        return np.arange(self.count, dtype=np.float64) - (self.count - 1) / 2

    def _index(self, nu: Floats) -> Floats:
        common = self.common_share * self.guard
        return nu * (self.period - common - (self.guard - common) * np.abs(nu))

    def _shapes(self, nu: Floats) -> Floats:
        return np.sinc(self._index(nu) - self._numbers[:, None])

    @cached_property
    def _synthesis(self) -> NDArray[np.float32]:
        return self._shapes(self.frequencies).astype(np.float32)

    @cached_property
    def _analysis(self) -> NDArray[np.float32]:
        shapes = self._synthesis.astype(np.float64)
        return np.linalg.solve(shapes @ shapes.T, shapes).T.astype(np.float32)

    @cached_property
    def _leaks(self) -> NDArray[np.float32]:
        step = 1e-3 / self.period
        change = (self._shapes(self.frequencies + step) - self._shapes(self.frequencies - step)) / (2 * step)
        leaks: NDArray[np.float32] = change.astype(np.float32) @ self._analysis
        np.fill_diagonal(leaks, 0)
        return leaks


def power_of(values: Complexes) -> Floats:
    """Of all polarisations together."""
    parts = np.ascontiguousarray(values).view(values.real.dtype)
    return np.asarray(np.einsum("...p,...p->...", parts, parts))


def _times_real(rows: Complexes, matrix: NDArray[np.float32]) -> Complexes:
    parts = np.tensordot(np.ascontiguousarray(rows, np.complex64).view(np.float32), matrix, (1, 0))
    return parts.swapaxes(1, 2).astype(np.float64, order="C").view(np.complex128)
