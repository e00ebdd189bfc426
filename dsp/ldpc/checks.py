"""The sum-product update of one layer's 360 checks, in 16-bit fixed point.

A check's answer to a bit depends mostly on the least reliable of its other bits. So the two weakest bits
get answers of their own, and all others share one, in which they are themselves included. That takes half
of the exact rule's work; `plain.decode` has the exact rule.
"""

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import inline, kernel
from . import int16_lanes as v
from .graph import GROUP
from .int16_lanes import WIDTH, Lanes

STEPS_PER_LLR = 32
MESSAGE_LIMIT = 16 * STEPS_PER_LLR
"""Keeps a run of wrong parity bits, which agree with each other, from overruling the information bits.

No bit has more than 13 checks, so beliefs stay far from overflow and need no clipping.
"""
PADDED_GROUP = -(-GROUP // WIDTH) * WIDTH


@inline
def _correction(x: Lanes) -> Lanes:
    """1024·ln(1 + e^-x) in steps, as the quartic (196 − x)⁴ / 2^16."""
    root = v.excess(v.fill(196), x)
    square = v.multiply(root, root)
    return v.multiply_high(square, square)


@inline
def _to_steps(correction: Lanes) -> Lanes:
    return v.shift_right(v.add(correction, v.fill(512)), v.fill(10))


@inline
def _combine(a: Lanes, b: Lanes) -> Lanes:
    """The reliability of the sum of two bits: min(a, b) − ln(1 + e^-|a − b|) + ln(1 + e^-(a + b))."""
    low, high = v.minimum(a, b), v.maximum(a, b)
    loss = v.subtract(_correction(v.subtract(high, low)), _correction(v.add(high, low)))
    return v.subtract(low, _to_steps(loss))


@inline
def _combine_strong(a: Lanes, b: Lanes) -> Lanes:
    """`_combine` without its last term, which vanishes unless both bits are weak."""
    low, high = v.minimum(a, b), v.maximum(a, b)
    return v.excess(low, _to_steps(_correction(v.subtract(high, low))))


@kernel
def update_checks(
    beliefs: NDArray[np.int16],
    sources: NDArray[np.int64],
    shifts: NDArray[np.int64],
    targets: NDArray[np.int64],
    messages: NDArray[np.int16],
) -> None:
    """Read each edge's beliefs from `sources`, rotated by `shifts`, and write the new ones to `targets`."""
    degree = len(sources)
    for lane in range(0, GROUP, WIDTH):
        signs = v.fill(0)
        least = second = rest = v.fill(MESSAGE_LIMIT)
        for edge in range(degree):
            start = shifts[edge] + lane
            start -= GROUP if start >= GROUP else 0
            slot = lane * degree + edge * WIDTH
            incoming = v.subtract(v.load(beliefs, sources[edge] + start), v.load(messages, slot))
            v.store(messages, slot, incoming)
            signs = v.xor(signs, incoming)
            size = v.absolute(incoming)
            least, size = v.minimum(least, size), v.maximum(least, size)
            second, size = v.minimum(second, size), v.maximum(second, size)
            rest = _combine_strong(rest, size)
        to_least, to_second = _combine(rest, second), _combine(rest, least)
        to_rest = _combine(to_least, least)
        for edge in range(degree):
            slot = lane * degree + edge * WIDTH
            incoming = v.load(messages, slot)
            size = v.absolute(incoming)
            size = v.where_equal(size, least, to_least, v.where_equal(size, second, to_second, to_rest))
            outgoing = v.negate_where_negative(size, v.xor(signs, incoming))
            v.store(messages, slot, outgoing)
            v.store(beliefs, targets[edge] + lane, v.add(incoming, outgoing))
