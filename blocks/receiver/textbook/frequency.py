"""Frequency recovery."""

import warnings
from typing import Any

from pydantic import Field

from ....dsp.receiver.frequency import Frequency
from ....dsp.receiver.stage import Samples
from ....runtime import Input, Output, SettingWarning
from ...streams import POINTS
from .stage import SymbolBlock


class FrequencyRecovery(SymbolBlock):
    """Removes the offset between the lasers' frequencies, by the link's known symbols or else blindly."""

    blind: bool = False
    """Use the points' fourth power, or whichever suits the constellation, and not the known symbols."""
    symbol_rate_hz: float | None = Field(default=None, gt=0)
    """For the report; if absent, the link's."""
    input = Input(POINTS, any_columns=True)
    output = Output(POINTS, any_columns=True)

    def stage(self) -> Frequency:
        self._setting("symbol_rate_hz")
        return Frequency(self._alphabet(), None if self.blind else self._known())

    def prepare(self) -> None:
        self._rehearse()

    def _given(self, output: Samples) -> Any:
        if self._stage.jumps:
            warnings.warn("lock lost (the carrier jumped), and acquired again", SettingWarning, stacklevel=2)
        return super()._given(output)

    def report(self) -> dict[str, float | None]:
        """The latest offset, to which the filter's `shift_hz` adds."""
        return {
            "frequency_offset_hz": self._stage.offset and self._stage.offset * self._setting("symbol_rate_hz")
        }
