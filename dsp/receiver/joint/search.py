"""Finding a frame, at an unknown time, frequency, dispersion, polarisation and clock."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...bench.segments import Field
from ..lock import absence
from ..phase_walk import likeliest_walk
from ..phasors import phasors
from ..pilot_frame import Symbols
from ..raised_cosine import root_raised_cosine
from .band import Band, Lock
from .carrier import pairings

# The share of a stretch's energy that must look like the preamble. Noise exceeds x with odds (1 − x)⁶³.
_LEAST_LIKENESS = 0.25
_SURE_LIKENESS = 0.75
_DISPERSION_STEP_SYMBOLS = 2.0
_PHASES = 4
# Where the spectrum misleads, the carrier is sought around these offsets from it, at so many dispersions.
_ROUGH_OFFSETS, _ROUGH_DISPERSIONS = (0, -0.25, 0.25), 31
# Clocks are tried that differ by this much over a frame. The alignment finds the rest.
_DRIFT_STEP_SYMBOLS = 0.5


class Sighting(NamedTuple):
    lock: Lock
    likeness: float
    """The share of the energy there that looks like the preamble."""


def sightings(window: Field, band: Band) -> Iterator[Sighting]:
    """Preambles in the frame's time between the window's margins. Each after the first costs more to find."""
    carrier, fiber = _carrier(window, band), band.signal.fiber
    # The Kerr effect may hide the preamble, and it bends the estimate of the dispersion.
    found = [_find(window, band, carrier, length) for length in ([0, fiber.length_km] if fiber else [0])]
    if best := max(filter(None, found), key=lambda each: each.likeness, default=None):
        yield best
    # A mirror image or a narrow filter moves the spectrum's edges.
    if not (best and best.likeness > _SURE_LIKENESS) and not absence(window.T):
        for offset in _ROUGH_OFFSETS:
            other = _carrier_of_preamble(window, band, carrier + offset)
            if other is not None and (best := _find(window, band, other, 0.0)):
                yield best


def with_clock(window: Field, band: Band, lock: Lock) -> Lock:
    """A sighting's lock in its frame's own window, with the clock at which the pilots best follow it."""
    frame, pilots, middle = (
        band.frame,
        slice(band.frame.preamble_symbols, -1),
        band.frame.preamble_symbols / 2,
    )
    reach = int(band.most_stretch * frame.length / _DRIFT_STEP_SYMBOLS)
    stretches = np.arange(-reach, reach + 1) * _DRIFT_STEP_SYMBOLS / frame.length
    times = frame.known_at[pilots] + np.outer(stretches, frame.known_at[pilots] - middle)
    turns = _Correlator(window, band, replace(lock, length_km=0)).turns(times, frame.known_rows[:, pilots])
    fits = np.abs(_steps(turns).sum(axis=1))
    stretch = float(stretches[fits.argmax()]) if fits.max() > 1.3 * fits[reach] else 0.0
    return replace(
        lock, start=lock.start - stretch * middle * band.signal.samples_per_symbol, stretch=stretch
    )


def preamble_step_variance(window: Field, band: Band, lock: Lock) -> float:
    """How fast the phase walks within a sighted preamble, in rad² a symbol."""
    at = band.frame.known_at[: band.frame.preamble_symbols]
    known = band.frame.known_rows[:, at]
    turns = _Correlator(window, band, lock).turns(at.astype(float), known)
    turns *= phasors(-_tone(turns)[0] * at)
    clearest = np.abs(turns.sum(axis=1)).argmax()
    return likeliest_walk(turns[clearest], np.abs(known[clearest % len(known)]), at).step_variance


def _dispersions(band: Band) -> NDArray[np.float64]:
    """The nearest to the nominal come first."""
    steps = np.arange(1, math.ceil(band.dispersion_reach / _DISPERSION_STEP_SYMBOLS) + 1)
    nearest_first = np.append(0, np.column_stack([steps, -steps])) * _DISPERSION_STEP_SYMBOLS
    return np.asarray(band.signal.dispersion_symbols + nearest_first)


def _correlators(window: Field, band: Band, carrier: float, length_km: float) -> Iterator["_Correlator"]:
    """In both sign conventions."""
    yield _Correlator(window, band, Lock(0, carrier, 0, False, length_km=length_km))
    yield _Correlator(window.conj(), band, Lock(0, -carrier, 0, True, length_km=length_km))


def _find(window: Field, band: Band, carrier: float, length_km: float) -> Sighting | None:
    """The best preamble on this carrier, after so much of the fiber is back-propagated."""
    best, most = None, _LEAST_LIKENESS
    for correlator in _correlators(window, band, carrier, length_km):
        for dispersion in _dispersions(band).tolist():
            symbol, likeness = correlator.peak(dispersion)
            if likeness > most:
                start = symbol * band.signal.samples_per_symbol
                best, most = replace(correlator.lock, start=start, dispersion=dispersion), likeness
            elif best and most > _SURE_LIKENESS and abs(dispersion - best.dispersion) > 4:
                return Sighting(best, most)
    return Sighting(best, most) if best else None


def _carrier(window: Field, band: Band) -> float:
    """Where the spectrum's edges lie. On a logarithmic scale they are steep, whatever the roll-off."""
    from scipy import fft

    count = window.shape[1]
    taper = np.minimum(1, 30 * np.sin(np.linspace(0, np.pi, count, dtype=np.float32)))
    powers = (np.abs(fft.fft(window * taper)) ** 2).sum(axis=0)
    cycles = fft.fftfreq(count, 1 / band.signal.samples_per_symbol)
    shape = np.log(root_raised_cosine(cycles, band.signal.roll_off) ** 2 + 0.01)
    levels = np.log(powers + 0.003 * powers.mean() + 1e-30)
    return float(cycles[np.argmax(fft.irfft(fft.rfft(levels) * fft.rfft(shape).conj(), count))])


