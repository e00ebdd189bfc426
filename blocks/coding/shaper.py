"""A frame into the code's information bits, and back."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.parts import Link
from ...runtime import Block, Input, Output
from ..streams import BITS


class Shaper(Block):
    """Turn each frame into information bits with the link's distribution (CCDM), if the link has one."""

    link: Link
    input = Input(BITS)
    output = Output(BITS)

    def prepare(self) -> None:
        self.work(np.zeros(self.link.frame_bits, np.uint8))

    def frame_lengths(self) -> tuple[int]:
        return (self.link.frame_bits,)

    def work(self, frame: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self.link.shaping.shape(frame) if self.link.shaping else frame


class Unshaper(Block):
    """Undo the shaper. Bits that it cannot have made still give a frame, which the CRC then rejects."""

    link: Link
    input = Input(BITS)
    output = Output(BITS)

    def prepare(self) -> None:
        self.work(np.zeros(self.link.code.k, np.uint8))

    def frame_lengths(self) -> tuple[int]:
        return (self.link.code.k,)

    def work(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self.link.shaping.unshape(bits) if self.link.shaping else bits
