"""A channel's way into a wide field."""

import cmath
import math
from collections.abc import Callable

import numpy as np

from ..fifo import Fifo
from ..resampling import Resampler
from .segments import Field, Segments

PIECE_SAMPLES = 1 << 15


class Shift:
    """Multiplies a stream by exp(2πi·offset·t). Only pieces at fixed places round alike."""

    def __init__(self, offset_hz: float, rate_hz: float) -> None:
        self._per_sample, self._turns = offset_hz / rate_hz, 0.0
        self._carrier = np.zeros(0, np.complex64)

    def __call__(self, piece: Field) -> Field:
        if not self._per_sample:
            return piece
        if len(piece) > len(self._carrier):
            self._carrier = np.exp(2j * np.pi * self._per_sample * np.arange(len(piece))).astype(np.complex64)
        carrier = self._carrier[: len(piece)] * np.complex64(cmath.exp(1j * math.tau * self._turns))
        self._turns = (self._turns + self._per_sample * len(piece)) % 1
        return piece * (carrier if piece.ndim == 1 else carrier[:, None])


class Tributary:
    """Filters a channel, raises its sample rate, and moves it to its place."""

    def __init__(
        self, rates_hz: tuple[float, float], offset_hz: float, columns: int, band_pass: Segments | None
    ) -> None:
        self._band_pass, self._resampler = band_pass, Resampler(*rates_hz, columns)
        self._shift = Shift(offset_hz, rates_hz[1])
        self._waiting = Fifo((np.complex64, (columns,) if columns > 1 else ()))
        self.has_ended = False

    def __len__(self) -> int:
        return len(self._waiting)

    def push(self, field: Field) -> None:
        self._waiting.put(self._resampler.push(self._band_pass.push(field) if self._band_pass else field))

    def end(self) -> None:
        if self.has_ended:
            return
        if self._band_pass:
            self._waiting.put(self._resampler.push(self._band_pass.flush()))
        self._waiting.put(self._resampler.flush())
        self.has_ended = True

    def fill(self, count: int, more: Callable[[], Field | None]) -> None:
        """Push what `more` gives until so many samples wait, or it gives None."""
        while len(self) < count and not self.has_ended:
            if (field := more()) is None:
                self.end()
            else:
                self.push(field)

    def take(self, count: int) -> Field:
        """So many samples, or all that there are."""
        return self._shift(self._waiting.take(count))
