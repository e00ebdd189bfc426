"""The filter that is matched to root-raised-cosine pulses, wherever their spectrum lies."""

import math

import numpy as np

from .lock import absence
from .raised_cosine import root_raised_cosine
from .stage import SEGMENTS, Samples, Stage, interleaved, overlapping, peak_of

# The spectrum is moved only in such steps of the symbol rate, so that a drifting laser seldom causes a jump.
_STEPS = 8


class MatchedFilter(Stage):
    """Filters a field of a whole number of samples to a symbol, and gives two for each.

    With `follow`, the passband is centred on the signal's spectrum, up to half the symbol rate away, and the
    signal is moved to within a tenth of the symbol rate from 0 Hz. With `flat`, for a signal that has been
    matched already, all of its band is passed as it is.

    >>> len(MatchedFilter(samples_per_symbol=4, roll_off=0.1)(np.ones(400)))
    200
    """

    centre: float
    """Of the passband, in cycles per symbol."""
    shift: float
    """By how many cycles per symbol the signal is moved down."""
    absent: str | None
    """Why there is no signal, as long as there has been none."""

    def __init__(
        self, samples_per_symbol: int, roll_off: float, follow: bool = True, flat: bool = False
    ) -> None:
        from scipy import fft

        self._oversampling, self._roll_off, self._follow, self._flat = (
            samples_per_symbol,
            roll_off,
            follow,
            flat,
        )
        self._margin = _STEPS * math.ceil(max(64, 5 / roll_off) / _STEPS)
        self._size = size = max(4096, 1 << (12 * self._margin).bit_length())
        self._hop = (size - 2 * self._margin) * samples_per_symbol
        behind = self._margin * samples_per_symbol
        super().__init__(behind, SEGMENTS * self._hop + behind)
        bands = 256 if roll_off > 0.04 else 1024  # in each symbol rate
        cycles = fft.fftfreq(bands * samples_per_symbol, 1 / samples_per_symbol) + 0.5 / bands - 0.5 / size
        self._edges = fft.rfft(np.log(root_raised_cosine(cycles, roll_off) ** 2 + 0.03)).conj()
        self._too_far = np.abs(cycles) > 0.5
        self.centre = self.shift = 0.0
        self.absent, self._has_heard = None, False
        self._gains = self._passband()

    def _step(self) -> Samples:
        from scipy import fft

        size, margin, oversampling = self._size, self._margin, self._oversampling
        count = min(self._left, SEGMENTS * self._hop)
        window = self._take(-self._behind, self._behind + self._ahead)
        if not self._has_heard:
            self.absent = absence(window[self._behind :][:count])
            self._has_heard = not self.absent
        spectra = fft.fft(overlapping(window, size * oversampling, self._hop), overwrite_x=True)
        kept = np.empty((SEGMENTS, self._columns, 2 * size), np.complex64)
        for segment, centre in enumerate(self._centres(spectra) if self._follow else [0.0] * SEGMENTS):
            # The stream's last few samples say little.
            if abs(centre - self.centre) > self._roll_off / 50 and count > (segment + 0.3) * self._hop:
                self._move_to(centre)
            moved = (
                np.roll(spectra[segment], -round(self.shift * size), 1) if self.shift else spectra[segment]
            )
            np.multiply(moved[:, :size], self._gains[:size], out=kept[segment, :, :size])
            np.multiply(moved[:, -size:], self._gains[size:], out=kept[segment, :, size:])
        self._at += count
        filtered = fft.ifft(kept, overwrite_x=True)[..., 2 * margin : -2 * margin]
        return interleaved(filtered)[: -(-2 * count // oversampling)]

    def _centres(self, spectra: Samples) -> list[float]:
        """Of each segment. On a logarithmic scale the spectrum's edges are steep, whatever the roll-off."""
        from scipy import fft

        parts = spectra.view(np.float32).reshape(SEGMENTS, self._columns, len(self._too_far), -1)
        powers = np.einsum("scbk,scbk->sb", parts, parts).astype(float)
        levels = np.log(powers + 0.03 * powers.mean(axis=1, keepdims=True) + 1e-60)
        fits = fft.irfft(fft.rfft(levels) * self._edges, levels.shape[1])
        fits[:, self._too_far] = fits.min()
        return [
            peak_of(fit) * self._oversampling if lit else self.centre
            for fit, lit in zip(fits, powers.any(axis=1), strict=True)
        ]

    def _move_to(self, centre: float) -> None:
        self.centre = centre
        if abs(centre - self.shift) > 0.75 / _STEPS:
            self.shift = round(centre * _STEPS) / _STEPS
        self._gains = self._passband()

    def _passband(self) -> Samples:
        cycles = np.abs(np.fft.fftfreq(2 * self._size, 0.5) + self.shift - self.centre)
        if self._flat:
            gains = root_raised_cosine(cycles - self._roll_off / 2 - 0.05, 0.1) ** 2
            gains[cycles < 0.5] = 1
        else:
            gains = root_raised_cosine(cycles, self._roll_off)
        return np.asarray(gains * 2 / self._oversampling, np.complex64)
