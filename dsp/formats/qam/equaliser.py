"""Timing, dispersion and what else is linear, fitted to each frame's known symbols."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...bench.segments import Field
from ...receiver.phasors import phasors
from . import carrier
from .fit import Fit, measured, regression
from .frame import Symbols
from .lock import Band, Lock

# The filter is a polynomial in frequency with so many terms, which reach about five symbols to either side.
_TERMS = 17
_MOST_ROUNDS = 12
_MOST_STRETCH = 1e-3
# In cycles per symbol. A carrier that is off by less is corrected behind the matched filter.
_SLIGHT_OFFSET = 1e-4
# After a frame that needed no term, none is tried for so many frames, unless the error rises by this factor.
_RESTING_FRAMES, _RISE = 7, 1.2


class Alignment(NamedTuple):
    lock: Lock
    spectrum: Field
    """With the lock undone."""
    offset: float
    """Of the carrier that is left in the spectrum, in cycles per symbol."""
    fit: Fit
    gain: float


def _stepped(value: float, step: float, nominal: float) -> float:
    """A step that ends near the nominal most likely undoes one that chance caused, so it ends there."""
    return nominal if abs(value + step - nominal) < 0.75 * abs(step) else value + step


class Equaliser:
    """Takes windows that begin one margin before their frame, and locks that count from there."""

    def __init__(self, band: Band) -> None:
        self._band, self._frame = band, band.link.frame
        cycles, edge = band.cycles, (1 + band.link.roll_off) / 2
        polynomials = np.polynomial.legendre.legvander(np.clip(cycles / edge, -1, 1), _TERMS - 1)
        self._polynomials = np.ascontiguousarray(np.moveaxis(polynomials, -1, 0), np.float32)
        # How the spectrum changes with the gain, the delay and the dispersion, less the common phase.
        slopes = [np.ones_like(cycles), 2j * np.pi * cycles, -1j * np.pi * (cycles**2 - 1 / 12)]
        self._slopes = np.stack(slopes).astype(np.complex64)
        self._rests, self._rested_loss = 0, 0.0

    def aligned(self, window: Field, lock: Lock, is_new: bool) -> Alignment:
        """Gauss–Newton steps on the start, the frequency, the dispersion and the clock."""
        band, frame = self._band, self._frame
        times = frame.known_at / frame.length - 0.5
        received = band.received(window, lock)
        if is_new:
            self._rests = 0
        for turn in range(_MOST_ROUNDS):
            spectrum = received * self._undoing(lock)
            rows = band.symbols(spectrum * self._slopes)
            offset = carrier.frequency(rows[0, frame.known_at], frame, wide=is_new and not turn)
            rows *= phasors(-offset * np.arange(frame.length))
            found = Alignment(lock, spectrum, offset, *measured(rows[0], frame))
            own, later, wider = rows[:, frame.known_at] * found.gain
            terms = np.stack([own, later, wider, later * times])
            # A clock and a fiber seldom change, and a wrong step would stay for later frames.
            steps = regression(found.fit, terms, frame, always=2, strict=not is_new)[1:]
            # Each over what would err by about as much as the signal.
            size = float(np.abs(steps) @ [1, 1 / 8, 1 / 4])
            if found.fit.likeness < 0.1 or size < 0.03 * found.fit.noise_variance**0.5 + 1e-4:
                break
            delay, dispersion, drift = np.clip(steps, [-0.5, -2, -1], [0.5, 2, 1]).tolist()
            stretch = _stepped(lock.stretch, drift / frame.length, nominal=0.0)
            lock = replace(
                lock,
                start=lock.start + (delay - drift / 2) * band.link.samples_per_symbol,
                dispersion=_stepped(lock.dispersion, dispersion, band.link.dispersion_symbols),
                stretch=min(max(stretch, -_MOST_STRETCH), _MOST_STRETCH),
            )
            if drift or abs(offset) > _SLIGHT_OFFSET:
                lock = replace(lock, frequency=lock.frequency + offset)
                received = band.received(window, lock)
        return found

    def equalised(self, window: Field, found: Alignment) -> Fit:
        """Also undo filters and echoes, and either end's DC offset and I/Q imbalance."""
        frame, fit = self._frame, found.fit
        if self._rests and fit.loss < _RISE * self._rested_loss:
            self._rests -= 1
            return fit
        rows = self._terms(window, found)
        known = rows[:, frame.known_at]
        terms = np.vstack([known, 1j * known[1:]])
        for _ in range(4):
            weights = regression(fit, terms, frame, always=1)
            if not weights[1:].any():
                break
            weights = weights[: len(rows)] + 1j * np.append(0, weights[len(rows) :])
            fit, _ = measured(fit.symbols + weights.astype(np.complex64) @ rows, frame)
        # The terms are most of a frame's work, and most channels need none of them.
        self._rests, self._rested_loss = _RESTING_FRAMES * (fit is found.fit), fit.loss
        return fit

    def _terms(self, window: Field, found: Alignment) -> Symbols:
        """A row of the frame's symbols for each correction that may be added to them."""
        band, lock = self._band, found.lock
        undoing = self._undoing(replace(lock, length_km=0))
        image = band.spectrum(band.tuned(window.conj(), lock)) * undoing
        times = np.arange(self._frame.length)
        dc = phasors(-(lock.frequency * (1 + lock.stretch) + found.offset) * times)
        # An image that grows with the frequency is a skew.
        spectra = [found.spectrum * self._polynomials, image * self._polynomials[:2]]
        rows = band.symbols(np.concatenate(spectra))
        rows *= phasors(-found.offset * times) * np.float32(found.gain)
        # The transmitter's faults turn with the carrier.
        beliefs = carrier.frame_beliefs(found.fit.symbols, self._frame, found.fit.walk)
        light = (beliefs / np.abs(beliefs)).astype(np.complex64)
        return np.vstack([rows, dc, rows[0].conj() * light**2, light])

    def _undoing(self, lock: Lock) -> Field:
        delay_symbols = lock.start / (1 + lock.stretch) / self._band.link.samples_per_symbol
        return self._band.undoing(delay_symbols, lock.dispersion - self._band.undone(lock))
