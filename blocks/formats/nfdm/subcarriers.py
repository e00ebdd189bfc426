"""Continuous spectra into the points on their subcarriers."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.nfdm.link import NfdmLink
from ....runtime import Block, Input, Output
from ...streams import POINTS, SPECTRA
from .streams import LOADS


class NfdmSubcarriers(Block):
    """Undo the compression of b, and give the point on every subcarrier of every burst, known ones too."""

    link: NfdmLink
    input = Input(SPECTRA)
    output = Output(POINTS)
    loads = Output(LOADS)

    def prepare(self) -> None:
        _ = self.link.bursts

    def frame_lengths(self) -> tuple[int]:
        return (self.link.frame.bursts * len(self.link.carriers.frequencies),)

    def work(self, spectra: NDArray[np.complex64]) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
        rows = spectra.astype(np.complex128).reshape(self.link.frame.bursts, -1)
        points, loads = self.link.bursts.points(rows)
        return points.astype(np.complex64).ravel(), loads.astype(np.float32).ravel()
