"""Levels and phase steps into LLRs."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.phase import demapping
from ....dsp.formats.phase.link import PhaseLink
from ....dsp.receiver import lattice
from ....runtime import Block, Input, Output
from ...streams import LLRS, POINTS
from .streams import BELIEFS


class PhaseDemapper(Block):
    """Give the LLRs of each slot's edge and of each phase step, and pass the points on.

    It learns the noise that `beliefs` does not tell of, so a block can be inserted before it.
    """

    link: PhaseLink
    input = Input(POINTS)
    beliefs = Input(BELIEFS, optional=True)
    output = Output(LLRS)
    points = Output(POINTS, optional=True)

    def prepare(self) -> None:
        lattice.posterior(np.zeros(1), np.ones(1), 0.0, np.zeros(0))

    def frame_lengths(self) -> tuple[int, int]:
        return (self.link.points_per_frame,) * 2

    def work(
        self, points: NDArray[np.complex64], beliefs: NDArray[np.void]
    ) -> tuple[NDArray[np.float32], NDArray[np.complex64]]:
        if not (beliefs["variances"] if len(beliefs) else points).any():
            return np.zeros(self.link.code.n, np.float32), np.zeros_like(points)
        return demapping.llrs(self.link, points, beliefs), points
