"""Complex Gaussian noise in which each sample is a function of a key and its position alone.

The bits come from Threefry-2x32 with 13 rounds (Salmon et al., "Parallel random numbers: as easy as 1, 2,
3", 2011), whose two words for counter n make samples 2n and 2n + 1. A word picks one of 2³² equally likely
points on a sunflower spiral: the Box–Muller radius of the word, at the word times the golden angle. The
power's distribution is thus exact to 2⁻³², and the radius ends at 6.76 standard deviations.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import lanes
from .jit import exact_kernel
from .lanes import LANES, Vector, helper

__all__ = ["complex_gaussian"]

ROWS = 64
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
    groups = np.zeros((math.ceil((skipped + count) / (ROWS * LANES)), ROWS, 2, LANES), np.float32)
    _fill(groups, counters(start - skipped, ROWS), key)
    return groups.transpose(0, 3, 1, 2).ravel().view(np.complex64)[skipped : skipped + count]


def counters(start: int, spacing: int) -> NDArray[np.uint32]:
    """The counters of evenly spaced even positions, one a lane: a row of low words and one of high words."""
    values = np.uint64(int(start) // 2 % 2**64) + np.arange(LANES, dtype=np.uint64) * np.uint64(spacing // 2)
    return np.array([values, values >> np.uint64(32)]).astype(np.uint32)


@exact_kernel
def _fill(groups: NDArray[np.float32], first: NDArray[np.uint32], key: np.uint64) -> None:
    for group in range(len(groups)):
        add_to_rows(groups[group], first, group * ROWS * LANES, key, 1.0)


@helper
def add_to_rows(rows: NDArray[Any], first: NDArray[np.uint32], offset: int, key: Any, rms: float) -> None:
    """Add ROWS successive samples to each lane, starting an even `offset` after the counters `first`."""
    # Three short loops keep more work in flight than one long chain of dependent operations.
    words, powers = lanes.scratch(ROWS, np.uint32), lanes.scratch(ROWS, np.float32)
    low, high = lanes.load(first, 0), lanes.load(first, 1)
    for pair in range(ROWS // 2):
        counter = advance(low, high, offset // 2 + pair)
        even, odd = threefry(counter[0], counter[1], key)
        lanes.store(words, 2 * pair, even)
        lanes.store(words, 2 * pair + 1, odd)
    for row in range(ROWS):
        lanes.store(powers, row, power_of(lanes.load(words, row)))
    for row in range(ROWS):
        sample = at_angle_of(lanes.load(words, row), lanes.sqrt(lanes.load(powers, row)) * rms)
        lanes.store(rows, row, lanes.load(rows, row) + sample)


@helper
def advance(low: Vector, high: Vector, distance: int) -> tuple[Vector, Vector]:
    """Add less than 2³¹ to 64-bit counters."""
    moved = low + distance
    return moved, high + ((low & (moved ^ 0xFFFFFFFF)) >> 31)


@helper
def _mix(a: Vector, b: Vector, rotation: int) -> tuple[Vector, Vector]:
    a = a + b
    return a, ((b << rotation) | (b >> (32 - rotation))) ^ a


@helper
def _four_rounds(a: Vector, b: Vector, r0: int, r1: int, r2: int, r3: int) -> tuple[Vector, Vector]:
    a, b = _mix(a, b, r0)
    a, b = _mix(a, b, r1)
    a, b = _mix(a, b, r2)
    return _mix(a, b, r3)


@helper
def threefry(low: Vector, high: Vector, key: Any) -> tuple[Vector, Vector]:
    """Two random words for each counter."""
    k0, k1 = np.int64(key), np.int64(key) >> 32
    k2 = k0 ^ k1 ^ _KEY_PARITY
    a, b = _four_rounds(low + k0, high + k1, 13, 15, 26, 6)
    a, b = _four_rounds(a + k1, b + (k2 + 1), 17, 29, 16, 24)
    a, b = _four_rounds(a + k2, b + (k0 + 2), 13, 15, 26, 6)
    return _mix(a + k0, b + (k1 + 3), 17)


@helper
def power_of(word: Vector) -> Vector:
    """−ln((word + ½) / 2³²). The polynomials here are Chebyshev interpolants, good to about 1e-6."""
    uniform = lanes.from_unsigned(word) * 2.0**-32 + 2.0**-33
    # uniform = 2^exponent · (1 + t), with 1 + t between √½ and √2.
    exponent_bits = (lanes.bits_of(uniform) - _SQRT_HALF_BITS) & 0xFF800000
    t = lanes.from_bits(lanes.bits_of(uniform) - exponent_bits) - 1.0
    series = -0.205254436 + t * (0.185738401 + t * -0.116578061)
    series = -1.00000103 + t * (0.500008774 + t * (-0.333135633 + t * (0.249203363 + t * series)))
    return t * series + lanes.from_signed(exponent_bits) * (-_LN_2 / 2**23)


@helper
def at_angle_of(word: Vector, radius: Vector) -> Vector:
    """The point at this radius and at `word` times the golden angle."""
    angle = word * (_GOLDEN_RATIO_BITS >> 32)
    # The top bit chooses the half plane, and the others the angle x·π/2 within it.
    radius = lanes.from_bits(lanes.bits_of(radius) ^ (angle & 0x80000000))
    x = lanes.from_signed(angle << 1) * 2.0**-31
    s = x * x
    cos = 0.999999953 + s * (-1.2336982 + s * (0.253650674 + s * (-0.0208105152 + s * 0.000858134467)))
    sin = x * (1.57079513 + s * (-0.645925721 + s * (0.0795000068 + s * -0.00437058594)))
    return lanes.join(cos, sin) * radius
