"""Band-limited resampling of an endless field, by any ratio."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .kernels.jit import kernel

MAX_RATIO = 10_000
KEPT_BAND = 0.42
"""Frequencies up to this share of the lower rate pass unchanged."""

# A Kaiser-windowed sinc, in samples of the lower rate. It is flat to 0.42 of that rate, and stops from 0.58.
_HALF_SPAN = 16
_BETA = 8.0
_PHASES = 256


def check_rates(from_hz: float, to_hz: float) -> None:
    if not 1 / MAX_RATIO <= from_hz / to_hz <= MAX_RATIO:
        raise ValueError(
            f"cannot resample from {from_hz:.6g} to {to_hz:.6g} samples/s: "
            f"the rates may differ by a factor of {MAX_RATIO} at most"
        )


class Resampler:
    """Output sample m is the input at time m / `to_hz`, so there is no delay. Equal rates pass unchanged.

    Time is kept as a ratio of integers: it never drifts, and chunking cannot change the result.
    """

    def __init__(self, from_hz: float, to_hz: float, columns: int = 1) -> None:
        check_rates(from_hz, to_hz)
        step = (Fraction(from_hz) / Fraction(to_hz)).limit_denominator(2**44)
        self._step, self._ticks = step.numerator, step.denominator
        stretch = max(1.0, float(step))
        self._half = math.ceil(_HALF_SPAN * stretch)
        phases = np.linspace(0, 1, math.ceil(_PHASES / stretch) + 1)
        lags = np.arange(1 - self._half, self._half + 1) - phases[:, None]
        self._table = _response(lags, stretch).astype(np.float32)
        self._row = (columns,) if columns > 1 else ()
        self._held = np.zeros((self._half - 1, *self._row), np.complex64)
        self._tick = 0  # when the next output is due, from the centre of the first window in `_held`

    def push(self, field: NDArray[np.complex64]) -> NDArray[np.complex64]:
        if self._step == self._ticks:
            return field
        held = np.concatenate([self._held, field], dtype=np.complex64)
        windows = len(held) - 2 * self._half + 1
        count = max(0, -((self._tick - windows * self._ticks) // self._step))
        times = self._tick, self._step, self._ticks
        columns = np.ascontiguousarray(np.atleast_2d(held.T)).view(np.float32)
        out = [_interpolate(column, self._table, *times, count) for column in columns]
        used, self._tick = divmod(self._tick + count * self._step, self._ticks)
        self._held = held[used:]
        return np.stack(out, axis=1) if self._row else out[0]

    def flush(self) -> NDArray[np.complex64]:
        """The outputs that fall before the input's end."""
        return self.push(np.zeros((0 if self._step == self._ticks else self._half, *self._row), np.complex64))


def resample_plainly(field: NDArray[np.complex64], from_hz: float, to_hz: float) -> NDArray[np.complex128]:
    """What `Resampler` computes, as one matrix."""
    step = from_hz / to_hz
    times = np.arange(math.ceil(len(field) / step)) * step
    return np.asarray(_response(np.arange(len(field)) - times[:, None], max(1.0, step)) @ field)


def _response(lags: NDArray[np.float64], stretch: float) -> NDArray[np.float64]:
    x = np.clip(lags / stretch, -_HALF_SPAN, _HALF_SPAN)
    window = np.i0(_BETA * np.sqrt(1 - (x / _HALF_SPAN) ** 2)) / np.i0(_BETA)
    return np.asarray(np.sinc(x) * window / stretch)


@kernel
def _interpolate(
    pairs: NDArray[np.float32], table: NDArray[np.float32], tick: int, step: int, ticks: int, count: int
) -> NDArray[np.complex64]:
    """Each output's taps are blended from the table's two nearest rows."""
    out = np.empty(count, np.complex64)
    rows, taps = table.shape
    whole_step, part_step = divmod(step, ticks)
    first, tick = divmod(tick, ticks)
    for m in range(count):
        phase = tick / ticks * (rows - 1)
        row = min(int(phase), rows - 2)
        blend = np.float32(phase - row)
        below, above, window = table[row], table[row + 1], pairs[2 * first :]
        real = imag = np.float32(0)
        for k in range(taps):
            tap = below[k] + blend * (above[k] - below[k])
            real += tap * window[2 * k]
            imag += tap * window[2 * k + 1]
        out[m] = complex(real, imag)
        first, tick = first + whole_step, tick + part_step
        if tick >= ticks:
            first, tick = first + 1, tick - ticks
    return out
