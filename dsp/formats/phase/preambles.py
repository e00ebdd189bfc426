"""The known pulses, by which the receiver finds the frames and learns the channel.

Frame k begins with preamble k modulo `COUNT`. A stream opens with all of them, so that its first frame meets
a receiver that has learnt, and it closes with one more.
"""

import hashlib
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .constellation import Floats

COUNT = 16
PULSES = 96


class Preambles(NamedTuple):
    """A row for each preamble."""

    levels: NDArray[np.intp]
    steps_rad: Floats
    """From each pulse's phase to the next. They lie anywhere, so no data resembles them."""


def preambles(pmf: Floats) -> Preambles:
    """Pseudo-random phase steps, and levels that follow the distribution in each preamble and in all.

    >>> np.bincount(preambles(np.array([0.75, 0.25])).levels[0]).tolist()
    [72, 24]
    """
    stream = hashlib.shake_256(b"solitonflow phase preambles").digest(2 * COUNT * PULSES * 4)
    keys, turns = np.frombuffer(stream, "<u4").reshape(2, COUNT, PULSES)
    ranks = np.argsort(keys, kind="stable") * COUNT + np.arange(COUNT)[:, None]
    levels = np.searchsorted(np.cumsum(pmf), (ranks + 0.5) / ranks.size)
    return Preambles(levels, turns * (math.tau / 2**32))
