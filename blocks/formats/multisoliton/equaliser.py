"""Measured spectra into estimates of the data's b."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.multisoliton.coupling import coupling
from ....dsp.formats.multisoliton.equaliser import equalise
from ....dsp.formats.multisoliton.link import MultiSolitonLink
from ....dsp.formats.multisoliton.polarisation import to_log_c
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
    input = Input(BOUND_STATES, any_columns=True)
    output = Output(POINTS, any_columns=True)
    variances = Output(LOG_VARIANCES, optional=True, any_columns=True)

    def prepare(self) -> None:
        likeliest_walk(np.zeros((2, 4)), 1.0)

    def start(self) -> None:
        super().start()
        self._coupling = coupling(self.link)

    def frame_lengths(self) -> tuple[int]:
        return (self.link.frame.bursts * len(self.link.eigenvalues),)

    def work(self, states: NDArray[np.void]) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
        link, frame, columns = self.link, self.link.frame, states.shape[1:]
        if not states["eigenvalue"].any():
            self._checked(None)
            shape = (link.points_per_frame, *columns)
            return np.zeros(shape, np.complex64), np.zeros((*shape, 2), np.float32)
        states = states.reshape(frame.bursts, -1, *columns)
        eigenvalues = np.atleast_3d(states["eigenvalue"])[..., 0].astype(complex)
        log_c = to_log_c(BoundStates(eigenvalues, states["log_b"].astype(complex)), link.burst.positions)
        rows, variances, damage = equalise(
            BoundStates(eigenvalues, log_c), frame, self.use_eigenvalues, self._coupling
        )
        self._checked(damage)
        magnitudes, phases = np.sqrt(np.median(variances, axis=0)).reshape(2, -1).round(4).tolist()
        self._learned = {"magnitude_errors": magnitudes, "phase_errors_rad": phases}
        points = frame.points(rows)
        self._panels = previews.scatter("Nonlinear spectrum: b, equalised", points, "Re b", "Im b")
        pairs = variances[~frame.known].reshape(frame.data_bursts, 2, link.polarisations, -1).swapaxes(1, 3)
        return points, pairs.astype(np.float32).reshape(-1, *columns, 2)
