"""A train of solitons that are not cut off at their slots' edges, so that their tails overlap."""

import math

import numpy as np
from numpy.typing import NDArray

from ...kernels.jit import exact_kernel

Array = NDArray[np.float64]

# In widths from the centre. sech is 2e-7 there, which single precision hardly holds beside the peak.
_TAIL = 16.0


class WholePulses:
    """Adds up pulses, and holds back the samples that later ones still reach. Each table is by symbol.

    The train keeps its length, so the tails before its first slot and after its last are not sent.
    """

    def __init__(self, amplitudes: Array, decay_per_sample: Array, slot_samples: Array) -> None:
        self._tables = amplitudes, decay_per_sample, slot_samples
        self._reach = math.ceil(_TAIL / decay_per_sample[1] + slot_samples.max()) + 2
        self._held = np.zeros(2 * self._reach)  # the current cell is in its middle
        self._filled = 0.0
        self._before_start = self._reach

    def push(self, symbols: NDArray[np.uint8], signs: Array) -> NDArray[np.complex64]:
        field = np.concatenate([self._held, np.zeros(int(self._tables[2][symbols].sum()) + 2)])
        cell, self._filled = _add(symbols, signs, *self._tables, self._reach, self._filled, field)
        self._held = field[cell - self._reach : cell + self._reach].copy()
        return self._give(field[: cell - self._reach])

    def flush(self) -> NDArray[np.complex64]:
        return self._give(self._held[: self._reach + (self._filled > 1e-6)])

    def _give(self, field: Array) -> NDArray[np.complex64]:
        skipped = min(self._before_start, len(field))
        self._before_start -= skipped
        return field[skipped:].astype(np.complex64)


@exact_kernel
def _add(
    symbols: NDArray[np.uint8],
    signs: Array,
    amplitudes: Array,
    decay_per_sample: Array,
    slot_samples: Array,
    cell: int,
    filled: float,
    field: Array,
) -> tuple[int, float]:
    for slot, symbol in enumerate(symbols):
        end = filled + slot_samples[symbol]
        if symbol:
            centre, decay = (filled + end) / 2, decay_per_sample[symbol]
            for n in range(int(centre - _TAIL / decay), int(centre + _TAIL / decay)):
                field[cell + n] += signs[slot] * amplitudes[symbol] / math.cosh(decay * (n + 0.5 - centre))
        cell += int(end)
        filled = end - int(end)
    return cell, filled
