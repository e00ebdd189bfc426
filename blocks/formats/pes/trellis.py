"""The sequence receiver's demapper."""

import warnings

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.pes import demapping, sequence, sync
from ....dsp.formats.pes.levels import level_learner
from ....dsp.formats.pes.link import LinkDesign
from ....dsp.formats.pes.sequence.learning import LearningReceiver
from ....dsp.formats.pes.sequence.nominal import NominalReceiver
from ....dsp.receiver import records
from ....runtime import Block, Input, Output, SettingWarning
from ...streams import FRAMED_PULSES, LLRS
from .misfit import warn_of_misfit


class Trellis(Block):
    """Soft-output (BCJR) search over each pulse's eigenvalue and the gaps between pulses.

    It allows for empty slots and for missed and spurious pulses, and repairs slips from the frame's known
    length. It learns its model from the frames that arrive, or with `calibration = nominal` from a training
    run of its own over the link's fiber.
    """

    link: LinkDesign
    input = Input(FRAMED_PULSES)
    output = Output(LLRS)

    def prepare(self) -> None:
        top, slot = 1j * self.link.levels[-1], self.link.durations[0]
        two_pulses = [(0, top, 0, sync.Role.ANCHOR), (slot, top, 0, sync.Role.CLOSED)]
        self.start()
        self._receiver.llrs(np.array(two_pulses, records.FRAMED_PULSE))

    def start(self) -> None:
        adaptive = self.link.calibration == "adaptive"
        self._receiver = LearningReceiver(self.link.format) if adaptive else NominalReceiver(self.link)
        self._splitter = sync.FrameSplitter()
        self._recent = np.empty(0, records.FRAMED_PULSE)
        self._warned = False

    def work(self, pulses: NDArray[np.void]) -> NDArray[np.float32] | None:
        if not (frames := self._splitter.push(pulses)):
            return None
        self._recent = frames[-1]
        llrs = np.concatenate([self._llrs(frame) for frame in frames])
        if isinstance(self._receiver, NominalReceiver) and self._receiver.misfit and not self._warned:
            self._warned = True
            warn_of_misfit(self._receiver.misfit)
        return llrs

    def _llrs(self, frame: NDArray[np.void]) -> NDArray[np.float32]:
        llrs = self._receiver.llrs(frame)
        if frame["role"][-1] == sync.Role.CLOSED and len(frame) > 2 and not llrs.any():
            warnings.warn(
                "no lock: a frame was found, but no count of its slots fits its pulses, so it is passed on "
                "as lost. It may be too noisy, or damaged",
                SettingWarning,
                stacklevel=2,
            )
        return llrs

    def preview(self) -> dict[str, NDArray[np.floating]]:
        format, model = self.link.format, self._receiver.model
        density = (
            sequence.eigenvalue_density(format, model)
            if model
            else demapping.Density.of_pulses(format, *level_learner(format).bessel)
        )
        pmf = format.data_counts / format.data_counts.sum()
        return demapping.eigenvalue_view(self._recent["eigenvalue"].imag, pmf, format, density)
