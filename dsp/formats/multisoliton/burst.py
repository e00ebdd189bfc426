"""A burst's shape along the fiber, in normalised units."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...nft.soliton_bursts import soliton_bursts
from .alphabet import Alphabet, Floats, as_log_b
from .frame import fixed_rows
from .polarisation import to_log_b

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


def ladder(count: int) -> tuple[tuple[float, float], ...]:
    """Eigenvalues evenly spaced in frequency, which are tall and low in turn.

    >>> ladder(3)
    ((-0.2, 0.45), (0.0, 0.3), (0.2, 0.45))
    """
    return tuple(((2 * k + 1 - count) / 10, 0.3 if k % 2 else _USUAL_HEIGHT) for k in range(count))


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
    band: float
    """Holds 99% of the energy."""


class Burst:
    """The solitons, and where they are at mid-fiber. Distances z count from there."""

    def __init__(self, eigenvalues: Complexes, positions: Floats, alphabet: Alphabet) -> None:
        self.eigenvalues, self.positions = eigenvalues, positions
        self.energy = 4 * float(eigenvalues.imag.sum())
        self._typical, self._columns = fixed_rows("typical", _TYPICAL_BURSTS, alphabet), alphabet.columns
        self._extents: dict[float, Extent] = {}

    def pulses(self, rows: Floats, z: float, t: Floats) -> NDArray[np.complex64]:
        """The bursts that carry these rows, with their energy centred on t = 0 on average."""
        lam = self.eigenvalues
        turns = 4 * (lam**2).real * z
        log_b = to_log_b(as_log_b(rows, self._columns), lam, self.positions)
        places = 2 * lam.imag * self._positions_at(z) - math.log(self._columns) / 2 + 1j * turns
        return soliton_bursts(lam, log_b + (places if self._columns == 1 else places[:, None]), t)

    def typical(self, z: float, t: Floats) -> NDArray[np.complex64]:
        return self.pulses(self._typical, z, t)

    def extent(self, length: float) -> Extent:
        """What typical bursts need along a fiber of this length."""
        distances = np.linspace(-length / 2, length / 2, 5)
        durations, rates, peaks, bands = zip(*map(self._extent_at, distances.tolist()), strict=True)
        return Extent(max(durations), max(rates), float(np.mean(peaks)), max(bands))

    @cached_property
    def usual_extent(self) -> Extent:
        """For a fiber two units long, as the default one is, whatever the link's own may be.

        A receiver that is not told the distance can then still tell the period and the sample rate.
        """
        return self.extent(2.0)

    def _positions_at(self, z: float) -> Floats:
        positions = self.positions - 4 * self.eigenvalues.real * z
        return np.asarray(positions - np.average(positions, weights=self.eigenvalues.imag))

    def _extent_at(self, z: float) -> Extent:
        if z not in self._extents:
            self._extents[z] = self._extent(z)
        return self._extents[z]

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
        q = np.atleast_3d(self.typical(z, np.arange(-half, half, dt)))
        power, spectra = (np.sum(np.abs(each) ** 2, axis=2) for each in (q, np.fft.fft(q, axis=1)))
        # A tail pulls on the next burst, and changes its b by an amount that grows as η⁴.
        spill = SPILL / float(np.clip(lam.imag.max() / _USUAL_HEIGHT, 1, 3)) ** 4
        times = np.interp([spill / 2, 1 - spill / 2], _shares(power), np.arange(q.shape[1]) * dt)
        frequencies = np.abs(np.fft.fftfreq(q.shape[1], dt))
        inward = np.argsort(-frequencies)
        edge = np.interp(ALIASING, _shares(spectra[:, inward]), frequencies[inward])
        band = np.interp([0.005, 0.995], _shares(np.fft.fftshift(spectra, 1)), np.arange(q.shape[1]))
        peak = float(np.median(power.max(axis=1)))
        return Extent(float(np.ptp(times)), 2 * float(edge), peak, float(np.ptp(band) / (q.shape[1] * dt)))


def _shares(power: NDArray[np.floating]) -> Floats:
    sums = np.cumsum(power.sum(axis=0, dtype=np.float64))
    return np.asarray(sums / sums[-1])
