"""Clock recovery from the tone that the spectrum's two edges make together."""

import cmath
import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel
from .stage import Samples, Stage, peak_of

MOST_OFFSET_PPM = 2000

# In symbols. The tone is summed over groups, and the timing is measured at knots and is straight between.
_GROUP, _KNOT = 64, 2048
_WINDOWS = (4096, 16_384, 65_536)
# The tone's power over the median of its neighbours. The shortest window in which it is clear is used.
_CLEAR, _AUDIBLE = 25.0, 14.0
_TAPS, _PHASES = 16, 1024
# In samples. Its error is 55 dB down.
_MOST_DRIFT = 0.004


class Clock(Stage):
    """Takes about two samples for each symbol, and gives exactly two, the first of them at its centre.

    The part of the spectrum above the carrier and the part below it carry the same data one symbol rate
    apart. Their product is a tone whose phase is the timing, as in Godard's method. With two polarisations it
    is a 2×2 matrix, and the timing is read from its determinant, which no rotation or DGD changes.
    There is no loop that could slip: each estimate comes from a window around its own time.
    """

    offset: float | None
    """The share by which a symbol lasts longer than two samples, on average. None until a tone is found."""

    def __init__(self) -> None:
        super().__init__(_TAPS, 2 * _KNOT + _WINDOWS[-1] + _TAPS)
        self.offset = None
        self._tones = np.zeros((0, 0), np.complex64)  # a row for each group around the next knot
        self._lead = self._slope = 0.0  # how many symbols the signal is ahead of the samples, and per symbol
        self._given = self._heard = 0

    def _step(self) -> Samples:
        reach = _WINDOWS[-1] // 2
        if not self._at:
            self._tones = np.zeros((2 * reach // _GROUP, self._columns**2), np.complex64)
            self._listen(0, reach)
            self._lead = self._measured(0.0)
            self._given = 2 * math.ceil(self._lead)
        self._listen(reach, _KNOT)
        lead, self._lead = self._lead, self._measured(self._lead + self._slope * _KNOT)
        pace = 1 + (self._lead - lead) / _KNOT
        first, samples = (self._given - self._at - 2 * lead) / pace, min(self._left, 2 * _KNOT)
        count = max(0, math.ceil((samples - first) * pace))
        rails = self._take(-_TAPS, 2 * _KNOT + 2 * _TAPS).view(np.float32)
        self._at, self._given = self._at + samples, self._given + count
        return _interpolated(rails, first + _TAPS, 1 / pace, count, _TABLE).view(np.complex64)

    def _listen(self, offset: int, symbols: int) -> None:
        window = self._take(2 * offset - 3, 2 * symbols + 6)
        tones = edge_tones(np.ascontiguousarray(window.view(np.float32).T))
        self._tones = np.concatenate([self._tones[len(tones) :], tones])

    def _measured(self, expected: float) -> float:
        """The lead at the middle of the tones, as near to what is expected as a whole symbol allows."""
        from scipy import fft

        for window in _WINDOWS:
            groups = window // _GROUP
            times, taper = _hann(groups)
            tones = self._tones[(len(self._tones) - groups) // 2 :][:groups]
            tones = tones.T * taper
            powers = (np.abs(fft.fft(tones, 4 * groups)) ** 2).sum(axis=0)
            reach = math.ceil(4e-6 * MOST_OFFSET_PPM * window) + 4
            floor = np.sort(np.append(powers[: 2 * reach], powers[-2 * reach :]))[2 * reach]
            powers[reach:-reach] = 0
            if (clearness := powers.max() / (floor + 1e-300)) > _CLEAR:
                break
        if clearness < _AUDIBLE / math.sqrt(self._columns):
            return expected
        turn = peak_of(powers)
        self._slope, self._heard = turn / _GROUP, self._heard + 1
        mean = self.offset or 0.0
        self.offset = mean + (1 / (1 + self._slope) - 1 - mean) / min(self._heard, 64)
        tone = tones @ np.exp(-2j * np.pi * turn * times) * cmath.exp(-2j * math.pi * expected)
        if self._columns == 2:
            root = cmath.sqrt(tone[0] * tone[3] - tone[1] * tone[2])
            # The determinant leaves half a symbol open. The trace settles it, unless the DGD is near that.
            agreement = ((tone[0] + tone[3]) * root.conjugate()).real / (abs(root) ** 2 + 1e-300)
            tone[0] = -root if agreement < (-1 if self._heard > 1 else 0) else root
        return expected + cmath.phase(tone[0]) / math.tau


@cache
def _hann(count: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The times from a window's middle, and its weights."""
    times = np.arange(count) - (count - 1) / 2
    return times.astype(float), np.cos(np.pi / count * times) ** 2


def _sinc_table() -> NDArray[np.float32]:
    lags = np.arange(1 - _TAPS // 2, 1 + _TAPS // 2) - np.arange(_PHASES + 1)[:, None] / _PHASES
    window = np.i0(7 * np.sqrt(1 - (2 * lags / _TAPS) ** 2)) / np.i0(7)
    return np.asarray(np.sinc(lags) * window, np.float32)


_TABLE = _sinc_table()


@kernel
def _interpolated(
    values: NDArray[np.float32], first: float, step: float, count: int, table: NDArray[np.float32]
) -> NDArray[np.float32]:
    """The rows at evenly spaced times. The step is so near 1 that a run of them can share their taps."""
    width, flat = values.shape[1], values.ravel()
    out = np.empty(count * width, np.float32)
    run = int(min(max(_MOST_DRIFT / (abs(step - 1) + 1e-9), 1), 256))
    for m in range(0, count, run):
        rows = min(run, count - m)
        start, phase = divmod(int((first + m * step + (rows - 1) / 2 * (step - 1)) * _PHASES + 0.5), _PHASES)
        taps, x, y = table[phase], flat[(start + 1 - _TAPS // 2) * width :], out[m * width :]
        for n in range(rows * width):
            total = np.float32(0)
            for k in range(_TAPS):
                total += taps[k] * x[np.uint64(n) + np.uint64(k * width)]
            y[n] = total
    return out.reshape(count, width)


@kernel
def edge_tones(rails: NDArray[np.float32]) -> Samples:
    """Σ (−1)ⁿ·upper·conj(lower) over each group, for each pair of columns. The ends' 3 samples are margins.

    The spectrum's upper and lower halves are x ± i·h, where h is x through a Hilbert filter of four taps.
    """
    columns, count = len(rails) // 2, rails.shape[1] - 6
    upper, lower = np.empty((2 * columns, count), np.float32), np.empty((2 * columns, count), np.float32)
    for rail in range(2 * columns):
        own, other, sign = rails[rail], rails[rail ^ 1], np.float32(1 / 16 if rail % 2 else -1 / 16)
        for n in range(count):
            turned = sign * (np.float32(9) * (other[n + 2] - other[n + 4]) + other[n] - other[n + 6])
            upper[rail, n] = (own[n + 3] + turned) * np.float32(1 - 2 * (n & 1))
            lower[rail, n] = own[n + 3] - turned
    tones = np.empty((count // (2 * _GROUP), columns * columns), np.complex64)
    for group in range(len(tones)):
        start = 2 * _GROUP * group
        for pair in range(columns * columns):
            i, j = 2 * (pair // columns), 2 * (pair % columns)
            a, b, c, d = upper[i, start:], upper[i + 1, start:], lower[j, start:], lower[j + 1, start:]
            real = imag = np.float32(0)
            for n in range(2 * _GROUP):
                real += a[n] * c[n] + b[n] * d[n]
                imag += b[n] * c[n] - a[n] * d[n]
            tones[group, pair] = complex(real, imag)
    return tones
