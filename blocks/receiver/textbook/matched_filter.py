"""The matched filter."""

import math
import warnings
from typing import Any

from pydantic import Field

from ....dsp.receiver import matched_filter
from ....dsp.receiver.stage import Samples
from ....runtime import Input, Output, SettingWarning
from ...streams import FIELD
from .stage import StageBlock

# A recording may begin before its signal does.
_PATIENCE_SAMPLES = 1 << 18


class MatchedFilter(StageBlock):
    """The filter for root-raised-cosine pulses, centred on the signal. It gives two samples for each symbol.

    A signal that lies more than a tenth of the symbol rate from 0 Hz is moved nearer, by `shift_hz` in the
    report. The block warns if it gets no signal.
    """

    symbol_rate_hz: float | None = Field(default=None, gt=0)
    """If absent, the link's."""
    roll_off: float | None = Field(default=None, ge=0.001, le=1)
    """If absent, the link's."""
    follow: bool = True
    """Seek the signal up to half the symbol rate from 0 Hz. Otherwise the filter stays there."""
    flat: bool = False
    """Pass the signal's band as it is, for a signal that has been through a matched filter already."""
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    def stage(self) -> matched_filter.MatchedFilter:
        ratio = (self.input_rate_hz or self._setting("sample_rate_hz")) / self._setting("symbol_rate_hz")
        if ratio < 1.5 or not math.isclose(ratio, round(ratio), rel_tol=1e-4):
            raise ValueError(
                f"the field has {ratio:.6g} samples for each symbol, and the filter needs a whole number of "
                "2 or more: put a resampler before this block"
            )
        return matched_filter.MatchedFilter(round(ratio), self._setting("roll_off"), self.follow, self.flat)

    def output_rate_hz(self) -> float:
        return float(2 * self._setting("symbol_rate_hz"))

    def start(self) -> None:
        super().start()
        self._patience = _PATIENCE_SAMPLES

    def flush(self) -> Any:
        self._patience = 0
        return super().flush()

    def report(self) -> dict[str, float]:
        return {"shift_hz": self._stage.shift * self._setting("symbol_rate_hz")}

    def _given(self, output: Samples) -> Any:
        self._patience -= len(output)
        if self._patience <= 0 and self._stage.absent:
            warnings.warn(self._stage.absent, SettingWarning, stacklevel=2)
        return super()._given(output)
