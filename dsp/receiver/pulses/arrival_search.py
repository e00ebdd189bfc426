"""Finds an on-off pattern among pulses, by their arrival times alone."""

import numpy as np
from numpy.typing import NDArray

from ...kernels.jit import exact_kernel, inline

# How far a pulse may lie from its place, in slots.
TOLERANCE = 0.4
# Pulses in adjacent slots repel, so those at the ends of a run move outwards. A second search expects them
# this many slots out, and so finds them up to twice as far.
_PUSH = 0.3


class ArrivalPattern:
    """A pattern whose last pulse, its *anchor*, comes after a lone pulse and a pause.

    Its missing and extra pulses together may be `most_mismatches`.
    """

    def __init__(self, slots: NDArray[np.uint8], most_mismatches: int) -> None:
        self._rule = _ages(slots, 0), _ages(slots, _PUSH), most_mismatches

    def anchors(self, pulses: NDArray[np.void], first: int, slot_samples: float) -> NDArray[np.intp]:
        """Indices, from `first` on, of the `records.PULSE`s that end the pattern."""
        samples, fractions = np.ascontiguousarray(pulses["sample"]), np.ascontiguousarray(pulses["fraction"])
        return np.flatnonzero(_match(samples, fractions, first, 1 / slot_samples, *self._rule))


def _ages(pattern: NDArray[np.uint8], push: float) -> NDArray[np.float64]:
    """How many slots each pulse comes before the anchor, beginning with the anchor itself."""
    slots = np.pad(pattern[::-1].astype(np.float64), 1)
    ages = np.arange(len(pattern)) + push * (slots[:-2] - slots[2:])
    return np.asarray(ages[slots[1:-1] > 0])


@exact_kernel
def _match(
    samples: NDArray[np.int64],
    fractions: NDArray[np.float32],
    first: int,
    slots_per_sample: float,
    ages: NDArray[np.float64],
    pushed_ages: NDArray[np.float64],
    most: int,
) -> NDArray[np.bool_]:
    is_anchor = np.zeros(len(samples), np.bool_)
    oldest, span_samples = 0, ages[-1] / slots_per_sample
    for anchor in range(max(first, 1), len(samples)):
        while samples[anchor] - samples[oldest] > span_samples:
            oldest += 1
        surplus = anchor - oldest + 1 - len(ages)
        found = _fits(samples, fractions, anchor, slots_per_sample, ages, 0, surplus, most)
        # The data push the anchor too, so the second search is timed from the lone pulse before it.
        gap = (samples[anchor] - samples[anchor - 1]) * slots_per_sample
        if not found and ages[1] - 2.5 * _PUSH < gap < ages[1] + TOLERANCE:
            found = _fits(samples, fractions, anchor - 1, slots_per_sample, pushed_ages, 1, -len(ages), most)
        is_anchor[anchor] = found
    return is_anchor


@inline
def _fits(
    samples: NDArray[np.int64],
    fractions: NDArray[np.float32],
    origin: int,
    slots_per_sample: float,
    ages: NDArray[np.float64],
    own: int,
    surplus: int,
    most: int,
) -> bool:
    """Whether the pulses before `origin` fit the pattern, if that one is the pulse of `ages[own]`.

    They are at least `surplus` more than the pattern's. Each one missing then means another extra one, which
    ends most searches after a few steps.
    """
    place, missing, extra = own + 1, 0, 0
    for pulse in range(origin - 1, -1, -1):
        earlier = (samples[origin] - samples[pulse]) + np.float64(fractions[origin] - fractions[pulse])
        age = ages[own] + earlier * slots_per_sample
        if missing + max(extra, missing + surplus) > most:
            return False
        if age >= ages[-1] + 0.5:
            break
        while place < len(ages) and ages[place] + TOLERANCE <= age:
            place, missing = place + 1, missing + 1
        hit = place < len(ages) and ages[place] - TOLERANCE < age
        place += hit
        extra += not hit
    return missing + extra + len(ages) - place <= most
