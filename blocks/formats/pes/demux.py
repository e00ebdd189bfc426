"""The inverse of time-sharing."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.pes.format import Formatted
from ....runtime import Block, BlockError, Input, Output
from ...streams import EIGENVALUES


class Demux(Block):
    """Drop each frame's preamble, and part its shaped slots from its parity slots."""

    link: Formatted
    input = Input(EIGENVALUES)
    shaped = Output(EIGENVALUES)
    parity = Output(EIGENVALUES)

    def frame_lengths(self) -> tuple[int]:
        return (self.link.format.frame_slots,)

    def work(self, slots: NDArray[np.float32]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        data = slots[len(self.link.format.preamble) :]
        return data[: self.link.format.shaped_slots], data[self.link.format.shaped_slots :]

    def partial_frame(self, rest: NDArray[np.float32]) -> None:
        # The preamble that closes the stream is the only remainder to expect.
        if len(rest) > len(self.link.format.preamble):
            raise BlockError(
                f"the stream ended {len(rest)} slots into a frame of {self.link.format.frame_slots}"
            )
