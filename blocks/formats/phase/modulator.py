"""Codewords into solitons with data on their levels and phases."""

import warnings

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.phase.doubts import doubts
from ....dsp.formats.phase.link import PhaseLink
from ....dsp.formats.phase.modulator import Modulator
from ....dsp.receiver.history import Field
from ....dsp.receiver.one_state import on_one_state
from ....runtime import Block, Input, Output, SettingWarning
from ...streams import BITS, FIELD, POINTS


class PhaseModulator(Block):
    """A train of whole solitons. Data is on each one's level, and on the step from its phase to the next."""

    link: PhaseLink
    input = Input(BITS)
    output = Output(FIELD, any_columns=True)
    points = Output(POINTS, optional=True)

    def check(self) -> None:
        for doubt in doubts(self.link):
            warnings.warn(doubt, SettingWarning, stacklevel=2)

    def output_rate_hz(self) -> float:
        return self.link.sample_rate_hz

    def output_columns(self, port: str) -> int:
        return self.link.polarisations if port == "output" else 1

    def prepare(self) -> None:
        Modulator(self.link).push(np.zeros(1, np.uint8))

    def start(self) -> None:
        self._modulator = Modulator(self.link)

    def frame_lengths(self) -> tuple[int]:
        return (self.link.code.n,)

    def work(self, codeword: NDArray[np.uint8]) -> tuple[Field, Field]:
        field, points = self._modulator.push(codeword)
        return on_one_state(field, self.link.polarisations), points

    def flush(self) -> tuple[Field, None]:
        return on_one_state(self._modulator.flush(), self.link.polarisations), None

    def report(self) -> dict[str, float]:
        """What the design chose."""
        return self.link.constellation.settings()
