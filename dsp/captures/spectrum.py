"""What a capture's spectrum shows of its pulses. Frequencies are in symbol rates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..receiver.raised_cosine import root_raised_cosine
from ..receiver.stage import Samples, overlapping

Floats = NDArray[np.float64]

_BINS_PER_SYMBOL_RATE = 512


class Shape(NamedTuple):
    centre: float
    roll_off: float
    matched: bool
    """Whether the pulses have been through their filter twice."""


class Spectrum:
    """Of samples with a column for each polarisation. Narrow lines are taken out of `levels`."""

    def __init__(self, samples: Samples, samples_per_symbol: float) -> None:
        from scipy import fft, ndimage

        size = fft.next_fast_len(min(round(_BINS_PER_SYMBOL_RATE * samples_per_symbol), len(samples) // 8))
        spectra = fft.fft(overlapping(samples, size, size // 2) * np.blackman(size).astype(np.float32))
        self.cycles: Floats = fft.fftfreq(size, 1 / samples_per_symbol)
        self.powers: Floats = np.mean(np.abs(spectra).astype(float) ** 2, axis=(0, 1)) + 1e-300
        self.levels: Floats = ndimage.median_filter(self.powers, 11, mode="wrap")
        self._period = samples_per_symbol

    @property
    def is_flat(self) -> bool:
        """Whether nothing but narrow lines stands out from the noise."""
        low, high = np.quantile(
            self.levels[: len(self.levels) // 16 * 16].reshape(-1, 16).mean(axis=1), [0.03, 0.99]
        )
        return bool(high < 1.4 * low)

    @property
    def width(self) -> float:
        """Of the band that stands well above the noise. For most pulses that is about the symbol rate."""
        floor = np.quantile(self.levels, 0.03)
        top = np.median(self.levels[self.levels > (floor + self.levels.max()) / 2])
        return float(np.mean(self.levels > 0.7 * floor + 0.3 * top)) * self._period

    def shape(self, centre: float | None, roll_off: float | None, matched: bool | None) -> Shape:
        """Fits what is not given: raised cosines and noise through a smooth filter, in decibels."""
        from scipy import optimize

        first = self._rough_centre() if centre is None else centre
        offsets = (self.cycles - first + self._period / 2) % self._period - self._period / 2
        near = np.abs(offsets) < 1.05
        offsets, top = offsets[near], np.median(self.levels[np.abs(offsets) < 0.4])
        logs = np.log(self.levels[near] / top + 1e-3)

        def misfit(unknowns: Floats, is_matched: bool) -> Floats:
            f = offsets - unknowns[0] * (centre is None)
            pulse = root_raised_cosine(f, roll_off or np.exp(unknowns[1])) ** 2
            optical = (pulse + np.exp(unknowns[2])) * (pulse if is_matched else 1)
            smooth = np.polynomial.polynomial.polyval(f, unknowns[4:])
            errors = np.log(optical * np.exp(smooth) + np.exp(unknowns[3]) + 1e-3) - logs
            return np.append(errors, 0.1 * unknowns[6:])

        noise = float(np.clip(logs.min(), -6, -0.5))
        bounds = [-0.1, -5.3, -12, -12, *[-30] * 5], [0.1, 0, 2, 2, *[30] * 5]
        fits = [
            (
                optimize.least_squares(
                    misfit,
                    [0, start, noise, noise - 1, 0, 0, 0, 0, 0],
                    bounds=bounds,
                    loss="soft_l1",
                    f_scale=0.2,
                    max_nfev=30,
                    args=(each,),
                ),
                each,
            )
            for each in ((False, True) if matched is None else (matched,))
            for start in (-3.0, -1.0)
        ]
        best, is_matched = min(fits, key=lambda fit: fit[0].cost * (1.1 if fit[1] else 1))
        return Shape(
            first + float(best.x[0]) * (centre is None), roll_off or float(np.exp(best.x[1])), is_matched
        )

    def _rough_centre(self) -> float:
        """Of several channels that stand out alike, the one nearest to 0 Hz."""
        logs, sizes = np.log(self.levels + 0.01 * self.levels.max()), np.abs(self.cycles)
        pattern = np.where(sizes < 0.5, np.minimum(1, 0.2 + 3 * sizes), -1.0 * (sizes < 0.8))
        fits = np.fft.irfft(np.fft.rfft(logs) * np.fft.rfft(pattern).conj(), len(logs))
        good = (
            (fits >= np.roll(fits, 1))
            & (fits >= np.roll(fits, -1))
            & (fits >= fits.max() - 0.05 * np.ptp(fits))
        )
        nearest = self.cycles[good][sizes[good].argmin()]
        return float(self.cycles[np.where(np.abs(self.cycles - nearest) < 0.3, fits, -np.inf).argmax()])
