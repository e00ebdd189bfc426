"""Layered decoding of a DVB-S2 code: first in 8 bits, which is quick, and if that fails in 16."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import exact_kernel
from ..kernels.tracing import Memory, Variable, aligned_zeros, repeat, traced, when
from ..kernels.values import Value, constant, where
from .checks import PADDED_GROUP, Coarse, Fine
from .graph import GROUP, Graph
from .layers import MOST_DEGREE, Layers, row_length

COARSE, FINE = Coarse(), Fine()
# A frame that needs more is left to the 16 bits.
_MOST_COARSE_ITERATIONS = 30

_NOWHERE = np.empty(0, np.int64)

_per_thread = threading.local()


def decode(
    llr: NDArray[np.float32], graph: Graph, max_iterations: int
) -> tuple[NDArray[np.uint8], bool, int]:
    """The information bits, whether they belong to a codeword, and the iterations that led to them."""
    bits, converged, iterations = attempt(COARSE, llr, graph, min(max_iterations, _MOST_COARSE_ITERATIONS))
    if converged or not max_iterations:
        return bits, converged, iterations
    return attempt(FINE, llr, graph, max_iterations)


def decode_softly(
    llr: NDArray[np.float32], graph: Graph, iterations: int
) -> tuple[NDArray[np.uint8], bool, int, NDArray[np.float32]]:
    """The same after so many iterations in 16 bits, and the posterior LLR of every bit."""
    groups, layers = len(llr) // GROUP, len(graph.first_edge) - 1
    places = np.empty(2 * groups, np.int64)
    found = attempt(FINE, llr, graph, iterations, places)
    rows, rotations = places.reshape(-1, 2).T[:, :, None]
    beliefs = _per_thread.memory[rows + (np.arange(GROUP) - rotations) % GROUP]
    # The parity bits lie across their groups.
    in_order = np.append(beliefs[: groups - layers], beliefs[groups - layers :].T)
    return *found, (in_order / FINE.steps_per_llr).astype(np.float32)


def attempt(
    rule: Fine,
    llr: NDArray[np.float32],
    graph: Graph,
    max_iterations: int,
    places: NDArray[np.int64] = _NOWHERE,
) -> tuple[NDArray[np.uint8], bool, int]:
    """Given `places`, it does not stop early, and notes there each group's row and rotation."""
    pool = (len(llr) // GROUP + MOST_DEGREE) * row_length(rule)
    memory = _workspace(pool + len(graph.group) * PADDED_GROUP, rule.dtype)
    k = len(llr) - (len(graph.first_edge) - 1) * GROUP
    bits, outcome = np.empty(k + rule.lanes, np.uint8), np.empty(2, np.int64)
    _attempt(
        llr, *graph, len(llr) // GROUP, max_iterations, memory[:pool], memory[pool:], bits, outcome, places
    )
    return bits[:k], bool(outcome[0]), int(outcome[1])


def _workspace(length: int, dtype: type[np.signedinteger]) -> NDArray[np.signedinteger]:
    """Kept from frame to frame: faulting in fresh pages costs as much as several iterations."""
    memory: NDArray[np.int16] | None = getattr(_per_thread, "memory", None)
    if memory is None or len(memory) < length:
        memory = _per_thread.memory = aligned_zeros(length, np.int16)
    return memory.view(dtype)[:length]


@exact_kernel
def _attempt(*arguments: Any) -> None:
    _iterate(arguments)


@traced
def _iterate(
    llr: Memory,
    first_edge: Memory,
    group: Memory,
    shift: Memory,
    groups: Value,
    max_iterations: Value,
    beliefs: Memory,
    messages: Memory,
    bits: Memory,
    outcome: Memory,
    places: Memory,
) -> None:
    rule = COARSE if beliefs.dtype == COARSE.dtype else FINE
    layers = Layers(first_edge, group, shift, groups, rule, beliefs, messages)
    layers.load(llr)
    iterations, layer = Variable(constant(0)), Variable(constant(0))
    converged = Variable(constant(False, bool))

    def goes_on() -> Value:
        # The last wrong bit may go in any layer, and an iteration need not be finished after that.
        with when((layer.value & 3) < 1):
            converged.value = layers.is_codeword()
        is_done = converged.value & (places.length < 1)
        return (is_done ^ True) & ((layer.value > 0) | (iterations.value < max_iterations))

    for _ in repeat(goes_on):
        iterations.value += layer.value < 1
        layers.update(layer.value)
        layer.value = where(layer.value + 1 < layers.count, layer.value + 1, 0)
    layers.decide(bits)
    layers.note_places(places)
    outcome[0], outcome[1] = converged.value, iterations.value
