"""Timing, dispersion, polarisation and what else is linear, fitted to each frame's known symbols."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from ...bench.segments import Field
from ..phasors import phasors
from ..pilot_frame import Symbols
from . import carrier, polarisation
from .band import Band, Lock
from .fit import Fit, measured, regression

# The filter is a polynomial in frequency with so many terms, which reach about five symbols to either side.
_TERMS = 17
# That of the mirror image, which a skew between I and Q makes grow with the frequency.
_IMAGE_TERMS = 8
# Within a frame, the mixing of two polarisations is a polynomial in time of this degree.
_TURNING_DEGREE = 4
_MOST_ROUNDS = 12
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
    unmixing: Symbols
    """The matrix that then gives each polarisation back, on the scale of the symbols sent."""
    symbols: Symbols
    fit: Fit


def _stepped(value: float, step: float, nominal: float) -> float:
    """A step that ends near the nominal most likely undoes one that chance caused, so it ends there."""
    return nominal if abs(value + step - nominal) < 0.75 * abs(step) else value + step


class Equaliser:
    """Takes windows that begin one margin before their frame, and locks that count from there."""

    def __init__(self, band: Band) -> None:
        self._band, self._frame = band, band.frame
        cycles, edge = band.cycles, (1 + band.signal.roll_off) / 2
        polynomials = np.moveaxis(legvander(np.clip(cycles / edge, -1, 1), _TERMS - 1), -1, 0)
        self._polynomials = np.ascontiguousarray(polynomials[:, None], np.float32)
        degree = _TURNING_DEGREE * (band.frame.polarisations - 1)
        self._turnings = legvander(np.linspace(-1, 1, band.frame.length), degree).T[1:, None].astype("f4")
        # How the spectrum changes with the gain, the delay and the dispersion, less the common phase.
        slopes = [np.ones_like(cycles), 2j * np.pi * cycles, -1j * np.pi * (cycles**2 - 1 / 12)]
        self._slopes = np.stack(slopes).astype(np.complex64)[:, None]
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
            offset = carrier.frequency(rows[0][:, frame.known_at], frame, is_new and not turn)
            unmixing, offset = polarisation.unmixing(rows[0], frame, offset)
            known = unmixing @ rows[..., frame.known_at] * phasors(-offset * frame.known_at)
            fit = measured(known[0], frame)
            found = lock, spectrum, offset, unmixing * np.float32(fit.gain)
            own, later, wider = known * fit.gain
            terms = np.stack([own, later, wider, later * times])
            # A clock and a fiber seldom change, and a wrong step would stay for later frames.
            steps = regression(fit, terms, frame, always=2, strict=not is_new)[1:]
            # Each over what would err by about as much as the signal.
            size = float(np.abs(steps) @ [1, 1 / 8, 1 / 4])
            is_far = abs(offset) * frame.pilot_spacing > 0.5 and not turn
            if fit.likeness < 0.1 or (size < 0.03 * fit.noise_variance**0.5 + 1e-4 and not is_far):
                break
            delay, dispersion, drift = np.clip(steps, [-0.5, -2, -1], [0.5, 2, 1]).tolist()
            stretch = _stepped(lock.stretch, drift / frame.length, nominal=0.0)
            lock = replace(
                lock,
                start=lock.start + (delay - drift / 2) * band.signal.samples_per_symbol,
                dispersion=_stepped(lock.dispersion, dispersion, band.signal.dispersion_symbols),
                stretch=min(max(stretch, -band.most_stretch), band.most_stretch),
            )
            if drift or abs(offset) > _SLIGHT_OFFSET:
                lock = replace(lock, frequency=lock.frequency + offset)
                received = band.received(window, lock)
        return Alignment(*found, _restored(rows[0], *found[2:]), fit)

    def equalised(self, window: Field, found: Alignment) -> tuple[Symbols, Fit]:
        """Also undo filters, echoes and PMD, and either end's DC offset and I/Q imbalance."""
        frame, symbols, fit = self._frame, found.symbols, found.fit
        if self._rests and fit.loss < _RISE * self._rested_loss:
            self._rests -= 1
            return symbols, fit
        rows, mixings = self._terms(window, found), polarisation.MIXINGS[frame.polarisations]
        known = (mixings @ rows[:, None][..., frame.known_at]).reshape(-1, *fit.known.shape)
        terms = np.concatenate([known, 1j * known[1:]])
        for _ in range(4):
            weights = regression(fit, terms, frame, always=1)
            if not weights[1:].any():
                break
            weights = weights[: len(known)] + 1j * np.append(0, weights[len(known) :])
            matrices = np.tensordot(weights.reshape(len(rows), -1).astype(np.complex64), mixings, 1)
            symbols = symbols + np.hstack(list(matrices)) @ rows.reshape(-1, frame.length)
            fit = measured(symbols[:, frame.known_at], frame)
            symbols *= np.float32(fit.gain)
        # The terms are most of a frame's work, and most channels need none of them.
        self._rests, self._rested_loss = _RESTING_FRAMES * (fit is found.fit), fit.loss
        return symbols, fit

    def _terms(self, window: Field, found: Alignment) -> Symbols:
        """The frame's symbols for each correction that may be added to them, in any mixing."""
        band, lock = self._band, found.lock
        image = band.spectrum(band.tuned(window.conj(), lock)) * self._undoing(replace(lock, length_km=0))
        spectra = [found.spectrum * self._polynomials, image * self._polynomials[:_IMAGE_TERMS]]
        rows = _restored(band.symbols(np.concatenate(spectra)), found.offset, found.unmixing)
        dc = phasors(-(lock.frequency * (1 + lock.stretch) + found.offset) * np.arange(self._frame.length))
        # The transmitter's faults turn with the carrier.
        beliefs = carrier.frame_beliefs(found.symbols, self._frame, found.fit.walk)
        light = (beliefs / np.abs(beliefs)).astype(np.complex64)
        faults = np.broadcast_arrays(dc, rows[0].conj() * light**2, light)
        return np.concatenate([rows, faults, rows[0] * self._turnings])

    def _undoing(self, lock: Lock) -> Field:
        delay_symbols = lock.start / (1 + lock.stretch) / self._band.signal.samples_per_symbol
        return self._band.undoing(delay_symbols, lock.dispersion - self._band.undone(lock))


def _restored(rows: Symbols, offset: float, unmixing: Symbols) -> Symbols:
    """Rows of a frame's symbols, with the carrier's offset and the mixing undone."""
    mixed = rows * unmixing if len(unmixing) == 1 else unmixing @ rows
    return np.asarray(mixed * phasors(-offset * np.arange(rows.shape[-1])))
