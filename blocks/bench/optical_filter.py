"""A band-pass filter for light."""

import numpy as np
from pydantic import Field

from ...dsp.bench import filters
from .. import light
from .instrument import Instrument, Samples


class OpticalFilter(Instrument):
    """A band-pass with no delay, which passes 2^−(2(f − centre)/bandwidth)^(2·order) of the power."""

    bandwidth_hz: float = Field(gt=0)
    """Full width between the points that are 3 dB down."""
    centre_hz: float = 0.0
    """Middle of the band, from the carrier."""
    order: int = Field(default=4, ge=1, le=50)
    """1 is a Gaussian, and higher orders have a flatter top and steeper edges."""

    def margin_samples(self) -> int:
        return filters.gaussian_margin(self.rate_hz, self.bandwidth_hz / 2, self.order)

    def check(self) -> None:
        self.margin_samples()
        if abs(self.centre_hz) > self.rate_hz / 2:
            raise ValueError(
                f"centre_hz counts from the carrier, and must lie within ±{self.rate_hz / 2:.4g}, "
                "which is half of the sample rate"
            )

    def start(self) -> None:
        super().start()
        self._filter = filters.Filter(self._response, self.rate_hz)
        self._account = light.Account(self)
        self._signal_gain = float(self._response(np.zeros(1))[0]) ** 2
        self._noise_gain = float(np.mean(self._response(np.linspace(-0.5, 0.5, 1 << 16) * self.rate_hz) ** 2))

    def process(self, window: Samples) -> Samples:
        return self._filter(window)

    def work(self, field: Samples) -> Samples:
        self._account.read(field)
        return self._account.write(super().work(field), self._passed)

    def flush(self) -> Samples:
        return self._account.write(super().flush(), self._passed)

    def _response(self, hertz: filters.Floats) -> filters.Floats:
        return filters.gaussian_response(hertz - self.centre_hz, self.bandwidth_hz / 2, self.order)

    def _passed(self, arrived: light.Light) -> light.Light:
        white_w = arrived.noise_w_per_hz * light.white_band_hz(self)
        passed = arrived.times(self._signal_gain)
        return passed._replace(noise_w=min(arrived.noise_w, white_w * self._noise_gain))
