"""Further channels like the one that is measured."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from ...dsp.fiber import jones
from ...runtime import Input
from ...runtime.executors.replica import Blueprint, Replica
from ..streams import CHANNELS, FIELD
from .combiner import Combiner, Samples
from .transmitters import survey, transmitter_of

# A neighbour is so many of its own samples ahead, which also skips the darkness before its first frame.
_LEADS = 1 << 10, 1 << 15


class Neighbours(Combiner):
    """Fill a grid around the input with copies of its transmitter, which all run within this block.

    Each has random data, and a delay, a phase and a polarisation of its own. Behind a fiber the copies are of
    the blocks before the first fiber, and take the places that are free. Tuning does not reach them.
    """

    channels: int | None = Field(default=None, ge=1, le=1000)
    """How many there are with the input; by default the link's."""
    measured_channel: int | None = Field(default=None, ge=1)
    """The input's place in the grid, counted from the lowest offset; by default the centre."""
    like = Input(FIELD, optional=True, own_rate=True, any_columns=True)
    """Another transmitter to copy, such as one of another format. Its own light is not used."""

    def check(self) -> None:
        count = self.channels or (self.link.channels if self.link else 1)
        own = self.measured_channel or (count + 1) // 2
        if own > count:
            raise ValueError(f"measured_channel is {own}, but there are {count} channel(s)")
        self._offsets_hz: list[float] = []
        if count == 1:
            return
        port = "like" if "like" in self.connected else "input"
        if self.columns_at(port) != self.columns_at("input"):
            raise ValueError("its two inputs must have the same number of polarisations")
        self._transmitter, rate_hz = transmitter_of(self, port)
        self._added = self.filtered(survey(self._transmitter, rate_hz, self.slot_hz))
        present = self.facts_at("input").get(CHANNELS)
        if not present:
            alone = self._added if port == "input" else survey(*transmitter_of(self, "input"), self.slot_hz)
            present = [self.filtered(alone)._replace(sample_rate_hz=self.input_rate_hz or 0)]
        places_hz = [(place - own) * self.slot_hz for place in range(1, count + 1)]
        self._offsets_hz = [
            hertz for hertz in places_hz if all(abs(hertz - c.offset_hz) > self.slot_hz / 2 for c in present)
        ]
        self.settle([*present, *(self._added._replace(offset_hz=hertz) for hertz in self._offsets_hz)])

    def output_rate_hz(self) -> float:
        return super().output_rate_hz() if self._offsets_hz else self.input_rate_hz or 0

    def output_facts(self, port: str) -> Mapping[str, Any]:
        return super().output_facts(port) if self._offsets_hz else self.facts_at("input")

    def start(self) -> None:
        self._neighbours = [
            _Neighbour(self, self._transmitter, self._added.sample_rate_hz, hertz, self.rng(i))
            for i, hertz in enumerate(self._offsets_hz)
        ]
        if self._neighbours:
            super().start()

    def work(self, field: Samples, like: Samples) -> Samples:
        return self.combined(field) if self._neighbours else field

    def flush(self) -> Samples:
        return super().flush() if self._neighbours else self.port_type("output").empty()

    def others(self, count: int) -> list[Samples]:
        return [each.take(count) for each in self._neighbours]

    def close(self) -> None:
        for each in getattr(self, "_neighbours", ()):
            each.replica.close()


class _Neighbour:
    def __init__(
        self,
        block: Combiner,
        transmitter: Blueprint,
        rate_hz: float,
        offset_hz: float,
        rng: np.random.Generator,
    ) -> None:
        self.replica = Replica(transmitter, int(rng.integers(2**63)))
        self._tributary = block.tributary(rate_hz, offset_hz)
        self._phase, self._turn = np.complex64(np.exp(2j * np.pi * rng.random())), jones.random_turn(rng)
        self.take(round(rng.uniform(*_LEADS) * (block.output_rate_hz() or 0) / rate_hz))

    def take(self, count: int) -> Samples:
        self._tributary.fill(count, self._more)
        return self._tributary.take(count)

    def _more(self) -> Samples | None:
        if (field := self.replica.pull()) is None:
            return None
        return self._phase * (field if field.ndim == 1 else self._turn(field))
