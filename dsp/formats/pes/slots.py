"""The paper's receiver after the NFT: put each pulse in its slot, and count the empty ones from timing."""

import numpy as np
from numpy.typing import NDArray

from .format import Format
from .sync import Role


def fill_slots(
    frame: NDArray[np.void], format: Format, levels: NDArray[np.float64] | None = None
) -> NDArray[np.float32]:
    """One λ per slot of a frame: 0 where it is empty, NaN in the preamble and where nothing is known.

    Between centres lie (T_a + T_b)/2 + k·T_empty. Each gap gives its own k, so errors do not add up.
    `levels` says where the format's `pulse_symbols` arrive; if absent, they are taken to be as sent.
    """
    slots = np.full(format.frame_slots, np.nan, np.float32)
    if frame["role"][-1] == Role.LOST:
        return slots
    received = frame["eigenvalue"].imag
    if levels is None:
        sent = format.levels[format.pulse_symbols]
        boundaries = (sent[1:] + sent[:-1]) / 2
    else:
        # The noise is the same at every level in √λ, not in λ.
        roots = np.sqrt(np.sort(levels))
        boundaries = ((roots[1:] + roots[:-1]) / 2) ** 2
    halves = (format.durations[format.pulse_symbols] / 2)[np.searchsorted(boundaries, received)]
    empty = np.rint((np.diff(frame["time"]) - halves[1:] - halves[:-1]) / format.durations[0])
    places = np.cumsum(1 + np.maximum(empty[:-1], 0).astype(np.intp)) + len(format.preamble) - 1
    inside = places < format.frame_slots
    slots[len(format.preamble) :] = 0
    slots[places[inside]] = received[1:-1][inside]
    return slots
