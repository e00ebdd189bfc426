"""Symbols into their Gray labels."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.pes import labels
from ....dsp.formats.pes.format import Formatted
from ....dsp.frames import gray
from ....runtime import Block, Input, Output
from ...streams import BITS, SYMBOLS


class Labeller(Block):
    """Give the bits of i ^ (i >> 1) for symbol i, most significant first."""

    link: Formatted
    input = Input(SYMBOLS)
    output = Output(BITS)

    def frame_lengths(self) -> tuple[int] | None:
        # Frames matter only if their bits are not a whole number of labels.
        format = self.link.format
        return (format.shaped_slots,) if format.information_bits % format.bits_per_symbol else None

    def work(self, symbols: NDArray[np.uint8]) -> NDArray[np.uint8]:
        if self.frame_lengths():
            return labels.information_bits(symbols, self.link.format)
        return gray.to_bits(symbols, self.link.format.bits_per_symbol)
