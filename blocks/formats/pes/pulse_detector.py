"""What the detector blocks share."""

import math

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.pes import detection
from ....dsp.formats.pes.link import LinkDesign
from ....runtime import Block, Input, Output
from ...receiver.frame_finder import check_sample_rate
from ...streams import FIELD, WINDOWS
from .misfit import warn_of_misfit


class PulseDetector(Block):
    """Low-pass the field, undo its gain, find its pulses with `finder`, and cut out a window for each."""

    link: LinkDesign
    input = Input(FIELD)
    output = Output(WINDOWS)

    def finder(self) -> detection.Finder:
        raise NotImplementedError

    def check(self) -> None:
        check_sample_rate(self, self.link.sample_rate_hz)

    def prepare(self) -> None:
        detector = detection.Detector(self.link, self.finder())
        detector.push(np.full(64, 4 * self.link.launch_unit_sqrt_w, np.complex64))
        detector.flush()

    def start(self) -> None:
        adaptive = self.link.calibration == "adaptive"
        self._detector = detection.Detector(self.link, self.finder(), adaptive=adaptive)
        self._watch_gain = not adaptive

    def work(self, field: NDArray[np.complex64]) -> NDArray[np.void]:
        self._detector.finder = self.finder()  # its parameters may have been tuned
        return self._watched(self._detector.push(field))

    def flush(self) -> NDArray[np.void]:
        return self._watched(self._detector.flush())

    def report(self) -> dict[str, float | None]:
        """The gain of the field that arrives, over the one that the link launches."""
        gain = self._detector.meter.power_gain
        return {"gain_db": None if gain is None else 10 * math.log10(gain)}

    def _watched(self, windows: NDArray[np.void]) -> NDArray[np.void]:
        if self._watch_gain and (gain_db := self._detector.meter.first_misfit_db):
            self._watch_gain = False
            warn_of_misfit(f"the field is {abs(gain_db):.1f} dB too {'strong' if gain_db > 0 else 'weak'}")
        return windows
