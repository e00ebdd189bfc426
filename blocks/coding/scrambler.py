"""Whitening, and its inverse."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.frames import framing
from ...dsp.parts import Framing
from ...runtime import Block, Input, Output
from ..streams import BITS


class Scrambler(Block):
    """Add a fixed pseudo-random sequence to each frame. A second scrambler undoes the first.

    Without it, a run of zero bytes would make the matcher send its symbols in sorted order.
    """

    link: Framing
    input = Input(BITS)
    output = Output(BITS)

    def frame_lengths(self) -> tuple[int]:
        return (self.link.layout.frame_bits,)

    def work(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return framing.scramble(bits)
