"""Peaks into fitted solitons."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.phase.features import fitted
from ....dsp.formats.phase.link import PhaseLink
from ....runtime import Block, Input, Output
from ...streams import BURSTS, SOLITONS
from .streams import LAYOUTS, PEAKS


class PhaseSolitons(Block):
    """Fit a time, an amplitude, a phase and a frequency to each peak, and measure what is left over."""

    link: PhaseLink
    input = Input(BURSTS)
    peaks = Input(PEAKS)
    layouts = Input(LAYOUTS)
    output = Output(SOLITONS)

    def prepare(self) -> None:
        fitted(np.zeros(1, np.complex64), np.ones(1, PEAKS.dtype), self.link)

    def start(self) -> None:
        self._sizes = 0, 0

    def frame_lengths(self) -> tuple[int, int, int]:
        return *self._sizes, int(not any(self._sizes))

    def work(
        self, field: NDArray[np.complex64], peaks: NDArray[np.void], layouts: NDArray[np.void]
    ) -> NDArray[np.void] | None:
        self._sizes = (int(layouts["samples"][0]), int(layouts["pulses"][0])) if len(layouts) else (0, 0)
        return fitted(field, peaks, self.link) if len(peaks) else None
