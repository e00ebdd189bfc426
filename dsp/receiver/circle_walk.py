"""The likeliest random walk round a circle, by Viterbi's method."""

import math

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel


@kernel
def likeliest_walk(scores: NDArray[np.float64], step_variance: float) -> NDArray[np.int64]:
    """The unwrapped states that maximise Σ scores[n, state] − Σ step²/(2·step_variance)."""
    length, states = scores.shape
    reach = min(math.ceil(4 * math.sqrt(step_variance)), states // 4)
    # Each row repeats its ends, so that no index has to wrap.
    totals = np.zeros((length, states + 2 * reach))
    best = np.zeros(states)
    for n in range(length):
        for place in range(states + 2 * reach):
            state = place - reach + (states if place < reach else -states if place >= states + reach else 0)
            totals[n, place] = best[state] + scores[n, state]
        best[:] = -np.inf
        for step in range(-reach, reach + 1):
            before, cost = totals[n, reach - step :], step**2 / (2 * step_variance)
            for state in range(states):
                best[state] = max(best[state], before[state] - cost)
    path = np.empty(length, np.int64)
    path[-1] = np.argmax(totals[-1]) - reach
    for n in range(length - 2, -1, -1):
        place, most = path[n + 1] % states + reach, -np.inf
        path[n] = path[n + 1]
        for step in range(-reach, reach + 1):
            total = totals[n, place - step] - step**2 / (2 * step_variance)
            if total > most:
                most, path[n] = total, path[n + 1] - step
    return path
