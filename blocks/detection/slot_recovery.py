"""Pulses into slots."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.formats.pes import slots, sync
from ...dsp.formats.pes.link import LinkDesign
from ...runtime import Block, Input, Output
from ..streams import EIGENVALUES, FRAMED_PULSES


class SlotRecovery(Block):
    """Give one eigenvalue per slot of each frame, with the empty slots counted from the gaps."""

    link: LinkDesign
    input = Input(FRAMED_PULSES)
    output = Output(EIGENVALUES)

    def start(self) -> None:
        self._splitter = sync.FrameSplitter()

    def work(self, pulses: NDArray[np.void]) -> NDArray[np.float32] | None:
        frames = [slots.fill_slots(frame, self.link.format) for frame in self._splitter.push(pulses)]
        return np.concatenate(frames) if frames else None
