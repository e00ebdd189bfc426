"""Uniform bits into shaped symbols."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.pes.format import Formatted
from ....runtime import Block, Input, Output
from ...streams import BITS, SYMBOLS


class Matcher(Block):
    """Map each frame's bits, one to one, to a word of symbols with the link's composition (CCDM)."""

    link: Formatted
    input = Input(BITS)
    output = Output(SYMBOLS)

    def check(self) -> None:
        _ = self.link.format.matcher  # an unshaped link has none, and says so

    def prepare(self) -> None:
        self.link.format.matcher.match(np.zeros(self.link.format.frame_bits, np.uint8))

    def frame_lengths(self) -> tuple[int]:
        return (self.link.format.frame_bits,)

    def work(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self.link.format.matcher.match(bits)
