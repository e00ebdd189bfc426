"""A field into frames of bursts."""

import math

import numpy as np

from ....dsp.formats.nfdm import limits
from ....dsp.formats.nfdm.link import NfdmLink
from ....dsp.formats.nfdm.sync import Found, Synchroniser
from ....runtime import Input, Output
from ...receiver.frame_finder import FrameFinder, Items, check_sample_rate
from ...receiver.frame_stage import as_chunk
from ...streams import BURSTS, FIELD
from .streams import DISPERSIONS


class NfdmFrames(FrameFinder):
    """Find each frame by its preamble, and give its bursts without their delay, frequency offset and gain.

    Two polarisations are taken apart. It is not told the distance. Each frame's time that passes without a
    preamble gives zeros.
    """

    link: NfdmLink
    input = Input(FIELD, any_columns=True)
    output = Output(BURSTS, any_columns=True)
    dispersions = Output(DISPERSIONS)

    def check(self) -> None:
        limits.power_doubts(self.link)
        check_sample_rate(self, self.link.sample_rate_hz)
        if (columns := self.columns_at("input")) != self.link.polarisations:
            raise ValueError(f"the field has {columns} polarisation(s): set polarisations to that")

    def prepare(self) -> None:
        _ = self.link.bursts

    def finder(self) -> Synchroniser:
        return Synchroniser(self.link)

    def items(self, frame: Found | None) -> Items:
        link = self.link
        if frame is None:
            return np.zeros(link.frame_samples, self.port_type("output").dtype), np.zeros(1)
        self._learned = {
            "gain": frame.gain,
            "dispersion_left_km": frame.lock.dispersion / (4 * math.pi**2) * link.scale.length_unit_km,
        }
        if frame.mixing:
            self._learned |= {
                "dgd_ps": frame.mixing.delay / link.band_hz * 1e12,
                "pdl_db": frame.mixing.loss_db,
            }
        return as_chunk(self, "output", frame.rows), np.array([frame.dispersion])
