"""Measured spectra into estimates of the data's b."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.multisoliton.equaliser import equalise
from ....dsp.formats.multisoliton.link import MultiSolitonLink
from ....dsp.nft.bound_states import BoundStates
from ....dsp.receiver.circle_walk import likeliest_walk
from ....runtime import Input, Output, tunable
from ... import previews
from ...receiver.frame_stage import FrameChecker
from ...streams import BOUND_STATES, POINTS
from .streams import LOG_VARIANCES


class MultiSolitonEqualiser(FrameChecker):
    """Learn the fiber's effect and the lasers' phase from each frame alone, and give the data's b."""

    link: MultiSolitonLink
    use_eigenvalues: bool = tunable(True)
    """Correct each b by the errors of the eigenvalues. Turn it off to see what that gains."""
    input = Input(BOUND_STATES)
    output = Output(POINTS)
    variances = Output(LOG_VARIANCES, optional=True)

    def prepare(self) -> None:
        likeliest_walk(np.zeros((2, 4)), 1.0)

    def frame_lengths(self) -> tuple[int]:
        return (self.link.frame.bursts * len(self.link.eigenvalues),)

    def work(self, states: NDArray[np.void]) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
        frame, count = self.link.frame, self.link.points_per_frame
        if not states["eigenvalue"].any():
            self._checked(None)
            return np.zeros(count, np.complex64), np.zeros((count, 2), np.float32)
        spectra = (states[name].astype(complex).reshape(frame.bursts, -1) for name in ("eigenvalue", "log_b"))
        rows, variances, damage = equalise(BoundStates(*spectra), frame, self.use_eigenvalues)
        self._checked(damage)
        magnitudes, phases = np.sqrt(np.median(variances, axis=0)).reshape(2, -1).round(4).tolist()
        self._learned = {"magnitude_errors": magnitudes, "phase_errors_rad": phases}
        points = frame.points(rows)
        self._panels = previews.scatter("Nonlinear spectrum: b, equalised", points, "Re b", "Im b")
        pairs = np.stack(np.hsplit(variances[~frame.known], 2), axis=-1, dtype=np.float32)
        return points, pairs.reshape(-1, 2)
