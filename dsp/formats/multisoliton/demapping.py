"""Estimates of b into LLRs."""

import math

import numpy as np
from numpy.typing import NDArray

from ...receiver import lattice
from .alphabet import Floats, as_rows
from .frame import Frame

_LEAST_VARIANCE = 1e-6


def llrs(frame: Frame, points: NDArray[np.complex64], believed: Floats) -> NDArray[np.float32]:
    """`believed` has a row for each point: the variances of the errors in ln|b| and in the phase.

    On two polarisations it has such a pair for each. The second's magnitude is the ratio of the two.

    Noise that has been added to the points since shows in how far they lie from the alphabet's grid.
    """
    alphabet, b = frame.alphabet, points.reshape(frame.data_bursts, -1, *points.shape[1:])
    sizes, count = np.maximum(np.abs(b), 1e-9).astype(np.float64), len(alphabet.phase_counts)
    rows, variances = np.hsplit(as_rows(np.log(sizes) + 1j * np.angle(b)), 2), []
    designed = np.mean([np.exp(each).var() for each in alphabet.levels[: alphabet.solitons]])
    rough = alphabet.columns * (np.exp(rows[0][:, : alphabet.solitons]).var(axis=0).mean() - designed)
    # What noise of unit variance on the points adds to the variance of each magnitude, and of each phase.
    gains = [_side_by_side(sizes**-2)] * 2
    if alphabet.columns == 2:
        gains[0] = np.hstack([1 / np.sum(sizes**2, axis=2), np.sum(sizes**-2, axis=2)])
    for axis, values in enumerate(rows):
        grids = alphabet.levels[axis * count :][:count]
        steps = np.array([each[1] - each[0] if len(each) > 1 else math.nan for each in grids])
        own, used = _side_by_side(believed[..., axis].reshape(b.shape)) + _LEAST_VARIANCE, ~np.isnan(steps)
        if used.any():
            numbers, step = (values - [each[0] for each in grids])[:, used] / steps[used], steps[used]
            exposures = gains[axis][:, used] / step**2
            own[:, used] = step**2 * lattice.true_variances(numbers, own[:, used] / step**2, exposures, rough)
        variances.append(own)
    return frame.llrs(np.hstack(rows), np.hstack(variances))


def _side_by_side(values: Floats) -> Floats:
    """From values by burst, soliton and perhaps polarisation, to half of each burst's row."""
    return values.swapaxes(1, -1).reshape(len(values), -1)
