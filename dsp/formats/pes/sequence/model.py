"""What two successive pulses look like after the fiber, for each pair of symbols.

A pair has five features: both eigenvalues' imaginary and real parts, and the gap's excess over its
nominal length. The real parts are the pulses' velocities, so they tell how much of that excess is
jitter and the neighbours' pull, and how much is data. Phase is left out: it would tie the receiver to
the exact distance, and to a laser without drift.

The model's units are those in which the top level is 2.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

FEATURES = 5
# Neighbours in adjacent slots pull at each other; those with empty slots between them hardly do.
SPACINGS = 2
# Degrees of freedom of the Student-t densities. Gaussian tails would trust a disturbed pulse too much.
FREEDOM = 27


class Model(NamedTuple):
    """Densities are scale · (1 + |whitener · (x − mean)|² / FREEDOM)^(−(FREEDOM + len(x))/2).

    Levels are counted among the link's `pulse_symbols`.
    """

    pulse_means: Array  # [level, (Im λ, Re λ)]
    pulse_whiteners: Array
    pulse_scales: Array
    pair_means: Array  # [spacing, first level, second level, feature]
    pair_whiteners: Array
    pair_scales: Array
