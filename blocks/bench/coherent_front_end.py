"""From light to voltages."""

import math

import numpy as np
from pydantic import Field

from ...dsp.bench import converters, filters
from ...runtime import tunable
from .instrument import Instrument, Samples

_MOST_SKEW_SAMPLES = 1000


class CoherentFrontEnd(Instrument):
    """A 90° hybrid and its photodiodes, whose I and Q differ in gain, angle and delay.

    The output is I/√g + i√g (Q cos φ + I sin φ). Then I is advanced and Q delayed by half of the skew.
    """

    gain_imbalance_db: float = tunable(0.0, ge=-20, le=20)
    """The gain g of Q over that of I."""
    phase_imbalance_deg: float = tunable(0.0, ge=-90, le=90)
    """The angle φ by which Q leans toward I."""
    skew_ps: float = Field(default=0.0)
    """How much later Q arrives than I."""

    def check(self) -> None:
        self.expect_one_channel()
        if abs(self.skew_ps) * 1e-12 * self.rate_hz > _MOST_SKEW_SAMPLES:
            raise ValueError(f"skew_ps must be less than {_MOST_SKEW_SAMPLES} samples")

    def margin_samples(self) -> int:
        return 2 * _MOST_SKEW_SAMPLES if self.skew_ps else 0

    def start(self) -> None:
        super().start()
        half_turn_s = math.pi * self.skew_ps * 1e-12
        self._even = filters.Filter(lambda hertz: np.cos(half_turn_s * hertz), self.rate_hz)
        self._odd = filters.Filter(lambda hertz: 1j * np.sin(half_turn_s * hertz), self.rate_hz)

    def process(self, window: Samples) -> Samples:
        output = converters.unbalanced(window, self.gain_imbalance_db, self.phase_imbalance_deg)
        # With A = I + iQ and its conjugate, I·exp(iθ) + iQ·exp(−iθ) is A cos θ + i A* sin θ.
        return self._even(output) + self._odd(output.conj()) if self.skew_ps else output
