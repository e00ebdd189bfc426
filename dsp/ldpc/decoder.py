"""Layered decoding: the schedule, and where the beliefs are kept.

Each group's beliefs (posterior LLRs) lie in one row of a pool. A layer reads them rotated, and writes
them to a spare row in its own lane order, so that every store is aligned. A row repeats its first
lanes after its last, so that a vector can be read from any lane.
"""

import threading

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import inline, kernel
from . import int16_lanes as v
from .checks import MESSAGE_LIMIT, PADDED_GROUP, STEPS_PER_LLR, update_checks
from .graph import GROUP, Graph
from .int16_lanes import WIDTH

LLR_LIMIT = 10.0
"""Channel LLRs are clipped here, so that the checks can overrule one that is certain but wrong."""

_ROW = PADDED_GROUP + WIDTH
_per_thread = threading.local()


def decode(
    llr: NDArray[np.float32], graph: Graph, max_iterations: int
) -> tuple[NDArray[np.uint8], bool, int]:
    """The information bits, whether they belong to a codeword, and the iterations spent."""
    groups, layers = len(llr) // GROUP, len(graph.first_edge) - 1
    degree = int(np.diff(graph.first_edge).max())
    pool = (groups + degree) * _ROW
    memory = _workspace(pool + len(graph.group) * PADDED_GROUP)
    beliefs, messages = memory[:pool], memory[pool:]
    rows = np.arange(0, pool, _ROW, dtype=np.int64)
    rotations = np.zeros(groups, np.int64)
    bits = np.empty((groups - layers) * GROUP, np.uint8)
    # Before and after the iterations, the messages' memory serves as scratch.
    _load(llr, layers, beliefs, messages)
    messages.fill(0)
    converged, iterations = _iterate(graph, beliefs, rows, rotations, messages, max_iterations)
    _decide(beliefs, rows, rotations, bits, messages)
    return bits, converged, iterations


