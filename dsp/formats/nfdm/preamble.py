"""Finding the preamble, with the delay, the frequency offset and the dispersion that it arrives with.

It is matched as if the fiber were linear, which is near enough for that. Positions are in samples, the
frequency offset is in units of the band, and the dispersion is what is left of it, as in `bursts`.
Here samples have a row for each polarisation. The two may arrive mixed in any way.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...nft.fourier import fast_length, fft, ifft
from ...receiver import ridge
from ...receiver.phasors import phasors
from .bursts import Bursts
from .carriers import REACH, SAMPLES_PER_UNIT, Complexes, Floats

# Data or noise passes for a preamble in one trial out of e to this power.
_RARITY = 26
# Each further way from a polarisation sent to one received gives chance this much more.
_PER_WAY = 3
# Between two dispersions that are tried, the band's edge turns by two radians.
_DISPERSION_STEP = 8.0
_NEWTON_STEPS = 5


class Lock(NamedTuple):
    start: float
    frequency: float
    dispersion: float
    conjugated: bool


def frequencies(size: int) -> Floats:
    return np.asarray(np.fft.fftfreq(size, 1 / SAMPLES_PER_UNIT), np.float64)


def straighten(samples: Complexes, frequency: float, conjugated: bool) -> Complexes:
    """The samples without their conjugation and frequency offset."""
    turns = np.arange(samples.shape[1]) * (frequency / SAMPLES_PER_UNIT)
    return (samples.conj() if conjugated else samples) * phasors(-turns)


class Preamble:
    def __init__(self, bursts: Bursts, points: Complexes) -> None:
        carriers = bursts.carriers
        self._burst: Complexes = bursts.make(points[None], 0.0)[0].T
        self._burst /= np.linalg.norm(self._burst)
        self._threshold = -math.expm1(-(_RARITY + _PER_WAY * (len(self._burst) ** 2 - 1)) / points.size)
        # The fiber may be absent, or far longer than the guard is made for.
        steps = math.ceil(math.tau * max(carriers.guard, carriers.period / 4) / _DISPERSION_STEP)
        self._dispersions = _DISPERSION_STEP * np.arange(-steps, steps + 1, dtype=np.float64)
        self._frequency_step = 0.6 / carriers.period
        self.margin = carriers.samples
        """The samples that are needed before the first start that is tried; twice that after the last."""

    def follow(self, samples: Complexes, last: Lock) -> Lock | None:
        """The preamble, if it comes much as the last one did."""
        return self._search(samples, last.frequency, np.array([last.dispersion]), last.conjugated)[1]

    def acquire(self, samples: Complexes) -> Lock | None:
        """The preamble, with nothing known of it."""
        for frequency in self._likely_frequencies(samples):
            plain = self._search(samples, frequency, self._dispersions, False)
            mirrored = self._search(samples, -frequency, self._dispersions, True)
            if lock := max(plain, mirrored, key=lambda found: found[0])[1]:
                return lock
        return None

    def _likely_frequencies(self, samples: Complexes) -> Iterator[float]:
        """Where the band holds the most power; then, in case a filter has misled that, others."""
        power = (np.abs(fft(samples)) ** 2).sum(axis=0)
        if not power.any():
            return
        sums, width = np.cumsum(np.tile(power, 2)), len(power) // SAMPLES_PER_UNIT
        lowest = int(np.argmax(sums[width : width + len(power)] - sums[: len(power)]))
        centre = float(frequencies(len(power))[(lowest + 1 + width // 2) % len(power)])
        yield from (centre, centre - self._frequency_step, centre + self._frequency_step)
        if abs(centre) > self._frequency_step:
            yield 0.0

    def _search(
        self, samples: Complexes, frequency: float, dispersions: Floats, conjugated: bool
    ) -> tuple[float, Lock | None]:
        """The largest share of a burst's energy that the preamble explains, and the lock, if enough."""
        size, length = fast_length(samples.shape[1]), self.margin
        nu, straight = frequencies(size), straighten(samples, frequency, conjugated)
        spectrum = fft(straight, size) * (np.abs(nu) < REACH)
        sums = np.append(0, np.cumsum((np.abs(ifft(spectrum)) ** 2).sum(axis=0)))
        if not sums[-1] > 0:
            return 0.0, None
        starts = np.arange(self.margin, samples.shape[1] - 2 * self.margin)
        # A dispersed preamble reaches into its neighbours' time, so their energy counts as well.
        own, around = sums[starts + length] - sums[starts], sums[starts + 2 * length] - sums[starts - length]
        energies = np.maximum(own, around / 3) / sums[-1] + 1e-3 * length / size
        matched = spectrum[:, None] * fft(self._burst, size).conj() / math.sqrt(sums[-1] / len(samples))
        matched = (matched * phasors(dispersions[0] / math.tau * nu**2)).astype(np.complex64)
        turn, weights = phasors(_DISPERSION_STEP / math.tau * nu**2), 1 / energies
        best, found = 0.0, (0, 0.0)
        for dispersion in dispersions:
            match = (np.abs(ifft(matched)[..., starts[0] : starts[-1] + 1]) ** 2).sum(axis=(0, 1)) * weights
            if match[place := match.argmax()] > best:
                best, found = float(match[place]), (int(starts[place]), float(dispersion))
            matched *= turn
        if best < self._threshold:
            return best, None
        start, dispersion = found
        delay, offset, dispersion = self._fit(straight[:, start - length : start + 2 * length], dispersion)
        return best, Lock(start + delay, frequency + offset, dispersion, conjugated)

    def _fit(self, samples: Complexes, dispersion: float) -> tuple[float, float, float]:
        """Delay, frequency and dispersion of the preamble in the middle third, by Gauss and Newton."""
        count = samples.shape[1]
        nu, times = frequencies(count), (np.arange(count) - count / 2) / SAMPLES_PER_UNIT
        sent = fft(np.pad(self._burst, ((0, 0), (self.margin, self.margin))))
        factors = np.array([np.ones(count), -2j * np.pi * nu / SAMPLES_PER_UNIT, -1j * nu**2])
        values = np.array([0.0, 0.0, dispersion])
        for _ in range(_NEWTON_STEPS):
            shapes = ifft(sent * phasors(values[::2] @ factors[1:].imag / math.tau) * factors[:, None])
            seen = samples * phasors(-values[1] * times)
            model, delayed, dispersed = ridge.fit(shapes[0].T, seen.T).T @ shapes
            slopes = np.array([delayed, 2j * np.pi * times * model, dispersed, 1j * model]).reshape(4, -1)
            values += ridge.fit(slopes.view(np.float64).T, (seen - model).ravel().view(np.float64))[:3]
        return float(values[0]), float(values[1]), float(values[2])
