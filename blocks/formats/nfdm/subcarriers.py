"""Continuous spectra into the points on their subcarriers."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.nfdm.link import NfdmLink
from ....runtime import Block, Input, Output
from ...receiver.frame_stage import as_chunk
from ...streams import POINTS, SPECTRA
from .streams import LOADS


class NfdmSubcarriers(Block):
    """Undo the compression of b, and give the point on every subcarrier of every burst, known ones too."""

    link: NfdmLink
    input = Input(SPECTRA, any_columns=True)
    output = Output(POINTS, any_columns=True)
    loads = Output(LOADS)

    def prepare(self) -> None:
        _ = self.link.bursts

    def frame_lengths(self) -> tuple[int]:
        return (self.link.frame.bursts * len(self.link.carriers.frequencies),)

    def work(self, spectra: NDArray[np.complex64]) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
        rows = spectra.reshape(self.link.frame.bursts, -1, self.link.polarisations)
        points, loads = self.link.bursts.points(rows)
        return as_chunk(self, "output", points), as_chunk(self, "loads", loads)
