"""A frame's symbols into its data."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.qam.link import QamLink
from ....dsp.receiver.pilot_frame import Symbols
from ....runtime import Block, Input, Output
from ...streams import POINTS, VARIANCES

_LEAST_VARIANCE = 1e-8


class QamFrames(Block):
    """Takes the preamble and the pilots out of each frame.

    Without `symbol_variances`, as behind another carrier recovery, the known symbols tell the noise.
    """

    link: QamLink
    input = Input(POINTS, any_columns=True)
    symbol_variances = Input(VARIANCES, optional=True, any_columns=True)
    output = Output(POINTS, any_columns=True)
    variances = Output(VARIANCES, optional=True, any_columns=True)

    def frame_lengths(self) -> tuple[int, int]:
        return (self.link.frame.length,) * 2

    def work(self, symbols: Symbols, believed: NDArray[np.float32]) -> tuple[Symbols, NDArray[np.float32]]:
        frame = self.link.frame
        if not len(believed):
            noise = np.mean(np.abs(symbols[frame.known_at] - frame.known) ** 2) + _LEAST_VARIANCE
            believed = np.full(symbols.shape, noise * symbols.any(), np.float32)
        return symbols[frame.data_at], believed[frame.data_at]
