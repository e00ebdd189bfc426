"""Complex Gaussian noise in which each sample is a function of a key and its position alone.

The bits come from Threefry-2x32 with 13 rounds (Salmon et al., "Parallel random numbers: as easy as 1, 2,
3", 2011), whose two words for counter n make samples 2n and 2n + 1. A word picks one of 2³² equally likely
points on a sunflower spiral: the Box–Muller radius of the word, at the word times the golden angle. The
power's distribution is thus exact to 2⁻³², and the radius ends at 6.76 standard deviations.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .jit import exact_kernel
from .processor import LANES
from .tracing import Memory, loop, traced
from .values import Complex, Value, constant, joined, polynomial, where

__all__ = ["complex_gaussian"]

NEXT_COLUMN = 2**64
"""A second column's noise is that of positions so much later, which no stream reaches."""

ROWS = 64
_ROTATIONS = (13, 15, 26, 6, 17, 29, 16, 24)
_ROUNDS = 13
# Chains of dependent operations are long, so several rows are worked on at once.
_TOGETHER = 4
_GOLDEN_RATIO_BITS = 0x9E3779B97F4A7C15
_KEY_PARITY = 0x1BD11BDA
_SQRT_HALF_BITS = 0x3F3504F3
_LN_2 = math.log(2)


def complex_gaussian(seed: int, start: int, count: int) -> NDArray[np.complex64]:
    """Samples `start` to `start + count` of the seed's endless circular white noise of unit power."""
    return samples(keys(seed, 1)[0], start, count)


def keys(seed: int, count: int) -> NDArray[np.uint64]:
    """The keys of a seed's first `count` independent sequences."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"the seed must be a whole number that is not negative, not {seed!r}")
    first = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return first + np.arange(count, dtype=np.uint64) * np.uint64(_GOLDEN_RATIO_BITS)


def samples(key: np.uint64, start: int, count: int) -> NDArray[np.complex64]:
    """Part of one key's sequence. Positions may be negative."""
    skipped = start % 2
    output = np.empty(math.ceil((skipped + count) / (ROWS * LANES)) * ROWS * LANES, np.complex64)
    _fill(output, counters(start - skipped, 2), key)
    return output[skipped : skipped + count]


def counters(start: int, spacing: int, columns: int = 1) -> NDArray[np.uint32]:
    """The counters of evenly spaced even positions: a row of low words and one of high words.

    Each position has a lane for each column.
    """
    first = int(start) // 2
    places = (divmod(lane, columns) for lane in range(LANES))
    values = np.array([(first + (i * spacing + k * NEXT_COLUMN) // 2) % 2**64 for i, k in places], np.uint64)
    return np.array([values, values >> np.uint64(32)]).astype(np.uint32)


@exact_kernel
def _fill(*arguments: Any) -> None:
    _fill_in_order(arguments)


@traced
def _fill_in_order(output: Memory, first: Memory, key: Value) -> None:
    for start in loop(output.length >> 1, step=ROWS * LANES):
        for row, direction, radius in rows(first, start, key, constant(1.0, np.float32), 2 * LANES):
            sample = direction * radius
            for lane in range(LANES):
                at = 2 * (start + (row >> 1) * (2 * LANES) + (row & 1) + 2 * lane)
                output[at], output[at + 1] = sample.real.lane(lane), sample.imag.lane(lane)


def rows(
    first: Memory, offset: Value, key: Value, power: Value, pair_spacing: int = 2
) -> Iterator[tuple[Value, Complex, Value]]:
    """A traced loop over ROWS samples for each lane, which start an even `offset` after the `counters`.

    It yields the row's number and two factors of its samples, for the caller to fuse with a sum.
    """
    # Three short loops keep more work in flight than a long one.
    words, powers = Memory.on_stack(ROWS * LANES, np.uint32), Memory.on_stack(ROWS * LANES, np.float32)
    low, high = first.load(0, LANES), first.load(LANES, LANES)
    for row in loop(ROWS, step=2 * _TOGETHER):
        distances = [(offset + (row + 2 * i) * (pair_spacing // 2)) >> 1 for i in range(_TOGETHER)]
        lows, highs = zip(*(_advance(low, high, distance) for distance in distances), strict=True)
        for odd, word in enumerate(_threefry(joined(lows), joined(highs), key)):
            for i, part in enumerate(word.parts(_TOGETHER)):
                words[(row + (2 * i + odd)) * LANES] = part
    for at in loop(ROWS * LANES, step=_TOGETHER * LANES):
        powers[at] = _power_of(words.load(at, _TOGETHER * LANES), power)
    for row in loop(ROWS, step=2):
        direction, sign = _direction_of(words.load(row * LANES, 2 * LANES))
        radius = (powers.load(row * LANES, 2 * LANES).call("sqrt").view(np.uint32) ^ sign).view(np.float32)
        for i, factors in enumerate(zip(direction.parts(2), radius.parts(2), strict=True)):
            yield row + i, *factors


def _advance(low: Value, high: Value, distance: Value) -> tuple[Value, Value]:
    """Add less than 2³¹ to 64-bit counters."""
    moved = low + distance
    return moved, high + ((low & (moved ^ 0xFFFFFFFF)) >> 31)


def _threefry(a: Value, b: Value, key: Value) -> tuple[Value, Value]:
    """Two random words from the low and the high word of each counter."""
    k0, k1 = key.astype(np.uint32), (key >> 32).astype(np.uint32)
    keys = k0, k1, k0 ^ k1 ^ _KEY_PARITY
    for step in range(_ROUNDS):
        rotation, injection = _ROTATIONS[step % 8], step // 4
        if step % 4 == 0:
            a, b = a + keys[injection % 3], b + (keys[(injection + 1) % 3] + injection)
        a = a + b
        b = ((b << rotation) | (b >> (32 - rotation))) ^ a
    return a, b


def _power_of(word: Value, mean: Value) -> Value:
    """−mean · ln((word + ½) / 2³²). The polynomials here are Chebyshev interpolants, good to about 1e-6."""
    signed = word.view(np.int32)  # which converts in one instruction
    rest = where(signed < 0, constant(1.0, np.float32), 2.0**-33)
    uniform = (signed.astype(np.float32) * 2.0**-32 + rest).view(np.int32)
    # uniform = 2^exponent · (1 + t), with 1 + t between √½ and √2.
    exponent_bits = (uniform - _SQRT_HALF_BITS) & -(2**23)
    t = (uniform - exponent_bits).view(np.float32) - 1.0
    series = -1.00000103, 0.500008774, -0.333135633, 0.249203363, -0.205254436, 0.185738401, -0.116578061
    of_exponent = exponent_bits.astype(np.float32) * (mean * (-_LN_2 / 2**23))
    return polynomial(t, of_exponent, *(mean * coefficient for coefficient in series))


def _direction_of(word: Value) -> tuple[Complex, Value]:
    """`word` times the golden angle: a direction in the right half plane, and a sign bit for it."""
    angle = word * (_GOLDEN_RATIO_BITS >> 32)
    x = (angle << 1).view(np.int32).astype(np.float32) * 2.0**-31  # in quarter turns
    square = x * x
    cos = polynomial(square, 0.999999953, -1.2336982, 0.253650674, -0.0208105152, 0.000858134467)
    sin = x * polynomial(square, 1.57079513, -0.645925721, 0.0795000068, -0.00437058594)
    return Complex(cos, sin), angle & 0x80000000
