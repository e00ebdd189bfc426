"""Frames out of an endless field."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...nft.bound_states import BoundStates
from .alphabet import Floats
from .front_end import MOST_CLOCK_ERROR, Channel, FrontEnd
from .link import MultiSolitonLink
from .transmitter import Field, phasors

# Chance gives a score this high once in exp(24) places.
_LEAST_SCORE = 24.0


class Found(NamedTuple):
    spectra: BoundStates
    channel: Channel
    conjugated: bool


class Synchroniser:
    """Looks for a preamble in one window after another, and measures the frame that it begins.

    The preamble shows in the steps of each b's phase from burst to burst, which neither the fiber nor the
    lasers change much. Positions are samples of the stream, so chunks have no say in them.
    """

    def __init__(self, link: MultiSolitonLink) -> None:
        self._front_end = FrontEnd(link)
        frame, self._period = link.frame, link.burst_samples
        self._bursts, self._frame_samples = frame.bursts, frame.bursts * self._period
        self._steps = _steps(frame.pilots[: frame.preamble_bursts, len(link.eigenvalues) :])
        self._hop = (frame.preamble_bursts + 16) * self._period
        self._slack = 2 * self._period + math.ceil(MOST_CLOCK_ERROR * self._frame_samples)
        # Darkness comes first, so that a frame may begin with the stream.
        self._chunks, self._first, self._end = (
            [np.zeros(2 * self._period, np.complex64)],
            -2 * self._period,
            0,
        )
        self._next = -self._period  # where the next window begins
        self._due = 0  # where the next frame should begin
        self._retreat: int | None = None  # where to look if it does not
        self._start: int | None = None  # of a frame that is still arriving
        self._last = math.inf  # the stream's end
        self._conventions: tuple[bool, ...] = (False, True)  # of sign, until a preamble tells

    def push(self, field: Field) -> Iterator[Found | None]:
        """Each frame that is now complete, and None for each frame's time that passed without one."""
        self._chunks.append(field)
        self._end += len(field)
        while True:
            if self._start is not None:
                if self._end < self._start + self._frame_samples + self._slack:
                    return
                yield self._measure(self._start)
            elif self._end < self._next + 2 * self._hop:
                return
            else:
                self._search()
                yield from self._missed(self._next if self._start is None else self._start)

    def flush(self) -> Iterator[Found | None]:
        """What the stream's end completes. A frame that the end cuts short gives nothing."""
        self._last = self._end
        yield from self.push(np.zeros(2 * self._hop + 2 * self._slack, np.complex64))

    def _search(self) -> None:
        window = self._held(self._next, 2 * self._hop)
        places: list[tuple[float, int]] = []
        for conjugated in self._conventions:
            glances = self._front_end.glances(window.conj() if conjugated else window)
            places = [self._first_preamble(*glance) for glance in glances]
            if places and (best := max(places))[0] > _LEAST_SCORE:
                self._start, self._conventions = self._next + best[1], (conjugated,)
                return
        # If bursts follow a frame but no preamble does, samples were lost, and the next frame began early.
        onward = self._next + self._hop - 2 * self._period
        self._next, self._retreat = self._retreat if places and self._retreat else onward, None

    def _first_preamble(self, edge: int, spectra: BoundStates) -> tuple[float, int]:
        steps = np.lib.stride_tricks.sliding_window_view(_steps(spectra.log_b.imag), self._steps.shape)
        scores = np.abs(np.einsum("nmk,mk->n", steps[:, 0], self._steps.conj())) ** 2 / self._steps.size
        first = int(np.argmax(scores > _LEAST_SCORE))  # a window may hold several short frames
        return float(scores[first]), edge + first * self._period

    def _measure(self, start: int) -> Found:
        field = self._held(start - self._period, self._period + self._frame_samples + self._slack)
        spectra, channel, length = self._front_end.measure(
            field.conj() if self._conventions[0] else field, self._period, self._bursts
        )
        self._due = start - self._period + length
        self._start, self._next, self._retreat = None, self._due - self._period, start + 2 * self._period
        return Found(spectra, channel, self._conventions[0])

    def _missed(self, reached: int) -> Iterator[None]:
        while min(reached, self._last) + self._slack >= self._due + self._frame_samples:
            self._due += self._frame_samples
            yield None

    def _held(self, start: int, count: int) -> Field:
        """These samples. Those that can no longer be needed are dropped."""
        held = self._chunks[0] if len(self._chunks) == 1 else np.concatenate(self._chunks)
        keep = min(start, self._retreat or start) - self._period
        if keep > self._first:
            held, self._first = held[keep - self._first :], keep
        self._chunks = [held]
        return held[start - self._first : start - self._first + count]


def _steps(phases: Floats) -> Field:
    return phasors(np.diff(phases, axis=0))
