"""Seeded random payload."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...dsp.parts import Framing
from ...runtime import Block, Output
from ..streams import BITS


class BitSource(Block):
    """Uniform random bits, a frame's payload at a time."""

    link: Framing
    frames: int = Field(default=100, ge=0)
    """How many frames, unless the run says otherwise; 0 for no end."""
    output = Output(BITS)

    def generate(self) -> Iterator[NDArray[np.uint8]]:
        frames = self.frames if self.context.frames is None else self.context.frames
        for frame in range(frames) if frames else itertools.count():
            yield np.unpackbits(
                np.frombuffer(self.rng(frame).bytes(self.link.layout.payload_bits // 8), np.uint8)
            )
