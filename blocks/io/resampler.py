"""A change of sample rate."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...dsp import resampling
from ...dsp.parts import Link
from ...runtime import Block, Input, Output
from ..streams import FIELD

_CHUNK_SAMPLES = 1 << 18


class Resampler(Block):
    """Resample the field by any ratio, without delay. The band up to 0.42 of the lower rate is kept."""

    sample_rate_hz: float | None = Field(default=None, gt=0)
    """The new rate; by default the link's."""
    link: Link | None = None
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    def check(self) -> None:
        resampling.check_rates(*self._rates_hz())

    def output_rate_hz(self) -> float:
        return self._rates_hz()[1]

    def prepare(self) -> None:
        resampling.Resampler(1, 2).flush()

    def start(self) -> None:
        from_hz, to_hz = self._rates_hz()
        self._resampler = resampling.Resampler(from_hz, to_hz, self.columns_at("input"))
        # Taking fixed portions keeps the output small when the rate rises steeply.
        self._portion = (max(1, int(_CHUNK_SAMPLES * from_hz / to_hz)),) if to_hz > 16 * from_hz else None

    def frame_lengths(self) -> tuple[int] | None:
        return self._portion

    def work(self, field: NDArray[np.complex64]) -> NDArray[np.complex64]:
        return self._resampler.push(field)

    def partial_frame(self, rest: NDArray[np.complex64]) -> NDArray[np.complex64]:
        return self._resampler.push(rest)

    def flush(self) -> NDArray[np.complex64]:
        return self._resampler.flush()

    def _rates_hz(self) -> tuple[float, float]:
        if not self.input_rate_hz:
            raise ValueError("the input has no sample rate")
        if self.sample_rate_hz:
            return self.input_rate_hz, self.sample_rate_hz
        if not self.link:
            raise ValueError("there is no link to take the new rate from: set sample_rate_hz")
        return self.input_rate_hz, self.link.sample_rate_hz
