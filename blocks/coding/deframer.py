"""Frames into payload."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.frames import framing
from ...dsp.parts import Framing
from ...runtime import Block, Input, Output
from ..streams import BITS, FRAME_STATUS


class Deframer(Block):
    """Check each frame's CRC, and give out its payload and a verdict.

    A damaged frame gives its whole payload field, marked as not intact.
    """

    link: Framing
    input = Input(BITS)
    payload = Output(BITS)
    status = Output(FRAME_STATUS, optional=True)

    def frame_lengths(self) -> tuple[int]:
        return (self.link.layout.frame_bits,)

    def work(self, bits: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], NDArray[np.void]]:
        frame = self.link.layout.unpack(bits)
        verdict = frame.number, len(frame.payload), frame.intact, frame.last
        return frame.payload, np.array([verdict], framing.STATUS)