def _carrier_of_preamble(window: Field, band: Band, rough: float) -> float | None:
    """That of the best preamble within about a tenth of the symbol rate."""
    best, most = None, _LEAST_LIKENESS
    for correlator in _correlators(window, band, rough, 0.0):
        for dispersion in _dispersions(band)[:_ROUGH_DISPERSIONS].tolist():
            offset, likeness = correlator.offset(dispersion)
            if likeness > most:
                best, most = rough + (-offset if correlator.lock.conjugated else offset), likeness
    return best


class _Correlator:
    """Looks at the matched filter's output at several phases of a symbol."""

    def __init__(self, window: Field, band: Band, lock: Lock) -> None:
        from scipy import fft

        self.lock, self._band, self._frame = lock, band, band.frame
        spectrum = band.received(window, lock)
        self._delayed = np.stack([spectrum * band.undoing(phase / _PHASES, 0) for phase in range(_PHASES)])
        self._preamble = band.frame.known_rows[:, : band.frame.preamble_symbols]
        self._matched = fft.fft(self._preamble, band.size)
        self._matched_steps = fft.fft(_steps(self._preamble), band.size)
        self._starts = slice(band.margin, band.margin + band.frame.length)

    def peak(self, dispersion: float) -> tuple[float, float]:
        """The time in symbols and the value of the highest |Σ y p*|² / (Σ|y|² Σ|p|²)."""
        from scipy import fft

        spectra = self._spectra(dispersion)
        sums = fft.ifft(pairings(spectra, self._matched), overwrite_x=True)[..., self._starts]
        likeness = (np.abs(sums) ** 2).sum(axis=1) / self._energies(fft.ifft(spectra))
        phase, symbol = np.unravel_index(likeness.argmax(), likeness.shape)
        time = self._band.margin + symbol + phase / _PHASES
        return float(time), float(likeness[phase, symbol]) / self._frame.preamble_symbols

    def offset(self, dispersion: float) -> tuple[float, float]:
        """The frequency and the likeness of the best preamble, whose steps look the same at any frequency."""
        from scipy import fft

        symbols, count = fft.ifft(self._spectra(dispersion)), self._frame.preamble_symbols
        sums = fft.ifft(fft.fft(_steps(symbols), self._band.size) * self._matched_steps.conj())
        energies = self._energies(symbols)
        phase, symbol = np.unravel_index((np.abs(sums[:, self._starts]) / energies).argmax(), energies.shape)
        turns = pairings(symbols[phase][:, self._band.margin + symbol :][:, :count], self._preamble)
        frequency, power = _tone(turns)
        return frequency, float(power / energies[phase, symbol] / count)

    def turns(self, times: NDArray[np.float64], known: Symbols) -> Symbols:
        """The `pairings` of the symbols so long after the lock's start, for each row of times."""
        from scipy import fft

        fine = np.moveaxis(fft.ifft(self._spectra(self.lock.dispersion)), 0, -1).reshape(len(known), -1)
        places = np.rint(_PHASES * (self.lock.start / self._band.signal.samples_per_symbol + times))
        return pairings(np.moveaxis(fine.take(places.astype(int), axis=1, mode="clip"), 0, -2), known)

    def _spectra(self, dispersion: float) -> Field:
        undoing = self._band.undoing(0, dispersion - self._band.undone(self.lock))
        return np.asarray((self._delayed * undoing).sum(axis=-2))

    def _energies(self, symbols: Symbols) -> NDArray[np.float64]:
        """Within a preamble's time from each start."""
        sums, count = (
            np.cumsum((np.abs(symbols) ** 2).sum(axis=1), axis=1, dtype=float),
            self._frame.preamble_symbols,
        )
        energies = (sums[:, count:] - sums[:, :-count])[:, self._band.margin - 1 :][:, : self._frame.length]
        return np.asarray(energies + 1e-3 * energies.max() + 1e-30)


def _tone(rows: Symbols) -> tuple[float, float]:
    """The frequency at which the sums of these rows have most power, and that power."""
    from scipy import fft

    powers = (np.abs(fft.fft(rows, 32 * rows.shape[1])) ** 2).sum(axis=0)
    return float(fft.fftfreq(len(powers))[powers.argmax()]), float(powers.max())


def _steps(rows: Symbols) -> Symbols:
    """From each symbol to the next, in all rows together. No mixing of the rows changes them."""
    return np.asarray((rows[..., 1:] * rows[..., :-1].conj()).sum(axis=-2))
