"""The choice of a distribution and of parity symbols for any levels, and the checks on a user's own."""

import itertools
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...design import parity
from ...design.channel import transitions
from ...design.shaping import maximise_rate
from ...design.signalling import durations
from ...design.snr import resolve_noise

Row = tuple[float, ...]

MAX_ORDER = 64
ORDERS = (2, 4, 8, 16, 32, 64)
# Rarer levels carry almost nothing, and would drag the detector's threshold below the dips between pulses.
RAREST_LEVEL = 0.002
_TOP_LEVELS = (0.02, 200)
# A slot grows as 1/λ, so this bounds the longest one.
_WIDEST_RATIO = 100
# Lets a distribution be copied from a printed table.
_SUM_SLACK = 5e-3


@lru_cache(maxsize=256)
def choose(
    levels: Row, pmf: Row | None, delta: float, sigma2: float | None, snr_db: float | None
) -> tuple[Row, tuple[int, ...]]:
    """The distribution, which is the best one unless `pmf` is given, and the symbols that carry parity.

    The noise is `sigma2`, or else what gives `snr_db` = 4·E[λ]/σ² under that distribution.

    >>> choose((0, 1, 1.5, 2), (0.5, 0, 0.2, 0.3), 0.005, None, 40)[1]
    (0, 3)
    """
    values = np.array(levels)
    times = durations(values, delta)

    def distribution(noise: float) -> np.ndarray:
        return maximise_rate(transitions(values, noise), times).pmf if pmf is None else np.array(pmf)

    noise = resolve_noise(sigma2, snr_db, lambda noise: distribution(noise) @ values)
    chosen, offered = distribution(noise), np.arange(len(levels))
    if pmf is None:
        chosen = np.where(chosen < RAREST_LEVEL, 0.0, chosen)
    else:
        # A level that the user left out carries no parity either, unless the preamble needs it anyway.
        offered = np.union1d(np.flatnonzero(chosen), offered[[0, -1]])
    picks = parity.greedy_order(transitions(values, noise)[offered], times[offered])
    kept = chosen if pmf is not None else chosen / chosen.sum()
    return tuple(kept.tolist()), tuple(offered[list(parity.parity_indices(picks))].tolist())


def check_levels(levels: Sequence[float], name: str = "the levels") -> None:
    if len(levels) not in ORDERS:
        raise ValueError(
            f"{name} must be a power of two from 2 to {MAX_ORDER} in number, not {len(levels)}; "
            "to send fewer, give some the probability 0"
        )
    if levels[0] != 0:
        raise ValueError(f"{name} must begin with 0, the empty slot, not with {levels[0]:g}")
    for low, high in itertools.pairwise(levels):
        if not low < high:
            raise ValueError(f"{name} must rise, but {high:g} follows {low:g}")
    if not _TOP_LEVELS[0] <= levels[-1] <= _TOP_LEVELS[1]:
        raise ValueError(f"{name} must end between {_TOP_LEVELS[0]} and {_TOP_LEVELS[1]}, not {levels[-1]:g}")
    if levels[-1] > _WIDEST_RATIO * levels[1]:
        raise ValueError(
            f"{name} include {levels[1]:g}, whose slot would last {levels[-1] / levels[1]:.0f} times "
            f"as long as the shortest; the limit is {_WIDEST_RATIO}"
        )


def check_pmf(pmf: Sequence[float], order: int, name: str = "the distribution") -> None:
    if len(pmf) != order:
        hint = f": set order = {len(pmf)}, or give as many levels" if len(pmf) in ORDERS else ""
        raise ValueError(f"{name} has {len(pmf)} probabilities, but there are {order} levels{hint}")
    if min(pmf) < 0:
        raise ValueError(f"{name} has the negative probability {min(pmf):g}")
    if abs(sum(pmf) - 1) > _SUM_SLACK:
        raise ValueError(f"{name} must sum to 1, not to {sum(pmf):g}")
    if np.count_nonzero(pmf) < 2:
        raise ValueError(f"{name} must use at least two levels, or it carries no data")


def check_parity(points: Sequence[int], order: int) -> None:
    ends_fit = len(points) in ORDERS and (points[0], points[-1]) == (0, order - 1)
    if not ends_fit or list(points) != sorted(set(points)):
        raise ValueError(f"the parity points must rise from 0 to {order - 1}, a power of two in number")
