"""The sum-product update of one layer's 360 checks, in 16-bit fixed point."""

import numpy as np
from numpy.typing import NDArray

from ..jit import inline, kernel
from . import lanes as v
from .graph import GROUP
from .lanes import WIDTH, Lanes

STEPS_PER_LLR = 32
PADDED_GROUP = -(-GROUP // WIDTH) * WIDTH


@inline
def _correction(x: Lanes) -> Lanes:
    """1024·ln(1 + e^-x) in steps, as the quartic (196 − x)⁴ / 2^16."""
    root = v.excess(v.fill(196), x)
    square = v.multiply(root, root)
    return v.multiply_high(square, square)


@kernel
def _combine(a: Lanes, b: Lanes) -> Lanes:
    """The reliability of the sum of two bits: min(a, b) − ln(1 + e^-|a − b|) + ln(1 + e^-(a + b))."""
    low, high = v.minimum(a, b), v.maximum(a, b)
    loss = v.subtract(_correction(v.subtract(high, low)), _correction(v.add(high, low)))
    return v.subtract(low, v.shift_right(v.add(loss, v.fill(512)), v.fill(10)))


@kernel
def update_checks(
    beliefs: NDArray[np.int16],
    sources: NDArray[np.int64],
    shifts: NDArray[np.int64],
    targets: NDArray[np.int64],
    messages: NDArray[np.int16],
    scratch: NDArray[np.int16],
    limit: int,
) -> None:
    degree = len(sources)
    for lane in range(0, GROUP, WIDTH):
        signs = v.fill(0)
        before = v.fill(limit)
        for edge in range(degree):
            start = shifts[edge] + lane
            start -= GROUP if start >= GROUP else 0
            slot = lane * degree + edge * WIDTH
            incoming = v.subtract(v.load(beliefs, sources[edge] + start), v.load(messages, slot))
            v.store(messages, slot, incoming)
            v.store(scratch, edge * WIDTH, before)
            signs = v.xor(signs, incoming)
            before = _combine(before, v.absolute(incoming))
        after = v.fill(limit)
        for edge in range(degree - 1, -1, -1):
            slot = lane * degree + edge * WIDTH
            incoming = v.load(messages, slot)
            size = _combine(v.load(scratch, edge * WIDTH), after)
            after = _combine(after, v.absolute(incoming))
            outgoing = v.negate_where_negative(size, v.xor(signs, incoming))
            v.store(messages, slot, outgoing)
            v.store(beliefs, targets[edge] + lane, v.add(incoming, outgoing))
