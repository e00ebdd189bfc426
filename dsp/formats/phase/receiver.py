"""The field into LLRs."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import features, mapping, preambles, trellis
from .equaliser import Equaliser, Reading
from .frame import EDGE, STEP, Frame, measure
from .link import PhaseLink
from .modulator import Field, points_of
from .peaks import PeakFinder
from .sync import Segment, Synchroniser

# A receiver that missed the stream's opening holds frames back until it has seen so many preambles.
_ENOUGH_PREAMBLES = preambles.COUNT - 2
_MOST_HELD = preambles.COUNT + 4
# A frame whose preambles surprise this much teaches nothing, and after two of them learning starts anew.
_MOST_SURPRISE, _MOST_MISFITS = 2.5, 2
_MOST_CLOCK_ERROR = 0.004


class Received(NamedTuple):
    """One frame. All is zero if it was lost."""

    llrs: NDArray[np.float32]
    points: Field


class Receiver:
    """Finds the frames, learns the channel from them, and gives each code bit's LLR."""

    def __init__(self, link: PhaseLink) -> None:
        self._link = link
        self._synchroniser = Synchroniser(link)
        self._held: list[Frame | None] = []
        self._misfits = 0
        self.equaliser: Equaliser | None = None
        self.latest: tuple[Frame, Reading] | None = None

    @property
    def misdesigned(self) -> bool:
        """Whether the last frame's duration was further from the design's than any clock would make it."""
        drift = self.latest[1].slopes[EDGE] * self._link.edge_step if self.latest else 0
        return bool(abs(drift) > _MOST_CLOCK_ERROR * self._link.frame_samples)

    def push(self, field: Field) -> list[Received]:
        return [frame for segment in self._synchroniser.push(field) for frame in self._take(segment)]

    def flush(self) -> list[Received]:
        frames = [frame for segment in self._synchroniser.flush() for frame in self._take(segment)]
        return frames + self._release()

    def _take(self, segment: Segment | None) -> list[Received]:
        frame = measure(segment, self._link) if segment else None
        if frame and self.equaliser:
            reading = self.equaliser.read(frame)
            if self.equaliser.surprise(frame, reading) < _MOST_SURPRISE:
                self._misfits = 0
                self.equaliser.learn(frame, reading)
                return [self._received(frame, reading)]
            self._misfits += 1
            # An opening means a new stream, which may have come another way.
            if self._misfits < _MOST_MISFITS and len(frame.preambles) < _ENOUGH_PREAMBLES:
                return [self._received(frame, reading)]
            self.equaliser, self._misfits = None, 0
        if not frame and not self._held:
            return [self._lost()]
        self._held.append(frame)
        seen = {number for each in self._held if each for number in each.preambles}
        return self._release() if len(seen) >= _ENOUGH_PREAMBLES or len(self._held) >= _MOST_HELD else []

    def _release(self) -> list[Received]:
        held, self._held = self._held, []
        if not held:
            return []
        self.equaliser = Equaliser(self._link, [frame for frame in held if frame])
        return [
            self._received(frame, self.equaliser.read(frame)) if frame else self._lost() for frame in held
        ]

    def _received(self, frame: Frame, reading: Reading) -> Received:
        link, points, data = self._link, self._link.constellation, frame.data
        self.latest = frame, reading
        llrs = reading.edges.llrs(points.level_bits)[data], reading.steps.llrs(points.phase_bits)[data]
        levels = np.diff(reading.estimates[EDGE, data], prepend=0)
        steps_rad = reading.estimates[STEP, data] * (math.tau / points.phases)
        return Received(mapping.in_codeword_order(*llrs)[: link.code.n], points_of(link, levels, steps_rad))

    def _lost(self) -> Received:
        link = self._link
        return Received(np.zeros(link.code.n, np.float32), np.zeros(link.points_per_frame, np.complex64))


def load_kernels(link: PhaseLink) -> None:
    """Compile or load all that a receiver needs, ahead of the first frame."""
    field = np.zeros(1, np.complex64)
    PeakFinder(link).find(field)
    features.fit(field, np.ones((1, 4)))
    trellis.posterior(np.zeros(1), np.ones(1), 0.0, np.zeros(0))
