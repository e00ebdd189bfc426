"""The sequence receiver's demapper."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.formats.pes import demapping, records, sequence, sync
from ...dsp.formats.pes.link import LinkDesign
from ...runtime import Block, Input, Output
from ..streams import FRAMED_PULSES, LLRS


class Trellis(Block):
    """Soft-output (BCJR) search over each pulse's eigenvalue and the gaps between pulses.

    It allows for empty slots and for missed and spurious pulses, and repairs slips from the frame's known
    length. Its model comes from a training run of its own over the link's fiber.
    """

    link: LinkDesign
    input = Input(FRAMED_PULSES)
    output = Output(LLRS)

    def prepare(self) -> None:
        two_pulses = np.array(
            [(0, 2j, 0, sync.Role.ANCHOR), (1, 2j, 0, sync.Role.CLOSED)], records.FRAMED_PULSE
        )
        sequence.frame_llrs(two_pulses, self.link, sequence.calibrate(self.link))

    def start(self) -> None:
        self._model = sequence.calibrate(self.link)
        self._splitter = sync.FrameSplitter()
        self._recent = np.empty(0, records.FRAMED_PULSE)

    def work(self, pulses: NDArray[np.void]) -> NDArray[np.float32] | None:
        if not (frames := self._splitter.push(pulses)):
            return None
        self._recent = frames[-1]
        return np.concatenate([sequence.frame_llrs(frame, self.link, self._model) for frame in frames])

    def preview(self) -> dict[str, NDArray[np.floating]]:
        pmf = self.link.shaped_slots * self.link.pmf + self.link.parity_slots * self.link.parity_pmf
        density = sequence.eigenvalue_density(self.link, self._model)
        return demapping.eigenvalue_view(
            self._recent["eigenvalue"].imag, pmf / pmf.sum(), self.link.format, density
        )
