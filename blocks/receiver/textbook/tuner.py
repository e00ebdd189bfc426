"""An oscilloscope's samples, made ready for the textbook chain."""

from typing import Any

from pydantic import Field

from ....dsp.receiver import tuner
from ....dsp.receiver.stage import Samples
from ....dsp.resampling import Resampler
from ....runtime import Input, Output
from ...streams import FIELD
from .stage import StageBlock


class Tuner(StageBlock):
    """Cuts out a capture's signal, undoes the given faults of the receiver, and centres and resamples it.

    It gives two samples for each symbol. A list has a value for each polarisation, or is empty.
    """

    symbol_rate_hz: float | None = Field(default=None, gt=0)
    """If absent, the link's."""
    start_sample: int = Field(default=0, ge=0)
    """What comes before this sample is dropped."""
    stop_sample: int | None = Field(default=None, ge=0)
    """The stream ends before this sample."""
    dc_i: tuple[float, ...] = ()
    """The mean of I."""
    dc_q: tuple[float, ...] = ()
    """The mean of Q."""
    iq_gain_db: tuple[float, ...] = ()
    """The gain of Q over that of I."""
    iq_phase_deg: tuple[float, ...] = ()
    """By how much Q leans toward I."""
    iq_skew_ps: tuple[float, ...] = ()
    """By how much Q is late."""
    conjugate: tuple[bool, ...] = ()
    """Whether to take the conjugate, which also undoes swapped rails."""
    state_deg: tuple[float, ...] = ()
    """To make one column of two that hold one signal: its angle from x, and the phase of y."""
    frequency_offset_hz: float = 0.0
    """Where the signal's centre lies, after `conjugate`."""
    clock_offset_ppm: float = Field(default=0.0, ge=-1e5, le=1e5)
    """By how much a symbol lasts longer than it should."""
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    def stage(self) -> tuner.Tuner:
        rate_hz, columns = self.input_rate_hz or self._setting("sample_rate_hz"), self.columns_at("input")
        each: dict[str, Any] = {name: getattr(self, name) or (0,) * columns for name in _OF_EACH}
        if wrong := [name for name, values in each.items() if len(values) != columns]:
            raise ValueError(f"{wrong[0]} needs a value for each of the {columns} polarisation(s)")
        if len(self.state_deg) not in (0, 2 * (columns - 1)):
            raise ValueError("state_deg is an angle and a phase, and needs two polarisations")
        *faults, conjugate = each.values()
        rails = [
            tuner.Rails(i, q, gain, lean, ps * 1e-12 * rate_hz)
            for i, q, gain, lean, ps in zip(*faults, strict=True)
        ]
        step = rate_hz / self.output_rate_hz() * (1 + 1e-6 * self.clock_offset_ppm)
        return tuner.Tuner(rails, conjugate, self.state_deg, self.frequency_offset_hz / rate_hz, step)

    def output_rate_hz(self) -> float:
        return float(2 * self._setting("symbol_rate_hz"))

    def output_columns(self, port: str) -> int:
        return 1 if self.state_deg else self.columns_at("input")

    def prepare(self) -> None:
        Resampler(1, 2).flush()

    def start(self) -> None:
        super().start()
        self._seen = 0

    def work(self, samples: Samples) -> Any:
        first, self._seen = self._seen, self._seen + len(samples)
        stop = None if self.stop_sample is None else max(self.stop_sample - first, 0)
        if stop is not None and stop <= len(samples):
            self.end_stream()
        return super().work(samples[max(self.start_sample - first, 0) : stop])

    def report(self) -> dict[str, int]:
        return {"samples_read": self._seen}


_OF_EACH = ("dc_i", "dc_q", "iq_gain_db", "iq_phase_deg", "iq_skew_ps", "conjugate")
