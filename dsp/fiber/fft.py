"""Circular filtering of sixteen tiles at once, one in each vector lane.

A batch has the shape (rows, 2, LANES): a row holds the real and the imaginary parts of one sample of every
tile. The radix-8 transform works in place, and leaves the spectrum in digit-reversed order, which a filter
does not mind. The way back is a forward transform of the conjugate.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels import lanes
from ..kernels.lanes import LANES, Vector, helper

TILE = 8**4
# A spare row follows each group, or the rows of a butterfly would compete for one set of the cache.
GROUP = 8**2
_SQRT_HALF = math.sqrt(0.5)
_CACHE_LINE = 64


def empty_batch(real: np.dtype[Any]) -> NDArray[Any]:
    size = (TILE + TILE // GROUP) * 2 * LANES * real.itemsize
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(real).reshape(-1, 2, LANES)


def twiddle_factors() -> NDArray[np.complex128]:
    return np.asarray(np.exp(-2j * np.pi / TILE * np.outer(np.arange(TILE // 8), np.arange(8))))


def single_precision_loss() -> float:
    """The share of its amplitude that a filtered tile loses, because constants round down on average."""
    errors = np.abs(twiddle_factors().astype(np.complex64).astype(np.complex128)) - 1
    # Each way has three layers of twiddles, and four in which a quarter of the values meet √½.
    twiddled = sum(float(errors[::spacing].mean()) for spacing in (1, 8, 64))
    return -2 * (twiddled + float(np.float32(_SQRT_HALF)) / _SQRT_HALF - 1)


def frequencies() -> NDArray[np.float64]:
    """Cycles per sample, in the order in which `apply_filter` takes a response."""
    return np.fft.fftfreq(TILE).astype(np.float64).reshape(8, 8, 8, 8).T.ravel()


@helper
def row_of(sample: int) -> int:
    return sample + sample // GROUP


@helper
def conjugate(z: Vector) -> Vector:
    real, imaginary = lanes.split(z)
    return lanes.join(real, lanes.negate(imaginary))


@helper
def _times_minus_i(z: Vector) -> Vector:
    real, imaginary = lanes.split(z)
    return lanes.join(imaginary, lanes.negate(real))


@helper
def _dft4(a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
    turned = _times_minus_i(b - d)
    return (a + c) + (b + d), (a - c) + turned, (a + c) - (b + d), (a - c) - turned


@helper
def _dft8(x: Vector) -> Vector:
    e0, e1, e2, e3 = _dft4(x[0], x[2], x[4], x[6])
    o0, o1, o2, o3 = _dft4(x[1], x[3], x[5], x[7])
    o1, o2, o3 = _times_minus_i(o1) + o1, _times_minus_i(o2), _times_minus_i(o3) - o3
    y1, y3 = e1 + o1 * _SQRT_HALF, e3 + o3 * _SQRT_HALF
    return e0 + o0, y1, e2 + o2, y3, e0 - o0, e1 + o1 * -_SQRT_HALF, e2 - o2, e3 + o3 * -_SQRT_HALF


@helper
def _load8(batch: NDArray[Any], row: int, stride: int) -> Vector:
    return (
        lanes.load(batch, row),
        lanes.load(batch, row + stride),
        lanes.load(batch, row + 2 * stride),
        lanes.load(batch, row + 3 * stride),
        lanes.load(batch, row + 4 * stride),
        lanes.load(batch, row + 5 * stride),
        lanes.load(batch, row + 6 * stride),
        lanes.load(batch, row + 7 * stride),
    )


@helper
def _store8(batch: NDArray[Any], row: int, stride: int, x: Vector) -> None:
    lanes.store(batch, row, x[0])
    lanes.store(batch, row + stride, x[1])
    lanes.store(batch, row + 2 * stride, x[2])
    lanes.store(batch, row + 3 * stride, x[3])
    lanes.store(batch, row + 4 * stride, x[4])
    lanes.store(batch, row + 5 * stride, x[5])
    lanes.store(batch, row + 6 * stride, x[6])
    lanes.store(batch, row + 7 * stride, x[7])


@helper
def _twiddle(x: Vector, w: NDArray[Any]) -> Vector:
    return x[0], x[1] * w[1], x[2] * w[2], x[3] * w[3], x[4] * w[4], x[5] * w[5], x[6] * w[6], x[7] * w[7]


@helper
def _split_spectrum(batch: NDArray[Any], start: int, size: int, twiddles: NDArray[Any]) -> None:
    """Turn one transform of `size` samples into eight of an eighth of that."""
    stride, spacing = row_of(size // 8), TILE // size
    for i in range(size // 8):
        row = row_of(start + i)
        _store8(batch, row, stride, _twiddle(_dft8(_load8(batch, row, stride)), twiddles[i * spacing]))


@helper
def _merge_spectra(batch: NDArray[Any], start: int, size: int, twiddles: NDArray[Any]) -> None:
    stride, spacing = row_of(size // 8), TILE // size
    for i in range(size // 8):
        row = row_of(start + i)
        _store8(batch, row, stride, _dft8(_twiddle(_load8(batch, row, stride), twiddles[i * spacing])))


@helper
def _filter8(batch: NDArray[Any], start: int, response: NDArray[Any]) -> None:
    row, h = row_of(start), response[start:]
    x, c = _twiddle(_dft8(_load8(batch, row, 1)), h), conjugate
    _store8(
        batch, row, 1, _dft8((c(x[0] * h[0]), c(x[1]), c(x[2]), c(x[3]), c(x[4]), c(x[5]), c(x[6]), c(x[7])))
    )


@helper
def apply_filter(batch: NDArray[Any], response: NDArray[Any], twiddles: NDArray[Any]) -> None:
    """Replace each tile x by the conjugate of TILE · ifft(response · fft(x))."""
    # Depth first, so that the small transforms stay in the nearest cache.
    _split_spectrum(batch, 0, TILE, twiddles)
    for eighth in range(0, TILE, TILE // 8):
        _split_spectrum(batch, eighth, TILE // 8, twiddles)
        for group in range(eighth, eighth + TILE // 8, GROUP):
            _split_spectrum(batch, group, GROUP, twiddles)
            for start in range(group, group + GROUP, 8):
                _filter8(batch, start, response)
            _merge_spectra(batch, group, GROUP, twiddles)
        _merge_spectra(batch, eighth, TILE // 8, twiddles)
    _merge_spectra(batch, 0, TILE, twiddles)
