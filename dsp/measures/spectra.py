"""Power, spectrum and bandwidth of a field, as an optical spectrum analyser finds them."""

import math
import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

SEGMENT_SAMPLES = 4096

_HOP = SEGMENT_SAMPLES // 2
_THINNING = 128
# An end of the field is dark if so few samples there have less than this share of the segment's mean power.
_END_SAMPLES, _DARK_SHARE = 16, 0.01

# The squares of two such windows that overlap by half add up to 1, so every sample counts the same.
_WINDOW = np.sin(np.pi / 2 * np.hanning(2 * SEGMENT_SAMPLES + 1)[1::2]).astype(np.float32)


class Spectrum(NamedTuple):
    """A field's power density over rising frequencies, from the carrier."""

    frequencies_hz: Floats
    density_w_per_hz: Floats
    power_w: float
    segments: int
    """How many were averaged."""

    @property
    def polarisations(self) -> int:
        """How many are added up in the density and the power."""
        return 1


class _SpectrumOfBoth(Spectrum):
    @property
    def polarisations(self) -> int:
        return 2


class Analyser:
    """Welch's method on an endless field. Segments lie at fixed places, so chunking changes nothing.

    After `all_segments` it transforms ever fewer, down to one in `_THINNING`. A segment's chance grows with
    its energy, so that no lone pulse is missed.
    """

    def __init__(self, sample_rate_hz: float, all_segments: int = 128) -> None:
        self._rate_hz, self._all_segments = sample_rate_hz, all_segments
        self._last = self._rest = np.zeros(0, np.complex64)
        self._sums = np.zeros(SEGMENT_SAMPLES)
        self._energy = self._last_energy = self._weights = self._squared_weights = 0.0
        self._hops = 0

    def push(self, field: NDArray[np.complex64]) -> None:
        if lacking := -len(self._rest) % _HOP:
            self._rest, field = np.concatenate([self._rest, field[:lacking]]), field[lacking:]
            if len(self._rest) < _HOP:
                return
            self._add(self._rest[None])
        whole = len(field) - len(field) % _HOP
        if whole:
            self._add(field[:whole].reshape(-1, _HOP, *field.shape[1:]))
        self._rest = field[whole:].copy()

    def spectrum(self) -> Spectrum | None:
        """None until a whole segment has come."""
        if self._hops < 2:
            return None
        sums, end = self._sums, np.concatenate([self._last, self._rest])
        if _ends_dark(end):
            sums = sums + _periodogram(end) + _periodogram(self._rest)
        energy = self._energy + float(np.vdot(self._rest, self._rest).real)
        power_w = energy / (self._hops * _HOP + len(self._rest))
        return (Spectrum if end.size == len(end) else _SpectrumOfBoth)(
            np.fft.fftshift(np.fft.fftfreq(SEGMENT_SAMPLES, 1 / self._rate_hz)).astype(float),
            np.fft.fftshift(sums) * (power_w / (self._rate_hz * sums.mean()) if sums.any() else 0),
            power_w,
            # Two that overlap are worth little more than one.
            max(1, round(0.6 * self._weights**2 / (self._squared_weights or 1))),
        )

    def _add(self, hops: NDArray[np.complex64]) -> None:
        if not self._hops and _ends_dark(hops[0][::-1]):
            self._sums += _periodogram(np.concatenate([np.zeros_like(hops[0]), hops[0]]))
        parts = hops.reshape(len(hops), -1).view(np.float32)
        energies = np.append(self._last_energy, np.vecdot(parts, parts))
        totals = np.cumsum(np.append(self._energy, energies[1:]))[1:]
        numbers = self._hops + np.arange(len(hops))
        strengths = (energies[:-1] + energies[1:]) / 2 * (numbers + 1) / np.maximum(totals, 1e-300)
        chances = np.minimum(1, strengths * np.maximum(self._all_segments / (numbers + 1), 1 / _THINNING))
        # The golden ratio's multiples keep no step with any frame.
        for i in np.flatnonzero((numbers > 0) & (numbers * 0.618034 % 1 < chances)).tolist():
            self._sums += (
                _periodogram(np.concatenate([hops[i - 1] if i else self._last, hops[i]])) / chances[i]
            )
            self._weights += 1 / chances[i]
            self._squared_weights += 1 / chances[i] ** 2
        self._last, self._last_energy = hops[-1].copy(), float(energies[-1])
        self._energy, self._hops = float(totals[-1]), self._hops + len(hops)


def _ends_dark(field: NDArray[np.complex64]) -> bool:
    """If so, darkness may be taken to follow. Else the field was cut there, and the window must fade it."""
    powers = np.abs(field) ** 2
    return bool(powers[-_END_SAMPLES:].mean() < _DARK_SHARE * powers.mean())


def _periodogram(start: NDArray[np.complex64]) -> Floats:
    """Of a segment that begins so, and is dark after that."""
    from scipy import fft

    spectra = fft.fft(np.atleast_2d(start.T) * _WINDOW[: len(start)], SEGMENT_SAMPLES, overwrite_x=True)
    powers = np.square(spectra.real, dtype=float) + np.square(spectra.imag, dtype=float)
    return np.asarray(powers[0] if len(powers) == 1 else powers.sum(axis=0))


def spectrum(field: ArrayLike, sample_rate_hz: float) -> Spectrum:
    """The power density of a field in √W, averaged over segments of 4096 samples.

    S(f) = mean |FFT(window · segment)|², scaled to W/Hz. The segments overlap, so that a pulse counts the
    same wherever it lies. With a column for each polarisation, the two are added.

    >>> found = spectrum(np.full(8192, 0.1), 20e9)
    >>> round(found.power_w, 6), float(found.frequencies_hz[found.density_w_per_hz.argmax()])
    (0.01, 0.0)
    """
    samples = np.ascontiguousarray(field, np.complex64)
    if not samples.ndim or samples.shape[1:] not in ((), (1,), (2,)) or not 0 < sample_rate_hz < math.inf:
        raise ValueError("a spectrum takes a 1-D field, or one of two columns, and a positive sample rate")
    analyser = Analyser(sample_rate_hz, all_segments=sys.maxsize)
    analyser.push(samples)
    if (found := analyser.spectrum()) is None:
        raise ValueError(f"a spectrum needs {SEGMENT_SAMPLES} samples or more, not {len(samples)}")
    return found


def bandwidth_hz(found: Spectrum, share: float = 0.99) -> float | None:
    """The width of the band that leaves (1 − share)/2 of the power on either side; None for darkness.

    B = f₂ − f₁, where the power below f₁ and the power above f₂ are both that small.

    >>> white = np.random.default_rng(0).standard_normal(1 << 18)
    >>> round(bandwidth_hz(spectrum(white, 10e9)) / 1e9, 1)
    9.9
    """
    # Where noise has been subtracted, a density may be negative.
    below = np.append(0, np.cumsum(found.density_w_per_hz))
    if not below[-1] > 0:
        return None
    low, high = np.interp(
        [(1 - share) / 2, (1 + share) / 2], np.maximum.accumulate(below) / below[-1], np.arange(len(below))
    )
    return float((high - low) * (found.frequencies_hz[1] - found.frequencies_hz[0]))
