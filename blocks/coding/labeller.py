"""Symbols into their Gray labels."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.formats.pes.link import LinkDesign
from ...dsp.frames import gray
from ...runtime import Block, Input, Output
from ..streams import BITS, SYMBOLS


class Labeller(Block):
    """Give the bits of i ^ (i >> 1) for symbol i, most significant first."""

    link: LinkDesign
    input = Input(SYMBOLS)
    output = Output(BITS)

    def work(self, symbols: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return gray.to_bits(symbols, self.link.bits_per_symbol)
