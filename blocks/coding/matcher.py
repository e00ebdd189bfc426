"""Uniform bits into shaped symbols."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.formats.pes.link import LinkDesign
from ...runtime import Block, Input, Output
from ..streams import BITS, SYMBOLS


class Matcher(Block):
    """Map each frame's bits, one to one, to a word of symbols with the link's composition (CCDM)."""

    link: LinkDesign
    input = Input(BITS)
    output = Output(SYMBOLS)

    def check(self) -> None:
        _ = self.link.matcher  # an unshaped link has none, and says so

    def prepare(self) -> None:
        self.link.matcher.match(np.zeros(self.link.frame_bits, np.uint8))

    def frame_lengths(self) -> tuple[int]:
        return (self.link.frame_bits,)

    def work(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self.link.matcher.match(bits)
