"""The paper's receiver after the NFT: put each pulse in its slot, and count the empty ones from timing."""

import numpy as np
from numpy.typing import NDArray

from .link import LinkDesign
from .sync import Role


def fill_slots(frame: NDArray[np.void], link: LinkDesign) -> NDArray[np.float32]:
    """One λ per slot of a frame: 0 where it is empty, NaN in the preamble and where nothing is known.

    Between centres lie (T_a + T_b)/2 + k·T_empty. Each gap gives its own k, so errors do not add up.
    """
    slots = np.full(link.frame_slots, np.nan, np.float32)
    if frame["role"][-1] == Role.LOST:
        return slots
    received = frame["eigenvalue"].imag
    levels = link.levels[link.pulse_symbols]
    nearest = link.pulse_symbols[np.searchsorted((levels[1:] + levels[:-1]) / 2, received)]
    halves = link.durations[nearest] / 2
    empty = np.rint((np.diff(frame["time"]) - halves[1:] - halves[:-1]) / link.durations[0])
    places = np.cumsum(1 + np.maximum(empty[:-1], 0).astype(np.intp)) + len(link.preamble) - 1
    inside = places < link.frame_slots
    slots[len(link.preamble) :] = 0
    slots[places[inside]] = received[1:-1][inside]
    return slots
