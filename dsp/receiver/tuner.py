"""From an oscilloscope's samples to a centred field at two samples for each symbol."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..resampling import Resampler
from .deskew import undo_skew
from .phasors import phasors
from .stage import Samples, Stage

_STEP, _MARGIN = (1 << 15) - 512, 256


class Rails(NamedTuple):
    """What a coherent receiver has done to the I and Q of one polarisation."""

    dc_i: float = 0.0
    dc_q: float = 0.0
    gain_db: float = 0.0
    """Of Q over I."""
    phase_deg: float = 0.0
    """By which Q leans toward I."""
    skew: float = 0.0
    """By how many samples Q is late."""

    @classmethod
    def measured(cls, column: Samples, skew: float) -> "Rails":
        """For a known skew. A signal whose carrier turns has equal and uncorrelated rails.

        >>> turning = np.exp(0.1j * np.arange(6283))
        >>> found = Rails.measured(1 + turning.real + 2j * turning.imag, 0)
        >>> round(found.dc_i, 2), round(found.gain_db, 1), round(abs(found.phase_deg))
        (1.0, 6.0, 0)
        """
        dc = complex(column.mean(dtype=complex))
        level = cls(dc.real, dc.imag, skew=skew).undone(column)
        (ii, iq), (_, qq) = np.cov(level.real, level.imag)
        if not ii * qq > 1.01 * iq**2:
            return cls(dc.real, dc.imag)
        return cls(
            dc.real, dc.imag, 10 * math.log10(qq / ii), math.degrees(math.asin(iq / math.sqrt(ii * qq))), skew
        )

    def undone(self, column: Samples) -> Samples:
        level = undo_skew(np.asarray(column - complex(self.dc_i, self.dc_q), np.complex64), self.skew)
        i, q = level.real, level.imag
        lean, undone = math.radians(self.phase_deg), np.empty(len(column), np.complex64)
        undone.real, undone.imag = i, (q * 10 ** (-self.gain_db / 20) - i * math.sin(lean)) / math.cos(lean)
        return undone


class Tuner(Stage):
    """Undoes each column's `Rails`, conjugates some columns, moves the spectrum down, and resamples.

    `centre` is in cycles per sample, and an output sample lasts `step` input samples. If two columns hold one
    signal, `state_deg` is its polarisation's angle and the phase of y, and one column comes out.
    """

    def __init__(
        self,
        rails: Sequence[Rails],
        conjugate: Sequence[bool],
        state_deg: Sequence[float],
        centre: float,
        step: float,
    ) -> None:
        super().__init__(_MARGIN, _STEP + _MARGIN)
        self._rails, self._conjugate, self._centre = rails, conjugate, centre
        self._columns, self._state = len(rails), None
        if state_deg:
            angle, phase = np.radians(state_deg)
            self._state = np.array([np.cos(angle), np.sin(angle) * np.exp(-1j * phase)], np.complex64)
        self._resampler = Resampler(step, 1, 1 if state_deg else len(rails))

    def push(self, samples: ArrayLike) -> Samples:
        return self._resampled(super().push(samples))

    def flush(self) -> Samples:
        return np.concatenate([self._resampled(super().flush()), self._resampler.flush()])

    def _resampled(self, field: Samples) -> Samples:
        if not len(field):
            return field[:, 0] if self._state is not None else field
        if self._state is not None:
            field = field.reshape(-1, 2)[:, 0] * self._state[0] + field.reshape(-1, 2)[:, 1] * self._state[1]
        return self._resampler.push(field)

    def _step(self) -> Samples:
        count, window = min(self._left, _STEP), self._take(-_MARGIN, _STEP + 2 * _MARGIN)
        back = phasors(-self._centre * np.arange(self._at, self._at + count))
        self._at += count
        tuned = np.empty((count, self._columns), np.complex64)
        for column, (rails, conjugate) in enumerate(zip(self._rails, self._conjugate, strict=True)):
            level = rails.undone(window[:, column])[_MARGIN:][:count]
            tuned[:, column] = (level.conj() if conjugate else level) * back
        return tuned
