"""Carrier recovery."""

import math
from typing import Any

from pydantic import Field

from ....dsp.receiver.carrier import Carrier, Method
from ....dsp.receiver.phase_search import MOST_PHASES, MOST_WINDOW
from ....runtime import Input, Output
from ...streams import POINTS
from .stage import SymbolBlock


class CarrierRecovery(SymbolBlock):
    """Undoes the lasers' phase noise. It gives one point for each that it takes, known symbols included.

    A block in its place may delay the points, scale them, leave them at any of the constellation's turns, and
    slip between those: `frame_alignment` mends all that.
    """

    method: Method | None = None
    """Blind phase search around the pilots' phase, or alone; Viterbi and Viterbi; or the pilots alone.
    If absent, the first if the link has pilots, and else the second."""
    window: int | None = Field(default=None, ge=1, le=MOST_WINDOW)
    """Over how many symbols the phase is averaged, made odd; if absent, as many as fit the points best."""
    test_phases: int | None = Field(default=None, ge=8, le=MOST_PHASES, multiple_of=2)
    """Of the search, within one turn that the constellation cannot tell; if absent, 32 or more."""
    input = Input(POINTS, any_columns=True)
    output = Output(POINTS, any_columns=True)

    def stage(self) -> Carrier:
        known = self._known()
        method = self.method or ("pilots_bps" if known else "bps")
        return Carrier(self._alphabet(), known, method, self.window and self.window | 1, self.test_phases)

    def prepare(self) -> None:
        self._rehearse()

    def report(self) -> dict[str, float]:
        """The window in use, and the sum of the two linewidths as one recent frame's pilots show it."""
        figures = {} if self.method == "pilots" else {"window": self._stage.window}
        if walk := self._stage.walk:
            figures["joint_linewidth_hz"] = walk.step_variance * self._setting("symbol_rate_hz") / math.tau
        return figures

    def preview(self) -> dict[str, Any]:
        return self._scatter("Carrier recovered")
