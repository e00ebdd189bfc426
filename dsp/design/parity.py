"""The choice of levels for the parity bits, which are uniform and cannot be shaped."""

import numpy as np

from .channel import entropy, transitions
from .signalling import Floats, constellation, durations

MAX_EXHAUSTIVE_ORDER = 16


def greedy_order(matrix: Floats, times: Floats) -> tuple[int, ...]:
    """The paper's Algorithm 1: the best set of equally likely levels that it meets, in the order picked."""
    own_entropy = entropy(matrix)
    placed = [0, len(times) - 1]
    best, best_rate = tuple(placed), uniform_rate(matrix[placed], times[placed])
    while placed[-1] > 1:
        candidates = slice(1, placed[-1])
        size = len(placed) + 1
        outputs = (matrix[placed].sum(axis=0) + matrix[candidates]) / size
        information = size * entropy(outputs) - own_entropy[placed].sum() - own_entropy[candidates]
        rates = information / (times[placed].sum() + times[candidates])
        placed.append(1 + int(np.argmax(rates)))
        if rates.max() > best_rate:
            best, best_rate = tuple(placed), float(rates.max())
    return best


def exhaustive_parity(order: int, sigma2: float) -> tuple[int, ...]:
    """The best of all sets of equally likely levels, ascending: the check on Algorithm 1's `greedy_order`.

    The best set is the one with the largest R = I(X;Y) / E[T].

    >>> exhaustive_parity(4, 0.01)
    (0, 2, 3)
    """
    levels = constellation(order)
    if order > MAX_EXHAUSTIVE_ORDER:
        raise ValueError(f"the exhaustive search takes orders up to {MAX_EXHAUSTIVE_ORDER}, not {order}")
    # δ scales every duration alike, so it does not affect the choice.
    matrix, times = transitions(levels, sigma2), durations(levels)
    members = np.arange(1, 2 ** len(levels))[:, None] >> np.arange(len(levels)) & 1
    pmfs = members / members.sum(axis=1, keepdims=True)
    outputs = np.concatenate([entropy(part @ matrix) for part in np.array_split(pmfs, len(levels) ** 2 // 4)])
    rates = (outputs - pmfs @ entropy(matrix)) / (pmfs @ times)
    return tuple(np.flatnonzero(members[np.argmax(rates)]).tolist())


def uniform_rate(matrix: Floats, times: Floats) -> float:
    """Time-scaled mutual information when all rows are equally likely."""
    return float((entropy(matrix.mean(axis=0)) - entropy(matrix).mean()) / times.mean())


def parity_indices(picks: tuple[int, ...]) -> tuple[int, ...]:
    """The first 2^k picks, as many as there are, in ascending order."""
    return tuple(sorted(picks[: 1 << (len(picks).bit_length() - 1)]))
