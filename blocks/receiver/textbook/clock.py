"""Clock recovery."""

import numpy as np

from ....dsp.receiver.clock import Clock
from ....runtime import Input, Output
from ...streams import FIELD
from .stage import StageBlock


class ClockRecovery(StageBlock):
    """Resamples a filtered field to exactly two samples for each symbol, the first at the symbol's centre.

    It is blind, and follows a clock that is up to 2000 ppm off, through any mix of the polarisations.
    """

    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    def stage(self) -> Clock:
        return Clock()

    def check(self) -> None:
        symbol_rate_hz = getattr(self.link, "symbol_rate_hz", None)
        if symbol_rate_hz and self.input_rate_hz and abs(self.input_rate_hz / symbol_rate_hz - 2) > 1e-3:
            raise ValueError(
                f"the field has {self.input_rate_hz / symbol_rate_hz:.6g} samples for each symbol, but clock "
                "recovery takes 2: put a resampler before this block"
            )

    def prepare(self) -> None:
        Clock()(np.zeros(1))

    def report(self) -> dict[str, float | None]:
        """The offset is None until the clock's tone has been found."""
        return {"clock_offset_ppm": self._stage.offset and 1e6 * self._stage.offset}
