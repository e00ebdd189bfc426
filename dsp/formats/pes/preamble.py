"""The on-off pattern that opens every frame, and the search for it among received pulses."""

import numpy as np
from numpy.typing import NDArray

from ...kernels.jit import exact_kernel

# 95 slots. Shifted against itself it agrees no better than chance. Its last pulse is the frame's anchor.
_SLOTS = "10011110010000111110100110000111110011000110101011010111000000011111011110101010100110001000001"
PATTERN = np.array([int(slot) for slot in _SLOTS], np.uint8)

# Missing plus extra pulses allowed. Random on-off data comes this close once in 1e12 pulses.
MAX_MISMATCHES = 14
# How far a pulse may lie from its place, in slots.
TOLERANCE = 0.4


def find_anchors(pulses: NDArray[np.void], first: int, slot_samples: float) -> NDArray[np.intp]:
    """Indices, from `first` on, of the pulses that end a preamble. Only arrival times are used."""
    samples, fractions = np.ascontiguousarray(pulses["sample"]), np.ascontiguousarray(pulses["fraction"])
    return np.flatnonzero(_match(samples, fractions, first, slot_samples, PATTERN[::-1].copy()))


@exact_kernel
def _match(
    samples: NDArray[np.int64],
    fractions: NDArray[np.float32],
    first: int,
    slot_samples: float,
    backwards: NDArray[np.uint8],
) -> NDArray[np.bool_]:
    pulses_before = np.zeros(len(backwards) + 1, np.int64)
    for slot in range(len(backwards)):
        pulses_before[slot + 1] = pulses_before[slot] + backwards[slot]
    slots_per_sample = 1 / slot_samples
    is_anchor = np.zeros(len(samples), np.bool_)
    for anchor in range(first, len(samples)):
        matched, extra, last_slot = 1, 0, 0
        for pulse in range(anchor - 1, -1, -1):
            age = (samples[anchor] - samples[pulse]) + np.float64(fractions[anchor] - fractions[pulse])
            slot = int(max(age, 0.0) * slots_per_sample + 0.5)
            if slot >= len(backwards) or extra + pulses_before[slot] - matched > MAX_MISMATCHES:
                break
            hit = (
                (abs(age * slots_per_sample - slot) < TOLERANCE) & (backwards[slot] > 0) & (slot > last_slot)
            )
            matched += hit
            extra += not hit
            last_slot = slot if hit else last_slot
        is_anchor[anchor] = extra + pulses_before[-1] - matched <= MAX_MISMATCHES
    return is_anchor
