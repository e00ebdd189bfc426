"""The subcarriers' points into estimates of the data's."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.nfdm.equaliser import Equaliser
from ....dsp.formats.nfdm.link import NfdmLink
from ....runtime import Input, Output
from ...receiver.frame_stage import FrameChecker, as_chunk
from ...streams import POINTS, VARIANCES
from .streams import LOADS

# Now and then a burst has a sharp peak that ruins it, whatever the channel.
_MOST_RUINED = 0.03


class NfdmEqualiser(FrameChecker):
    """Learn each subcarrier's gain and each burst's phase, delay, gain and frequency, from each frame alone.

    It gives the data's points, and the noise that it expects in each.
    """

    link: NfdmLink
    input = Input(POINTS, any_columns=True)
    loads = Input(LOADS)
    output = Output(POINTS, any_columns=True)
    variances = Output(VARIANCES, optional=True, any_columns=True)

    def prepare(self) -> None:
        self.link.constellation.alphabet.posterior(np.zeros(1), 1.0)

    def start(self) -> None:
        super().start()
        self._equaliser = Equaliser(self.link.bursts, self.link.frame, self.link.constellation.alphabet)

    def frame_lengths(self) -> tuple[int, int]:
        return (self.link.frame.is_known.size,) * 2

    def work(
        self, points: NDArray[np.complex64], loads: NDArray[np.float32]
    ) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
        link, shape = self.link, self.link.frame.known.shape
        if not points.any():
            self._checked(None)
            nothing = np.zeros(link.constellation.count)
            return as_chunk(self, "output", nothing), as_chunk(self, "variances", nothing)
        found, variances, ruined = self._equaliser.equalise(
            points.astype(np.complex128).reshape(shape), loads.astype(np.float64).reshape(shape[:2])
        )
        damage = f"the pilots of {ruined} of its {link.frame.bursts} bursts do not fit"
        self._checked(damage if ruined > _MOST_RUINED * link.frame.bursts else None)
        return as_chunk(self, "output", found), as_chunk(self, "variances", variances)
