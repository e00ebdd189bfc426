"""Bursts into their discrete spectra."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.multisoliton.link import MultiSolitonLink
from ....dsp.nft.bound_states import bound_states
from ....runtime import Input, Output
from ... import previews
from ...receiver.frame_stage import FrameStage
from ...streams import BOUND_STATES, BURSTS


class MultiSolitonNft(FrameStage):
    """Give each burst's eigenvalues and ln b, in the order of the link's eigenvalues.

    On two polarisations each column has its part of b, and the eigenvalue.
    """

    link: MultiSolitonLink
    input = Input(BURSTS, any_columns=True)
    output = Output(BOUND_STATES, any_columns=True)

    def prepare(self) -> None:
        bound_states(np.ones((1, 2, 2) if self.link.polarisations == 2 else (1, 2)), 1.0, [1j])

    def frame_lengths(self) -> tuple[int]:
        return (self.link.frame.bursts * self.link.burst_samples,)

    def work(self, bursts: NDArray[np.complex64]) -> NDArray[np.void]:
        link, columns = self.link, bursts.shape[1:]
        states = np.zeros((link.frame.bursts, len(link.eigenvalues), *columns), BOUND_STATES.dtype)
        if bursts.any():
            found = bound_states(bursts.reshape(len(states), -1, *columns), link.dt, link.burst.eigenvalues)
            states["eigenvalue"].T[:], states["log_b"] = found.eigenvalues.T, found.log_b
            title = "Nonlinear spectrum: eigenvalues"
            self._panels = previews.scatter(title, found.eigenvalues, "Re λ", "Im λ")
        return states.reshape(-1, *columns)
