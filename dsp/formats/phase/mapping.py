"""Between a codeword and the pulses' levels and phase steps.

The code protects the slots' edges and not their lengths: label i is the sum of levels 0 to i, modulo the
order. A receiver measures edges, so one wrong edge then costs one bit, and not one in each of two levels.
"""

import numpy as np
from numpy.typing import NDArray

from ...frames import gray
from ...frames.shaping import Bits, Shaping
from .constellation import Constellation

Symbols = NDArray[np.uint8]


class EdgeShaping(Shaping):
    """Shapes the levels, and labels their running sum."""

    def shape(self, frame: Bits) -> Bits:
        bits = super().shape(frame)
        levels = gray.to_symbols(bits[: self.label_bits], self.width)
        edges = (np.cumsum(levels) % 2**self.width).astype(np.uint8)
        return np.concatenate([gray.to_bits(edges, self.width), bits[self.label_bits :]])

    def unshape(self, bits: Bits) -> Bits:
        labels = gray.to_bits(_levels(bits[: self.label_bits], self.width), self.width)
        return super().unshape(np.concatenate([labels, bits[self.label_bits :]]))


def pulses_for(code_bits: int, bits_per_pulse: int) -> int:
    """How many pulses hold a codeword.

    >>> pulses_for(64_800, 11)
    5891
    """
    return -(-code_bits // bits_per_pulse)


def to_symbols(codeword: Bits, points: Constellation) -> tuple[Symbols, Symbols]:
    """Each pulse's level, and the step of phase from it to the next pulse.

    The edges' labels come first. Then come the steps' least significant bits, and so on upward, which leaves
    the safest bits to the parity. Zeros fill the last pulses.

    >>> to_symbols(np.array([1, 1, 0, 1, 1, 0], np.uint8), Constellation(2, 4, 6.0, 0.2, 0.2))
    (array([1, 0], dtype=uint8), array([3, 1], dtype=uint8))
    """
    width = points.level_bits + points.phase_bits
    count = pulses_for(len(codeword), width)
    labels, planes = np.split(
        np.pad(codeword, (0, count * width - len(codeword))), [count * points.level_bits]
    )
    steps = gray.to_symbols(planes.reshape(-1, count)[::-1].T.ravel(), points.phase_bits)
    return _levels(labels, points.level_bits), steps


def in_codeword_order(edge_llrs: NDArray[np.float32], step_llrs: NDArray[np.float32]) -> NDArray[np.float32]:
    """Rows of LLRs, one for each pulse, in the order of `to_symbols` and with its filling."""
    return np.concatenate([edge_llrs.ravel(), step_llrs.T[::-1].ravel()])


def _levels(labels: Bits, width: int) -> Symbols:
    return np.asarray(np.diff(gray.to_symbols(labels, width), prepend=0) % 2**width, np.uint8)
