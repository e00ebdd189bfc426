"""Codewords into bursts of several solitons."""

import warnings

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.multisoliton import limits
from ....dsp.formats.multisoliton.link import MultiSolitonLink
from ....dsp.formats.multisoliton.transmitter import Transmitter
from ....runtime import Block, Input, Output, SettingWarning
from ...streams import BITS, FIELD, POINTS


class MultiSolitonModulator(Block):
    """Put each codeword on the b of the link's eigenvalues, with a preamble and pilots, and make the bursts.

    `points` has the data's values of b, before half of the fiber is undone.
    """

    link: MultiSolitonLink
    input = Input(BITS)
    output = Output(FIELD, any_columns=True)
    points = Output(POINTS, optional=True, any_columns=True)

    def check(self) -> None:
        for doubt in limits.doubts(self.link):
            warnings.warn(doubt, SettingWarning, stacklevel=2)

    def output_columns(self, port: str) -> int:
        return self.link.polarisations

    def output_rate_hz(self) -> float:
        return self.link.sample_rate_hz

    def start(self) -> None:
        self._transmitter = Transmitter(self.link)

    def frame_lengths(self) -> tuple[int]:
        return (self.link.code.n,)

    def work(self, codeword: NDArray[np.uint8]) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
        rows = self.link.frame.rows(codeword)
        return self._transmitter.push(rows), self.link.frame.points(rows)

    def flush(self) -> tuple[NDArray[np.complex64], None]:
        return self._transmitter.flush(), None
