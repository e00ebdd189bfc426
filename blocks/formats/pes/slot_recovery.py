"""Pulses into slots."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.pes import slots, sync
from ....dsp.formats.pes.levels import level_learner
from ....dsp.formats.pes.link import LinkDesign
from ....runtime import Block, Input, Output
from ...streams import EIGENVALUES, FRAMED_PULSES


class SlotRecovery(Block):
    """Give one eigenvalue per slot of each frame, with the empty slots counted from the gaps."""

    link: LinkDesign
    input = Input(FRAMED_PULSES)
    output = Output(EIGENVALUES)

    def start(self) -> None:
        self._splitter = sync.FrameSplitter()
        self._learner = level_learner(self.link.format)

    def work(self, pulses: NDArray[np.void]) -> NDArray[np.float32] | None:
        frames = [self._fill(frame) for frame in self._splitter.push(pulses)]
        return np.concatenate(frames) if frames else None

    def _fill(self, frame: NDArray[np.void]) -> NDArray[np.float32]:
        if self.link.calibration == "nominal":
            return slots.fill_slots(frame, self.link.format)
        self._learner.learn(frame["eigenvalue"].imag[1:-1])
        return slots.fill_slots(frame, self.link.format, self._learner.bessel[0])
