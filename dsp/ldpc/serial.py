"""Exact sum-product decoding of any parity-check matrix, one check after another.

Beliefs and messages are ratios P0/P1 and not their logarithms, so the rule needs only arithmetic:
tanh(LLR/2) is (ratio − 1)/(ratio + 1).
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import exact_kernel
from .llrs import LLR_LIMIT, MESSAGE_LIMIT
from .ones import Indices, Ones

_SUREST_TANH = math.tanh(MESSAGE_LIMIT / 2)
_SUREST_RATIO = 1e250
_FAINTEST_LLR = 1e-9


def decode(
    llr: NDArray[np.float32], ones: Ones, max_iterations: int, stops_early: bool
) -> tuple[NDArray[np.float64], bool, int]:
    """P0/P1 of all n bits, whether they give a codeword, and the iterations spent."""
    beliefs = np.exp(np.sign(llr) * np.clip(np.abs(llr), _FAINTEST_LLR, LLR_LIMIT), dtype=np.float64)
    messages, scratch = np.ones(len(ones.bits)), np.empty((2, np.diff(ones.starts).max()))
    iterations = 0
    while iterations < max_iterations and not (stops_early and _is_codeword(beliefs, ones.starts, ones.bits)):
        _update(beliefs, messages, ones.starts, ones.bits, scratch[0], scratch[1])
        iterations += 1
    return beliefs, _is_codeword(beliefs, ones.starts, ones.bits), iterations


@exact_kernel
def _is_codeword(beliefs: NDArray[np.float64], starts: Indices, bits: Indices) -> bool:
    for check in range(len(starts) - 1):
        failed = False
        for edge in range(starts[check], starts[check + 1]):
            failed ^= beliefs[bits[edge]] < 1
        if failed:
            return False
    undecided = False
    for belief in beliefs:
        undecided |= belief == 1
    return not undecided


@exact_kernel
def _update(
    beliefs: NDArray[np.float64],
    messages: NDArray[np.float64],
    starts: Indices,
    bits: Indices,
    tanhs: NDArray[np.float64],
    before: NDArray[np.float64],
) -> None:
    for check in range(len(starts) - 1):
        first, degree = starts[check], starts[check + 1] - starts[check]
        product = _SUREST_TANH
        for i in range(degree):
            belief, message = beliefs[bits[first + i]], messages[first + i]
            tanhs[i], before[i] = (belief - message) / (belief + message), product
            product *= tanhs[i]
        after = 1.0
        for i in range(degree - 1, -1, -1):
            others = before[i] * after
            after *= tanhs[i]
            message = (1 + others) / (1 - others)
            belief = beliefs[bits[first + i]] / messages[first + i] * message
            beliefs[bits[first + i]] = min(max(belief, 1 / _SUREST_RATIO), _SUREST_RATIO)
            messages[first + i] = message
