"""From a stream of samples to frames, each as a row of samples for each burst."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...nft.fourier import fast_length, fft, ifft
from ...receiver.frame_clock import FrameClock
from ...receiver.history import Field, History
from ...receiver.lock import Arrival, LockWatch
from ...receiver.phasors import phasors
from .carriers import REACH, SAMPLES_PER_UNIT, Complexes, power_of
from .link import NfdmLink
from .mixing import Mixing
from .preamble import Lock, Preamble, frequencies, straighten

# A preamble that is followed may come so many samples early or late.
_SLACK = 32
# In turns per burst. A smaller jump of the carrier may be an error of its estimate.
_MOST_JUMP = 0.25
_MOST_LOSS_DB = 20


class Found(NamedTuple):
    rows: Complexes
    """In normalised units, at `link.received_scale` times the designed field."""
    dispersion: float
    """What the rows still have."""
    gain: float
    """Of the field, from the launch to here."""
    lock: Lock
    mixing: Mixing | None


class Synchroniser:
    """Gives each frame, or None for each frame's time that passes without a preamble.

    What it looks at depends only on positions in the stream, and not on how the stream was cut.
    """

    def __init__(self, link: NfdmLink) -> None:
        self._link, self._length = link, link.frame_samples
        self._preamble = Preamble(link.bursts, link.frame.known[0])
        self._early = self._length // 8 + _SLACK
        self._history, self._clock = History(link.polarisations), FrameClock(self._length)
        self.watch = LockWatch(link.launch_power_w, _MOST_JUMP * link.band_hz / link.carriers.period)
        self._last: Lock | None = None
        self._overdue = True

    def push(self, samples: Field) -> Iterator[Found | None]:
        self._history.append(samples)
        margin = self._preamble.margin
        while self._history.end >= self._due + (1 + self._overdue) * self._length + 3 * margin + _SLACK:
            yield from self._step()
            # Only a frame that is not yet overdue is looked for within the last one's time.
            self._history.forget_before(self._due - (self._early + margin if self._overdue else self._length))

    def flush(self) -> Iterator[Found | None]:
        end = self._history.end
        while end >= self._due + self._length - self._early:
            yield from self._step()
        if not self._overdue and (lock := self._after_a_cut()) and lock.start + self._length <= end + _SLACK:
            yield self._cut(lock)
        self.watch.end(self._history.take(0, min(end, self._length)))

    @property
    def _due(self) -> int:
        return round(self._clock.due)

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
            self._last, self._overdue = lock, False
            yield self._cut(lock)
        else:
            self.watch.missed(self._history.take(self._due + self._length // 4, self._length // 2))
            self._clock.missed()
            yield None

    def _after_a_cut(self) -> Lock | None:
        """If samples are missing from the last frame, the next one begins within its time."""
        begin = self._due - self._length + self._preamble.margin
        samples = self._take(begin, self._length + self._preamble.margin)
        lock = self._last and self._preamble.follow(samples, self._last)
        return lock and lock._replace(start=begin + lock.start)

    def _take(self, begin: int, count: int) -> Complexes:
        """A row for each polarisation."""
        return self._history.take(begin, count).reshape(count, -1).T.astype(np.complex128, order="C")

    def _cut(self, lock: Lock) -> Found | None:
        link, margin = self._link, self._preamble.margin
        begin = round(lock.start) - margin
        samples = straighten(self._take(begin, self._length + 2 * margin), lock.frequency, lock.conjugated)
        nu = frequencies(fast_length(samples.shape[1]))
        # The transform undoes as much dispersion as the guard holds. Any more is undone linearly first.
        held = float(np.clip(lock.dispersion, -math.pi * link.carriers.guard, math.pi * link.carriers.guard))
        phase = math.tau * (lock.start - begin) / SAMPLES_PER_UNIT * nu + (lock.dispersion - held) * nu**2
        spectra = fft(samples, len(nu)) * (phasors(phase / math.tau) * (np.abs(nu) < REACH))
        mixing = None
        if link.polarisations > 1:
            mixing = Mixing(link.bursts.make(link.frame.known[:1], held)[0], ifft(spectra)[:, :margin].T)
            if mixing.loss_db > _MOST_LOSS_DB:
                self.watch.missed(why="the preamble is found, but only one polarisation arrives")
                self._clock.found(lock.start)
                return None
            spectra = mixing.undone(spectra, nu)
        rows = ifft(spectra)[:, : self._length].T.reshape(link.frame.bursts, margin, -1)
        # The transform is not linear, so it needs the true scale. The median ignores a gap or a spike.
        energies = power_of(rows).sum(axis=1) / SAMPLES_PER_UNIT
        typical = max(float(np.median(energies)), 1e-6 * energies[0])
        usual = energies[(energies >= typical / 2) & (energies <= 2 * typical)]
        size = math.sqrt((usual.mean() if len(usual) else typical) / link.burst_energy)
        gain, late = size / link.scale.field_unit_sqrt_w, lock.start - self._due
        arrival = Arrival(20 * math.log10(gain), lock.frequency * link.band_hz, lock.conjugated)
        self.watch.found(arrival, late if abs(late) > 2 + 3e-4 * self._length else 0)
        self._clock.found(lock.start)
        return Found(rows * (link.received_scale / size), held, gain, lock, mixing)
