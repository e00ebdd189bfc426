"""Estimates of b into LLRs."""

import math

import numpy as np
from numpy.typing import NDArray

from ...receiver import lattice
from .alphabet import Floats
from .frame import Frame

_LEAST_VARIANCE = 1e-6


def llrs(frame: Frame, points: NDArray[np.complex64], believed: Floats) -> NDArray[np.float32]:
    """`believed` has a row for each point: the variances of the errors in ln|b| and in the phase.

    Noise that has been added to the points since shows in how far they lie from the alphabet's grid.
    """
    alphabet, b = frame.alphabet, points.reshape(frame.data_bursts, -1)
    count, sizes = b.shape[1], np.maximum(np.abs(b), 1e-9).astype(np.float64)
    rough = sizes.var(axis=0).mean() - np.mean([np.exp(each).var() for each in alphabet.levels[:count]])
    rows, variances = [np.log(sizes), np.angle(b).astype(np.float64)], []
    for axis, values in enumerate(rows):
        grids = alphabet.levels[axis * count :][:count]
        steps = np.array([each[1] - each[0] if len(each) > 1 else math.nan for each in grids])
        own, used = believed[:, axis].reshape(b.shape) + _LEAST_VARIANCE, ~np.isnan(steps)
        if used.any():
            numbers, step = (values - [each[0] for each in grids])[:, used] / steps[used], steps[used]
            exposures = (sizes[:, used] * step) ** -2
            own[:, used] = step**2 * lattice.true_variances(numbers, own[:, used] / step**2, exposures, rough)
        variances.append(own)
    return frame.llrs(np.hstack(rows), np.hstack(variances))
