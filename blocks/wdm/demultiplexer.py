"""One channel out of several."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from ...dsp import resampling
from ...dsp.bench import filters
from ...dsp.bench.grid import Channel
from ...dsp.bench.multiplexing import PIECE_SAMPLES, Shift
from ...dsp.bench.segments import Segments
from ...dsp.fiber import units
from ...dsp.parts import Link
from ...runtime import Block, Input, Output
from .. import light
from ..streams import CENTRE_FREQUENCY, CHANNELS, FIELD
from .combiner import Samples


class Demultiplexer(Block):
    """Filter one channel out of a wide field, and give it at 0 Hz and at its transmitter's sample rate.

    On a link of one channel it does nothing, unless it is given a filter, an offset or a rate.
    """

    link: Link | None = None
    spacing_hz: float | None = Field(default=None, gt=0)
    """From one channel's centre to the next, for a field that does not say, such as a recording."""
    offset_hz: float = 0.0
    """Where the channel lies. The measured one is at 0."""
    bandwidth_hz: float | None = Field(default=None, gt=0)
    """Full width of the filter, where it is 3 dB down; by default the spacing of the channels."""
    order: int = Field(default=50, ge=1, le=50)
    """The filter's shape: 1 is a Gaussian, and 50 nearly a rectangle."""
    sample_rate_hz: float | None = Field(default=None, gt=0)
    """Of the output; by default the channel's, or else the link's."""
    drop: bool = False
    """Give all but this channel instead, in place and at the input's rate."""
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    _in_its_unit = field_validator("*", mode="wrap")(staticmethod(units.checked))

    def check(self) -> None:
        if abs(self.offset_hz) > self._input_hz / 2:
            raise ValueError(f"offset_hz must lie within ±{self._input_hz / 2:.4g}, half of the sample rate")
        if self.drop and self._is_measured:
            raise ValueError("it cannot drop the measured channel: set offset_hz to that of a neighbour")
        if not self._is_idle:
            filters.gaussian_margin(self._input_hz, self._width_hz / 2, self.order)
            resampling.check_rates(self._input_hz, self.output_rate_hz())

    def output_rate_hz(self) -> float:
        if self.drop or self._is_idle:
            return self._input_hz
        known = self._channel or self.link
        return self.sample_rate_hz or (known.sample_rate_hz if known else self._input_hz)

    def output_facts(self, port: str) -> Mapping[str, Any]:
        facts = dict(self.facts_at("input"))
        channels = facts.pop(CHANNELS, ())
        if self.drop:
            return facts | ({CHANNELS: tuple(c for c in channels if c != self._channel)} if channels else {})
        if CENTRE_FREQUENCY in facts:
            # With the carrier exp(−iω₀t), a positive offset is a lower frequency of the light.
            facts[CENTRE_FREQUENCY] -= self.offset_hz
        return facts

    def prepare(self) -> None:
        resampling.Resampler(1, 2).flush()

    def start(self) -> None:
        if self._is_idle:
            return
        rate_hz, columns = self._input_hz, self.columns_at("input")
        self._filter = filters.band_pass(
            self._width_hz, self.order, rate_hz, columns, self.offset_hz, self.drop
        )
        self._shift = Segments(PIECE_SAMPLES, 0, Shift(0 if self.drop else -self.offset_hz, rate_hz), columns)
        self._resampler = resampling.Resampler(rate_hz, self.output_rate_hz(), columns)
        self._account = light.Account(self)

    def work(self, field: Samples) -> Samples:
        if self._is_idle:
            return field
        self._account.read(field)
        return self._account.write(
            self._resampler.push(self._shift.push(self._filter.push(field))), self._passed
        )

    def flush(self) -> Samples | None:
        if self._is_idle:
            return None
        shifted = np.concatenate([self._shift.push(self._filter.flush()), self._shift.flush()])
        rest = np.concatenate([self._resampler.push(shifted), self._resampler.flush()])
        return self._account.write(rest, self._passed)

    def _passed(self, wide: light.Light) -> light.Light:
        if self.drop:
            return wide
        band_hz = min(self._width_hz, self.output_rate_hz()) * self.columns_at("input")
        kept = wide._replace(noise_w=min(wide.noise_w, wide.noise_w_per_hz * band_hz))
        if self._is_measured:
            return kept
        # The account was kept for another channel.
        return kept._replace(signal_w=max(0.0, wide.power_w - kept.noise_w))

    @property
    def _input_hz(self) -> float:
        if not self.input_rate_hz:
            raise ValueError("the input has no sample rate")
        return self.input_rate_hz

    @property
    def _channel(self) -> Channel | None:
        channels: tuple[Channel, ...] = self.facts_at("input").get(CHANNELS, ())
        return next((c for c in channels if abs(c.offset_hz - self.offset_hz) < c.slot_hz / 2), None)

    @property
    def _is_measured(self) -> bool:
        return not (self._channel.offset_hz if self._channel else self.offset_hz)

    @property
    def _is_idle(self) -> bool:
        is_alone = (
            self.link is not None and self.link.channels == 1 and CHANNELS not in self.facts_at("input")
        )
        return is_alone and not (self.bandwidth_hz or self.offset_hz or self.sample_rate_hz)

    @property
    def _width_hz(self) -> float:
        of_grid_hz = self._channel.slot_hz if self._channel else self.spacing_hz
        if not (width_hz := self.bandwidth_hz or of_grid_hz):
            raise ValueError("the field does not say how wide a channel there is: set bandwidth_hz")
        return width_hz
