"""The transmitter's laser, or the receiver's."""

import warnings

from ...dsp.bench.light import PhaseWalk
from ...runtime import SettingWarning, tunable
from ...runtime.core.block import wiring
from .coherent_front_end import CoherentFrontEnd
from .instrument import Instrument, Samples


class Laser(Instrument):
    """Multiply the field by exp(iφ), where φ is a random walk with a drift. The power does not change."""

    linewidth_hz: float = tunable(0.0, ge=0, le=1e9)
    """Full width at half height of the Lorentzian line: in a time t, φ gains a variance of 2π·linewidth·t."""
    frequency_offset_hz: float = tunable(0.0, ge=-1e11, le=1e11)
    """The field is multiplied by exp(2πi·offset·t)."""

    def check(self) -> None:
        if abs(self.frequency_offset_hz) >= self.rate_hz / 2:
            raise ValueError(
                f"frequency_offset_hz must be less than half of the sample rate, {self.rate_hz / 2:.4g}"
            )
        feeder, _ = wiring(self).feeders.get("input", (None, ""))
        if isinstance(feeder, CoherentFrontEnd) and self.context.name == "local_oscillator":
            warnings.warn(
                f"the front end {feeder.context.name!r} stands before it, but a real one acts on the mixed "
                'signal: insert that with after = "local_oscillator"',
                SettingWarning,
                stacklevel=2,
            )

    def prepare(self) -> None:
        PhaseWalk(0, self.rate_hz).advance(1, self.linewidth_hz, 0)

    def start(self) -> None:
        super().start()
        self._walk = PhaseWalk(self.seed, self.rate_hz)

    def process(self, window: Samples) -> Samples:
        return (window.T * self._walk.advance(len(window), self.linewidth_hz, self.frequency_offset_hz)).T
