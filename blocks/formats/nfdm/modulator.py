"""Codewords into bursts with QAM on their continuous spectrum."""

import warnings

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.nfdm import limits
from ....dsp.formats.nfdm.link import NfdmLink
from ....runtime import Block, Input, Output, SettingWarning
from ...receiver.frame_stage import as_chunk
from ...streams import BITS, FIELD, POINTS


class NfdmModulator(Block):
    """Put each codeword on the subcarriers of b or b/a, with a preamble and pilots, and make the bursts.

    Half of the link's fiber is undone in advance. `points` has the data's QAM points.
    """

    link: NfdmLink
    input = Input(BITS)
    output = Output(FIELD, any_columns=True)
    points = Output(POINTS, optional=True, any_columns=True)

    def check(self) -> None:
        for doubts in (limits.guard_doubts, limits.power_doubts, limits.noise_doubts):
            for doubt in doubts(self.link):
                warnings.warn(doubt, SettingWarning, stacklevel=2)

    def output_columns(self, port: str) -> int:
        return self.link.polarisations

    def output_rate_hz(self) -> float:
        return self.link.sample_rate_hz

    def prepare(self) -> None:
        _ = self.link.bursts

    def frame_lengths(self) -> tuple[int]:
        return (self.link.code.n,)

    def report(self) -> dict[str, object]:
        """What the design chose."""
        chosen = {name: self.link.chosen[name] for name in ("order", "entropy_bits")}
        return chosen | {"expected_snr_db": self.link.expected_snr_db}

    def work(self, codeword: NDArray[np.uint8]) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
        link = self.link
        points = link.constellation.map(codeword)
        rows = link.bursts.make(link.frame.rows(points), -link.dispersion / 2)
        return as_chunk(self, "output", rows * link.scale.field_unit_sqrt_w), as_chunk(self, "points", points)
