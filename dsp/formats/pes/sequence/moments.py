"""What the trellis's own soft decisions say about each pair of levels."""

import numpy as np
from numpy.typing import NDArray

from ....kernels.jit import kernel
from .branches import Priors
from .model import FEATURES, SPACINGS, Array, Model

_NEGLIGIBLE = 1e-3


@kernel
def pair_moments(
    branches: NDArray[np.void],
    last_odds: Array,
    times: Array,
    eigenvalues: Array,
    priors: Priors,
    model: Model,
    levels: Array,
) -> tuple[Array, Array, Array]:
    """Sums over the pairs of successive pulses, each weighted by its probability.

    The first, by [spacing, first level, second level], is of x·xᵀ: x is a 1 and then the features, each Im λ
    less its level. The others are by gap: the precision with which the model predicts it, and that times the
    prediction's error. Blind branches and spurious pulses are left out.
    """
    count = len(levels)
    moments = np.zeros((SPACINGS, count, count, FEATURES + 1, FEATURES + 1))
    precisions, pulls = np.zeros(len(times) - 1), np.zeros(len(times) - 1)
    beliefs = np.zeros((len(times), count))
    for level in range(count):
        beliefs[-1, level] = last_odds[level]
    x = np.ones(FEATURES + 1)
    for index in range(len(branches) - 1, -1, -1):
        branch = branches[index]
        second, b = divmod(np.uint32(branch["target"]), np.uint32(count))
        probability = beliefs[second, b] * branch["share"]
        if probability < 1e-12:
            continue
        first, a = divmod(np.uint32(branch["source"]), np.uint32(count))
        beliefs[first, a] += probability
        if probability < _NEGLIGIBLE or branch["blind"] or second - first > 1:
            continue
        empties = branch["slots"] - 1
        spacing = min(empties, 1)
        x[1], x[2] = eigenvalues[first, 0], eigenvalues[first, 1]
        x[3], x[4] = eigenvalues[second, 0], eigenvalues[second, 1]
        x[5] = (
            times[second] - times[first] - priors.halves[a] - priors.halves[b] - empties * priors.empty_slot
        )
        white = 0.0
        for feature in range(FEATURES):
            error = x[feature + 1] - model.pair_means[spacing, a, b, feature]
            white += model.pair_whiteners[spacing, a, b, FEATURES - 1, feature] * error
        sharpness = model.pair_whiteners[spacing, a, b, FEATURES - 1, FEATURES - 1]
        precisions[first] += probability * sharpness**2
        pulls[first] += probability * sharpness * white
        x[1] -= levels[a]
        x[3] -= levels[b]
        for row in range(FEATURES + 1):
            for column in range(FEATURES + 1):
                moments[spacing, a, b, row, column] += probability * x[row] * x[column]
    return moments, precisions, pulls
