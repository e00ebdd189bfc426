"""What the two edges of a signal's spectrum tell together, before anything is recovered.

They carry the same data, a symbol rate apart. Their exact distance is the clock's rate, and the delay of one
behind the other is the dispersion. Frequencies are in symbol rates, and times in symbols.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..receiver.clock import MOST_OFFSET_PPM
from ..receiver.phasors import phasors
from ..receiver.raised_cosine import root_raised_cosine
from ..receiver.stage import Samples, peak_of

MOST_SPREAD_SYMBOLS = 20_000
# Over the mean of all trials, for one column and for two. Noise reaches about 16 and 6.
_AUDIBLE = (30.0, 11.0)


class Tone(NamedTuple):
    rate: float
    """The true symbol rate over the nominal one."""
    spread: float
    """2πβ₂LR², as `QamLink.dispersion_symbols`."""
    matrix: NDArray[np.complex128]
    """The upper edge of each column times the conjugate of the lower edge of each."""
    coherence: float
    """How alike the edges are, up to 1."""


class Edges:
    def __init__(self, samples: Samples, samples_per_symbol: float, centre: float, roll_off: float) -> None:
        from scipy import fft

        # With as many zeros as samples, a shift by one bin is a fine enough step of the clock's rate.
        size = fft.next_fast_len(2 * len(samples))
        self._spectra = fft.fft(np.ascontiguousarray(samples.T), size)
        self._bins, self._centre, self._roll_off = size / samples_per_symbol, centre, max(roll_off, 0.015)

    def tone(self, rate: float | None = None, spread: float | None = None) -> Tone | None:
        """Seeks what is not given. None if no tone stands out."""
        from scipy import fft

        lower, nominal = self._band(min(0.7 * self._roll_off, 0.06)), round(self._bins * (rate or 1))
        reach = 2 if rate else math.ceil(1e-6 * MOST_OFFSET_PPM * self._bins)
        size, mirrored = fft.next_fast_len(len(lower) * 3 // 2), self._at(lower).conj()
        spreads = fft.fftfreq(size, 1 / self._bins)
        asked = np.abs(spreads - (spread or 0)) < (MOST_SPREAD_SYMBOLS if spread is None else 2 * spreads[1])
        shifts, peaks, floors = range(nominal - reach, nominal + reach + 1), [], []

        def powers(shift: int) -> NDArray[np.float32]:
            return np.asarray(
                np.sum(np.abs(fft.fft(self._at(lower + shift)[:, None] * mirrored, size)) ** 2, (0, 1))
            )

        for each in map(powers, shifts):
            peaks.append(each[asked].max())
            floors.append(each[np.abs(spreads) < self._bins / 8].mean())
        if not max(peaks) > _AUDIBLE[len(mirrored) - 1] * np.median(floors):
            return None
        best = int(np.argmax(peaks))
        between = peak_of(np.roll(peaks, -best)) * len(peaks) if 0 < best < len(peaks) - 1 else 0
        # A pattern in a loop gives the same peak again after each of its periods.
        found = powers(shifts[best]) * asked
        rough = min(spreads[found > 0.6 * found.max()], key=abs)
        rough = spreads[(found * (np.abs(spreads - rough) < 3 * spreads[1])).argmax()]
        lower = self._band(self._roll_off)
        products = self._at(lower + shifts[best])[:, None] * self._at(lower).conj() * self._overlap(lower)
        trials = rough + spreads[1] * np.linspace(-1.5, 1.5, 31)
        while spread is None:
            sizes = np.array([np.linalg.norm(products @ self._chirp(lower, each)) for each in trials])
            if (step := trials[1] - trials[0]) < 0.01:
                spread = float(trials[sizes.argmax()])
            trials = trials[sizes.argmax()] + step * np.linspace(-1, 1, 9)
        matrix = products @ self._chirp(lower, spread)
        most = math.prod(
            np.sum(np.abs(self._at(lower + s)) ** 2 @ self._overlap(lower)) for s in (0, shifts[best])
        )
        coherence = float(np.linalg.norm(matrix)) * math.sqrt(len(matrix) / most)
        return Tone((shifts[best] + between) / self._bins, spread, matrix, coherence)

    def skews(self, tone: Tone) -> NDArray[np.float64]:
        """How much later Q is than I in each column, up to a symbol: each rail has the clock's tone too."""
        lower = self._band(self._roll_off)
        upper, weights = (
            lower + round(tone.rate * self._bins),
            self._overlap(lower) * self._chirp(lower, tone.spread),
        )
        turns = []
        for own, other, chirp in ((upper, lower, weights), (lower, upper, weights.conj())):
            partners, here, mirrored = (
                (self._at(other).conj() * chirp).T,
                self._at(own),
                self._at(-own).conj(),
            )
            turns.append(np.sum((here - mirrored) @ partners * ((here + mirrored) @ partners).conj(), axis=1))
        skews = -np.angle(turns[0] * turns[1].conj()) / math.tau
        # That leaves whole symbols open, but the rails are also near a right angle.
        choices = skews + np.array([[0], [-1], [1]])
        fits = (turns[0] * np.exp(2j * np.pi * (self._centre + 0.5) * choices)).real * [[1], [0.5], [0.5]]
        return np.asarray(choices[fits.argmax(axis=0), np.arange(len(skews))])

    def _band(self, width: float) -> NDArray[np.int64]:
        """The bins of the lower edge."""
        return np.arange(*(round((self._centre - 0.5 + side * width / 2) * self._bins) for side in (-1, 1)))

    def _at(self, bins: NDArray[np.int64]) -> NDArray[np.complex128]:
        return np.asarray(self._spectra.take(bins, axis=1, mode="wrap"))

    def _overlap(self, lower: NDArray[np.int64]) -> NDArray[np.float32]:
        cycles = lower / self._bins - self._centre
        both = root_raised_cosine(cycles, self._roll_off) * root_raised_cosine(cycles + 1, self._roll_off)
        return both.astype(np.float32)

    def _chirp(self, lower: NDArray[np.int64], spread: float) -> Samples:
        return phasors(-spread / self._bins * (lower - lower[0]))
