"""The trellis's second pass: forward and backward (BCJR) over the branches, now counting slots too.

Each state is split by its drift: how far its slot lies from the first pass's guess. The frame's known
length fixes the drift at its end, and that evidence flows back to wherever a slip most likely happened.
"""

import numpy as np
from numpy.typing import NDArray

from ....kernels.jit import kernel
from .model import Array

MOST_DRIFT = 5
_DRIFTS = 2 * MOST_DRIFT + 1
_NEGLIGIBLE = 1e-12


@kernel
def slot_posteriors(
    branches: NDArray[np.void], slots: NDArray[np.int64], last_odds: Array, closed: bool, length: int
) -> Array:
    """For slots 1 to `length`: the probability of each level, then of being empty, then of being unseen.

    In a `closed` frame the last pulse lies in slot `length` + 1.
    """
    levels = len(last_odds)
    # Most states have no branch, so only the others get a row.
    rows = np.full(len(slots) * levels, -1, np.int32)
    rows[levels - 1], live = 0, 1
    for branch in branches:
        if rows[branch["target"]] < 0:
            rows[branch["target"]], live = live, live + 1

    forward = np.zeros((live, _DRIFTS))
    forward[0, MOST_DRIFT] = 1.0
    for branch in branches:
        source, target = rows[branch["source"]], rows[branch["target"]]
        shift = slots[branch["source"] // levels] + branch["slots"] - slots[branch["target"] // levels]
        for drift in range(max(0, -shift), min(_DRIFTS, _DRIFTS - shift)):
            forward[target, drift + shift] += branch["share"] * forward[source, drift]

    backward = np.zeros((live, _DRIFTS))
    due = length + 1 - slots[-1] + MOST_DRIFT
    last = rows[-levels:]
    reachable = closed and 0 <= due < _DRIFTS and forward[last[-1], due] > 1e-100
    if reachable:
        backward[last[-1], due] = 1 / forward[last[-1], due]
    else:
        for level in range(levels):
            if last[level] >= 0:
                backward[last[level], :] = last_odds[level]

    posteriors = np.zeros((length, levels + 2))
    for index in range(len(branches) - 1, -1, -1):
        branch = branches[index]
        source, target = rows[branch["source"]], rows[branch["target"]]
        start = slots[branch["source"] // levels]
        shift = start + branch["slots"] - slots[branch["target"] // levels]
        for drift in range(max(0, -shift), min(_DRIFTS, _DRIFTS - shift)):
            onward = branch["share"] * backward[target, drift + shift]
            backward[source, drift] += onward
            probability = forward[source, drift] * onward
            if probability > _NEGLIGIBLE:
                between = start + drift - MOST_DRIFT
                own = between + branch["slots"] - 1
                for slot in range(between, min(own, length)):
                    posteriors[slot, levels + branch["blind"]] += probability
                if own < length:
                    posteriors[own, branch["target"] % levels] += probability
    return posteriors
