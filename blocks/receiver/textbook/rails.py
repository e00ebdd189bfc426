"""Undoing a transmitter's I/Q faults."""

from pydantic import Field

from ....dsp.receiver import rails
from ....runtime import Input, Output
from ...streams import POINTS
from .stage import SymbolBlock


class RailEqualiser(SymbolBlock):
    """Undoes the transmitter's I/Q imbalance, skew and carrier leak, once the carrier is recovered."""

    taps: int = Field(default=21, ge=1, le=255)
    """From each of I and Q to each, a symbol apart, made odd."""
    input = Input(POINTS, any_columns=True)
    output = Output(POINTS, any_columns=True)

    def stage(self) -> rails.RailEqualiser:
        return rails.RailEqualiser(self._alphabet(), self.taps)

    def report(self) -> dict[str, list[float]]:
        """The size of each fault in each column."""
        found = self._stage.imbalances
        return {f"iq_{name}": [getattr(each, name) for each in found] for name in rails.Imbalance._fields}
