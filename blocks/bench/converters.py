"""Between numbers and voltages."""

from functools import partial

import numpy as np
from pydantic import Field

from ...dsp.bench import converters, filters
from ...runtime import tunable
from .instrument import RangedInstrument, Samples

_MOST_BITS = 24


class Converter(RangedInstrument):
    """A pair of converters, for I and Q, in each polarisation. All have the same full scale."""

    bits: int | None = tunable(None, ge=1, le=_MOST_BITS)
    """Resolution of each of I and Q; if absent, they are not rounded."""
    bandwidth_hz: float | None = Field(default=None, gt=0)
    """Where a Gaussian low-pass filter on each of I and Q is 3 dB down; if absent, there is none."""

    def margin_samples(self) -> int:
        return filters.gaussian_margin(self.rate_hz, self.bandwidth_hz)

    def check(self) -> None:
        super().check()
        self.margin_samples()

    def start(self) -> None:
        super().start()
        self._low_pass = None
        if self.bandwidth_hz:
            response = partial(filters.gaussian_response, cutoff_hz=self.bandwidth_hz)
            self._low_pass = filters.Filter(response, self.rate_hz)
        self.restart_counts()

    def restart_counts(self) -> None:
        self._values = self._clipped = 0

    def report(self) -> dict[str, float | None]:
        return {"clipped_share": self._clipped / self._values if self._values else None}

    def _filtered(self, window: Samples) -> Samples:
        return self._low_pass(window) if self._low_pass else window

    def _quantised(self, window: Samples) -> Samples:
        # With more bits, rounding costs less and clipping is less worth its while.
        bits = self.bits or _MOST_BITS
        full_scale = self.full_scale_of(window, usual_headroom=0.5 + bits / 4, may_clip=bits < 8)
        self._values += 2 * window.size
        self._clipped += int(np.count_nonzero(np.abs(window.view(np.float32)) > full_scale))
        return converters.quantised(window, full_scale, self.bits)


class Dac(Converter):
    """A digital-to-analogue converter: I and Q are clipped, rounded and then low-pass filtered."""

    def process(self, window: Samples) -> Samples:
        return self._filtered(self._quantised(window))


class Adc(Converter):
    """An analogue-to-digital converter: I and Q are low-pass filtered, and then clipped and rounded."""

    def process(self, window: Samples) -> Samples:
        return self._quantised(self._filtered(window))
