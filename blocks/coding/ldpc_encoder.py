"""Information bits into codewords."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.parts import CodeDesign
from ...runtime import Block, Input, Output
from ..streams import BITS


class LdpcEncoder(Block):
    """Encode with the link's LDPC code: give each whole codeword, and its parity bits alone."""

    link: CodeDesign
    input = Input(BITS)
    codeword = Output(BITS, optional=True)
    parity = Output(BITS, optional=True)

    def prepare(self) -> None:
        self.link.code.encode(np.zeros(self.link.code.k, np.uint8))

    def frame_lengths(self) -> tuple[int]:
        return (self.link.code.k,)

    def work(self, bits: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        codeword = self.link.code.encode(bits)
        return codeword, codeword[len(bits) :]
