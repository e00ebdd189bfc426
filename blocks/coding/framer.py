"""Payload into frames."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.frames import framing
from ...dsp.parts import Framing
from ...runtime import Block, Input, Output
from ..streams import BITS


class Framer(Block):
    """Cut payload into numbered frames with a length and a CRC, and mark the last.

    An empty stream still gives one frame, so that the receiver can tell it from a lost one.
    """

    link: Framing
    input = Input(BITS)
    output = Output(BITS)

    def start(self) -> None:
        self._held = np.empty(0, np.uint8)
        self._number = 0

    def work(self, payload: NDArray[np.uint8]) -> NDArray[np.uint8] | None:
        self._held = np.concatenate([self._held, payload])
        frames = []
        # A full frame waits for one more bit, since it may turn out to be the last.
        while len(self._held) > self.link.layout.payload_bits:
            frames.append(self._pack(last=False))
        return np.concatenate(frames) if frames else None

    def flush(self) -> NDArray[np.uint8]:
        return self._pack(last=True)

    def _pack(self, last: bool) -> NDArray[np.uint8]:
        payload, self._held = np.split(self._held, [self.link.layout.payload_bits])
        self._number += 1
        return self.link.layout.pack(framing.Frame(self._number - 1, last, payload))
