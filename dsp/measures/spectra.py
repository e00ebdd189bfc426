"""Power, spectrum and bandwidth of a field, as an optical spectrum analyser finds them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

SEGMENT_SAMPLES = 4096

# After so many segments, only one in `_THINNING` is transformed. The power still counts every sample.
_ALL_SEGMENTS = 128
_THINNING = 16

_WINDOW = np.hanning(SEGMENT_SAMPLES + 2)[1:-1].astype(np.float32)


class Spectrum(NamedTuple):
    """A field's power density over rising frequencies, from the carrier."""

    frequencies_hz: Floats
    density_w_per_hz: Floats
    power_w: float
    segments: int
    """How many were averaged."""


class Analyser:
    """Welch's method on an endless field. Segments lie at fixed places, so chunking changes nothing."""

    def __init__(self, sample_rate_hz: float, thinned: bool = True) -> None:
        self._rate_hz, self._thinned = sample_rate_hz, thinned
        self._rest = np.zeros(0, np.complex64)
        self._sums = np.zeros(SEGMENT_SAMPLES)
        self._energy = 0.0
        self._seen = self._averaged = 0

    def push(self, field: NDArray[np.complex64]) -> None:
        lacking = -len(self._rest) % SEGMENT_SAMPLES
        if lacking:
            self._rest, field = np.concatenate([self._rest, field[:lacking]]), field[lacking:]
            if len(self._rest) < SEGMENT_SAMPLES:
                return
            self._add(self._rest[None])
        whole = len(field) - len(field) % SEGMENT_SAMPLES
        self._add(field[:whole].reshape(-1, SEGMENT_SAMPLES))
        self._rest = field[whole:].copy()

    def spectrum(self) -> Spectrum | None:
        """None until a whole segment has come."""
        if not self._averaged:
            return None
        energy = self._energy + float(np.vdot(self._rest, self._rest).real)
        scale = self._averaged * self._rate_hz * float(_WINDOW @ _WINDOW)
        return Spectrum(
            np.fft.fftshift(np.fft.fftfreq(SEGMENT_SAMPLES, 1 / self._rate_hz)).astype(float),
            np.fft.fftshift(self._sums) / scale,
            energy / (self._seen * SEGMENT_SAMPLES + len(self._rest)),
            self._averaged,
        )

    def _add(self, segments: NDArray[np.complex64]) -> None:
        from scipy import fft

        parts = segments.view(np.float32)
        for segment, energy in zip(segments, np.vecdot(parts, parts).tolist(), strict=True):
            self._energy += energy
            # The golden ratio's multiples keep no step with any frame.
            if not self._thinned or self._seen < _ALL_SEGMENTS or self._seen * 0.618034 % 1 < 1 / _THINNING:
                self._sums += np.abs(fft.fft(segment * _WINDOW)).astype(float) ** 2
                self._averaged += 1
            self._seen += 1


def spectrum(field: ArrayLike, sample_rate_hz: float) -> Spectrum:
    """The power density of a field in √W, averaged over segments of 4096 samples.

    S(f) = mean |FFT(window · segment)|², scaled to W/Hz.

    >>> found = spectrum(np.full(8192, 0.1), 20e9)
    >>> round(found.power_w, 6), float(found.frequencies_hz[found.density_w_per_hz.argmax()])
    (0.01, 0.0)
    """
    samples = np.ascontiguousarray(field, np.complex64)
    if samples.ndim != 1 or not 0 < sample_rate_hz < math.inf:
        raise ValueError("a spectrum takes a 1-D field and a positive sample rate")
    analyser = Analyser(sample_rate_hz, thinned=False)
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
    below = np.append(0, np.cumsum(found.density_w_per_hz))
    if not below[-1] > 0:
        return None
    low, high = np.interp([(1 - share) / 2, (1 + share) / 2], below / below[-1], np.arange(len(below)))
    return float((high - low) * (found.frequencies_hz[1] - found.frequencies_hz[0]))
