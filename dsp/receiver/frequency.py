"""Finding and removing the offset between the two lasers' frequencies."""

import math

import numpy as np
from numpy.typing import NDArray

from ..constellations import Alphabet
from .known import BLIND_SYMBOLS, FramedStage, Known, Piece
from .phasors import phasors
from .rings import Rings
from .stage import Samples, mean_power, peak_of

_KEPT = 0.75


def _periodogram(tones: Samples, size: int) -> NDArray[np.float32]:
    from scipy import fft

    spectra = fft.fft(np.ascontiguousarray(tones.T), size)
    return np.asarray(np.sum(spectra.real**2 + spectra.imag**2, axis=0))


class Estimator:
    """The offset in cycles per symbol, as the peak of a periodogram to which the last few pieces add."""

    def __init__(self) -> None:
        self._powers: NDArray[np.float32] = np.zeros(0, np.float32)

    def from_known(self, turns: Samples, known: Known) -> float:
        """From `Known.turns`. Pilots give it up to a multiple of their rate, which the preamble settles."""
        pilots = turns[known.preamble - 1 : -1]
        fine = peak_of(_periodogram(pilots, 1 << (4 * len(pilots)).bit_length())) / known.spacing
        coarse = self._peak(_periodogram(turns[: known.preamble], 8 * known.preamble), 0.5)
        return fine + round((coarse - fine) * known.spacing) / known.spacing

    def blindly(self, symbols: Samples, rings: Rings, variance: float) -> float:
        """From the symbols' fourth power, for QAM. It reaches an eighth of the symbol rate."""
        polar, gain = rings.polar(variance), math.sqrt((1 + variance) / mean_power(symbols))
        tones = np.stack(
            [rings.located(gain * column, polar).tone(polar.best_harmonic) for column in symbols.T], axis=1
        )
        return self._peak(_periodogram(tones, 2 * BLIND_SYMBOLS), 0.05) / (
            polar.best_harmonic * rings.symmetry
        )

    def _peak(self, powers: NDArray[np.float32], least_share: float) -> float:
        """The past is forgotten at once if its peak has less than this share of the new one."""
        if len(self._powers) and powers[self._powers.argmax()] > least_share * powers.max():
            powers += _KEPT * self._powers
        self._powers = powers
        return peak_of(powers)


class Frequency(FramedStage):
    """Takes symbols and gives them with the offset removed, from known symbols or else from the alphabet.

    >>> qpsk = Alphabet([1, 1j, -1, -1j])
    >>> stage = Frequency(qpsk)
    >>> sent = np.random.default_rng(0).choice(qpsk.points, 4096)
    >>> _ = stage(sent * np.exp(0.02j * np.pi * np.arange(4096)))
    >>> round(stage.offset, 4)
    0.01
    """

    offset: float | None
    """The latest, in cycles per symbol."""
    jumps: int
    """How often it changed from one frame to the next by more than the pilots can follow."""

    def __init__(self, alphabet: Alphabet, known: Known | None = None) -> None:
        super().__init__(known)
        self._rings, self._estimator = Rings(alphabet), Estimator()
        self.offset, self.jumps, self._turns = None, 0, 0.0

    def _work(self, piece: Piece) -> Samples:
        known = self._known
        symbols = self._take(0, known.length if known else piece.length)
        if known and piece.is_frame:
            before, self.offset = self.offset, self._estimator.from_known(known.turns(symbols), known)
            self.jumps += before is not None and abs(self.offset - before) * known.spacing > 0.5
        elif not known and (self.offset is None or piece.length == BLIND_SYMBOLS):
            self.offset = self._estimator.blindly(symbols, self._rings, self._rings.fit(symbols)[0])
        offset = self.offset or 0.0
        back = phasors(-self._turns - offset * np.arange(piece.length))
        self._turns = (self._turns + offset * piece.length) % 1
        output = np.empty((piece.length, self._columns), np.complex64)
        for column in range(self._columns):
            np.multiply(symbols[: piece.length, column], back, out=output[:, column])
        return output
