"""Undoing the walk of the lasers' phase."""

import math

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.qam.link import QamLink
from ....dsp.receiver.joint.tracking import Tracker, load_kernels
from ....dsp.receiver.pilot_frame import Symbols, as_columns, as_rows
from ....runtime import Input, Output
from ...receiver.frame_stage import FrameStage
from ...streams import POINTS, VARIANCES


class QamCarrier(FrameStage):
    """Tracks the phase through each frame, from its known symbols and from where the data may lie.

    It takes and gives one point for each symbol, the known ones included. `symbol_variances` is what it
    believes of each one's noise.
    """

    link: QamLink
    input = Input(POINTS, any_columns=True)
    output = Output(POINTS, any_columns=True)
    symbol_variances = Output(VARIANCES, optional=True, any_columns=True)

    def prepare(self) -> None:
        load_kernels()

    def start(self) -> None:
        super().start()
        self._tracker = Tracker(self.link.constellation, self.link.frame)

    def frame_lengths(self) -> tuple[int]:
        return (self.link.frame.length,)

    def work(self, symbols: Symbols) -> tuple[Symbols, NDArray[np.float32]]:
        if not symbols.any():
            return symbols, np.zeros(symbols.shape, np.float32)
        tracked, variances, walk = self._tracker.tracked(as_rows(symbols))
        self._learned = {"joint_linewidth_hz": walk.step_variance * self.link.symbol_rate_hz / math.tau}
        return as_columns(tracked), as_columns(variances.astype(np.float32))
