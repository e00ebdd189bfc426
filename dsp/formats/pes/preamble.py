"""The on-off pattern that opens every frame, and the search for it among received pulses."""

import numpy as np
from numpy.typing import NDArray

from ...kernels.jit import exact_kernel, inline

# 95 slots. Shifted against itself it agrees no better than chance. Its last pulse is the frame's anchor.
_SLOTS = "10011110010000111110100110000111110011000110101011010111000000011111011110101010100110001000001"
PATTERN = np.array([int(slot) for slot in _SLOTS], np.uint8)

# Missing plus extra pulses allowed. Random on-off data comes this close once in 1e12 pulses.
MAX_MISMATCHES = 14
# How far a pulse may lie from its place, in slots.
TOLERANCE = 0.4
# Pulses in adjacent slots repel, so those at the ends of a run move outwards. A second search expects them
# this many slots out, and so finds them up to twice as far.
_PUSH = 0.3


def find_anchors(pulses: NDArray[np.void], first: int, slot_samples: float) -> NDArray[np.intp]:
    """Indices, from `first` on, of the pulses that end a preamble. Only arrival times are used."""
    samples, fractions = np.ascontiguousarray(pulses["sample"]), np.ascontiguousarray(pulses["fraction"])
    return np.flatnonzero(_match(samples, fractions, first, 1 / slot_samples, _AGES, _PUSHED_AGES))


def _ages(push: float) -> NDArray[np.float64]:
    """How many slots each pulse comes before the anchor, beginning with the anchor itself."""
    slots = np.pad(PATTERN[::-1].astype(np.float64), 1)
    ages = np.arange(len(PATTERN)) + push * (slots[:-2] - slots[2:])
    return np.asarray(ages[slots[1:-1] > 0])


_AGES, _PUSHED_AGES = _ages(0), _ages(_PUSH)


@exact_kernel
def _match(
    samples: NDArray[np.int64],
    fractions: NDArray[np.float32],
    first: int,
    slots_per_sample: float,
    ages: NDArray[np.float64],
    pushed_ages: NDArray[np.float64],
) -> NDArray[np.bool_]:
    is_anchor = np.zeros(len(samples), np.bool_)
    oldest, span_samples = 0, ages[-1] / slots_per_sample
    for anchor in range(max(first, 1), len(samples)):
        while samples[anchor] - samples[oldest] > span_samples:
            oldest += 1
        surplus = anchor - oldest + 1 - len(ages)
        found = _fits(samples, fractions, anchor, slots_per_sample, ages, 0, surplus)
        # The data push the anchor too, so the second search is timed from the lone pulse before it.
        gap = (samples[anchor] - samples[anchor - 1]) * slots_per_sample
        if not found and ages[1] - 2.5 * _PUSH < gap < ages[1] + TOLERANCE:
            found = _fits(samples, fractions, anchor - 1, slots_per_sample, pushed_ages, 1, -len(ages))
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
) -> bool:
    """Whether the pulses before `origin` fit the pattern, if that one is the pulse of `ages[own]`.

    They are at least `surplus` more than the pattern's. Each one missing then means another extra one, which
    ends most searches after a few steps.
    """
    place, missing, extra = own + 1, 0, 0
    for pulse in range(origin - 1, -1, -1):
        earlier = (samples[origin] - samples[pulse]) + np.float64(fractions[origin] - fractions[pulse])
        age = ages[own] + earlier * slots_per_sample
        if missing + max(extra, missing + surplus) > MAX_MISMATCHES:
            return False
        if age >= ages[-1] + 0.5:
            break
        while place < len(ages) and ages[place] + TOLERANCE <= age:
            place, missing = place + 1, missing + 1
        hit = place < len(ages) and ages[place] - TOLERANCE < age
        place += hit
        extra += not hit
    return missing + extra + len(ages) - place <= MAX_MISMATCHES
