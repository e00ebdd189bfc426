"""The pulses that have given continuous spectra and no bound states. Arrays are by polarisation and pulse.

The linear Fourier transform of b gives the coefficients of the polynomial β of a train of kicks. With no
bound states, ln a is analytic above the real axis, so |a|² = 1 − |b|² fixes a as well. The kicks are then
peeled off, and turned into a smooth pulse. Peeling begins at the pulse's end, whatever part is asked for.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..kernels.products import on_one_thread
from . import fourier, kicks, warp
from .arguments import Grid
from .potential import Complexes, Floats, power

Kind = Literal["b", "reflection"]

MAX_VALUES = 2**24
_MOST_FACTOR_POINTS = 2**21
# The default step aims at this relative error.
_ERROR = 1e-6
# At this tolerance single precision will do, which is twice as fast.
_SINGLE_TOLERANCE = 1e-2


class Pulses(NamedTuple):
    rows: Complexes
    first: int  # the number of their first sample
    before: Floats  # Σ|q|² of what comes before it


@dataclass(frozen=True)
class Spectra:
    rows: Complexes
    xi: Grid
    kind: Kind
    centre: float  # Samples of a spectrum fix a pulse only within one period of time, which lies around this.
    tolerance: float  # The share of a pulse's energy that may go astray.

    @property
    def period(self) -> float:
        return math.pi / self.xi.step

    @cached_property
    def density(self) -> Floats:
        """The energy at each point, by the nonlinear Parseval identity E = −(1/π) ∫ ln|a|² dξ."""
        return -_log_a_squared(self.rows, self.kind) / self.period

    @cached_property
    def profile(self) -> Floats:
        """The largest share of its energy that any row's linear transform has, at times across the period."""
        moved = self.rows * np.exp(2j * (self.centre - self.period / 2) * self.xi.values)
        return _largest_share(power(fourier.ifft(moved, fourier.fast_length(self.xi.size + 8))))

    def longest_step(self, accurate: bool) -> float:
        """The step in time that holds the band without aliasing and, if `accurate`, meets `_ERROR`."""
        low, high = _extent(_largest_share(self.density), self.tolerance**2)
        xi = self.xi.values
        step = math.pi / 2 / max(abs(xi[low]), abs(xi[high]), self.xi.step)
        if not accurate:
            return step
        # The error is of first order in the energy, and of third order in the band that the pulse fills.
        energy = self.density.sum(axis=1) + 1e-300
        band = np.sqrt(on_one_thread(self.density, xi**2) / energy + energy**2 / 4)
        return min(step / 2, float(np.max(energy * band**3 / (10 * _ERROR) + 1e-300)) ** -0.25)

    def pulses(self, origin: float, step: float, earliest: int | None) -> Pulses:
        """The pulses at the times origin + n·step, from their end back to n = `earliest`, or whole."""
        low, high = _extent(self.profile, self.tolerance**4)
        start, cell = self.centre - self.period / 2 - origin, self.period / len(self.profile)
        first = math.ceil((start + max(low - 2, 0) * cell) / step - 1e-6)
        count = max(math.ceil((start + min(high + 3, len(self.profile)) * cell) / step - 1e-6) - first, 1)
        if count * self.rows.shape[1] > MAX_VALUES:
            raise ValueError(
                f"the whole pulse lasts {count * step:.3g}, which in steps of {step:.3g} makes more than "
                f"{MAX_VALUES} samples: take a coarser t or fewer bursts, and check the units of t and xi"
            )
        backwards = Grid(origin + (first + count - 1) * step, -step, count)
        beta = fourier.sums(self.rows, self.xi, backwards) * (step / self.period)
        if self.tolerance >= _SINGLE_TOLERANCE:
            beta = beta.astype(np.complex64)
        # The pulse of a b/a begins earlier than its linear transform, with a tail of unknown length.
        most = count if self.kind == "b" else math.ceil(1.25 * self.period / step)
        peeled = most if earliest is None else min(max(first + count - earliest + warp.REACH, 1), most)
        if self.kind == "b":
            a, energy = _factor(beta, self.tolerance)
            pair = np.concatenate([a[None, :, :peeled], beta[..., :peeled]])
            ends = warp.totals(energy, on_one_thread(self.density, self.xi.values) * step**2) / 2
        else:
            pair = np.zeros((len(beta) + 1, beta.shape[1], peeled), beta.dtype)
            pair[0, :, 0], pair[1:, :, :count] = 1, beta[..., :peeled]
            energy, ends = self.density.sum(axis=1) * step, np.zeros((2, beta.shape[1]))
        areas = kicks.peel(pair)
        before = energy + np.log1p(-(np.sin(np.sqrt(power(areas))) ** 2)).sum(axis=1)
        return Pulses(warp.to_pulse(areas, ends) / step, first + count - peeled, before / step**2)


def _factor(coefficients: Complexes, tolerance: float) -> tuple[Complexes, Floats]:
    """The coefficients of a from those of β, and the energy: the mean of −ln|a|²."""
    _, rows, count = coefficients.shape
    a, energy, pending = np.empty_like(coefficients[0]), np.empty(rows), np.arange(rows)
    size = fourier.fast_length(2 * count)
    while len(pending):
        log_power = _log_a_squared(fourier.fft(coefficients[:, pending], size), "b")
        cepstrum = fourier.ifft(log_power)[:, : size // 2]
        # The nearer |b| comes to 1, the longer the cepstrum, and it must not wrap around.
        done = power(cepstrum[None, :, -size // 16 :]).sum(axis=1) <= tolerance**3 * np.abs(
            cepstrum[:, 0].real
        )
        energy[pending] = -cepstrum[:, 0].real
        cepstrum[:, 0] /= 2
        a[pending[done]] = fourier.ifft(_exp(fourier.fft(cepstrum[done], size)))[:, :count]
        pending, size = pending[~done], 2 * size
        if len(pending) and size > max(_MOST_FACTOR_POINTS, 16 * count):
            raise ValueError("|b| comes too close to 1 to be inverted: scale the spectrum down a little")
    return a, energy


def _log_a_squared(values: Complexes, kind: Kind) -> Floats:
    squares = power(values)
    if kind == "reflection":
        return -np.log1p(squares)
    if (peak := squares.max(initial=0)) >= 1:
        raise ValueError(
            f"|b| must stay below 1, at the points of xi and between them, but it reaches {peak**0.5:.6g}: "
            "scale the spectrum down, or pass kind='reflection' if it is b/a"
        )
    return np.log1p(-squares)


def _exp(values: Complexes) -> Complexes:
    """NumPy's real functions use vector lanes, and its complex ones do not."""
    result, size, angle = np.empty_like(values), np.exp(values.real), values.imag.copy()
    result.real, result.imag = size * np.cos(angle), size * np.sin(angle)
    return result


def _largest_share(energies: Floats) -> Floats:
    shares: Floats = (energies / (energies.sum(axis=1, keepdims=True) + 1e-300)).max(axis=0)
    return shares


def _extent(shares: Floats, negligible: float) -> tuple[int, int]:
    """The first and the last place, without tails that add up to so little."""
    low, high = (int(np.searchsorted(np.cumsum(side), negligible)) for side in (shares, shares[::-1]))
    return (low, len(shares) - 1 - high) if low + high < len(shares) else (len(shares) // 2,) * 2
