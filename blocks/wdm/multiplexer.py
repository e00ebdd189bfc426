"""Fields of any kind, side by side."""

import warnings
from collections.abc import Collection, Sequence

from ...dsp.bench.grid import Channel
from ...dsp.bench.multiplexing import PIECE_SAMPLES
from ...runtime import Input
from ..streams import CHANNELS, FIELD
from .combiner import Combiner, Samples
from .transmitters import survey, transmitter_of


def _neighbour() -> Input:
    return Input(FIELD, optional=True, own_rate=True, any_columns=True)


class Multiplexer(Combiner):
    """Add up to eight fields to the input, each at its own offset and from its own sample rate.

    The input stays at 0 Hz, and is the one that is measured. The output ends when it does. Any of the fields
    may have several channels already.
    """

    offsets_hz: list[float] | None = None
    """One for each neighbour that is connected; if absent, −1, +1, −2, +2 and so on times the spacing."""
    neighbour1, neighbour2, neighbour3, neighbour4 = _neighbour(), _neighbour(), _neighbour(), _neighbour()
    neighbour5, neighbour6, neighbour7, neighbour8 = _neighbour(), _neighbour(), _neighbour(), _neighbour()

    def check(self) -> None:
        places = self._places_hz()
        if any(self.columns_at(port) != self.columns_at("input") for port in places):
            raise ValueError("all its inputs must have the same number of polarisations")
        self.settle(
            [
                channel._replace(offset_hz=channel.offset_hz + offset_hz)
                for port, offset_hz in {"input": 0.0, **places}.items()
                for channel in self._channels_at(port)
            ]
        )

    def start(self) -> None:
        super().start()
        self._others = {
            port: self.tributary(self.port_rate_hz(port) or 0, offset_hz, CHANNELS not in self.facts_at(port))
            for port, offset_hz in self._places_hz().items()
        }

    def waiting_for(self) -> Collection[str]:
        ways = {"input": self._own, **self._others}
        return [port for port, way in ways.items() if len(way) < PIECE_SAMPLES and not way.has_ended]

    def work(self, *fields: Samples) -> Samples:
        for port, field in zip(self.input_ports, fields, strict=True):
            # What comes after the output's end is dropped.
            if port in self._others and (len(self._own) or not self._own.has_ended):
                if len(field):
                    self._others[port].push(field)
                if port in self.ended:
                    self._others[port].end()
        return self.combined(fields[0])

    def flush(self) -> Samples:
        for other in self._others.values():
            other.end()
        return super().flush()

    def others(self, count: int) -> list[Samples] | None:
        short = [port for port, other in self._others.items() if len(other) < count]
        if not all(self._others[port].has_ended for port in short):
            return None
        for port in short if count == PIECE_SAMPLES else ():
            warnings.warn(
                f"{port} ends before the measured channel, which then lacks that neighbour: make it last "
                "longer, or connect it to `like` of the block neighbours, whose copies never end",
                stacklevel=2,
            )
        return [other.take(count) for other in self._others.values()]

    def _places_hz(self) -> dict[str, float]:
        ports = [port for port in self.input_ports if port in self.connected and port != "input"]
        usual = [(i // 2 + 1) * (-1) ** (i + 1) * self.slot_hz for i in range(len(ports))]
        if len(offsets_hz := usual if self.offsets_hz is None else self.offsets_hz) != len(ports):
            raise ValueError(f"{len(ports)} neighbour(s) are connected, but offsets_hz has {len(offsets_hz)}")
        return dict(zip(ports, offsets_hz, strict=True))

    def _channels_at(self, port: str) -> Sequence[Channel]:
        if present := self.facts_at(port).get(CHANNELS):
            return tuple(present)
        slot_hz, rate_hz = self.slot_hz, self.port_rate_hz(port) or 0
        try:
            channel = survey(*transmitter_of(self, port), slot_hz)._replace(sample_rate_hz=rate_hz)
        except ValueError:  # a recording, say, which is taken to fill its slot
            channel = Channel(0.0, min(slot_hz, rate_hz), slot_hz, rate_hz)
        return [self.filtered(channel)]
