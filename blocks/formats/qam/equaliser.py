"""The QAM link's field into frames of symbols."""

import math

import numpy as np

from ....dsp import fiber
from ....dsp.formats.qam.link import QamLink
from ....dsp.receiver import phase_walk
from ....dsp.receiver.joint.band import Signal
from ....dsp.receiver.joint.finder import Finder, Found
from ....dsp.receiver.pilot_frame import as_columns
from ....runtime import Input, Output
from ...receiver.frame_finder import FrameFinder, Items, check_sample_rate
from ...streams import FIELD, POINTS


class QamEqualiser(FrameFinder):
    """Finds each frame, and undoes all that the channel did to it but the walk of the lasers' phase.

    That is gain, delay, clock, frequency offset, dispersion or the whole fiber, polarisation, filters and I/Q
    faults. It gives one point for each symbol, the known ones included, and zeros for a lost frame.
    """

    link: QamLink
    input = Input(FIELD, any_columns=True)
    output = Output(POINTS, any_columns=True)

    def check(self) -> None:
        check_sample_rate(self, self.link.sample_rate_hz)
        if (columns := self.columns_at("input")) != self.link.polarisations:
            raise ValueError(
                f"the field has {columns} column(s), but polarisations = {self.link.polarisations}"
            )

    def prepare(self) -> None:
        phase_walk.beliefs_before(np.ones(1, complex), np.zeros(1))
        if self.link.back_propagation:
            fiber.propagate(0 * self.link.frame.known, 1e9, fiber.Fiber(length_km=1))

    def finder(self) -> Finder:
        link, self._turn = self.link, 1 + 0j
        return Finder(
            Signal(
                link.frame,
                link.symbol_rate_hz,
                link.samples_per_symbol,
                link.roll_off,
                link.dispersion_symbols,
                link.launch_power_w,
                link.launch_peak_power_w,
                link.fiber if link.back_propagation and link.distance_km else None,
            )
        )

    def items(self, frame: Found | None) -> Items:
        link, rate_hz = self.link, self.link.symbol_rate_hz
        if frame is None:
            return (as_columns(np.zeros((link.polarisations, link.frame.length), np.complex64)),)
        self._learned = {
            "dispersion_ps2": frame.lock.dispersion / (math.tau * (rate_hz * 1e-12) ** 2),
            "clock_offset_ppm": frame.lock.stretch * 1e6,
        }
        # The phase goes on from where the last frame's ended, for a carrier recovery that knows no frames.
        first, last = frame.fit.turns[[0, -1]].tolist()
        turn = self._turn * first
        self._turn = turn / last / abs(turn / last)
        return (as_columns(frame.symbols * np.complex64(turn)),)
