"""Gray labels into their symbols."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.pes import labels
from ....dsp.formats.pes.format import Formatted
from ....runtime import Block, Input, Output
from ...streams import BITS, SYMBOLS


class Unlabeller(Block):
    """Read a frame's information bits as Gray labels."""

    link: Formatted
    input = Input(BITS)
    output = Output(SYMBOLS)

    def frame_lengths(self) -> tuple[int]:
        return (self.link.format.information_bits,)

    def work(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return labels.shaped_symbols(bits, self.link.format)
