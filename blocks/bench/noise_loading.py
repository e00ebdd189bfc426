"""Noise up to a given OSNR."""

import math
import warnings
from typing import cast

import numpy as np
from pydantic import Field

from ...dsp.bench import light
from ...dsp.parts import Link
from ...runtime import SettingWarning, tunable
from ..streams import NOISE_TAG
from .instrument import Instrument, Samples

_LEAST_SAMPLES = 1 << 16
_MOST_SAMPLES = 1 << 22


class NoiseLoading(Instrument):
    """Add the white noise that brings the OSNR down to `osnr_db`, the fiber's own noise included.

    The OSNR is P / (2N · 12.5 GHz), with the noise of both polarisations. The signal's power P is measured
    over whole frames. A fiber directly before this block tells it how much noise is there already; anywhere
    else it assumes that of the link's fiber, with no gain or loss since, and without a link none.
    """

    link: Link | None = None
    osnr_db: float = tunable(ge=-30, le=80)
    """The OSNR at the output."""
    input_noise_w_per_hz: float | None = Field(default=None, ge=0, le=1)
    """The density N that the input has already, in place of the fiber's; 0 counts only what is added."""

    def segment_samples(self) -> int:
        # The parts of a frame may differ in power.
        frame = self.link.frame_duration_s * self.rate_hz if self.link else 4 * _LEAST_SAMPLES
        return min(round(frame * math.ceil(_LEAST_SAMPLES / frame)), _MOST_SAMPLES)

    def check(self) -> None:
        self.segment_samples()

    def prepare(self) -> None:
        light.with_noise(np.zeros(1, np.complex64), 0, 0, 0)

    def start(self) -> None:
        super().start()
        self._fiber_w_per_hz = self.link.fiber.noise_density_w_per_hz if self.link else 0.0
        self._position = 0
        self._signal_w = self._added_w_per_hz = 0.0
        self._warned = False

    def work(self, field: Samples) -> Samples:
        for tag in self.tags["input"]:
            if tag.key == NOISE_TAG:
                self._fiber_w_per_hz = cast(float, tag.value)
        return super().work(field)

    def process(self, window: Samples) -> Samples:
        present = self._fiber_w_per_hz if self.input_noise_w_per_hz is None else self.input_noise_w_per_hz
        # The noise stays on in the dark, and in a last window that is too short to measure.
        if len(window) == self.segment_samples() or not self._signal_w:
            self._signal_w = light.lit_power_w(window, present * self.rate_hz) or self._signal_w
        wanted = self._signal_w / (light.OSNR_BAND_HZ * 10 ** (self.osnr_db / 10))
        if 0 < wanted < 0.98 * present and not self._warned:
            self._warned = True
            warnings.warn(
                f"the OSNR is {self.osnr_db + 10 * math.log10(wanted / present):.1f} dB already, and noise "
                f"cannot raise it to {self.osnr_db:g} dB: none is added",
                SettingWarning,
                stacklevel=2,
            )
        self._added_w_per_hz = max(0.0, wanted - present)
        start, self._position = self._position, self._position + len(window)
        return light.with_noise(window, self._added_w_per_hz * self.rate_hz, self.seed, start)

    def report(self) -> dict[str, float]:
        return {"added_noise_w_per_hz": self._added_w_per_hz}
