"""Information bits into codewords."""

import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.parts import CodeDesign
from ...runtime import Block, Input, Output, SettingWarning
from ..streams import BITS


class LdpcEncoder(Block):
    """Encode with the link's LDPC code: give each whole codeword, and its parity bits alone."""

    link: CodeDesign
    input = Input(BITS)
    codeword = Output(BITS, optional=True)
    parity = Output(BITS, optional=True)

    def check(self) -> None:
        if unused := self.link.unused_code_settings:
            message = f"code_file has a code of rate {self.link.code_rate}, so {unused} has no effect"
            warnings.warn(message, SettingWarning, stacklevel=2)

    def files_read(self) -> list[Path]:
        return [self.link.code_file] if self.link.code_file else []

    def prepare(self) -> None:
        self.link.code.encode(np.zeros(self.link.code.k, np.uint8))

    def frame_lengths(self) -> tuple[int]:
        return (self.link.code.k,)

    def work(self, bits: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        codeword = self.link.code.encode(bits)
        return codeword, codeword[len(bits) :]