def _workspace(length: int) -> NDArray[np.int16]:
    """Aligned memory, kept from frame to frame: faulting in fresh pages costs as much as two iterations."""
    memory: NDArray[np.int16] | None = getattr(_per_thread, "memory", None)
    if memory is None or len(memory) < length:
        memory = np.zeros(length + WIDTH, np.int16)
        memory = _per_thread.memory = memory[-memory.ctypes.data // 2 % WIDTH :]
    return memory[:length]


@inline
def _quantise(llr: np.float32) -> np.int16:
    """The nearest step, but 0 only for 0: a faint LLR keeps its sign."""
    steps = min(abs(llr), np.float32(LLR_LIMIT)) * np.float32(STEPS_PER_LLR) + np.float32(0.5)
    size = np.int32(max(steps, np.float32(1)))
    return np.int16(size if llr > 0 else -size if llr < 0 else 0)


@inline
def _wrap(lane: int) -> int:
    return lane + GROUP if lane < 0 else lane - GROUP if lane >= GROUP else lane


@inline
def _repeat_start(beliefs: NDArray[np.int16], row: int) -> None:
    v.store(beliefs, row + GROUP, v.load(beliefs, row))


@kernel
def _load(
    llr: NDArray[np.float32], layers: int, beliefs: NDArray[np.int16], steps: NDArray[np.int16]
) -> None:
    groups = len(llr) // GROUP
    for i in range(len(llr)):
        steps[i] = _quantise(llr[i])
    for group in range(groups):
        row = beliefs[group * _ROW :]
        layer = group - (groups - layers)
        if layer < 0:
            for lane in range(0, GROUP, WIDTH):
                v.store(row, lane, v.load(steps, group * GROUP + lane))
        else:
            parity = steps[(groups - layers) * GROUP + layer :]
            for lane in range(GROUP):
                row[lane] = parity[np.uint64(lane * layers)]
        _repeat_start(row, 0)


@kernel
def _decide(
    beliefs: NDArray[np.int16],
    rows: NDArray[np.int64],
    rotations: NDArray[np.int64],
    bits: NDArray[np.uint8],
    ordered: NDArray[np.int16],
) -> None:
    for group in range(len(bits) // GROUP):
        for lane in range(0, GROUP, WIDTH):
            v.store(
                ordered, group * GROUP + lane, v.load(beliefs, rows[group] + _wrap(lane - rotations[group]))
            )
    for i in range(len(bits)):
        bits[i] = ordered[i] < 0


@kernel
def _is_codeword(
    graph: Graph, beliefs: NDArray[np.int16], rows: NDArray[np.int64], rotations: NDArray[np.int64]
) -> bool:
    """Whether every check holds and every bit is decided: an erased frame is no codeword."""
    signs = np.empty(PADDED_GROUP, np.int16)
    last = len(rotations) - 1
    for layer in range(len(graph.first_edge) - 1):
        for lane in range(0, GROUP, WIDTH):
            v.store(signs, lane, v.fill(0))
        for edge in range(graph.first_edge[layer], graph.first_edge[layer + 1]):
            group = graph.group[edge]
            row, shift = rows[group], _wrap(graph.shift[edge] - rotations[group])
            for lane in range(0, GROUP, WIDTH):
                v.store(signs, lane, v.xor(v.load(signs, lane), v.load(beliefs, row + _wrap(shift + lane))))
        if layer == 0:  # take out the edge that check 0 lacks
            signs[0] ^= beliefs[rows[last] + GROUP - 1 - rotations[last]]
        failed = False
        for lane in range(GROUP):
            failed |= signs[lane] < 0
        if failed:
            return False
    undecided = False
    for group in range(len(rotations)):
        own = beliefs[rows[group] :]
        for lane in range(PADDED_GROUP):
            undecided |= own[lane] == 0
    return not undecided


@kernel
def _iterate(
    graph: Graph,
    beliefs: NDArray[np.int16],
    rows: NDArray[np.int64],
    rotations: NDArray[np.int64],
    messages: NDArray[np.int16],
    max_iterations: int,
) -> tuple[bool, int]:
    """Lane l of group g is at `rows[g] + (l − rotations[g]) % 360`. The spare rows follow the groups'."""
    spare = rows[len(rotations) :]
    sources, shifts = np.empty(len(spare), np.int64), np.empty(len(spare), np.int64)
    iterations = 0
    while not _is_codeword(graph, beliefs, rows, rotations):
        if iterations == max_iterations:
            return False, iterations
        iterations += 1
        for layer in range(len(graph.first_edge) - 1):
            first = graph.first_edge[layer]
            degree = graph.first_edge[layer + 1] - first
            for edge in range(degree):
                group = graph.group[first + edge]
                sources[edge] = rows[group]
                shifts[edge] = _wrap(graph.shift[first + edge] - rotations[group])

            # The edge that check 0 lacks is made to bring a certain zero, and its belief is put back.
            absent = degree - 2
            untouched = beliefs[sources[absent] + shifts[absent]]
            if layer == 0:
                messages[absent * WIDTH] = untouched - 2 * MESSAGE_LIMIT
            own_messages = messages[first * PADDED_GROUP :]
            update_checks(beliefs, sources[:degree], shifts, spare, own_messages)
            if layer == 0:
                beliefs[spare[absent]] = untouched

            for edge in range(degree):
                group = graph.group[first + edge]
                _repeat_start(beliefs, spare[edge])
                if edge and group == graph.group[first + edge - 1]:
                    # The layer met this group already: add what the earlier edges changed.
                    turn = _wrap(graph.shift[first + edge] - rotations[group])
                    for lane in range(0, GROUP, WIDTH):
                        old = v.load(beliefs, sources[edge] + _wrap(shifts[edge] + lane))
                        change = v.subtract(v.load(beliefs, rows[group] + _wrap(turn + lane)), old)
                        v.store(
                            beliefs, spare[edge] + lane, v.add(v.load(beliefs, spare[edge] + lane), change)
                        )
                    _repeat_start(beliefs, spare[edge])
                rows[group], spare[edge] = spare[edge], rows[group]
                rotations[group] = graph.shift[first + edge]
    return True, iterations
