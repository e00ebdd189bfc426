"""Circular filtering of several tiles at once, one in each vector lane.

A batch is a sequence of rows, each with the real and then the imaginary parts of one sample of every tile.
With as many tiles as the processor's vectors have lanes, it takes 128, 256 or 512 KiB, which fits the
second-level cache that goes with such vectors. The transform works in place, and leaves the spectrum in
digit-reversed order, which a filter does not mind. Each layer splits a block into RADIX smaller ones, with
the same twiddle factors throughout the block.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.processor import LANES, VECTOR_BYTES
from ..kernels.tracing import Memory, Variable, aligned_zeros, loop, when
from ..kernels.values import Complex, Operand, Value, constant

TILE = 4096
# Eight complex vectors and their factors take the 32 registers that come with AVX-512.
RADIX, _LAYERS = (8, 4) if VECTOR_BYTES == 64 else (4, 6)
# A spare row follows each group, or the rows of a butterfly would compete for one set of the cache.
GROUP = 64
EDGE_SHARE = 1 / 8
"""The band's edges are the frequencies beyond ±7/16 of the sample rate."""

_ROW = 2 * LANES
_SQRT_HALF = math.sqrt(0.5)

Butterfly = Callable[[list[Complex], list[Complex]], list[Complex]]
Mixer = Callable[[list[Complex], Value], list[Complex]]


def empty_batch(real: np.dtype[Any]) -> NDArray[Any]:
    return aligned_zeros((TILE + TILE // GROUP) * _ROW, real)


def twiddle_factors() -> NDArray[np.complex128]:
    """w, w², … for each block of a layer. A block's number, with its digits reversed, gives its w."""
    reversed_numbers = np.arange(TILE // RADIX).reshape([RADIX] * (_LAYERS - 1)).T.ravel()
    return np.asarray(np.exp(-2j * np.pi / TILE * np.outer(reversed_numbers, np.arange(1, RADIX))))


def single_precision_loss() -> float:
    """The share of its amplitude that a filtered tile loses, because constants round down on average."""
    errors = np.abs(twiddle_factors().astype(np.complex64).astype(np.complex128)) - 1
    # In each layer of each way, all values but one of a butterfly meet a factor.
    twiddled = (1 - 1 / RADIX) * sum(float(errors[: RADIX**layer].mean()) for layer in range(_LAYERS))
    # In each of the four layers of radix 8, a quarter of them also meet √½.
    return -2 * (twiddled + (RADIX == 8) * (float(np.float32(_SQRT_HALF)) / _SQRT_HALF - 1))


def frequencies() -> NDArray[np.float64]:
    """Cycles per sample, in the order in which `apply_filter` takes a response."""
    return np.fft.fftfreq(TILE).astype(np.float64).reshape([RADIX] * _LAYERS).T.ravel()


def rows_from(batch: Memory, sample: Operand) -> Memory:
    index = constant(sample)
    return batch.after((index + (index >> GROUP.bit_length() - 1)) * _ROW)


def load(rows: Memory, row: Operand) -> Complex:
    return Complex(rows.load(row * _ROW, LANES), rows.load(row * _ROW + LANES, LANES))


def store(rows: Memory, row: Operand, z: Complex) -> None:
    rows[row * _ROW], rows[row * _ROW + LANES] = z.real, z.imag


def apply_filter(batch: Memory, response: Memory, twiddles: Memory, also: Mixer | None = None) -> Value:
    """Replace each tile x by TILE · ifft(response · fft(x)). Return its mean power at the band's edges.

    `also` may change the spectrum further. It gets RADIX values, and the number of that block.
    """
    edges = Variable(constant(0.0, batch.dtype, LANES))

    def layer(block: Value, size: int, butterfly: Butterfly) -> None:
        factors = _numbers(twiddles, block, RADIX - 1) if size < TILE else []
        count = size // RADIX
        stride = count + count // GROUP
        for first in _range(count, GROUP):
            rows = rows_from(batch, block * size + first)
            for i in _range(min(count, GROUP)):
                for k, z in enumerate(butterfly([load(rows, i + k * stride) for k in range(RADIX)], factors)):
                    store(rows, i + k * stride, z)

    def filter_group(group: Value) -> None:
        rows, blocks = rows_from(batch, group * GROUP), GROUP // RADIX
        for i in loop(blocks):
            block = group * blocks + i
            factors = _numbers(twiddles, block, RADIX - 1)
            spectrum = _split([load(rows, i * RADIX + k) for k in range(RADIX)], factors)
            spectrum = [z * h for z, h in zip(spectrum, _numbers(response, block, RADIX), strict=True)]
            spectrum = also(spectrum, block) if also else spectrum
            # Output k lies just above (k + digit/RADIX)/RADIX of the sample rate.
            digit, near = i & RADIX - 1, round(RADIX**2 * EDGE_SHARE / 2)
            with when(digit < near):
                edges.value += spectrum[RADIX // 2].power()
            with when(digit > RADIX - 1 - near):
                edges.value += spectrum[RADIX // 2 - 1].power()
            for k, z in enumerate(_merge(spectrum, factors)):
                store(rows, i * RADIX + k, z)

    def descend(block: Value, size: int) -> None:
        """Depth first, so that the small transforms stay in the nearest cache."""
        layer(block, size, _split)
        if size > GROUP:
            for part in loop(RADIX):
                descend(block * RADIX + part, size // RADIX)
        else:
            for part in loop(RADIX) if RADIX == 4 else ():
                layer(block * RADIX + part, size // RADIX, _split)
            filter_group(block)
            for part in loop(RADIX) if RADIX == 4 else ():
                layer(block * RADIX + part, size // RADIX, _merge)
        layer(block, size, _merge)

    descend(constant(0), TILE)
    return edges.value


def _range(stop: int, step: int = 1) -> Iterable[Operand]:
    """Short loops are written out."""
    return range(0, stop, step) if stop <= max(4, step) else loop(stop, step=step)


def _numbers(table: Memory, row: Value, count: int) -> list[Complex]:
    numbers = table.after(row * (2 * count))
    return [Complex(numbers[2 * k], numbers[2 * k + 1]) for k in range(count)]


def _split(x: list[Complex], factors: list[Complex]) -> list[Complex]:
    return _dft(_twiddled(x, factors))


def _merge(x: list[Complex], factors: list[Complex]) -> list[Complex]:
    """RADIX times the inverse of `_split`. Swapping real and imaginary parts conjugates what lies between."""
    return [z.swapped() for z in _twiddled(_dft([z.swapped() for z in x]), factors)]


def _twiddled(x: list[Complex], factors: list[Complex]) -> list[Complex]:
    return [x[0], *(z * w for z, w in zip(x[1:], factors, strict=True))] if factors else x


def _dft(x: list[Complex]) -> list[Complex]:
    """Of four or eight values."""
    if len(x) == 4:
        a, b, c, d = x[0] + x[2], x[1] + x[3], x[0] - x[2], (x[1] - x[3]).times_minus_i()
        return [a + b, c + d, a - b, c - d]
    (e0, e1, e2, e3), (o0, o1, o2, o3) = _dft(x[::2]), _dft(x[1::2])
    o1, o2, o3 = o1.times_minus_i() + o1, o2.times_minus_i(), o3.times_minus_i() - o3
    upper = [e0 - o0, e1.plus(o1, -_SQRT_HALF), e2 - o2, e3.plus(o3, -_SQRT_HALF)]
    return [e0 + o0, e1.plus(o1, _SQRT_HALF), e2 + o2, e3.plus(o3, _SQRT_HALF), *upper]
