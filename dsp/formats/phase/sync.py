"""A stream of samples cut into frames."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...receiver import records, rhythm
from ...receiver.frame_clock import FrameClock
from ...receiver.history import Field, History
from ...receiver.lock import Arrival, LockWatch
from ...receiver.peaks import PeakFinder, with_count
from ...receiver.phasors import phasors
from .constellation import Floats
from .link import PhaseLink
from .preambles import COUNT, PULSES
from .search import Found, Search

LAYOUT = np.dtype(
    [
        ("samples", np.int32),  # 0 for a lost frame
        ("pulses", np.int32),
        ("first_preamble", np.int32),  # its number
        ("opening", np.int32),  # how many preambles come before the data
        ("closed", np.int64),  # 1 if another one comes after it
        ("turn_rad", np.float64),  # as the search guessed it
    ]
)

# The stream is searched in blocks at fixed places, so that its chunks do not matter.
_BLOCK_SLOTS = 2048
# A frame is mended if this share of its pulses is missing or extra.
_MOST_MENDED = 0.005
# In turns per slot. A smaller jump of the carrier may be an error of its estimate.
_MOST_JUMP = 0.03
_MISCOUNTED = (
    "preambles are found, but not this link's number of pulses between them. Pulses were lost, merged or "
    "drowned in noise, or the transmitter had another design"
)


class Segment(NamedTuple):
    """One frame: the preambles before it, its own pulses, and the preamble after it if that was found."""

    field: Field
    """In normalised units, and without its frequency offset."""
    peaks: NDArray[np.void]
    layout: NDArray[np.void]


def peak_finder(link: PhaseLink) -> PeakFinder:
    return PeakFinder(link.width, link.slots[-1], link.amplitudes[-1] / link.amplitudes[0])


class Synchroniser:
    """Gives a segment for each frame that it finds, and None for each frame's time without one."""

    def __init__(self, link: PhaseLink) -> None:
        self._link, self._finder, self._search = link, peak_finder(link), Search(link)
        self._pulses, self._frame_samples = link.points_per_frame, link.frame_samples
        self._slack = math.ceil(_MOST_MENDED * self._pulses)
        self._block = math.ceil(_BLOCK_SLOTS * link.slot)
        self._history, self._clock = History(), FrameClock(link.frame_samples)
        most_jump_hz = _MOST_JUMP * link.sample_rate_hz / link.slot
        self.watch = LockWatch(link.launch_power_w or link.soliton_power_w, most_jump_hz)
        self._peaks: Floats = np.zeros((0, 3))
        self._searched = 0
        self._why: str | None = None  # the next frame is missed
        self._run: list[Found] = []  # preambles in a row, whose frame is not yet complete

    def push(self, field: Field) -> list[Segment | None]:
        self._history.append(field)
        frames: list[Segment | None] = []
        while self._history.end >= self._searched + self._block + self._finder.margin:
            frames += self._advance(self._block)
        return frames

    def flush(self) -> list[Segment | None]:
        frames = self._advance(self._history.end - self._searched) + self._finish(None)
        frames += self._lost_before(self._searched + 0.25 * self._frame_samples)
        self.watch.end(self._history.take(0, min(self._searched, int(self._frame_samples))))
        return frames

    def _advance(self, samples: int) -> list[Segment | None]:
        start, self._searched = self._searched - self._finder.margin, self._searched + samples
        peaks = self._finder.find(self._history.take(start, samples + 2 * self._finder.margin))
        peaks[:, 0] += start
        first = max(len(self._peaks) - PULSES + 1, 0)
        self._peaks = np.concatenate([self._peaks, peaks])

        frames: list[Segment | None] = []
        for found in self._search.find(self._peaks[first:, 2], self._run[-1].guess if self._run else None):
            frames += self._take(found._replace(peak=found.peak + first))
        if self._run:
            waited = self._searched - self._peaks[self._run[-1].peak + PULSES - 1, 0]
            if waited > 1.2 * self._frame_samples:
                frames += self._finish(None)
        return frames + self._forget()

    def _take(self, found: Found) -> list[Segment | None]:
        frames: list[Segment | None] = []
        if self._run:
            between = found.peak - self._run[-1].peak - PULSES
            follows = found.number == (self._run[-1].number + 1) % COUNT
            if follows and between == 0:
                self._run = [*self._run[1 - COUNT :], found]
                return []
            if follows and abs(between - self._pulses) <= self._slack:
                frames = self._finish(found)
            elif not follows and between > self._pulses:
                frames = self._finish(None)
            else:
                self._why = _MISCOUNTED
        self._run = [found]
        return frames

    def _finish(self, closing: Found | None) -> list[Segment | None]:
        """End the wait for the frame behind the run of preambles."""
        run, self._run = self._run, []
        if not run:
            return []
        start = run[-1].peak + PULSES
        known = self._peaks[run[0].peak : start]
        if closing:
            data = with_count(self._peaks[start : closing.peak], self._pulses)
            rest = np.concatenate([data, self._peaks[closing.peak : closing.peak + PULSES]])
        else:
            rest = self._peaks[start : start + self._pulses + 1]
            # After a stream's last preamble comes silence or noise.
            if len(rest) <= self._pulses or np.median(rest[:, 1]) < 0.5 * np.median(known[:, 1]):
                return []
        peaks = np.concatenate([known, rest])
        lost = self._lost_before(peaks[0, 0] + 0.5 * self._frame_samples)
        late = peaks[0, 0] - self._clock.due
        self._clock.due = rest[self._pulses, 0]
        field, marks, arrival = self._normalised(peaks, run[-1].guess.conjugated)
        self.watch.found(arrival, late)
        self._why = None
        layout = len(field), len(peaks), run[0].number, len(run), bool(closing), run[-1].guess.turn_rad
        return [*lost, Segment(field, marks, np.array([layout], LAYOUT))]

    def _normalised(self, peaks: Floats, conjugated: bool) -> tuple[Field, NDArray[np.void], Arrival]:
        link, margin, height = self._link, self._finder.margin, peaks[:, 1].mean()
        first = int(peaks[0, 0]) - margin
        field = self._history.take(first, int(peaks[-1, 0]) + margin - first)
        # In two steps, since the square of a very small or large field does not fit single precision.
        field = (field.conj() if conjugated else field) / np.float32(height)
        train = field[margin:-margin]
        gain = math.sqrt(np.mean(train.real**2 + train.imag**2, dtype=float) / link.mean_power)
        turns = rhythm.turns_per_sample(train)
        field *= phasors(-turns * np.arange(len(field))) / np.float32(gain)
        marks = np.empty(len(peaks), records.PEAK)
        marks["time"], marks["height"] = peaks[:, 0] - first, peaks[:, 1] / (gain * height)
        gain_db = 20 * math.log10(gain * height / link.field_unit_sqrt_w)
        return field, marks, Arrival(gain_db, turns * link.sample_rate_hz, conjugated)

    def _lost_before(self, time: float) -> list[Segment | None]:
        starts, quarter = self._clock.give_up_before(time), int(self._frame_samples / 4)
        for start in starts:
            self.watch.missed(self._history.take(start + quarter, quarter), self._why)
            self._why = None
        return [None] * len(starts)

    def _forget(self) -> list[Segment | None]:
        """Drop what no frame can need any more."""
        recent = int(np.searchsorted(self._peaks[:, 0], self._searched - self._block))
        peak = self._run[0].peak if self._run else max(len(self._peaks) - PULSES + 1, recent)
        time = int(self._peaks[peak, 0]) if peak < len(self._peaks) else self._searched
        lost = self._lost_before(time)
        self._history.forget_before(min(time - self._finder.margin, int(self._clock.due)))
        self._peaks = self._peaks[peak:]
        self._run = [each._replace(peak=each.peak - peak) for each in self._run]
        return lost
