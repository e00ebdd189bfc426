"""From voltages to light."""

import math

from ...dsp.bench import converters
from ...runtime import tunable
from .instrument import RangedInstrument, Samples


class IqModulator(RangedInstrument):
    """Two Mach–Zehnder modulators, for I and Q. Each gives the sine of its drive, and so flattens the peaks.

    The gain is 1 for a weak signal.
    """

    drive: float = tunable(0.5, ge=1e-3, le=2)
    """The voltage at full scale over Vπ, which is the voltage that takes an arm from dark to brightest."""
    bias_error: float = tunable(0.0, ge=-1, le=1)
    """How far both arms are biased from darkness, over Vπ."""
    extinction_ratio_db: float | None = tunable(None, ge=0, le=100)
    """An arm's greatest power over its least; if absent, it can be wholly dark."""

    def process(self, window: Samples) -> Samples:
        if not (full_scale := self.full_scale_of(window, usual_headroom=2)):
            return window
        leakage = 0.0 if self.extinction_ratio_db is None else 10 ** (-self.extinction_ratio_db / 20)
        quarter_turn = math.pi / 2
        return converters.mach_zehnder(
            window, quarter_turn * self.drive / full_scale, quarter_turn * self.bias_error, leakage
        )
