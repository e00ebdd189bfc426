"""Noise up to a given OSNR."""

import math
import warnings

import numpy as np
from pydantic import Field

from ...dsp.bench.light import OSNR_BAND_HZ, lit_power_w, with_noise
from ...dsp.parts import Link
from ...runtime import SettingWarning, tunable
from .. import light
from ..streams import CHANNELS
from .instrument import Instrument, Samples

_LEAST_SAMPLES = 1 << 16
_MOST_SAMPLES = 1 << 22


class NoiseLoading(Instrument):
    """Add the white noise that brings the OSNR down to `osnr_db`, the noise that is there already included.

    The OSNR is P / (2N · 12.5 GHz), with the noise of both polarisations. The signal's power P is measured
    over whole frames. With several channels it is that of the measured one.
    The stream says how much noise the blocks before this one have added.
    """

    link: Link | None = None
    osnr_db: float = tunable(ge=-30, le=80)
    """The OSNR at the output."""
    input_noise_w_per_hz: float | None = Field(default=None, ge=0, le=1)
    """The density N that the input has already, in place of what it says; 0 counts only what is added."""

    def segment_samples(self) -> int:
        # The parts of a frame may differ in power.
        frame = self.link.frame_duration_s * self.rate_hz if self.link else 4 * _LEAST_SAMPLES
        return min(round(frame * math.ceil(_LEAST_SAMPLES / frame)), _MOST_SAMPLES)

    def check(self) -> None:
        self.segment_samples()

    def prepare(self) -> None:
        with_noise(np.zeros(1, np.complex64), 0, 0, 0)

    def start(self) -> None:
        super().start()
        self._account, self._arrived = light.Account(self), light.Light(0.0, 0.0)
        self._position = 0
        self._signal_w = self._added_w_per_hz = 0.0
        self._warned = False

    def work(self, field: Samples) -> Samples:
        self._account.read(field)
        return super().work(field)

    def process(self, window: Samples) -> Samples:
        self._arrived = self._account.light_in_next(len(window)) or self._arrived
        arrived = self._as_told(self._arrived)
        present = arrived.noise_w_per_hz if self.input_noise_w_per_hz is None else self.input_noise_w_per_hz
        # The noise stays on in the dark, and in a last window that is too short to measure.
        if len(window) == self.segment_samples() or not self._signal_w:
            self._signal_w = self._signal_in(window, arrived) or self._signal_w
        wanted = self._signal_w / (OSNR_BAND_HZ * 10 ** (self.osnr_db / 10))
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
        return self._account.write(
            with_noise(window, self._added_w_per_hz * self.rate_hz, self.seed, start),
            lambda each: self._as_told(each).with_noise(self._added_w_per_hz, light.white_band_hz(self)),
        )

    def _as_told(self, arrived: light.Light) -> light.Light:
        """With `input_noise_w_per_hz`, if that is more than the stream knows of."""
        unknown = max(0.0, (self.input_noise_w_per_hz or 0.0) - arrived.noise_w_per_hz)
        return arrived.with_noise_in_signal(unknown, light.white_band_hz(self))

    def _signal_in(self, window: Samples, arrived: light.Light) -> float:
        """Measuring leaves out the darkness around the light, but fails under the noise or among channels."""
        if CHANNELS in self.facts_at("input"):
            return arrived.signal_w
        lit_w = lit_power_w(window, arrived.noise_w)
        return lit_w if lit_w > arrived.noise_w else arrived.signal_w

    def report(self) -> dict[str, float]:
        return {"added_noise_w_per_hz": self._added_w_per_hz}
