"""Systematic encoding of a DVB-S2 code, 360 checks at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import exact_kernel
from ..kernels.tracing import Memory, Variable, loop, traced
from ..kernels.values import constant
from .graph import GROUP, Graph

_LANES = 128
_ROW = 3 * _LANES


def parity_of(bits: NDArray[np.uint8], graph: Graph) -> NDArray[np.uint8]:
    """Parity bit j is the sum of all information bits in checks 0 to j."""
    twice = np.empty((len(bits) // GROUP + 1, 2, GROUP), np.uint8)  # so that a rotation is a slice
    twice[:-1] = bits.reshape(-1, 1, GROUP)
    sums = np.empty((len(graph.first_edge) - 1, _ROW), np.uint8)
    _sum_layers(twice, *graph, sums)
    sums[:, 1:] ^= np.bitwise_xor.accumulate(sums[-1, :-1])
    return sums[:, :GROUP].T.ravel()


@exact_kernel
def _sum_layers(*arguments: Any) -> None:
    _running_sums(arguments)


@traced
def _running_sums(twice: Memory, first_edge: Memory, group: Memory, shift: Memory, sums: Memory) -> None:
    """Row r of `sums` gets the information bits of layers 0 to r."""
    for lane in loop(GROUP, step=_LANES):
        total = Variable(constant(0, np.uint8, _LANES))
        for layer in loop(first_edge.length - 1):
            for edge in loop(first_edge[layer + 1] - 2, start=first_edge[layer]):
                total.value ^= twice.load(group[edge] * (2 * GROUP) + shift[edge] + lane, _LANES)
            sums[layer * _ROW + lane] = total.value
