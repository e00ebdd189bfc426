"""A constellation in noise, by radius and angle: what a stage knows before the phase is found."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..constellations import Alphabet
from ..kernels.jit import kernel
from .stage import Samples, mean_power

COST_PER_NAT = 64
_MOST_NATS = 12
_MOST_SYMMETRY = 64
_KNOWN_POWERS = (np.arange(12) + 1) / 4
_SNRS_DB = np.arange(-3.0, 33.0)
_RADII = (np.arange(256) + 0.5) / 64

Indices = NDArray[np.int32]


class Polar(NamedTuple):
    """The density of the points, in rows of radius and in cells of one period of the angle."""

    rows_per_unit: float
    variance: float
    """Of the noise. It is never so small that the tables would have to be very fine."""
    costs: Indices
    """−ln of the density, `COST_PER_NAT` to the nat, over two periods. Known symbols have the last rows."""
    harmonics: Samples
    """Row k − 1 has E[exp(i·k·symmetry·angle)] at each radius."""
    best_harmonic: int
    """The k that shows the phase best."""


class Sent(NamedTuple):
    """The known symbols of one column."""

    at: NDArray[np.int64]
    symbols: Samples


class Located(NamedTuple):
    """Symbols as places in a `Polar`."""

    polar: Polar
    rows: Indices
    cells: Indices
    symmetry: int

    def tone(self, harmonic: int) -> Samples:
        """The symbols to the power harmonic · symmetry, weighted by what their ring says of the phase."""
        cells = self.polar.costs.shape[1] // 2
        turns = np.exp(2j * np.pi * harmonic / cells * np.arange(cells)).astype(np.complex64)
        return np.asarray(self.polar.harmonics[harmonic - 1].conj().take(self.rows) * turns.take(self.cells))


class Rings:
    """Tables of an alphabet, for any noise.

    >>> rings = Rings(Alphabet(np.exp(2j * np.pi * np.arange(8) / 8)))
    >>> rings.symmetry, round(rings.spacing, 3)
    (8, 0.765)
    """

    symmetry: int
    """So many turns of the constellation look the same."""
    spacing: float
    """The usual distance from a point to its nearest neighbour."""
    cells: int
    """Into how many the angle's period is cut."""

    def __init__(self, alphabet: Alphabet, cells: int | None = None) -> None:
        from scipy.spatial import KDTree

        self.alphabet, used = alphabet, alphabet.probabilities > 0
        self._points, self._odds = alphabet.points[used], alphabet.probabilities[used]
        self._tree = KDTree(_pairs(self._points))
        self.spacing = float(np.median(self._tree.query(self._tree.data, 2)[0][:, 1]))
        self.reach = float(np.abs(self._points).max()) + self.spacing
        turns = [m for m in range(_MOST_SYMMETRY, 0, -1) if not np.count_nonzero(self._points) % m]
        self.symmetry = next(m for m in turns if self._is_alike(np.exp(2j * np.pi / m)))
        needed = math.tau / self.symmetry * 5 / self.spacing
        self.cells = cells or (32 if needed < 8 else 64 * min(16, math.ceil(needed / 64)))
        self._polars: dict[int, Polar] = {}

    @cached_property
    def grid(self) -> tuple[Samples, float]:
        """The nearest point to each cell of a square around 0, by I and Q; and the cells in a unit."""
        half = min(512, math.ceil(16 * self.reach / self.spacing))
        axis = (np.arange(-half, half) + 0.5) * self.reach / half
        nearest = self._tree.query(_pairs(axis[:, None] + 1j * axis))[1]
        return self._points[nearest].astype(np.complex64), half / self.reach

    def decided(self, column: Samples) -> Samples:
        """The nearest points, to within a cell of the `grid`."""
        points, per_unit = self.grid
        cells = (
            (column.view(np.float32) * np.float32(per_unit) + len(points) // 2)
            .clip(0, len(points) - 1)
            .astype(np.int32)
        )
        return np.asarray(points.take(cells[::2] * len(points) + cells[1::2]))

    def nearest_radii(self, sizes: NDArray[np.floating]) -> NDArray[np.float32]:
        radii = np.sort(np.abs(self._points))
        return np.asarray(radii[np.searchsorted((radii[1:] + radii[:-1]) / 2, sizes)], np.float32)

    def fit(self, symbols: Samples) -> tuple[float, float]:
        """The noise variance that best explains the symbols' sizes, and by how many nats it beats noise."""
        sizes = np.abs(symbols).ravel() * (1 / math.sqrt(mean_power(symbols)) / (2 * _RADII[0]))
        counts = np.bincount(np.minimum(sizes, len(_RADII) - 1).astype(int), minlength=len(_RADII))
        fits = self._radial_gains @ counts / counts.sum()
        return 10 ** (-_SNRS_DB[fits.argmax()] / 10), float(fits.max())

    def polar(self, variance: float) -> Polar:
        decibels = round(10 * math.log10(min(max(variance, self.spacing**2 / 24), 2)))
        if decibels not in self._polars:
            self._polars[decibels] = self._tabulated(10 ** (decibels / 10))
        return self._polars[decibels]

    def located(self, column: Samples, polar: Polar, sent: Sent | None = None) -> Located:
        """Where symbols on the alphabet's scale lie in the tables. Known ones lie by their error of phase."""
        rows, turned = len(polar.costs) - len(_KNOWN_POWERS), np.array(column, np.complex64)
        if sent:
            turned[sent.at] *= sent.symbols.conj()
        found = _located(turned.view(np.float32), polar.rows_per_unit, rows, self.symmetry, self.cells)
        if sent:
            found[0][sent.at] = rows + np.searchsorted(_KNOWN_POWERS[:-1] + 1 / 8, np.abs(sent.symbols) ** 2)
        return Located(polar, *found, self.symmetry)

    def _is_alike(self, turn: complex) -> bool:
        distances, twins = self._tree.query(_pairs(self._points * turn))
        return bool(
            distances.max() < 0.1 * self.spacing and np.abs(self._odds[twins] - self._odds).sum() < 0.2
        )

    def _tabulated(self, variance: float) -> Polar:
        rows_per_unit = 4 / math.sqrt(variance)
        radii = (np.arange(math.ceil(self.reach * rows_per_unit) + 8) + 0.5) / rows_per_unit
        places = radii[:, None] * np.exp(2j * np.pi / self.symmetry / self.cells * np.arange(self.cells))
        logs = self.alphabet.posterior(places, variance).log_sums
        nats = logs.max(axis=1, keepdims=True) - logs
        angles = math.tau / self.symmetry * np.fft.fftfreq(self.cells)
        known = np.outer(_KNOWN_POWERS, angles**2 / variance)
        costs = np.rint(COST_PER_NAT * np.minimum(np.vstack([nats, known]), _MOST_NATS)).astype(np.int32)
        spectra = np.fft.ifft(np.exp(-nats), axis=1).T
        harmonics = spectra[1:5] / spectra[0]
        clearness = np.abs(harmonics) ** 2 @ (radii * np.exp(logs).sum(axis=1)) / np.arange(1, 5) ** 2
        best = 1 + int(clearness.argmax())
        weights = np.hstack([harmonics, np.tile(np.minimum(_KNOWN_POWERS, 1), (4, 1))]).astype(np.complex64)
        return Polar(rows_per_unit, variance, np.tile(costs, 2), weights, best)

    @cached_property
    def _radial_gains(self) -> NDArray[np.float64]:
        """For each SNR, ln of the sizes' density (Rice's, for each ring) over that of a Gaussian's."""
        from scipy import special

        radii, rings = np.unique(np.abs(self._points).round(2), return_inverse=True)
        noise = 1 / (1 + 10 ** (_SNRS_DB[:, None, None] / 10))
        sizes, centres = _RADII[:, None], radii * np.sqrt(1 - noise)
        ratios = (
            np.exp(sizes**2 - (sizes - centres) ** 2 / noise)
            * special.i0e(2 * sizes * centres / noise)
            / noise
        )
        return np.asarray(np.log(0.995 * ratios @ np.bincount(rings, self._odds) + 0.005))


def _pairs(values: NDArray[np.complexfloating]) -> NDArray[np.floating]:
    return np.stack([values.real, values.imag], axis=-1)


@kernel
def _located(
    values: NDArray[np.float32], rows_per_unit: float, rows: int, symmetry: int, cells: int
) -> tuple[Indices, Indices]:
    """The arctangent is a polynomial, good to 1e-4 rad, so that the loop can use vector instructions."""
    f = np.float32
    row, cell = np.empty(len(values) // 2, np.int32), np.empty(len(values) // 2, np.int32)
    for n in range(len(row)):
        x, y = values[2 * n], values[2 * n + 1]
        row[n] = np.int32(min(np.sqrt(x * x + y * y) * f(rows_per_unit), f(rows - 1)))
        ratio = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + f(1e-30))
        square = ratio * ratio
        angle = ratio * (f(0.99921) + square * (f(-0.32118) + square * (f(0.14627) - f(0.03899) * square)))
        angle = f(math.pi / 2) - angle if abs(y) > abs(x) else angle
        angle = f(math.pi) - angle if x < 0 else angle
        periods = (-angle if y < 0 else angle) * f(symmetry / math.tau) + f(0.5 / cells)
        cell[n] = np.int32(min((periods - np.floor(periods)) * f(cells), f(cells - 1)))
    return row, cell
