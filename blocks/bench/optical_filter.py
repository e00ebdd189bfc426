"""A band-pass filter for light."""

from pydantic import Field

from ...dsp.bench import filters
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
        self._filter = filters.Filter(
            lambda hertz: filters.gaussian_response(
                hertz - self.centre_hz, self.bandwidth_hz / 2, self.order
            ),
            self.rate_hz,
        )

    def process(self, window: Samples) -> Samples:
        return self._filter(window)
