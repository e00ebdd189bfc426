"""What the kernels compute, said plainly: straight from the standard's tables, in floating point."""

import numpy as np
from numpy.typing import NDArray

from .code import DEFAULT_ITERATIONS, Code, Decoded
from .graph import GROUP, read_table
from .matrix import MatrixCode

_SUREST = 700.0  # e^700 still fits a double


def edges(code: Code) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The row and the column of every one in the parity-check matrix."""
    if isinstance(code, MatrixCode):
        return code.ones.rows, code.ones.bits
    n, k, table = read_table(code.frame, code.rate)
    lane, parity = np.arange(GROUP), np.arange(n - k)
    step = (n - k) // GROUP
    pairs = [
        ((address + lane * step) % (n - k), group * GROUP + lane)
        for group, addresses in enumerate(table)
        for address in addresses
    ]
    pairs += [(parity, k + parity), (parity[1:], k + parity[:-1])]
    checks, bits = zip(*pairs, strict=True)
    return np.concatenate(checks), np.concatenate(bits)


def encode(code: Code, information: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Add each information bit into its checks, then accumulate."""
    checks, bits = edges(code)
    ones = np.pad(information, (0, code.n - code.k))[bits] == 1
    sums = np.bincount(checks[ones], minlength=code.n - code.k)
    return np.concatenate((information, np.cumsum(sums) % 2)).astype(np.uint8)


def decode(code: Code, llr: NDArray[np.floating], max_iterations: int = DEFAULT_ITERATIONS) -> Decoded:
    """Layered sum-product with the exact check rule. In DVB-S2, check j is in layer j mod (n − k)/360."""
    checks, bits = edges(code)
    layer_count = int(checks.max()) + 1 if isinstance(code, MatrixCode) else (code.n - code.k) // GROUP
    layers = [np.flatnonzero(checks % layer_count == layer) for layer in range(layer_count)]
    beliefs, messages = llr.astype(np.float64), np.zeros(len(bits))
    iterations = 0
    while True:
        converged = bool(beliefs.all() and not np.any(np.bincount(checks, beliefs[bits] < 0) % 2))
        if converged or iterations == max_iterations:
            return Decoded((beliefs[code.information_positions] < 0).astype(np.uint8), converged, iterations)
        iterations += 1
        for layer in layers:
            outgoing = _answers(beliefs[bits[layer]] - messages[layer], checks[layer] // layer_count)
            np.add.at(beliefs, bits[layer], outgoing - messages[layer])
            messages[layer] = outgoing


def _answers(incoming: NDArray[np.float64], check: NDArray[np.intp]) -> NDArray[np.float64]:
    """For each edge, the LLR of the sum of its check's other bits."""
    negative = incoming < 0
    signs = 1 - 2 * ((np.bincount(check, negative)[check] - negative) % 2)
    doubt = _phi(np.abs(incoming))
    # The largest term is summed apart: taking it out of the total again would leave only rounding error.
    order = np.lexsort((doubt, check))
    largest = np.zeros(len(doubt), bool)
    largest[order[np.cumsum(np.bincount(check)) - 1]] = True
    without_largest = np.bincount(check, np.where(largest, 0, doubt))[check]
    others = np.where(largest, without_largest, np.bincount(check, doubt)[check] - doubt)
    return np.asarray(signs * np.where(others < _SUREST - 1, _phi(others), 0))


def _phi(x: NDArray[np.float64]) -> NDArray[np.float64]:
    """−ln tanh(x/2), which is its own inverse."""
    return np.log1p(2 / np.expm1(np.clip(x, 2 * np.exp(-_SUREST), _SUREST)))
