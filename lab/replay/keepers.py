"""Blocks that keep one frame's streams. They run in the caller's process, and fill an object of its own."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from pydantic import InstanceOf

from ...blocks import FIELD, BerMeter
from ...dsp.measures.error_counts import Received, Sent
from ...runtime import Block, Input


@dataclass
class KeptFrame:
    number: int
    sent: Sent | None = None
    received: Received | None = None
    start_s: float = 0.0
    settled: bool = False
    _seconds: dict[int, float] = field(default_factory=dict)

    def note(self, number: int, sent: Sent, received: Received | None) -> None:
        """A frame may be counted again, once it is known which of those received it was."""
        if number < self.number:
            self._seconds[number] = sent.seconds
        elif number == self.number:
            self.sent, self.received, self.start_s = sent, received, sum(self._seconds.values())
        self.settled |= number >= self.number and received is not None and received.intact
        self.settled |= number > self.number + _PATIENCE_FRAMES


_PATIENCE_FRAMES = 8


@dataclass
class KeptField:
    rate_hz: float = 0.0
    first_sample: int = 0
    chunks: list[NDArray[np.complex64]] = field(default_factory=list)
    whole: bool = False

    def between(self, start_s: float, stop_s: float) -> NDArray[np.complex64]:
        first, last = (max(0, round(time * self.rate_hz) - self.first_sample) for time in (start_s, stop_s))
        return np.concatenate(self.chunks or [FIELD.empty()])[first:last]


class FrameKeeper(BerMeter):
    kept: InstanceOf[KeptFrame]

    def start(self) -> None:
        super().start()
        self._pairing.observer = self.kept.note


class FieldKeeper(Block):
    kept: InstanceOf[KeptField]
    start_s: float
    stop_s: float
    input = Input(FIELD, any_columns=True)

    def start(self) -> None:
        self.kept.rate_hz = self.input_rate_hz or 0.0
        self.kept.first_sample = round(self.start_s * self.kept.rate_hz)
        self._seen = 0

    def work(self, chunk: NDArray[np.complex64]) -> None:
        first, last = self.kept.first_sample - self._seen, round(self.stop_s * self.kept.rate_hz) - self._seen
        if len(part := chunk[max(0, first) : max(0, last)]):
            self.kept.chunks.append(part.copy())
        self._seen += len(chunk)
        self.kept.whole = last <= len(chunk)
