"""An endless field into frames of points and LLRs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import fiber
from ...bench.segments import Field
from ...receiver import phase_grid, phase_walk
from . import search
from .equaliser import Equaliser
from .fit import Fit
from .frame import PREAMBLE_SYMBOLS, Symbols
from .link import QamLink
from .lock import Band, Lock
from .tracking import Tracker

# A preamble that is this clear without its pilots is no accident.
_CLEAR_LIKENESS = 0.6
_CHANCE_SYMBOLS = 25
_KERR_TRIALS = (0.2, 0.1, 0.04, 0.02)
_NO_SAMPLES = np.zeros(0, np.complex64)

Found = tuple[Lock, Fit]


class Received(NamedTuple):
    """One frame. If it was lost, all its LLRs and points are 0."""

    llrs: NDArray[np.float32]
    points: Symbols
    noise_variance: float = 0.0
    step_variance: float = 0.0


def load_kernels(link: QamLink) -> None:
    """Compile or load all that a `Receiver` may call."""
    one, cells = np.ones(1, np.complex64), np.zeros(1, np.int64)
    table = np.ones((1, 1), np.float32)
    phase_walk.beliefs_before(one.astype(complex), np.zeros(1))
    phase_grid.grid_beliefs_before(phase_grid.grid_likelihoods(one, one, table, cells, 1.0), cells, table[0])
    link.constellation.llrs(np.zeros(link.points_per_frame), 1.0)
    if link.back_propagation:
        fiber.propagate(np.zeros(1), 1e9, fiber.Fiber(length_km=1))


class Receiver:
    """Gives one frame for each frame's time. Each is measured on its own, starting from the last lock."""

    lock: Lock | None
    """That of the last frame which was found, with its start counted from the field's."""
    foreign_frames: int
    """How many clear preambles were followed by pilots other than the link's."""

    def __init__(self, link: QamLink) -> None:
        self._link, self._band = link, Band(link)
        self._equaliser, self._tracker = Equaliser(self._band), Tracker(link.constellation, link.frame)
        self._frame_samples = link.frame.length * link.samples_per_symbol
        self._margin = self._band.margin * link.samples_per_symbol
        self._least_likeness = min(0.8, math.sqrt(12 / (len(link.frame.known) - PREAMBLE_SYMBOLS)))
        self._held: list[Field] = []
        self._first = self._end = 0  # the positions of the samples that are held
        self._due = self._frame_samples / 2  # the next frame starts within half a frame of this
        self.lock, self.foreign_frames = None, 0

    def push(self, field: Field) -> Iterator[Received]:
        self._held.append(field)
        self._end += len(field)
        while self._end > self._due + self._frame_samples / 2 + self._band.samples + 2:
            yield self._next_frame()

    def flush(self) -> Iterator[Received]:
        while self._end >= self._due + 0.499 * self._frame_samples:
            yield self._next_frame()
        self._drop_spent()
        if found := self._after_a_cut():
            yield self._read(found)

    def _drop_spent(self) -> None:
        keep = max(self._first, math.floor(self._due - self._frame_samples) - self._margin)
        held = self._held[0] if len(self._held) == 1 else np.concatenate([_NO_SAMPLES, *self._held])
        self._held, self._first = [held[keep - self._first :]], keep

    def _next_frame(self) -> Received:
        self._drop_spent()
        found = self.lock and self._fitted(replace(self.lock, start=self._due), False)
        if found := found or self._after_a_cut() or self._acquired(self._due - self._frame_samples / 2):
            return self._read(found)
        link = self._link
        self._due += self._frame_samples
        return Received(np.zeros(link.code.n, np.float32), np.zeros(link.points_per_frame, np.complex64))

    def _after_a_cut(self) -> Found | None:
        """If samples are missing from the last frame, the next one begins within its time."""
        if not self.lock or self._due - self.lock.start > 1.5 * self._frame_samples or self._end <= self._due:
            return None
        past_preamble = self.lock.start + PREAMBLE_SYMBOLS * self._link.samples_per_symbol
        found = self._acquired(past_preamble + self._margin)
        is_whole = found and found[0].start + 0.999 * self._frame_samples <= self._end
        return found if is_whole else None

    def _read(self, found: Found) -> Received:
        self.lock, fit = found
        self._due = self.lock.start + self._frame_samples * (1 + self.lock.stretch)
        points, variances = self._tracker.points(fit)
        llrs = self._link.constellation.llrs(points, variances)
        return Received(llrs, points, float(variances.mean()), fit.walk.step_variance)

    def _window(self, start: float, conjugated: bool) -> tuple[Field, int]:
        """The samples around a frame at a peak of 1, and the position of the first."""
        first = math.floor(start) - self._margin
        window, skipped = np.zeros(self._band.samples, np.complex64), max(0, self._first - first)
        part = self._held[0][first + skipped - self._first :][: max(0, len(window) - skipped)]
        window[skipped : skipped + len(part)] = part.conj() if conjugated else part
        window /= max(float(np.abs(window).max()), 1e-30)
        return window, first

    def _fitted(self, lock: Lock, is_new: bool) -> Found | None:
        window, first = self._window(lock.start, lock.conjugated)
        found = self._equaliser.aligned(window, replace(lock, start=lock.start - first), is_new)
        if not found.fit.likeness > self._least_likeness:
            return None
        lock = replace(
            found.lock, start=found.lock.start + first, frequency=found.lock.frequency + found.offset
        )
        return lock, self._equaliser.equalised(window, found)

    def _acquired(self, earliest: float) -> Found | None:
        link = self._link
        window, first = self._window(earliest, False)
        if not window.any():
            return None
        candidates = [search.find(window, self._band)]
        if link.back_propagation and link.distance_km:
            # The Kerr effect may hide the preamble, and it bends the estimate of the dispersion.
            candidates.append(search.find(window, self._band, link.distance_km))
        if not (found_any := [each for each in candidates if each]):
            return None
        lock, likeness = max(found_any, key=lambda each: each[1])
        lock = replace(lock, start=lock.start + first)
        if not (found := self._fitted(lock, True)):
            self.foreign_frames += (
                likeness > _CLEAR_LIKENESS and lock.start + self._frame_samples <= self._end
            )
        return self._with_fiber_learnt(found) if found and len(candidates) > 1 else found

    def _with_fiber_learnt(self, first: Found) -> Found:
        """The length comes from the dispersion, and the power from a parabola through three trials' noise."""
        link, best = self._link, first
        for trial in _KERR_TRIALS:
            lock = best[0]
            ratio = lock.dispersion / link.dispersion_symbols if abs(link.dispersion_symbols) > 0.1 else 1
            if abs(ratio * link.distance_km - lock.length_km) > 0.01 * link.distance_km:
                lock = replace(lock, length_km=min(max(ratio, 0.01), 10) * link.distance_km)
            low, middle, high = tried = [self._scaled(lock, 1 + step * trial) for step in (-1, 0, 1)]
            if low and middle and high:
                slope, bend = (
                    (_loss(high) - _loss(low)) / 2,
                    _loss(low) - 2 * _loss(middle) + _loss(high),
                )
                step = min(max(-slope / max(bend, 1e-3 * _loss(middle)), -4), 4)
                tried.append(self._scaled(middle[0], 1 + step * trial))
            best = min([best, *(each for each in tried if each)], key=_loss)
        # The best of many trials is always a little better on the known symbols, even if it is wrong.
        return (
            best if _loss(best) < math.exp(-_CHANCE_SYMBOLS / len(link.frame.known)) * _loss(first) else first
        )

    def _scaled(self, lock: Lock, factor: float) -> Found | None:
        return self._fitted(replace(lock, kerr_scale=lock.kerr_scale * factor), False)


def _loss(found: Found) -> float:
    return found[1].loss
