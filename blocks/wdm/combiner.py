"""What the blocks that join channels have in common."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from ...dsp import resampling
from ...dsp.bench import filters, grid
from ...dsp.bench.grid import Channel
from ...dsp.bench.multiplexing import PIECE_SAMPLES, Tributary
from ...dsp.fiber import units
from ...dsp.parts import Link
from ...runtime import Block, Input, Output, SettingWarning
from .. import light
from ..streams import CHANNELS, FIELD

Samples = NDArray[np.complex64]


class Combiner(Block):
    """Adds channels to the input, which stays at 0 Hz, is measured, and sets the output's duration."""

    link: Link | None = None
    spacing_hz: float | None = Field(default=None, gt=0)
    """From one channel's centre to the next; by default the link's."""
    sample_rate_hz: float | None = Field(default=None, gt=0)
    """Of the output; if absent, the least at which the fiber folds nothing back on the measured channel."""
    bandwidth_hz: float | None = Field(default=None, gt=0)
    """Full width of a filter on each single channel, where it is 3 dB down; if absent, there is none."""
    order: int = Field(default=50, ge=1, le=50)
    """The filter's shape: 1 is a Gaussian, and 50 nearly a rectangle."""
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    _in_its_unit = field_validator("*", mode="wrap")(staticmethod(units.checked))

    @property
    def slot_hz(self) -> float:
        if not (spacing_hz := self.spacing_hz or (self.link and self.link.spacing_hz)):
            raise ValueError("set spacing_hz, such as 37.5e9 for a band of 32 GHz")
        return spacing_hz

    def settle(self, channels: Sequence[Channel]) -> None:
        """For `check`: these are the output's channels."""
        self._channels = tuple(channels)
        low_hz, high_hz = grid.edges_hz(channels)
        needed_hz = max(
            grid.sample_rate_hz(channels, self.link.fiber if self.link else None), self.input_rate_hz or 0
        )
        self._rate_hz = self.sample_rate_hz or needed_hz
        if (reach_hz := max(high_hz, -low_hz)) > self._rate_hz / 2:
            raise ValueError(
                f"the channels reach {reach_hz / 1e9:.4g} GHz from the measured one, beyond half of "
                f"sample_rate_hz: leave that out, and it is {needed_hz:.3g}"
            )
        for channel in channels:
            resampling.check_rates(channel.sample_rate_hz, self._rate_hz)
            filters.gaussian_margin(
                channel.sample_rate_hz, self.bandwidth_hz and self.bandwidth_hz / 2, self.order
            )
        if (overlap_hz := grid.overlap_hz(channels)) > 0:
            warnings.warn(
                f"the channels overlap by {overlap_hz / 1e9:.3g} GHz, so they disturb each other even "
                f"without a fiber; the widest has a band of {max(c.band_hz for c in channels) / 1e9:.3g} GHz",
                SettingWarning,
                stacklevel=2,
            )

    def filtered(self, channel: Channel) -> Channel:
        return channel._replace(band_hz=min(channel.band_hz, self.bandwidth_hz or channel.band_hz))

    def output_rate_hz(self) -> float:
        return self._rate_hz

    def output_facts(self, port: str) -> Mapping[str, Any]:
        return {**self.facts_at("input"), CHANNELS: self._channels}

    def prepare(self) -> None:
        resampling.Resampler(1, 2).flush()

    def start(self) -> None:
        self._account = light.Account(self)
        self._own = self.tributary(
            self.input_rate_hz or 0, 0.0, is_single=CHANNELS not in self.facts_at("input")
        )

    def tributary(self, rate_hz: float, offset_hz: float, is_single: bool = True) -> Tributary:
        columns, band_pass = self.columns_at("input"), None
        if self.bandwidth_hz and is_single:
            band_pass = filters.band_pass(self.bandwidth_hz, self.order, rate_hz, columns)
        return Tributary((rate_hz, self._rate_hz), offset_hz, columns, band_pass)

    def others(self, count: int) -> list[Samples] | None:
        """The next samples of the other channels, which may end sooner; None if they have yet to come."""
        raise NotImplementedError

    def combined(self, field: Samples) -> Samples:
        """As much more of the output as there is."""
        self._account.read(field)
        if len(field):
            self._own.push(field)
        if "input" in self.ended:
            self._own.end()
        pieces = [self.port_type("output").empty()]
        while count := min(len(self._own), PIECE_SAMPLES):
            if (count < PIECE_SAMPLES and not self._own.has_ended) or (others := self.others(count)) is None:
                break
            pieces.append(self._own.take(count).copy())
            for other in others:
                pieces[-1][: len(other)] += other
        return self._account.write(np.concatenate(pieces), lambda own: own)

    def flush(self) -> Samples:
        return self.combined(self.port_type("input").empty())
