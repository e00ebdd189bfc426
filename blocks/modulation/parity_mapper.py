"""Parity bits onto their own constellation."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.formats.pes.link import LinkDesign
from ...dsp.frames import gray
from ...runtime import Block, Input, Output
from ..streams import BITS, SYMBOLS


class ParityMapper(Block):
    """Map parity bits, as Gray labels, onto the points that the paper's Algorithm 1 picks."""

    link: LinkDesign
    input = Input(BITS)
    output = Output(SYMBOLS)

    def frame_lengths(self) -> tuple[int]:
        return (self.link.code.n - self.link.code.k,)

    def work(self, parity: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self.link.parity_symbols.take(gray.to_symbols(parity, self.link.bits_per_parity_symbol))
