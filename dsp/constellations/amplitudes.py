"""One axis of a square constellation: the amplitudes 1, 3, 5, … with either sign."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..frames import gray

Floats = NDArray[np.float64]

MAX_ORDER = 16384


def axis_bits(order: int) -> int:
    """The bits on each of I and Q.

    >>> axis_bits(64)
    3
    """
    bits = (order.bit_length() - 1) // 2
    if not 4 <= order <= MAX_ORDER or order != 4**bits:
        raise ValueError(f"the order must be a power of 4 from 4 to {MAX_ORDER}, such as 64, not {order}")
    return bits


def entropy_of(pmf: Floats) -> float:
    """The bits in a point whose two amplitudes have this distribution: 2 (1 − Σ p log₂ p)."""
    used = pmf[pmf > 0]
    return float(2 - 2 * used @ np.log2(used))


def power_moment(pmf: Floats, degree: int) -> float:
    """E|x|^(2·degree) of points with mean power 1.

    >>> round(power_moment(np.array([0.5, 0.5]), 2), 2)
    1.32
    """
    squares = np.arange(1, 2 * len(pmf), 2.0) ** 2
    powers = (squares[:, None] + squares) / (2 * pmf @ squares)
    return float(pmf @ powers**degree @ pmf)


def maxwell_boltzmann(order: int, entropy_bits: float | None) -> Floats:
    """p(a) ∝ exp(−νa²), which has the least power for its entropy. None gives equal shares.

    >>> maxwell_boltzmann(16, 3.0).round(2)
    array([0.89, 0.11])
    """
    bits = axis_bits(order)
    squares = np.arange(1, 2**bits, 2.0) ** 2 - 1
    if entropy_bits is None or entropy_bits == 2 * bits:
        return np.full(len(squares), 1 / len(squares))
    if not 2 < entropy_bits < 2 * bits:
        allowed = f"more than 2 and at most {2 * bits}" if bits > 1 else "2"
        raise ValueError(f"the entropy of {order}-QAM must be {allowed} bits, not {entropy_bits:g}")
    low, high = -25.0, 3.0  # ln ν
    for _ in range(40):
        middle = (low + high) / 2
        pmf: Floats = np.exp(-np.exp(middle) * squares)
        pmf /= pmf.sum()
        low, high = (middle, high) if entropy_of(pmf) > entropy_bits else (low, middle)
    return pmf


@cache
def axis_labels(bits: int) -> NDArray[np.uint8]:
    """A row for each level from the lowest up: its amplitude's Gray label, then its sign (1 if negative)."""
    labels = gray.labels(bits - 1)
    signs = np.repeat(np.array([1, 0], np.uint8), len(labels))
    return np.column_stack([np.concatenate([labels[::-1], labels]), signs])


def both_signs(pmf: Floats) -> tuple[Floats, Floats]:
    """The levels from the lowest up, and their probabilities."""
    return np.arange(1 - 2 * len(pmf), 2 * len(pmf), 2.0), np.concatenate([pmf[::-1], pmf]) / 2
