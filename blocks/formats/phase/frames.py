"""A field into frames of pulses."""

import numpy as np

from ....dsp.formats.phase.link import PhaseLink
from ....dsp.formats.phase.sync import Segment, Synchroniser, peak_finder
from ....runtime import Input, Output
from ...receiver.frame_finder import FrameFinder, Items, check_sample_rate
from ...streams import BURSTS, FIELD
from .streams import LAYOUTS, PEAKS


class PhaseFrames(FrameFinder):
    """Find the pulses' peaks and the preambles among them, and give each frame without its gain and offset.

    A frame comes with the preambles before and behind it. A lost one has only its layout.
    """

    link: PhaseLink
    input = Input(FIELD)
    output = Output(BURSTS)
    peaks = Output(PEAKS)
    layouts = Output(LAYOUTS)

    def check(self) -> None:
        check_sample_rate(self, self.link.sample_rate_hz)

    def prepare(self) -> None:
        peak_finder(self.link).find(np.zeros(1, np.complex64))

    def finder(self) -> Synchroniser:
        return Synchroniser(self.link)

    def items(self, frame: Segment | None) -> Items:
        return tuple(frame) if frame else (BURSTS.empty(), PEAKS.empty(), np.zeros(1, LAYOUTS.dtype))

    def report(self) -> dict[str, object]:
        latest = self._finder.watch.latest
        return super().report() | ({"gain": 10 ** (latest.gain_db / 20)} if latest else {})
