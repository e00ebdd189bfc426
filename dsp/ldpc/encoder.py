"""Systematic encoding, 360 checks at a time."""

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel
from .graph import GROUP, Graph


@kernel
def write_parity(bits: NDArray[np.uint8], graph: Graph, parity: NDArray[np.uint8]) -> None:
    """Parity bit j is the sum of all information bits in checks 0 to j."""
    layers = len(graph.first_edge) - 1
    twice = np.empty((len(bits) // GROUP, 2 * GROUP), np.uint8)  # so that a rotation is a slice
    for group in range(len(twice)):
        source, target = bits[group * GROUP :], twice[group]
        for lane in range(GROUP):
            target[lane] = source[lane]
        for lane in range(GROUP):
            target[GROUP + lane] = source[lane]

    sums = np.zeros((layers + 1, GROUP), np.uint8)  # row r + 1 sums layers 0 to r
    for layer in range(layers):
        total, previous = sums[layer + 1], sums[layer]
        for lane in range(GROUP):
            total[lane] = previous[lane]
        for edge in range(graph.first_edge[layer], graph.first_edge[layer + 1] - 2):
            rotated = twice[graph.group[edge], graph.shift[edge] :]
            for lane in range(GROUP):
                total[lane] ^= rotated[lane]

    earlier_lanes = np.uint8(0)
    for lane in range(GROUP):
        target = parity[lane * layers :]
        for layer in range(layers):
            target[layer] = sums[layer + 1, lane] ^ earlier_lanes
        earlier_lanes = target[layers - 1]
