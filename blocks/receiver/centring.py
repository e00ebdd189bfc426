"""A signal from off the centre of a capture to the centre of the link's band."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp import resampling
from ...dsp.parts import Link
from ...dsp.receiver import centring
from ...runtime import Block, Input, Output
from ..streams import CENTRE_FREQUENCY, FIELD, SIGNAL_OFFSET


class Centring(Block):
    """Move the field down in frequency, and then resample it to the link's rate.

    A field that it moves loses its DC offset and I/Q imbalance first.
    """

    link: Link
    offset_hz: float | None = None
    """Where the signal lies. By default where the `recording_source` found it, or else at 0."""
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    def check(self) -> None:
        rate_hz = self.input_rate_hz or 0
        resampling.check_rates(rate_hz, self.link.sample_rate_hz)
        if not abs(self._offset_hz()) <= rate_hz / 2:
            raise ValueError(f"offset_hz must lie within the input's band, ±{rate_hz / 2:.5g} Hz")

    def output_rate_hz(self) -> float:
        return self.link.sample_rate_hz

    def output_facts(self, port: str) -> Mapping[str, Any]:
        facts = {key: value for key, value in self.facts_at("input").items() if key != SIGNAL_OFFSET}
        if CENTRE_FREQUENCY in facts:
            facts[CENTRE_FREQUENCY] += self._offset_hz()
        return facts

    def prepare(self) -> None:
        if self.input_rate_hz != self.link.sample_rate_hz:
            resampling.Resampler(1, 2).flush()

    def start(self) -> None:
        rates_hz = self.input_rate_hz or 0, self.link.sample_rate_hz
        self._stage = centring.Centring(self._offset_hz(), *rates_hz, self.columns_at("input"))

    def work(self, field: NDArray[np.complex64]) -> NDArray[np.complex64]:
        return self._stage.push(field)

    def flush(self) -> NDArray[np.complex64]:
        return self._stage.flush()

    def report(self) -> Mapping[str, object]:
        return {"offset_hz": self._offset_hz()}

    def _offset_hz(self) -> float:
        return float(
            self.facts_at("input").get(SIGNAL_OFFSET, 0) if self.offset_hz is None else self.offset_hz
        )
