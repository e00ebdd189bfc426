"""From a stream of samples to frames, each as a row of samples for each burst."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...nft.bursts import MAX_SAMPLE_AREA
from ...nft.fourier import fast_length, fft, ifft
from .carriers import REACH, SAMPLES_PER_UNIT, Complexes
from .link import NfdmLink
from .preamble import Lock, Preamble, frequencies, straighten

# A preamble that is followed may come so many samples early or late.
_SLACK = 32


class Found(NamedTuple):
    rows: Complexes
    """In normalised units, at the design's energy."""
    dispersion: float
    """What the rows still have."""
    gain: float
    """Of the field, from the launch to here."""
    lock: Lock


class Synchroniser:
    """Gives each frame, or None for each frame's time that passes without a preamble.

    What it looks at depends only on positions in the stream, and not on how the stream was cut.
    """

    def __init__(self, link: NfdmLink) -> None:
        self._link, self._length = link, link.frame_samples
        self._preamble = Preamble(link.bursts, link.frame.known[0])
        self._early = self._length // 8 + _SLACK
        self._samples = np.zeros(0, np.complex64)
        self._first = self._due = 0  # the positions of the samples kept, and of the next frame
        self._last: Lock | None = None
        self._overdue = True

    def push(self, samples: NDArray[np.complex64]) -> Iterator[Found | None]:
        self._samples = np.concatenate([self._samples, samples])
        while (
            self._end >= self._due + (1 + self._overdue) * self._length + 3 * self._preamble.margin + _SLACK
        ):
            yield from self._step()
        # Only a frame that is not yet overdue is looked for within the last one's time.
        look_back = self._early + self._preamble.margin if self._overdue else self._length
        spent = min(max(self._due - look_back - self._first, 0), len(self._samples))
        self._samples, self._first = self._samples[spent:], self._first + spent

    def flush(self) -> Iterator[Found | None]:
        while self._end >= self._due + self._length - self._early:
            yield from self._step()
        if (
            not self._overdue
            and (lock := self._after_a_cut())
            and lock.start + self._length <= self._end + _SLACK
        ):
            yield self._cut(lock)

    @property
    def _end(self) -> int:
        return self._first + len(self._samples)

    def _step(self) -> Iterator[Found | None]:
        """Look where the next frame is due, or failing that, through a whole frame's time."""
        margin = self._preamble.margin
        begin = self._due - margin - (self._early if self._overdue else _SLACK)
        samples = self._take(begin, 3 * margin + (self._length if self._overdue else 2 * _SLACK))
        lock = self._last and self._preamble.follow(samples, self._last)
        if lock is None and self._overdue:
            lock = self._preamble.acquire(samples)
        lock = lock and lock._replace(start=begin + lock.start)
        if lock is None and not self._overdue and (lock := self._after_a_cut()) is None:
            self._overdue = True
        elif lock:
            self._last = lock
            self._due, self._overdue = round(lock.start) + self._length, False
            yield self._cut(lock)
        else:
            self._due += self._length
            yield None

    def _after_a_cut(self) -> Lock | None:
        """If samples are missing from the last frame, the next one begins within its time."""
        begin = self._due - self._length + self._preamble.margin
        samples = self._take(begin, self._length + self._preamble.margin)
        lock = self._last and self._preamble.follow(samples, self._last)
        return lock and lock._replace(start=begin + lock.start)

    def _take(self, begin: int, count: int) -> Complexes:
        """Samples by their position, with silence before and after the stream."""
        taken = np.zeros(count, np.complex128)
        low, high = max(begin, self._first), min(begin + count, self._end)
        taken[low - begin : max(high, low) - begin] = self._samples[low - self._first : high - self._first]
        return taken

    def _cut(self, lock: Lock) -> Found:
        link, margin = self._link, self._preamble.margin
        begin = round(lock.start) - margin
        samples = straighten(self._take(begin, self._length + 2 * margin), lock.frequency, lock.conjugated)
        nu = frequencies(fast_length(len(samples)))
        # The transform undoes as much dispersion as the guard holds. Any more is undone linearly first.
        held = float(np.clip(lock.dispersion, -math.pi * link.carriers.guard, math.pi * link.carriers.guard))
        phase = math.tau * (lock.start - begin) / SAMPLES_PER_UNIT * nu + (lock.dispersion - held) * nu**2
        response = np.exp(1j * phase) * (np.abs(nu) < REACH)
        rows = ifft(fft(samples, len(nu)) * response)[: self._length].reshape(-1, margin)
        # The transform is not linear, so it needs the true scale. The median ignores a gap or a spike.
        energies = np.vecdot(rows, rows).real / SAMPLES_PER_UNIT
        typical = max(float(np.median(energies)), 1e-6 * energies[0])
        usual = energies[(energies >= typical / 2) & (energies <= 2 * typical)]
        size = math.sqrt((usual.mean() if len(usual) else typical) / link.burst_energy)
        rows /= size
        limit = 0.9 * MAX_SAMPLE_AREA * SAMPLES_PER_UNIT
        rows *= limit / np.maximum(np.abs(rows), limit)
        return Found(rows, held, size / link.scale.field_unit_sqrt_w, lock)
