"""A burst's shape along the fiber, in normalised units."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...nft.soliton_bursts import soliton_bursts
from .alphabet import Alphabet, Floats, as_log_b
from .frame import fixed_rows

Complexes = NDArray[np.complex128]

SPILL = 1.5e-3
"""The share of the energy that may lie outside a burst's period; less for tall solitons."""
ALIASING = 1e-8
"""The share that may lie outside the sampled band. The field then comes out about 0.1% wrong."""

_USUAL_HEIGHT = 0.45
_TYPICAL_BURSTS = 48
_MOST_SAMPLES = 2**15
# In widths 1/η of the tallest soliton. Further apart, solitons gain little and the burst grows.
_STAGGER = 2.7


def staggered(eigenvalues: Complexes) -> Floats:
    """Positions that keep neighbours in frequency apart in time, where noise disturbs them far less.

    >>> staggered(np.array([-0.2 + 0.45j, 0.3j, 0.2 + 0.45j])).tolist()
    [6.0, 0.0, -6.0]
    """
    ranks = np.argsort(np.lexsort((eigenvalues.imag, eigenvalues.real)))
    slots = np.array([1.0, 0, -1, 0])[ranks % 4]
    return np.asarray((slots - (slots.max() + slots.min()) / 2) * _STAGGER / eigenvalues.imag.max())


class Extent(NamedTuple):
    duration: float
    """Holds all but `SPILL` of the energy."""
    sample_rate: float
    """Holds all but `ALIASING` of it."""
    peak: float
    """The median of the bursts' peak powers, averaged along the fiber."""


class Burst:
    """The solitons, and where they are at mid-fiber. Distances z count from there."""

    def __init__(self, eigenvalues: Complexes, positions: Floats, alphabet: Alphabet) -> None:
        self.eigenvalues, self.positions = eigenvalues, positions
        self.energy = 4 * float(eigenvalues.imag.sum())
        self._typical = fixed_rows("typical", _TYPICAL_BURSTS, alphabet)

    def pulses(self, rows: Floats, z: float, t: Floats) -> NDArray[np.complex64]:
        """The bursts that carry these rows, with their energy centred on t = 0 on average."""
        lam = self.eigenvalues
        turns = 4 * (lam**2).real * z
        return soliton_bursts(lam, as_log_b(rows) + 2 * lam.imag * self._positions_at(z) + 1j * turns, t)

    def typical(self, z: float, t: Floats) -> NDArray[np.complex64]:
        return self.pulses(self._typical, z, t)

    def extent(self, length: float) -> Extent:
        """What typical bursts need along a fiber of this length."""
        distances = np.linspace(-length / 2, length / 2, 5)
        durations, rates, peaks = zip(*map(self._extent, distances.tolist()), strict=True)
        return Extent(max(durations), max(rates), float(np.mean(peaks)))

    @cached_property
    def usual_extent(self) -> Extent:
        """For a fiber two units long, as the default one is, whatever the link's own may be.

        A receiver that is not told the distance can then still tell the period and the sample rate.
        """
        return self.extent(2.0)

    def _positions_at(self, z: float) -> Floats:
        positions = self.positions - 4 * self.eigenvalues.real * z
        return np.asarray(positions - np.average(positions, weights=self.eigenvalues.imag))

    def _extent(self, z: float) -> Extent:
        lam = self.eigenvalues
        # Each pair of solitons pushes the other outward.
        ratios = np.abs(lam[:, None] - lam.conj()) / np.abs(lam[:, None] - lam + np.diag(2 * lam.imag))
        tails = np.log(ratios).sum(axis=1) + np.abs(self._typical[:, : len(lam)]).max() + 12
        half = float(np.max(np.abs(self._positions_at(z)) + tails / (2 * lam.imag)))
        dt = math.pi / (2 * np.abs(lam.real).max() + 16 * lam.imag.max() + 4 * lam.imag.sum())
        if 2 * half / dt > _MOST_SAMPLES:
            raise ValueError(
                "the burst is far too long for its finest detail: bring the eigenvalues or their positions "
                "closer together, shorten distance_km, or raise time_unit_ps"
            )
        q = self.typical(z, np.arange(-half, half, dt))
        power = np.abs(q) ** 2
        # A tail pulls on the next burst, and changes its b by an amount that grows as η⁴.
        spill = SPILL / float(np.clip(lam.imag.max() / _USUAL_HEIGHT, 1, 3)) ** 4
        times = np.interp([spill / 2, 1 - spill / 2], _shares(power), np.arange(q.shape[1]) * dt)
        frequencies = np.abs(np.fft.fftfreq(q.shape[1], dt))
        inward = np.argsort(-frequencies)
        edge = np.interp(ALIASING, _shares(np.abs(np.fft.fft(q)[:, inward]) ** 2), frequencies[inward])
        return Extent(float(times[1] - times[0]), 2 * float(edge), float(np.median(power.max(axis=1))))


def _shares(power: NDArray[np.floating]) -> Floats:
    sums = np.cumsum(power.sum(axis=0, dtype=np.float64))
    return np.asarray(sums / sums[-1])
