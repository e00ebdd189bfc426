"""What the instruments have in common."""

import math
import warnings

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from ...dsp.bench.converters import AutoRange
from ...dsp.bench.segments import Segments, length_for
from ...dsp.fiber import units
from ...runtime import Block, Input, Output, SettingWarning, tunable
from ..streams import CHANNELS, FIELD

Samples = NDArray[np.complex64]


class Instrument(Block):
    """Works on the field window by window. Its output is as long as its input, and aligned with it."""

    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    _in_its_unit = field_validator("*", mode="wrap")(staticmethod(units.checked))

    @property
    def rate_hz(self) -> float:
        if self.input_rate_hz is None:
            raise ValueError("the input has no sample rate")
        return self.input_rate_hz

    def expect_one_channel(self) -> None:
        """For the `check` of an electrical instrument."""
        if CHANNELS in self.facts_at("input"):
            warnings.warn(
                "it acts on all channels together, which no real one does: insert it before `neighbours`, "
                "or after `demultiplexer`",
                SettingWarning,
                stacklevel=2,
            )

    def margin_samples(self) -> int:
        """How far `process` must see to either side."""
        return 0

    def segment_samples(self) -> int:
        return length_for(self.margin_samples())

    def process(self, window: Samples) -> Samples:
        raise NotImplementedError

    def start(self) -> None:
        self._segments = Segments(
            self.segment_samples(), self.margin_samples(), self.process, self.columns_at("input")
        )

    def work(self, field: Samples) -> Samples:
        return self._segments.push(field)

    def flush(self) -> Samples:
        return self._segments.flush()


class RangedInstrument(Instrument):
    """An instrument with a full scale."""

    full_scale_sqrt_w: float | None = Field(default=None, ge=1e-15, le=1e15)
    """The largest I or Q; if absent, it follows the signal."""
    headroom_db: float | None = tunable(None, ge=-20, le=40)
    """How far a full scale that follows the signal lies above √(Σ|A|⁴/Σ|A|²); if absent, what suits."""

    def check(self) -> None:
        self.expect_one_channel()

    def start(self) -> None:
        super().start()
        self._range = AutoRange()

    def full_scale_of(self, window: Samples, usual_headroom: float, may_clip: bool = True) -> float:
        """The last two hold only if neither of the parameters is set."""
        if self.full_scale_sqrt_w:
            return self.full_scale_sqrt_w
        if self.headroom_db is not None:
            return self._range.level_sqrt_w(window) * math.pow(10, self.headroom_db / 20)
        return self._range.level_sqrt_w(window, math.inf if may_clip else usual_headroom) * usual_headroom
