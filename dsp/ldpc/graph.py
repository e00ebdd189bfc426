"""A code's parity checks, arranged so that 360 of them can be handled at once.

Bits come in groups of 360. Information bit i is lane i % 360 of group i // 360. With q layers,
parity bit j is lane j // q of group k/360 + j % q, and check j is lane j // q of layer j % q.
An edge joins a layer to a group: lane l of the layer checks lane (l + shift) % 360 of the group.
"""

from importlib import resources
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

GROUP = 360


class Graph(NamedTuple):
    """The edges, layer after layer.

    A layer may meet one group several times; such edges are neighbours. Its last two edges go to
    the previous parity bit and to its own. Check 0 has no previous parity bit, so lane 0 of that
    edge of layer 0 does not exist.
    """

    first_edge: NDArray[np.int64]  # of each layer, and the number of edges at the end
    group: NDArray[np.int64]
    shift: NDArray[np.int64]


def read_table(frame: str, rate: str) -> tuple[int, int, list[list[int]]]:
    """n, k and the standard's parity addresses: one row for each group of information bits."""
    path = resources.files(__package__) / "tables" / f"{frame}_{rate.replace('/', '_')}.txt"
    header, *rows = path.read_text(encoding="ascii").splitlines()
    sizes = dict(item.split("=") for item in header.split()[1:])
    return int(sizes["n"]), int(sizes["k"]), [[int(address) for address in row.split()] for row in rows]


def build_graph(n: int, k: int, table: list[list[int]]) -> Graph:
    layer_count = (n - k) // GROUP
    layers: list[list[tuple[int, int]]] = [[] for _ in range(layer_count)]
    for group, addresses in enumerate(table):
        for address in addresses:
            lane, layer = divmod(address, layer_count)
            layers[layer].append((group, -lane % GROUP))
    for layer, edges in enumerate(layers):
        own = k // GROUP + layer
        edges.append((own - 1, 0) if layer else (n // GROUP - 1, GROUP - 1))
        edges.append((own, 0))
    groups, shifts = zip(*(edge for edges in layers for edge in edges), strict=True)
    first_edge = np.cumsum([0, *map(len, layers)], dtype=np.int64)
    return Graph(first_edge, np.array(groups, np.int64), np.array(shifts, np.int64))
