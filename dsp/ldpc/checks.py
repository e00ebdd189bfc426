"""The sum-product update of one layer's 360 checks, in fixed point of 8 or 16 bits.

A check's answer to a bit depends mostly on the least reliable of its other bits. So the two weakest bits
get answers of their own, and all others share one, in which they are themselves included. That takes half
of the exact rule's work; `plain.decode` has the exact rule.
"""

import numpy as np

from ..kernels.processor import VECTOR_BYTES
from ..kernels.tracing import Memory, Variable, loop
from ..kernels.values import Value, constant, maximum, minimum, where
from .graph import GROUP
from .llrs import MESSAGE_LIMIT

PADDED_GROUP = 384
"""A whole number of vectors on any processor."""


class Fine:
    """16 bits. No bit has more than 13 checks, so beliefs stay far from overflow and need no clipping."""

    dtype: type[np.signedinteger] = np.int16
    steps_per_llr = 32
    message_limit = round(MESSAGE_LIMIT * steps_per_llr)
    # Two registers to a vector, so that one computes while the other waits. This changes only the speed.
    lanes = VECTOR_BYTES

    def add(self, a: Value, b: Value) -> Value:
        return a + b

    def subtract(self, a: Value, b: Value) -> Value:
        return a - b

    def combine(self, a: Value, b: Value) -> Value:
        """The reliability of the sum of two bits: min(a, b) − ln(1 + e^-|a − b|) + ln(1 + e^-(a + b))."""
        low, high = minimum(a, b), maximum(a, b)
        return low - self._to_steps(self._correction(high - low) - self._correction(high + low))

    def combine_strong(self, a: Value, b: Value) -> Value:
        """`combine` without its last term, which vanishes unless both bits are weak."""
        low, high = minimum(a, b), maximum(a, b)
        return _excess(low, self._to_steps(self._correction(high - low)))

    def _correction(self, x: Value) -> Value:
        """1024·ln(1 + e^-x) in steps, as the quartic (196 − x)⁴ / 2^16."""
        root = _excess(x.like(196), x)
        square = (root * root).astype(np.uint32)
        return ((square * square) >> 16).astype(np.uint16)

    def _to_steps(self, correction: Value) -> Value:
        return (correction + 512) >> 10


class Coarse(Fine):
    """8 bits, with straight lines for the logarithms. Beliefs saturate."""

    dtype = np.int8
    steps_per_llr = 6
    message_limit = 80
    lanes = 2 * VECTOR_BYTES

    def add(self, a: Value, b: Value) -> Value:
        return a.call("sadd.sat", b)

    def subtract(self, a: Value, b: Value) -> Value:
        return a.call("ssub.sat", b)

    def combine(self, a: Value, b: Value) -> Value:
        """Where both bits are weak, it is nearly half of the weaker one."""
        low = minimum(a, b)
        return maximum(self.combine_strong(a, b), _excess(_mean(low, low.like(0)), low.like(1)))

    def combine_strong(self, a: Value, b: Value) -> Value:
        """In steps, ln(1 + e^-x) is close to 4 − x/4, down to 0."""
        low = minimum(a, b)
        return minimum(low, _excess(_mean(low, _mean(a, b)), low.like(4)))


def _excess(a: Value, b: Value) -> Value:
    """max(a − b, 0)."""
    return a.call("usub.sat", b)


def _mean(a: Value, b: Value) -> Value:
    """Rounded up. Processors have one instruction for this."""
    return ((a.astype(np.uint16) + b + 1) >> 1).astype(np.uint8)


def wrapped(lane: Value) -> Value:
    """A lane below 720, within the group."""
    return where(lane < GROUP, lane, lane - GROUP)


def update_checks(
    rule: Fine,
    degree: Value,
    beliefs: Memory,
    sources: Memory,
    shifts: Memory,
    targets: Memory,
    messages: Memory,
) -> None:
    """Read each edge's beliefs from `sources`, rotated by `shifts`, and write the new ones to `targets`."""
    lanes, unsigned = rule.lanes, np.dtype(f"u{beliefs.dtype.itemsize}")
    for lane in loop(GROUP, step=lanes):
        slots = messages.after(lane * degree)
        signs = Variable(constant(0, rule.dtype, lanes))
        least, second, rest = (Variable(constant(rule.message_limit, unsigned, lanes)) for _ in range(3))
        for edge in loop(degree):
            belief = beliefs.load(sources[edge] + wrapped(shifts[edge] + lane), lanes)
            slots[edge * lanes] = incoming = rule.subtract(belief, slots.load(edge * lanes, lanes))
            signs.value ^= incoming
            size = abs(incoming).view(unsigned)
            least.value, size = minimum(least.value, size), maximum(least.value, size)
            second.value, size = minimum(second.value, size), maximum(second.value, size)
            rest.value = rule.combine_strong(rest.value, size)
        to_least, to_second = rule.combine(rest.value, second.value), rule.combine(rest.value, least.value)
        to_rest = rule.combine(to_least, least.value)
        for edge in loop(degree):
            incoming = slots.load(edge * lanes, lanes)
            size = abs(incoming).view(unsigned)
            to_others = where(size.compare("==", second.value), to_second, to_rest)
            size = where(size.compare("==", least.value), to_least, to_others).view(rule.dtype)
            outgoing = where((signs.value ^ incoming) < 0, -size, size)
            beliefs[targets[edge] + lane] = belief = rule.add(incoming, outgoing)
            # What a saturated belief did not take in must not be taken out of it next time.
            slots[edge * lanes] = belief - incoming
