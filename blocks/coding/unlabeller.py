"""Gray labels into their symbols."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.formats.pes.link import LinkDesign
from ...dsp.frames import gray
from ...runtime import Block, Input, Output
from ..streams import BITS, SYMBOLS


class Unlabeller(Block):
    """Read a frame's information bits as Gray labels."""

    link: LinkDesign
    input = Input(BITS)
    output = Output(SYMBOLS)

    def frame_lengths(self) -> tuple[int]:
        return (self.link.code.k,)

    def work(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return gray.to_symbols(bits, self.link.bits_per_symbol)
