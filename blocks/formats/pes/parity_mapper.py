"""Parity bits onto their own constellation."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.pes import labels
from ....dsp.formats.pes.format import Formatted
from ....runtime import Block, Input, Output
from ...streams import BITS, SYMBOLS


class ParityMapper(Block):
    """Map parity bits, as Gray labels, onto the points that the paper's Algorithm 1 picks."""

    link: Formatted
    input = Input(BITS)
    output = Output(SYMBOLS)

    def frame_lengths(self) -> tuple[int]:
        return (self.link.format.parity_bits,)

    def work(self, parity: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return labels.parity_symbols(parity, self.link.format)
