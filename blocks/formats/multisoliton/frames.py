"""A field into frames of bursts."""

import numpy as np

from ....dsp.formats.multisoliton.front_end import Cut
from ....dsp.formats.multisoliton.link import MultiSolitonLink
from ....dsp.formats.multisoliton.sync import Synchroniser
from ....dsp.formats.multisoliton.transmitter import Transmitter
from ....runtime import Input, Output
from ...receiver.frame_finder import FrameFinder, Items, check_sample_rate
from ...streams import BURSTS, FIELD


class MultiSolitonFrames(FrameFinder):
    """Find each frame, and give its bursts without their delay, frequency offset, gain and chirp.

    On two polarisations it also undoes their rotation, PMD and PDL.

    It uses nothing of the link's fiber. Each frame's time that passes without a preamble gives zeros.
    """

    link: MultiSolitonLink
    input = Input(FIELD, any_columns=True)
    output = Output(BURSTS, any_columns=True)

    def check(self) -> None:
        check_sample_rate(self, self.link.sample_rate_hz)
        if (columns := self.columns_at("input")) != self.link.polarisations:
            raise ValueError(
                f"the field has {columns} polarisations, but the link has {self.link.polarisations}"
            )

    def prepare(self) -> None:
        list(self.finder().push(Transmitter(self.link).push(np.tile(self.link.frame.pilots, (4, 1)))))

    def finder(self) -> Synchroniser:
        return Synchroniser(self.link)

    def items(self, frame: Cut | None) -> Items:
        if frame is None:
            return (
                np.zeros(self.link.frame.bursts * self.link.burst_samples, self.port_type("output").dtype),
            )
        self._learned = dict.fromkeys(["clock_offset_ppm", "clock_error_ppm"], frame.clock_offset_ppm)
        self._learned |= frame.polarisation
        return (frame.bursts.reshape(-1, *frame.bursts.shape[2:]),)
