"""An endless field into equalised frames."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...bench.segments import Field
from ..frame_clock import FrameClock
from ..history import History
from ..lock import Arrival, LockWatch, absence
from ..pilot_frame import Symbols, as_rows
from . import search
from .band import Band, Lock, Signal
from .equaliser import Equaliser
from .fit import Fit

# A preamble that is this clear without its pilots is no accident.
_CLEAR_LIKENESS = 0.6
# A lock is put to the test of a new search if the error rises by this factor, for so many frames.
_RISE, _DOUBTED_FRAMES = 2.0, 2
# It was false if that search leaves less than this share of its error.
_BETTER = 0.7
_CHANCE_SYMBOLS = 25
_KERR_TRIALS = (0.2, 0.1, 0.04, 0.02)


class Found(NamedTuple):
    lock: Lock
    """Its start counts from that of the stream."""
    symbols: Symbols
    """Of the whole frame, on the scale of those sent, with the carrier's phase still in them."""
    fit: Fit
    gain_db: float
    """Of the field, over that which was launched."""


class Finder:
    """Gives a frame or None for each frame's time. Each is measured on its own, from the last lock on."""

    def __init__(self, signal: Signal) -> None:
        self._signal, self._band, frame = signal, Band(signal), signal.frame
        self._equaliser = Equaliser(self._band)
        self._frame_samples = frame.length * signal.samples_per_symbol
        self._margin = self._band.margin * signal.samples_per_symbol
        self._least_likeness = min(0.8, math.sqrt(12 / (len(frame.known) - frame.preamble_symbols)))
        self._history, self.watch = History(frame.polarisations), LockWatch(signal.launch_power_w)
        # The next frame starts within half a frame of when it is due.
        self._clock = FrameClock(self._frame_samples, due=self._frame_samples / 2)
        self._last: Found | None = None
        self._steady: Found | None = None  # the last frame that raised no doubt
        self._doubted_frames, self._is_tested = 0, False
        self._why: str | None = None  # what the latest search saw, if it failed

    def push(self, field: Field) -> Iterator[Found | None]:
        self._history.append(field)
        while self._history.end > self._clock.due + self._frame_samples / 2 + self._band.samples + 2:
            yield self._next_frame()

    def flush(self) -> Iterator[Found | None]:
        while self._history.end >= self._clock.due + 0.499 * self._frame_samples:
            yield self._next_frame()
        if found := self._after_a_cut(None):
            yield self._taken(found, is_new=True)
        self.watch.end(self._history.take(0, min(self._history.end, self._frame_samples)))

    def _next_frame(self) -> Found | None:
        due, self._why = self._clock.due, None
        self._history.forget_before(math.floor(due - self._frame_samples) - self._margin)
        held = self._last and self._fitted(replace(self._last.lock, start=due), False)
        if held and self._is_tested and not self._has_risen(held):
            return self._taken(held, is_new=False)
        earliest = due - self._frame_samples / 2
        found = self._after_a_cut(held) or self._acquired(earliest, held)
        self._is_tested = bool(held and not found)
        if found := found or held:
            return self._taken(found, is_new=found is not held)
        begin = math.floor(due if self._last else earliest) + self._margin
        samples = self._history.take(begin, max(self._frame_samples - 2 * self._margin, self._margin))
        self.watch.missed(samples, self._why)
        self._steady = None if absence(samples) else self._steady
        self._clock.missed()
        return None

    def _has_risen(self, found: Found) -> bool:
        return bool(self._steady and found.fit.loss > _RISE * self._steady.fit.loss + 1e-5)

    def _taken(self, found: Found, is_new: bool) -> Found:
        """A step spoils the figures of the frame that holds it, so it is judged by the frames around it."""
        if self._has_risen(found) and self._doubted_frames < _DOUBTED_FRAMES:
            self._doubted_frames += 1
        else:
            was_spoilt = self._doubted_frames and self._last and _loss(self._last) > _RISE**2 * _loss(found)
            unnamed = "the known symbols did not fit" if is_new or was_spoilt else ""
            if self._steady and (why := self._step(self._steady, found) or unnamed):
                self.watch.slipped(why)
            self._steady, self._doubted_frames = found, 0
        self._last = found
        self.watch.found()
        hertz = found.lock.frequency * self._signal.symbol_rate_hz
        self.watch.latest = Arrival(found.gain_db, hertz, found.lock.conjugated)
        self._clock.found(found.lock.start, self._frame_samples * (1 + found.lock.stretch))
        return found

    def _step(self, before: Found, after: Found) -> str:
        """What has changed by more than noise explains."""
        signal, old, new = self._signal, before.lock, after.lock
        chance = 6 * math.sqrt(max(before.fit.loss, after.fit.loss) / signal.frame.known.size)
        if new.conjugated != old.conjugated:
            return "I and Q changed places"
        if abs(hop := new.frequency - old.frequency) > (
            0.05 / signal.frame.pilot_spacing + 2 * after.fit.walk.step_variance
        ):
            return f"the carrier jumped by {hop * signal.symbol_rate_hz / 1e6:.4g} MHz"
        delay = math.remainder(new.start - old.start, self._frame_samples * (1 + old.stretch))
        if abs(delay := delay / signal.samples_per_symbol) > 0.2 + chance:
            return f"the frames jumped by {delay:.2f} symbols"
        if abs(gain_db := after.gain_db - before.gain_db) > 1 + 9 * chance:
            return f"the power jumped by {gain_db:.1f} dB"
        return ""

    def _window(self, lock: Lock) -> tuple[Field, Lock, float]:
        """The samples around a frame at a peak of 1, the lock as counted from the first, and their peak."""
        first = math.floor(lock.start) - self._margin
        window = as_rows(self._history.take(first, self._band.samples))
        peak = max(float(abs(window).max()), 1e-30)
        window /= peak
        return window.conj() if lock.conjugated else window, replace(lock, start=lock.start - first), peak

    def _fitted(self, lock: Lock, is_new: bool) -> Found | None:
        signal = self._signal
        window, within, peak = self._window(lock)
        begun = search.with_clock(window, self._band, within) if is_new else within
        found = self._equaliser.aligned(window, begun, is_new)
        if not found.fit.likeness > self._least_likeness:
            return None
        start = found.lock.start + (lock.start - within.start)
        lock = replace(found.lock, start=start, frequency=found.lock.frequency + found.offset)
        unit = signal.samples_per_symbol * math.sqrt(signal.launch_power_w / signal.frame.mean_power)
        gain_db = 20 * math.log10(peak / (found.fit.gain * unit))
        return Found(lock, *self._equaliser.equalised(window, found), gain_db)

    def _after_a_cut(self, rival: Found | None) -> Found | None:
        """If samples are missing from the last frame, the next one begins within its time."""
        if not self._last or self._clock.due - self._last.lock.start > 1.5 * self._frame_samples:
            return None
        preamble = self._signal.frame.preamble_symbols * self._signal.samples_per_symbol
        earliest = self._last.lock.start + preamble + self._margin
        found = self._acquired(earliest, rival) if self._is_whole(earliest) else None
        return found if found and self._is_whole(found.lock.start) else None

    def _is_whole(self, start: float) -> bool:
        return bool(start + 0.999 * self._frame_samples <= self._history.end)

    def _acquired(self, earliest: float, rival: Found | None) -> Found | None:
        """The frame that begins within a frame's time from here, if it fits clearly better than the rival."""
        window, within, _ = self._window(Lock(earliest, 0, 0))
        for lock, likeness in search.sightings(window, self._band) if window.any() else ():
            lock = replace(lock, start=lock.start + earliest - within.start)
            if rival:
                lock = replace(lock, length_km=rival.lock.length_km, kerr_scale=rival.lock.kerr_scale)
            if found := self._fitted(lock, True):
                is_better = not rival or found.fit.loss < _BETTER * rival.fit.loss
                return self._with_fiber_learnt(found) if is_better else None
            if likeness > _CLEAR_LIKENESS:
                self._why = self._why_no_pilots(lock)
        return None

    def _why_no_pilots(self, lock: Lock) -> str:
        signal = self._signal
        if not self._is_whole(lock.start):
            return "the input ended within a frame"
        window, within, _ = self._window(lock)
        if search.preamble_step_variance(window, self._band, within) * signal.frame.pilot_spacing > 0.5:
            return (
                f"the phase wanders too fast for a pilot in {signal.frame.pilot_spacing} symbols: "
                "if the lasers' line is so wide, design the link for it with link.design_linewidth_hz"
            )
        if self._last:
            return "a preamble arrived, but the pilots behind it were disturbed"
        return (
            "preambles arrived, but not this link's pilots. Either the clock is more than "
            f"{self._band.most_stretch * 1e6:.0f} ppm off, or the two ends differ: give both the same "
            "distance_km, amplifier, code_rate and other settings, or the same order and entropy_bits"
        )

    def _with_fiber_learnt(self, first: Found) -> Found:
        """The length comes from the dispersion, and the power from a parabola through three trials' noise."""
        signal, best = self._signal, first
        if not signal.fiber:
            return first
        nominal_km, dispersion = signal.fiber.length_km, signal.dispersion_symbols
        for trial in _KERR_TRIALS:
            lock = best.lock
            ratio = lock.dispersion / dispersion if abs(dispersion) > 0.1 else 1
            if abs(ratio * nominal_km - lock.length_km) > 0.01 * nominal_km:
                lock = replace(lock, length_km=min(max(ratio, 0.01), 10) * nominal_km)
            low, middle, high = tried = [self._scaled(lock, 1 + step * trial) for step in (-1, 0, 1)]
            if low and middle and high:
                slope, bend = (_loss(high) - _loss(low)) / 2, _loss(low) - 2 * _loss(middle) + _loss(high)
                step = min(max(-slope / max(bend, 1e-3 * _loss(middle)), -4), 4)
                tried.append(self._scaled(middle.lock, 1 + step * trial))
            best = min([best, *filter(None, tried)], key=_loss)
        # The best of many trials is always a little better on the known symbols, even if it is wrong.
        is_sure = _loss(best) < math.exp(-_CHANCE_SYMBOLS / signal.frame.known.size) * _loss(first)
        return best if is_sure else first

    def _scaled(self, lock: Lock, factor: float) -> Found | None:
        return self._fitted(replace(lock, kerr_scale=lock.kerr_scale * factor), False)


def _loss(found: Found) -> float:
    return found.fit.loss
