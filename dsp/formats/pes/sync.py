"""Frame synchronisation: cut an endless list of pulses into frames, by their preambles."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ...receiver import records
from ...receiver.frame_clock import FrameClock
from ...receiver.pulses.arrival_search import TOLERANCE
from . import preamble
from .diagnosis import Diagnosis
from .format import Formatted

# A frame that runs this much longer than the mean has lost the preamble that should close it.
_LONGEST_FRAME = 1.25
# The data push a preamble's two ends towards each other, by up to so many slots together.
_MOST_PUSHED = 1.3


class Role(IntEnum):
    """A frame is ANCHOR, any number of DATA, then CLOSED or OPEN; or it is one LOST record."""

    ANCHOR = 0  # the preamble's last pulse
    DATA = 1
    CLOSED = 2  # the first pulse of the next preamble
    OPEN = 3  # no next preamble was found, so the pulses run on past the frame's end
    LOST = 4  # a frame's time passed without a preamble


class Synchroniser:
    """Turns `records.PULSE`s into `records.FRAMED_PULSE`s, with one frame out for each frame's time."""

    def __init__(self, link: Formatted, first_sample: int = 0) -> None:
        format = link.format
        self._dt, self._top = format.dt, format.eigenvalues[-1]
        self._slot_samples = float(format.durations[0] / format.dt)
        self._preamble_samples = (len(format.preamble) - 1) * self._slot_samples
        self._frame_samples = round(format.frame_duration / format.dt)
        # A short frame's duration varies much with its data.
        self._longest = max(_LONGEST_FRAME, 1 + 8 * format.duration_spread / format.frame_duration)
        self._clock = FrameClock(self._frame_samples, due=first_sample + round(self._preamble_samples))
        self._diagnosis = Diagnosis(format, first_sample)
        self.watch = self._diagnosis.watch
        self._recent = np.empty(0, records.PULSE)
        self._frame: list[NDArray[np.void]] = []  # from its anchor on; empty between frames

    def push(self, pulses: NDArray[np.void]) -> NDArray[np.void]:
        if not len(pulses):
            return np.empty(0, records.FRAMED_PULSE)
        now = int(pulses["sample"][-1])
        self._diagnosis.see(pulses)
        pulses = pulses.compress(pulses["eigenvalue"].imag > 0)
        seen = len(self._recent)
        known = records.join([self._recent, pulses], records.PULSE)
        self._recent = known[-2 * len(preamble.PATTERN) :]
        out: list[NDArray[np.void]] = []
        for anchor in preamble.find_anchors(known, seen, self._slot_samples):
            self._extend(known[seen : anchor + 1])
            seen = int(anchor) + 1
            out += self._advance(int(known["sample"][anchor]))
            # Two anchors within half a frame cannot both be true; the later one wins.
            if self._frame and self._age(int(known["sample"][anchor])) > 0.5:
                out.append(self._finish(closed=True))
            self._frame = [known[anchor : anchor + 1]]
            self._diagnosis.anchor(int(known["sample"][anchor]))
        self._extend(known[seen:])
        return records.join(out + self._advance(now), records.FRAMED_PULSE)

    def flush(self) -> NDArray[np.void]:
        """A frame whose closing preamble never came. The preamble that ends a stream opens none."""
        is_whole = bool(self._frame) and self._age(int(self._frame[-1]["sample"][-1])) > 0.5
        self._diagnosis.end(is_whole)
        return self._finish(closed=False) if is_whole else np.empty(0, records.FRAMED_PULSE)

    def _extend(self, pulses: NDArray[np.void]) -> None:
        if self._frame and len(pulses):
            self._frame.append(pulses)

    def _age(self, now: int) -> float:
        """Time since the current frame's anchor, in frames."""
        return (now - int(self._frame[0]["sample"][0])) / self._frame_samples

    def _advance(self, now: int) -> list[NDArray[np.void]]:
        """Give up on the frames whose time has passed."""
        out = []
        if self._frame and self._age(now) > self._longest:
            out.append(self._finish(closed=False))
        while not self._frame and now > self._clock.due + self._frame_samples // 2:
            out.append(np.array([(0, 0, 0, Role.LOST)], records.FRAMED_PULSE))
            self._diagnosis.missed(self._clock.due)
            self._clock.missed()
        return out

    def _finish(self, closed: bool) -> NDArray[np.void]:
        pulses = records.join(self._frame, records.PULSE)
        self._frame = []
        self._clock.found(int(pulses["sample"][0]))
        times = (pulses["sample"] - pulses["sample"][0]) + (pulses["fraction"] - pulses["fraction"][0])
        end = times[-1] - self._preamble_samples if closed else self._longest * self._frame_samples
        reach = TOLERANCE * self._slot_samples
        count = int(np.argmax(np.append(times, np.inf) > end - reach))
        frame = np.zeros(count + 1, records.FRAMED_PULSE)
        measured = count + (closed and times[count] < end + _MOST_PUSHED * self._slot_samples)
        frame["time"], frame["eigenvalue"][-1] = end * self._dt, 1j * self._top
        frame["time"][:measured] = times[:measured] * self._dt
        for field in ("eigenvalue", "phase"):
            frame[field][:measured] = pulses[field][:measured]
        frame["role"] = Role.DATA
        frame["role"][[0, -1]] = Role.ANCHOR, Role.CLOSED if closed else Role.OPEN
        return frame


class FrameSplitter:
    """Regroups chunks of framed pulses into whole frames."""

    def __init__(self) -> None:
        self._parts: list[NDArray[np.void]] = []

    def push(self, pulses: NDArray[np.void]) -> list[NDArray[np.void]]:
        *ends, rest = np.split(pulses, np.flatnonzero(pulses["role"] >= Role.CLOSED) + 1)
        frames = []
        for end in ends:
            frames.append(records.join([*self._parts, end], records.FRAMED_PULSE))
            self._parts = []
        self._parts.append(rest)
        return frames
