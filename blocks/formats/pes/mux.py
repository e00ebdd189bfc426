"""Time-sharing of a frame's parts."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.pes.format import Formatted
from ....runtime import Block, Input, Output
from ...streams import SYMBOLS


class Mux(Block):
    """Send each frame as preamble, shaped symbols, parity symbols. One more preamble closes the stream."""

    link: Formatted
    shaped = Input(SYMBOLS)
    parity = Input(SYMBOLS)
    output = Output(SYMBOLS)

    def frame_lengths(self) -> tuple[int, int]:
        return self.link.format.shaped_slots, self.link.format.parity_slots

    def work(self, shaped: NDArray[np.uint8], parity: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return np.concatenate([self.link.format.preamble, shaped, parity])

    def flush(self) -> NDArray[np.uint8]:
        return self.link.format.preamble
