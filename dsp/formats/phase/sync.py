"""A stream of samples cut into frames."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .constellation import Floats
from .link import PhaseLink
from .peaks import PeakFinder, with_count
from .preambles import COUNT, PULSES
from .search import Found, Guess, Search

Field = NDArray[np.complex64]

# The stream is searched in blocks at fixed places, so that its chunks do not matter.
_BLOCK_SLOTS = 2048
# A frame is mended if this share of its pulses is missing or extra.
_MOST_MENDED = 0.005


class Segment(NamedTuple):
    """One frame: the preambles before it, its own pulses, and the preamble after it if that was found."""

    field: Field
    peaks: Floats
    opening: list[int]
    """The numbers of the preambles that come first."""
    closed: bool
    guess: Guess


class Synchroniser:
    """Gives a segment for each frame that it finds, and None for each frame's time without one."""

    def __init__(self, link: PhaseLink) -> None:
        self._finder, self._search = PeakFinder(link), Search(link)
        self._pulses, self._frame_samples = link.points_per_frame, link.frame_samples
        self._slack = math.ceil(_MOST_MENDED * self._pulses)
        self._block = math.ceil(_BLOCK_SLOTS * link.slot)
        margin = self._finder.margin
        self._arrived: list[Field] = []
        self._field: Field = np.zeros(margin, np.complex64)
        self._peaks: Floats = np.zeros((0, 3))
        # Times count from the first sample held, and indices from the first peak held.
        self._held, self._searched, self._accounted = margin, margin, float(margin)
        self._run: list[Found] = []  # preambles in a row, whose frame is not yet complete

    def push(self, field: Field) -> list[Segment | None]:
        self._arrived.append(field)
        self._held += len(field)
        frames: list[Segment | None] = []
        while self._held >= self._searched + self._block + self._finder.margin:
            frames += self._advance(self._block)
        return frames

    def flush(self) -> list[Segment | None]:
        frames = self.push(np.zeros(self._finder.margin, np.complex64))
        frames += self._advance(self._held - self._finder.margin - self._searched)
        frames += self._finish(None)
        return frames + self._lost_before(self._searched + 0.25 * self._frame_samples)

    def _advance(self, samples: int) -> list[Segment | None]:
        if self._arrived:
            self._field, self._arrived = np.concatenate([self._field, *self._arrived]), []
        start, self._searched = self._searched - self._finder.margin, self._searched + samples
        peaks = self._finder.find(self._field[start : self._searched + self._finder.margin])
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
        self._accounted = rest[self._pulses, 0]
        first = max(int(peaks[0, 0]) - self._finder.margin, 0)
        peaks[:, 0] -= first
        field = self._field[first : first + int(peaks[-1, 0]) + self._finder.margin]
        return [*lost, Segment(field, peaks, [each.number for each in run], bool(closing), run[-1].guess)]

    def _lost_before(self, time: float) -> list[Segment | None]:
        count = max(int((time - self._accounted) / self._frame_samples), 0)
        self._accounted += count * self._frame_samples
        return [None] * count

    def _forget(self) -> list[Segment | None]:
        """Drop what no frame can need any more."""
        recent = int(np.searchsorted(self._peaks[:, 0], self._searched - self._block))
        peak = self._run[0].peak if self._run else max(len(self._peaks) - PULSES + 1, recent)
        time = int(self._peaks[peak, 0]) if peak < len(self._peaks) else self._searched
        lost = self._lost_before(time)
        sample = max(time - self._finder.margin, 0)
        self._field, self._peaks = self._field[sample:], self._peaks[peak:] - [sample, 0, 0]
        self._run = [each._replace(peak=each.peak - peak) for each in self._run]
        self._held, self._searched = self._held - sample, self._searched - sample
        self._accounted -= sample
        return lost
