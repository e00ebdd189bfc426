"""What the detector blocks share."""

import math

import numpy as np
from numpy.typing import NDArray

from ...dsp.formats.pes import detection
from ...dsp.formats.pes.link import LinkDesign
from ...runtime import Block, Input, Output
from ..streams import FIELD, WINDOWS


class PulseDetector(Block):
    """Low-pass the field, find its pulses with `finder`, and cut out a window for each."""

    link: LinkDesign
    input = Input(FIELD)
    output = Output(WINDOWS)

    def finder(self) -> detection.Finder:
        raise NotImplementedError

    def check(self) -> None:
        if self.input_rate_hz and not math.isclose(
            self.input_rate_hz, self.link.sample_rate_hz, rel_tol=1e-4
        ):
            raise ValueError(
                f"the field has {self.input_rate_hz:.6g} samples/s, but the link expects "
                f"{self.link.sample_rate_hz:.6g}: resample it, or change the link's samples_per_pulse"
            )

    def prepare(self) -> None:
        detector = detection.Detector(self.link, self.finder())
        detector.push(np.full(64, 4 * self.link.field_unit_sqrt_w, np.complex64))
        detector.flush()

    def start(self) -> None:
        self._detector = detection.Detector(self.link, self.finder())

    def work(self, field: NDArray[np.complex64]) -> NDArray[np.void]:
        self._detector.finder = self.finder()  # its parameters may have been tuned
        return self._detector.push(field)

    def flush(self) -> NDArray[np.void]:
        return self._detector.flush()
