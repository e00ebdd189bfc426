"""Estimates of b into LLRs."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.multisoliton import demapping
from ....dsp.formats.multisoliton.link import MultiSolitonLink
from ....runtime import Block, Input, Output
from ...streams import LLRS, POINTS
from .streams import LOG_VARIANCES


class MultiSolitonDemapper(Block):
    """Give the LLRs of each b's magnitude and phase, and pass the points on.

    It learns the noise that `variances` does not tell of, so a block can be inserted before it.
    """

    link: MultiSolitonLink
    input = Input(POINTS, any_columns=True)
    variances = Input(LOG_VARIANCES, optional=True, any_columns=True)
    output = Output(LLRS)
    points = Output(POINTS, optional=True, any_columns=True)

    def frame_lengths(self) -> tuple[int, int]:
        return (self.link.points_per_frame,) * 2

    def work(
        self, points: NDArray[np.complex64], variances: NDArray[np.float32]
    ) -> tuple[NDArray[np.float32], NDArray[np.complex64]]:
        if not (variances if len(variances) else points).any():
            return np.zeros(self.link.code.n, np.float32), np.zeros_like(points)
        believed = variances.astype(np.float64) if len(variances) else np.zeros((*points.shape, 2))
        return demapping.llrs(self.link.frame, points, believed), points
