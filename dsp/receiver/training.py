"""An equaliser's first taps, by least squares on a preamble."""

import numpy as np

from . import ridge
from .butterfly import filtered
from .phasors import phasors
from .stage import Samples, mean_power, peak_of

_LENGTHS = (1, 3, 7, 15)


class Preamble:
    """One that has arrived: its `butterfly.windows`, and the symbols that were sent."""

    def __init__(self, rows: Samples, sent: Samples) -> None:
        count, columns = sent.shape
        self._rows, self._length = rows, rows.shape[1] // columns
        middle = rows.reshape(count, self._length, columns)[:, self._length // 2]
        tones = (middle.T[:, None] * sent.T.conj()).reshape(-1, count)
        frequency = peak_of(np.sum(np.abs(np.fft.fft(tones, 8 * count)) ** 2, axis=0))
        self._targets = sent * phasors(frequency * np.arange(count))[:, None]

    def fitted(self) -> tuple[Samples, float]:
        """Taps, and the mean square error that they are likely to leave.

        Only as many around the middle are used as earn their place. Each output is fitted to its own
        preamble, so two outputs cannot take the same source.
        """
        (count, columns), length, terms = self._targets.shape, self._length, self._rows.astype(complex)
        gram, cross = terms.conj().T @ terms, terms.conj().T @ self._targets
        best, least, power = np.zeros_like(cross), 1.0, mean_power(self._rows)
        for used in (each for each in _LENGTHS if each <= length):
            span = slice(columns * (length // 2 - used // 2), columns * (length // 2 + used // 2 + 1))
            # The ridge is the noise so far over the power that a tap is expected to have.
            ridges = 3 * power * (least if used > 1 else 1e-4) + 1e-60
            inverse = np.linalg.inv(gram[span, span] + ridges * np.eye(used * columns))
            weights = inverse @ cross[span]
            errors = self._targets - terms[:, span] @ weights
            # Generalised cross-validation, with the number of taps that the ridge leaves free.
            free = min(used * columns - ridges * inverse.trace().real, count / 2)
            error = np.vdot(errors, errors).real / errors.size / (1 - free / count) ** 2 + 1e-6
            if used == 1 or error < 0.95 * least:
                best[:], least = 0, error
                best[span] = weights
        return best.T.reshape(columns, length, columns).astype(np.complex64), float(least)

    def error(self, taps: Samples) -> float:
        """The mean square error that these taps leave, whatever each output's phase."""
        symbols = filtered(self._rows, taps)
        matches = np.abs(np.sum(symbols * self._targets.conj(), axis=0)).sum() / symbols.size
        return mean_power(symbols) + mean_power(self._targets) - 2 * float(matches)

    def phasors(self, taps: Samples) -> Samples:
        """What undoes the carrier's phase at the first symbol of each output."""
        turns = np.sum(filtered(self._rows[:16], taps) * self._targets[:16].conj(), axis=0)
        return np.asarray(np.exp(-1j * np.angle(turns)))

    def turned_back(self, taps: Samples) -> Samples:
        """Taps from later in the frame, with any rotation of the polarisations since the preamble undone."""
        mix = ridge.fit(filtered(self._rows, taps), self._targets, 1e-6)
        turned = np.tensordot(mix.T, taps, 1).astype(np.complex64)
        return turned if self.error(turned) < 0.85 * self.error(taps) else taps
